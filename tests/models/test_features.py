import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, signal, stats
from sklearn import decomposition, preprocessing

import fastmi
from tests.numeric import FS, assert_close, coloured, labelled_table, scales, seeds, sizes

rests = pytest.mark.parametrize("rest", [0, 170])
TRAIN, TEST = coloured(0, 9, 3, 500), coloured(1, 5, 3, 500)


def measures(measure, rest):
    """The mean over the training trials' rest, and each test trial's task."""
    return measure(TRAIN[..., : rest or None]).mean(axis=0), measure(TEST[..., rest:])


def spectrum(X, nperseg, low, high):
    freqs, psd = signal.welch(X, FS, nperseg=nperseg)
    return psd[..., (freqs >= low) & (freqs <= high)]


@given(seeds, sizes, st.integers(2, 300), scales)
def test_log_variance(seed, channels, samples, scale):
    X = coloured(seed, 4, channels, samples + 3) * scale
    assert_close(np.exp(fastmi.LogVariance().fit_transform(X)), X.var(axis=-1), axis=())


@rests
@pytest.mark.parametrize("nperseg", [None, 53])
def test_psd(rest, nperseg):
    reference, task = measures(lambda X: spectrum(X, nperseg or 160, 8, 30), rest)
    features = fastmi.PSD(FS, nperseg=nperseg, rest=rest).fit(TRAIN).transform(TEST)
    assert_close(features, 10 * np.log10(task / reference).reshape(5, -1))


@rests
def test_erd(rest):
    reference, task = measures(lambda X: spectrum(X, 160, 8, 12).sum(axis=-1), rest)
    features = fastmi.ERD(FS, rest=rest).fit(TRAIN).transform(TEST)
    assert_close(features, (reference - task) / reference)


@rests
@pytest.mark.parametrize("taper", [False, True])
@pytest.mark.parametrize("order", [1, 6, 13])
def test_itakura(rest, order, taper):
    def lags(x):
        parabola = 1 - np.linspace(-1, 1, 2 * len(x) + 1)[1::2] ** 2
        x = (x - x.mean()) * (parabola if taper else 1)
        floor = 1 + 1e-6 * taper * (np.arange(order + 1) == 0)
        return signal.correlate(x, x)[len(x) - 1 :][: order + 1] / len(x) * floor

    def error(model, r):
        a = np.append(1, -linalg.solve_toeplitz(model[:-1], model[1:]))
        return a @ linalg.toeplitz(r) @ a

    reference, task = measures(lambda X: np.apply_along_axis(lags, -1, X), rest)
    ratios = [[error(t[c], r) / error(r, r) for c, r in enumerate(reference)] for t in task]
    assert_close(fastmi.Itakura(order, rest, taper).fit(TRAIN).transform(TEST), np.log(ratios))


@given(seeds, sizes, scales)
def test_scaler_equals_scikit_learn(seed, features, scale):
    X = labelled_table(seed, features=features)[0]
    peers = {"standard": preprocessing.StandardScaler(), "range": preprocessing.MinMaxScaler()}
    for method, peer in peers.items():
        found = fastmi.Scaler(method).fit(X[:40] * scale).transform(X[40:] * scale)
        assert_close(found, peer.fit(X[:40]).transform(X[40:]), axis=0)


@given(seeds, sizes, scales, st.integers(1, 8))
def test_pca_equals_scikit_learn(seed, features, scale, kept):
    X = labelled_table(seed, features=features)[0] * scale
    model = fastmi.PCA(kept).fit(X[:40])
    peer = decomposition.PCA(min(kept, features), svd_solver="full").fit(X[:40])
    assert_close(model.explained_variance_, peer.explained_variance_)
    assert_close(model.transform(X[40:]), peer.transform(X[40:]), axis=0)


def test_pca_keeps_only_components_with_variance():
    X = labelled_table(counts=(4, 4), features=20)[0]
    assert fastmi.PCA().fit_transform(X).shape == (8, 7)


@pytest.mark.parametrize("counts", [(20, 31), (15, 20, 12)])
def test_rank_sum_selection_equals_scipy(counts):
    X, y = labelled_table(0, counts, 9)
    X = np.round(2 * X)  # ties
    z = [stats.ranksums(X[y == k], X[y != k]).statistic for k in range(len(counts))]
    expected = np.abs(z).max(axis=0)
    model = fastmi.RankSumSelect(3).fit(X, y)
    assert_close(model.statistics_, expected)
    assert np.array_equal(model.transform(X), X[:, np.argsort(-expected)[:3]])


def test_select():
    bank = coloured(0, 4, 3, 5, 20)
    selection = fastmi.Select(band=2, channels=[4, 1], start=7).transform(bank)
    assert np.array_equal(selection, bank[:, 2][:, [4, 1], 7:])


def test_union_puts_features_side_by_side():
    steps = [fastmi.LogVariance(), fastmi.ERD(FS), fastmi.TangentSpace()]
    expected = np.hstack([step.fit(TRAIN).transform(TEST) for step in steps])
    assert_close(fastmi.Union(steps).fit(TRAIN).transform(TEST), expected)
