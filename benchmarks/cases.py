"""Each job, with its peer. The inputs are simulated."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from pyriemann.estimation import Covariances
from pyriemann.geometry.ajd import ajd_pham
from pyriemann.spatialfilters import CSP
from pyriemann.tangentspace import TangentSpace
from scipy import linalg, signal, spatial, special
from sklearn import discriminant_analysis
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from statsmodels.regression import linear_model

import fastmi
from benchmarks import batched
from fastmi.evaluation.splits import make_folds

ROWS = "AF F FC C CP P PO FFC CCP CPP".split()
MONTAGE = [row + column for row in ROWS for column in "531z246"][:64]


class Job(NamedTuple):
    ours: Callable[[], Any]
    peer: Callable[[], Any]
    numpy: Sequence[Callable[[], Any]] = ()  # the fastest counts
    inputs: Sequence[np.ndarray] = ()
    flops: float = 0  # that the usual algorithm needs
    agree: Callable[[Any, Any], bool] | None = None  # by default, equal to rounding error
    exact: bool = True  # the NumPy versions equal fastmi; otherwise they agree with the peer


def noise(*shape, dtype=float, seed=0):
    white = np.random.default_rng(seed).standard_normal(shape)
    return np.ascontiguousarray(signal.lfilter([10], [1, -0.7], white), dtype)


def welch(shape, fs=160, segment=160, dtype=float):
    x = noise(*shape, dtype=dtype)
    segments = x.size // shape[-1] * ((shape[-1] - segment) // (segment - segment // 2) + 1)
    return Job(
        lambda: fastmi.welch(x, fs, segment)[1],
        lambda: signal.welch(x, fs, nperseg=segment)[1],
        [partial(version, x) for version in batched.welch(fs, segment)],
        [x],
        segments * segment * (2.5 * math.log2(segment) + 5),
    )


def band_pass(shape, fs=160, dtype=float):
    x, sos = noise(*shape, dtype=dtype), signal.butter(4, (8, 30), "bandpass", fs=fs, output="sos")
    return Job(
        lambda: fastmi.sosfiltfilt(sos, x),
        lambda: signal.sosfiltfilt(sos, x),
        [partial(batched.sosfiltfilt(sos, shape[-1]), x)] if shape[-1] < 1000 else [],
        [x],
        x.size // shape[-1] * (shape[-1] + 54) * 2 * 4 * 5,
    )


def burg(shape, dtype=float, band=None):
    x = noise(*shape, dtype=dtype)
    if band:  # so predictable that fastmi needs the lattice, and the peer's recursion loses digits
        x = fastmi.bandpass(x, 160, *band, order=2)
    return Job(
        lambda: fastmi.burg(x, 10)[0],
        lambda: [[1, *-linear_model.burg(row, 10)[0]] for row in x],
        [partial(batched.burg, x, 10)],
        [x],
        x.size * (10 * 6 + 2 if band else 11 * 2 + 2),
        (lambda ours, peer: np.allclose(ours, peer, rtol=0, atol=1e-6)) if band else None,
    )


def yule_walker(shape, dtype=float):
    x = noise(*shape, dtype=dtype)
    return Job(
        lambda: fastmi.yule_walker(x, 10)[0],
        lambda: [[1, *-linear_model.yule_walker(row, 10, "mle")[0]] for row in x],
        [lambda: batched.levinson(batched.autocorrelation(x, 10))[0]],
        [x],
        x.size * (11 * 2 + 2),
    )


def itakura(shape, dtype=float):
    pairs = noise(*shape, dtype=dtype), noise(*shape, dtype=dtype, seed=1)

    def model(x):
        x = x.astype(float) - x.mean(dtype=float)
        r = np.array([x[lag:] @ x[: len(x) - lag] for lag in range(11)])
        return r, np.append(1, -linalg.solve_toeplitz(r[:-1], r[1:]))

    def distance(reference, test):
        (r, own), other = model(reference), model(test)[1]
        toeplitz = linalg.toeplitz(r)
        return np.log((other @ toeplitz @ other) / (own @ toeplitz @ own))

    return Job(
        lambda: fastmi.itakura(*pairs, 10),
        lambda: list(map(distance, *pairs)),
        [partial(batched.itakura, *pairs, 10)],
        pairs,
        2 * pairs[0].size * (11 * 2 + 2),
    )


def mahalanobis(points, features, dtype=float):
    x, sample = noise(points, features, dtype=dtype), noise(500, features, seed=1)
    mean, cov = sample.mean(axis=0), np.cov(sample.T)
    return Job(
        lambda: fastmi.mahalanobis(x, mean, cov),
        lambda: spatial.distance.cdist(x, mean[None], "mahalanobis", VI=np.linalg.inv(cov))[:, 0],
        [partial(batched.mahalanobis, x, mean, cov)],
        [x],
        x.size * (features + 4),
    )


def joint(size):
    rng = np.random.default_rng(0)
    sources = rng.uniform(0.5, 2, (4, size, 1)) * rng.standard_normal((4, size, 500))
    covs = fastmi.covariances(rng.standard_normal((size, size)) @ sources)

    def criterion(filters):
        moved = filters @ covs @ filters.T
        return np.log(np.einsum("mii->mi", moved)).sum() - np.linalg.slogdet(moved)[1].sum()

    return Job(
        lambda: fastmi.joint_diagonalize(covs).filters,
        lambda: ajd_pham(covs)[0],
        [partial(batched.joint_diagonalize, covs)],
        [covs],
        exact=False,
        flops=20 * math.comb(size, 2) * size * (4 * 8 + 4),  # the peer's 20 sweeps
        agree=lambda ours, peer: criterion(ours) <= criterion(peer) * (1 + 1e-3) + 1e-9,
    )


def _folds(y, count):
    """The folds that `cross_validate` deals by default, as pairs and as masks of test trials."""
    folds = make_folds(np.arange(2), y, count)
    return list(folds), ~folds.train


def _trials(channels, seconds):
    recording = fastmi.simulate(n_trials=45, channels=channels, effect=0.3)
    trials = fastmi.cut_trials(recording, (0, seconds), (8, 30))
    return trials.data, (trials.labels == "right").astype(int)


def csp_lda(channels, hoisted=False):
    """With `hoisted`, the peer's covariances are computed once, outside its pipeline."""
    X, y = _trials(channels, 4)
    (folds, test), size = _folds(y, 10), len(channels)
    ours = fastmi.Pipeline([fastmi.CSP(6), fastmi.LDA()])
    steps = [Covariances("oas"), CSP(6), discriminant_analysis.LinearDiscriminantAnalysis()]
    before, peer = steps[0].transform if hoisted else np.asarray, make_pipeline(*steps[hoisted:])
    return Job(
        lambda: fastmi.cross_validate(ours, X, y, cv=10).accuracy,
        lambda: cross_val_score(peer, before(X), y, cv=folds).mean(),
        [partial(batched.csp_lda, X, y, test)] if size >= 6 else [],
        [X],
        X.size * size + 10 * (4 * size**3 + 45 * 8 * size**2),
        lambda ours, peer: abs(ours - peer) < 0.05,  # pyRiemann shrinks the features' variances too
    )


def tangent_lr():
    X, y = _trials(MONTAGE, 3)
    ours = fastmi.Pipeline([fastmi.TangentSpace(), fastmi.LogisticRegression()])
    peer, folds = make_pipeline(TangentSpace(), LogisticRegression()), _folds(y, 5)[0]
    return Job(
        lambda: fastmi.cross_validate(ours, X, y, cv=5).accuracy,
        lambda: cross_val_score(peer, Covariances("oas").transform(X), y, cv=folds).mean(),
        [partial(batched.tangent_lr, X, y, _folds(y, 5)[1])],
        [X],
        X.size * 64 + 5 * 45 * 15 * 64**3,  # one whitening and logarithm for each trial and fold
    )


def qda():
    y = np.arange(45) % 2
    X, (folds, test) = noise(45, 4) + 10 * y[:, None], _folds(y, 10)
    peer = discriminant_analysis.QuadraticDiscriminantAnalysis()
    return Job(
        lambda: fastmi.cross_validate(fastmi.QDA(), X, y, cv=10).accuracy,
        lambda: cross_val_score(peer, X, y, cv=folds).mean(),
        [partial(batched.gaussian, X, y, test)],
        [X],
        10 * 45 * 50,
    )


def live_step(channels=MONTAGE, fs=160):
    recording = fastmi.simulate(n_trials=30, channels=channels, fs=fs, effect=0.1)
    decoder, hop, window = fastmi.train(recording), round(fs / 10), round(2.5 * fs)
    stream = decoder.stream(hop / fs)
    trials = fastmi.cut_trials(recording, (0.5, 3), (8, 30), causal=True)
    model = fastmi.Pipeline([fastmi.CSP(6), fastmi.LDA()]).fit(trials.data, trials.labels)
    filters, lda = model[0].filters_, discriminant_analysis.LinearDiscriminantAnalysis()
    lda.fit(model.transform(trials.data), trials.labels)
    sos = signal.butter(4, (8, 30), "bandpass", fs=fs, output="sos")
    chunk = recording.data[:, :hop].copy()
    state, recent = np.zeros((4, len(chunk), 2)), np.zeros((len(filters), window))

    def peer():
        nonlocal state, recent
        filtered, state = signal.sosfilt(sos, chunk, zi=state)
        recent = np.hstack([recent[:, hop:], filters @ filtered])
        return special.expit(weights @ np.log(recent.var(axis=1)) + offset)

    weights, offset = lda.coef_[0], lda.intercept_[0]
    by_hand = batched.live_step(sos, filters, weights, offset, hop, window)
    for _ in range(200):  # all reach the steady state of the repeated chunk
        stream.push(chunk), peer(), by_hand(chunk)
    return Job(
        lambda: stream.push(chunk).proba,
        peer,
        [partial(by_hand, chunk)],
        [chunk],
        exact=False,
        flops=len(filters) * (hop * (2 * len(chunk) + 36 + 3)),
        agree=lambda ours, peer: math.isclose(
            special.logit(ours[0, 1]), special.logit(peer), rel_tol=1e-4
        ),
    )


class Case(NamedTuple):
    name: str
    peer: str
    make: Callable[[], Job]
    floor: float = 1
    goal: float | None = None


TRIALS, SIGNALS = (45, 64, 640), (256, 640)
HEADLINE = [
    Case("Welch, 45×64×640", "SciPy", partial(welch, TRIALS), 6, 15),
    Case("Welch, one window 4×320", "SciPy", partial(welch, (4, 320)), 30, 100),
    Case("Zero-phase band-pass, 45×64×640", "SciPy", partial(band_pass, TRIALS), 6, 12),
    Case("Burg, 256×640", "statsmodels", partial(burg, SIGNALS), 45, 100),
    Case("Burg, band-passed", "statsmodels", partial(burg, SIGNALS, band=(8, 30))),
    Case("Yule-Walker, 256×640", "statsmodels", partial(yule_walker, SIGNALS), 50, 120),
    Case("Itakura, 256 pairs", "NumPy, SciPy", partial(itakura, SIGNALS), 25, 60),
    Case("Mahalanobis, 10000×46", "SciPy", partial(mahalanobis, 10000, 46), 4, 8),
    Case("Joint diagonalisation, 4×22×22", "pyRiemann", partial(joint, 22), 50, 200),
    Case("CSP+LDA, 10 folds, 45×64×640", "pyRiemann", partial(csp_lda, MONTAGE), 12, 25),
    Case("CSP+LDA, covariances once", "pyRiemann", partial(csp_lda, MONTAGE, True)),
    Case("QDA, 10 folds, 45×4", "scikit-learn", qda, 20, 150),
    Case("Live step, 64×16", "SciPy, NumPy", live_step, 15, 40),
    Case("Tangent space+LR, 5 folds, 45×64×480", "pyRiemann", tangent_lr, 4),
]

# Trials of 4 s and segments of 1 s, unless the name says otherwise.
SHAPES = {
    "2 channels": ((45, 2, 640), 160, float),
    "12 channels": ((45, 12, 640), 160, float),
    **{f"{fs} Hz": ((45, 12, 4 * fs), fs, float) for fs in (100, 250, 400, 1000)},
    "prime lengths": ((45, 12, 631), 157, float),
    "float32": ((45, 12, 640), 160, np.float32),
    "one short window": ((1, 1, 160), 160, float),
    "one long signal": ((1, 1, 100_000), 160, float),
}


def _shaped(label, shape, fs, dtype):
    rows, channels = (shape[0] * shape[1], shape[2]), MONTAGE[21:][: shape[1]]
    makers = {
        "Welch": partial(welch, shape, fs, fs, dtype),
        "Band-pass": partial(band_pass, shape, fs, dtype),
        "Burg": partial(burg, rows, dtype),
        "Yule-Walker": partial(yule_walker, rows, dtype),
        "Itakura": partial(itakura, rows, dtype),
    }
    if label.endswith(("channels", "Hz")):
        makers["Live step"] = partial(live_step, channels, fs)
    if label.endswith("channels"):
        makers["CSP+LDA"] = partial(csp_lda, channels)
        makers["Joint diagonalisation"] = partial(joint, shape[1])
    if label.endswith(("channels", "float32", "window")):
        points, features = (1, 46) if shape[0] == 1 else (10000, shape[1])
        makers["Mahalanobis"] = partial(mahalanobis, points, features, dtype)
    return [Case(f"{job}: {label}", "", make) for job, make in makers.items()]


OTHER_SHAPES = [case for label, settings in SHAPES.items() for case in _shaped(label, *settings)]


def _scaling(make, shape, float32=False):
    many, long = (10 * shape[0], *shape[1:]), (*shape[:-1], 10 * shape[-1])
    shapes = {"usual": shape, "two threads": shape, "more trials": many, "more samples": long}
    jobs = {role: partial(make, size) for role, size in shapes.items()}
    return jobs | ({"float32": partial(make, shape, dtype=np.float32)} if float32 else {})


def _alone(function, shape):
    return Job(partial(function, noise(*shape)), lambda: None)


SCALING = {
    "Welch": _scaling(welch, TRIALS, float32=True),
    "Zero-phase band-pass": _scaling(band_pass, TRIALS, float32=True),
    "Burg": _scaling(burg, (45 * 64, 640)),
    "Yule-Walker": _scaling(yule_walker, (45 * 64, 640)),
    "Itakura": _scaling(itakura, (45 * 64, 640)),
    "Covariances": _scaling(partial(_alone, fastmi.covariances), TRIALS),
    "For comparison, `x.copy()`": _scaling(partial(_alone, np.copy), TRIALS),
}
LIVE_RECIPES = ["csp-lda", "cssd-vote", "psd-mahalanobis", "erd-qda", "itakura-lda"]
LIVE_RECIPES += ["fbcsp-lda", "tangent-lr", "ensemble"]
