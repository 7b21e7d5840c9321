"""The same jobs on other shapes, on more threads and on larger inputs."""

from functools import partial

import numpy as np

import fastmi
from benchmarks.cases import (
    MONTAGE,
    TRIALS,
    Case,
    Job,
    band_pass,
    burg,
    csp_lda,
    itakura,
    joint,
    live_step,
    mahalanobis,
    noise,
    welch,
    yule_walker,
)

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
