import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, signal
from statsmodels.regression import linear_model
from statsmodels.tsa.arima_process import arma_acovf
from statsmodels.tsa.stattools import acovf

import fastmi
from tests.numeric import (
    DTYPES,
    SIZES,
    assert_close,
    batches,
    coloured,
    scales,
    seeds,
    tolerance,
)

dtypes = pytest.mark.parametrize("dtype", DTYPES)
models = pytest.mark.parametrize("name", ["yule_walker", "burg"])
orders = st.integers(1, 30)


def by_row(function, x, *args):
    return np.apply_along_axis(function, -1, x.astype(float), *args)


def lags(x, order):
    return acovf(x, nlag=order, fft=False)


def toeplitz_model(r):
    """The coefficients, then the variance."""
    a = np.append(1, -linalg.solve_toeplitz(r[:-1], r[1:]))
    return np.append(a, a @ r)


def yule_walker(x, order):
    return toeplitz_model(lags(x, order))


def burg(x, order):
    rho, variance = linear_model.burg(x, order)
    return np.concatenate([[1], -rho, [variance]])


REFERENCES = {"yule_walker": yule_walker, "burg": burg}


def check_lags(x, order):
    r = fastmi.autocorrelation(x, order)
    assert r.dtype == x.dtype
    assert_close(r, by_row(lags, x, order), tolerance(x.dtype), note=f"for {x.shape}, {order}")


def check_model(model, expected, dtype, note=""):
    a, variance = model
    assert a.dtype == variance.dtype == dtype
    assert (a[..., 0] == 1).all()
    assert_close(a, expected[..., :-1], tolerance(dtype), note=note)
    assert_close(variance, expected[..., -1], tolerance(dtype), axis=(), note=note)


def check(name, x, order):
    expected = by_row(REFERENCES[name], x, order)
    check_model(getattr(fastmi, name)(x, order), expected, x.dtype, f"for {x.shape}, {order}")


@given(seeds, batches, st.integers(31, 2600), scales, st.integers(0, 30), st.sampled_from(DTYPES))
def test_autocorrelation_equals_statsmodels(seed, batch, length, scale, order, dtype):
    check_lags((coloured(seed, *batch, length) * scale).astype(dtype), order)


@dtypes
def test_autocorrelation_at_every_length_and_lag_count(dtype):
    for size in SIZES:
        check_lags(coloured(size, 3, size).astype(dtype), size - 1)
        check_lags(coloured(size, 3, 75).astype(dtype), size - 1)
        check_lags(coloured(size, size, size + 4).astype(dtype), 3)


@given(seeds, batches, scales, orders, st.sampled_from(DTYPES))
def test_levinson_equals_scipy(seed, batch, scale, order, dtype):
    r = by_row(lags, coloured(seed, *batch, 200) * scale, order).astype(dtype)
    check_model(fastmi.levinson(r), by_row(toeplitz_model, r), dtype)


def test_levinson_at_every_row_count_and_order():
    for rows in SIZES:
        r = by_row(lags, coloured(rows, rows, 100), 1 + rows % 30)
        check_model(fastmi.levinson(r), by_row(toeplitz_model, r), np.float64)


def test_levinson_of_lag_zero_alone():
    a, variance = fastmi.levinson([2.5])
    assert (a.tolist(), variance) == ([1], 2.5)


@pytest.mark.parametrize("r", [[1, 2, 0], [-1, 0], [0, 1]])
def test_levinson_refuses_what_is_no_autocorrelation(r):
    with pytest.raises(ValueError, match="lag 0"):
        fastmi.levinson(r)


@models
@given(seeds, batches, st.integers(70, 2600), scales, orders, st.sampled_from(DTYPES))
def test_models_equal_their_references(name, seed, batch, length, scale, order, dtype):
    check(name, (coloured(seed, *batch, length) * scale).astype(dtype), order)


def test_yule_walker_equals_statsmodels():
    x = coloured(0, 500)
    rho, deviation = linear_model.yule_walker(x, 8, "mle", result_object=False)
    check_model(fastmi.yule_walker(x, 8), np.r_[1, -rho, deviation**2], np.float64)


@models
@dtypes
def test_models_at_every_length_row_count_and_order(name, dtype):
    for size in SIZES:
        check(name, coloured(size, size, 50).astype(dtype), 2)
        check(name, coloured(size, 2, size + 3).astype(dtype), min(1 + size // 3, 30))
    for order in range(1, 31):
        check(name, coloured(order, 2, 2033 + order).astype(dtype), order)


@models
def test_a_row_does_not_depend_on_its_neighbours(name):
    x = coloured(0, 37, 203) * np.logspace(6, -13, 37)[:, None]
    check(name, x, 7)
    fit = getattr(fastmi, name)
    assert np.array_equal(fit(x[::-1], 7)[0], fit(x, 7)[0][::-1])


def itakura(reference, test, order, method):
    fit = REFERENCES[method.replace("-", "_")]
    own, other = fit(reference, order)[:-1], fit(test, order)[:-1]
    r = arma_acovf(own, [1], order + 1) if method == "burg" else lags(reference, order)
    matrix = linalg.toeplitz(r)
    return np.log((other @ matrix @ other) / (own @ matrix @ own))


def test_itakura_by_burg_tells_narrow_bands_apart():
    x = fastmi.bandpass(coloured(0, 40, 2000), 160, 8, 12)
    assert fastmi.itakura(x[:, 500:820], x[:, 1000:1320], 6, "burg").min() > 1e-4


def test_burg_agrees_on_both_sides_of_its_change_of_method():
    """The sharper the resonance, the more cancels in the autocorrelation."""
    white = np.random.default_rng(0).standard_normal(900)
    for radius in np.linspace(0.3, 0.9, 25):
        x = signal.lfilter([1], np.poly([radius * np.exp(0.6j), radius * np.exp(-0.6j)] * 2), white)
        check_model(fastmi.burg(x[300:], 10), burg(x[300:], 10), x.dtype, radius)


def burg_by_definition(x, order):
    """statsmodels updates the energy by a recursion, which loses seven digits on a pure tone."""
    forward = backward = x - x.mean()
    a = np.ones(1)
    for _ in range(order):
        f, b = forward[1:], backward[:-1]
        k = -2 * (f @ b) / (f @ f + b @ b)
        a, forward, backward = np.append(a, 0) + k * np.append(0, a[::-1]), f + k * b, b + k * f
    return np.append(a, np.mean(forward**2 + backward**2) / 2)


def test_burgs_lattice_at_every_length():
    for length in range(40, 75):
        x = 100 * np.sin(0.3 * np.arange(length)) + 0.1 * coloured(length, 3, length)
        check_model(fastmi.burg(x, 4), by_row(burg_by_definition, x, 4), x.dtype, length)


@given(seeds, st.integers(1, 20), orders, scales, st.sampled_from(["yule-walker", "burg"]))
def test_itakura_follows_its_formula(seed, rows, order, scale, method):
    reference, test = coloured(seed, rows, 300) * scale, np.diff(coloured(seed + 1, rows, 212))
    expected = [itakura(*pair, order, method) for pair in zip(reference, test, strict=True)]
    assert_close(fastmi.itakura(reference, test, order, method), expected, axis=())


@dtypes
def test_itakura_at_every_row_count_and_order(dtype):
    reference, test = coloured(0, 70, 90).astype(dtype), np.diff(coloured(1, 70, 90)).astype(dtype)
    pairs = list(zip(reference.astype(float), test.astype(float), strict=True))
    for order, counts in [(6, SIZES), *((order, [9]) for order in range(1, 31))]:
        expected = [itakura(*pair, order, "yule-walker") for pair in pairs[: counts[-1]]]
        for rows in counts:
            distance = fastmi.itakura(reference[:rows], test[:rows], order)
            assert distance.dtype == dtype
            assert_close(distance, expected[:rows], tolerance(dtype))


def test_itakura_broadcasts():
    reference, test = coloured(0, 3, 1, 100), coloured(1, 4, 150)
    expected = [[itakura(r[0], t, 5, "yule-walker") for t in test] for r in reference]
    assert_close(fastmi.itakura(reference, test, 5), expected)
    with pytest.raises(ValueError, match="do not broadcast"):
        fastmi.itakura(reference[:, 0], test, 5)


@pytest.mark.parametrize("method", ["yule-walker", "burg"])
def test_itakura_from_a_signal_to_itself_is_zero(method):
    x = coloured(0, 5, 200)
    assert not fastmi.itakura(x, 4 * x, 6, method).any()
