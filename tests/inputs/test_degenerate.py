"""Data of low rank, flat channels, and signals that can be predicted exactly."""

import warnings

import numpy as np
import pytest
from scipy import signal

import fastmi
from tests.inputs.table import (
    FUNCTIONS,
    MODELS,
    ON_TABLES,
    ON_TRIALS,
    SIGNAL_FUNCTIONS,
    TABLE_CLASSIFIERS,
    argument,
    data,
    decoder,
    each,
    make,
)
from tests.numeric import DTYPES, FS, assert_close, labelled_table, labelled_trials, noise

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
quiet = pytest.mark.filterwarnings("ignore::fastmi.DataWarning")
levels = pytest.mark.parametrize("level", [0.0, 14.62, 187_500.0])

REDUNDANT = {
    "average reference": lambda x: x - x.mean(axis=1, keepdims=True),
    "interpolated": lambda x: np.concatenate([x, x[:, :3].mean(axis=1, keepdims=True)], axis=1),
    "duplicated": lambda x: np.concatenate([x, x[:, :1]], axis=1),
}
redundant = pytest.mark.parametrize("fault", REDUNDANT)


def accuracy(model, X, y):
    half = len(y) // 2
    proba = model.fit(X[:half], y[:half]).predict_proba(X[half:])
    assert_close(proba.sum(axis=1), np.ones(len(y) - half), 1e-6)
    assert np.isfinite(model.decision_function(X)).all()
    return model.score(X[half:], y[half:])


@each(MODELS)
@redundant
@pytest.mark.parametrize("dtype", DTYPES)
def test_redundant_channels_still_decode(name, fault, dtype):
    X, y = data(name, counts=(45, 45))
    assert accuracy(decoder(name), REDUNDANT[fault](X.astype(dtype)), y) >= 0.9


@redundant
@pytest.mark.parametrize("counts", [(20, 20), (15, 15, 15)])
def test_redundant_channels_give_the_result_of_the_datas_own_subspace(fault, counts):
    X, y = labelled_trials(0, counts, effect=0.5)
    X = REDUNDANT[fault](X)
    independent, rank = X[:, :-1], X.shape[1] - 1
    csp, mdm = fastmi.CSP(None, None), fastmi.MDM(None)
    assert_close(csp.fit_transform(X, y), csp.fit_transform(independent, y))
    expected = mdm.fit(independent, y).predict_proba(independent)
    assert_close(mdm.fit(X, y).predict_proba(X), expected, 1e-5)  # the mean stops at 1e-6
    assert fastmi.TangentSpace().fit_transform(X).shape[1] == rank * (rank + 1) // 2
    assert len(fastmi.joint_diagonalize(fastmi.covariances(X[:3])).filters) == rank


@redundant
def test_the_riemannian_functions_ask_for_shrinkage_and_work_with_it(fault):
    X = REDUNDANT[fault](labelled_trials()[0])
    with pytest.raises(ValueError, match="shrinkage='oas'"):
        fastmi.riemann_mean(fastmi.covariances(X))
    covs = fastmi.covariances(X, "oas")
    assert (fastmi.riemann_distance(covs, fastmi.riemann_mean(covs)) < 2).all()


@each(["CSP", "CSSD", "LogVariance", "TangentSpace", "Union", "MDM", "Pipeline"])
def test_more_channels_than_samples(name):
    X, y = labelled_trials(0, (30, 30), channels=20, samples=16, effect=4)
    assert accuracy(decoder(name), X, y) >= 0.9


@pytest.mark.parametrize("kind", [fastmi.CSP, fastmi.TangentSpace])
def test_more_channels_than_samples_without_shrinkage(kind):
    X, y = labelled_trials(0, (10, 10), channels=12, samples=8)
    warnings.filterwarnings("ignore", "the Riemannian mean did not converge")
    assert np.isfinite(kind(shrinkage=None).fit_transform(X, y)).all()


@each(MODELS)
@levels
@quiet
def test_a_flat_channel_is_named_and_gets_no_weight(name, level):
    (X, y), (test, _) = data(name, counts=(40, 40)), data(name, 1)
    alive = test.copy()
    X[:, 3] = test[:, 3] = level
    model = decoder(name)
    with pytest.warns(fastmi.DataWarning) as caught:
        model.fit(X, y)
    assert str(caught[0].message).startswith("channel 3 " if name in ON_TRIALS else "feature 3 ")
    assert accuracy(model, X, y) >= 0.9
    if name in ("TangentSpace", "MDM"):  # a trial's shrinkage target averages all of its channels
        model.set_params(**{"shrinkage" if name == "MDM" else "tangentspace__shrinkage": None})
    model.fit(X, y)
    assert_close(model.decision_function(alive), model.decision_function(test))


@each(ON_TABLES)
@quiet
def test_a_constant_feature_is_as_good_as_absent(name):
    X, y = labelled_table()
    wide = np.insert(X, 2, 14.62, axis=1)
    wide[::2, 2] = np.nextafter(14.62, 15)
    model = decoder(name).set_params(tol=1e-12) if name in ("SVM", "linear") else decoder(name)
    expected = model.fit(X, y).predict_proba(X)
    assert_close(model.fit(wide, y).predict_proba(wide), expected)


@each(ON_TRIALS)
def test_a_channel_or_trial_that_goes_flat_after_training(name):
    X, y = data(name)
    model = decoder(name).fit(X, y)
    X[0], X[1, 2] = 0.0, 14.62
    assert np.isfinite(model.decision_function(X)).all()
    assert np.isfinite(model.fit(X, y).decision_function(X)).all()


@each(SIGNAL_FUNCTIONS)
@levels
def test_functions_keep_a_flat_channel_to_itself(name, level):
    call, x = FUNCTIONS[name].call, argument(name)
    healthy = call(x)
    x[:, 3] = level
    result = call(x)
    assert np.isfinite(result).all()
    if name == "covariances":
        assert not fastmi.covariances(x)[:, 3].any()
    else:
        assert np.array_equal(np.delete(result, 3, axis=1), np.delete(healthy, 3, axis=1))


@levels
def test_a_flat_baseline_is_named_and_gives_no_change(level):
    x = argument("welch")
    x[:, 3] = level
    psd = fastmi.welch(x, FS)[1]
    for function in (fastmi.decibels, fastmi.erd):
        with pytest.warns(fastmi.DataWarning, match="channel 3 is"):
            assert not function(psd[:3], psd[3:])[:, 3].any()


@levels
@pytest.mark.parametrize("count", [2, 4])
def test_joint_diagonalize_names_a_flat_channel(level, count):
    x = argument("covariances")[:count]
    x[:, 3] = level
    with pytest.warns(fastmi.DataWarning, match="channel 3 is"):
        result = fastmi.joint_diagonalize([np.cov(trial) for trial in x])
    assert result.filters.shape == (5, 6)
    assert not result.filters[:, 3].any()


@levels
def test_mahalanobis_names_a_constant_feature(level):
    X = noise(0, 50, 3)
    wide = np.insert(X, 1, level, axis=1)
    with pytest.warns(fastmi.DataWarning, match="feature 1 is"):
        distances = fastmi.mahalanobis(wide + np.eye(4)[1], wide.mean(axis=0), np.cov(wide.T))
    assert_close(distances, fastmi.mahalanobis(X, X.mean(axis=0), np.cov(X.T)))


@each(ON_TABLES)
def test_more_features_than_trials(name):
    y = np.arange(40) % 2
    X = noise(0, 40, 150) + 2 * y[:, None] * np.sign(noise(1, 150)) - np.sign(noise(2, 150))
    assert accuracy(decoder(name), X, y) >= 0.9


@each(MODELS)
@pytest.mark.parametrize("still", [[0], [0, 1]])
@quiet
def test_classes_with_no_variance(name, still):
    X, y = data(name)
    for k in still:
        X[y == k] = X[y == k][0]
    assert accuracy(decoder(name), X, y) >= 0.9


@each(TABLE_CLASSIFIERS)
def test_nothing_but_constant_features(name):
    X, y = np.full((12, 3), 14.62), np.arange(12) % 2
    with pytest.warns(fastmi.DataWarning, match="features 0, 1, 2 are"):
        assert accuracy(make(name), X, y) == 0.5


def predictable(length):
    t = np.arange(length) / FS
    narrow = signal.butter(4, [9.5, 10.5], "bandpass", fs=FS, output="sos")
    return np.array(
        [
            np.sin(2 * np.pi * 10 * t),
            np.sin(2 * np.pi * 0.3 * t + 1),
            np.sin(2 * np.pi * 10.3 * t) + np.cos(2 * np.pi * 21 * t),
            signal.sosfiltfilt(narrow, noise(0, length)),
            np.exp(-(((t - t.mean()) * 20 / t[-1]) ** 2)) * np.sin(2 * np.pi * 10 * t),
            (-1.0) ** np.arange(length),
            t,
            t == 0,
            np.full(length, 14.62),
            np.zeros(length),
        ]
    )


def assert_stable(a, variance):
    assert np.isfinite(variance).all()
    assert (variance >= 0).all()
    radii = [np.abs(np.roots(row.astype(float))).max(initial=0) for row in a]
    assert max(radii) < 1, radii


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("length", [64, 480, 5000])
@pytest.mark.parametrize("order", [1, 2, 3, 6, 16, 30])
def test_predictable_signals_give_stable_models(dtype, length, order):
    x = predictable(length).astype(dtype)
    assert_stable(*fastmi.burg(x, order))
    assert_stable(*fastmi.yule_walker(x, order))
    assert_stable(*fastmi.levinson(fastmi.autocorrelation(x, order)))
    for method in ("yule-walker", "burg"):
        distances = fastmi.itakura(x[:, None], x, order, method)
        assert np.isfinite(distances).all()
        assert (distances >= 0).all()


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("order", [1, 2, 3, 6, 16, 30])
def test_the_exact_autocorrelation_of_sines_gives_a_stable_model(dtype, order):
    r = np.cos(np.outer([0, 0.01, 0.1, 0.4, 1.5, np.pi], np.arange(order + 1)))
    assert_stable(
        *fastmi.levinson(np.vstack([r, r[1:] + r[:-1], r[2:] + r[1:-1] + r[:-2]]).astype(dtype))
    )
