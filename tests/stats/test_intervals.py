import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from fastmi.stats import chance_band, confidence_interval

LEVELS = st.sampled_from([0.8, 0.95, 0.99, 0.9999])


@given(st.integers(2, 2000), LEVELS)
@example(2, 0.95)
@example(3, 0.95)
@example(4, 0.95)
def test_confidence_interval_matches_scipy(n, level):
    x = np.random.default_rng(n).normal(size=n)
    low, high = confidence_interval(x, level)
    assert_allclose((low + high) / 2, x.mean(), rtol=1e-9)
    half = stats.t.ppf((1 + level) / 2, n - 1) * stats.sem(x)
    assert_allclose((high - low) / 2, half, rtol=1e-9)


def test_equal_values_have_an_interval_of_no_width():
    assert confidence_interval([0.5, 0.5, 0.5]) == (0.5, 0.5)


@given(st.integers(1, 20_000), st.floats(0.02, 0.98), LEVELS)
@example(1, 0.5, 0.95)
@example(45, 0.5, 0.95)
def test_chance_band_matches_scipy(n, chance, level):
    low, high = stats.binom.interval(level, n, chance)
    assert chance_band(n, chance, level) == (low / n, high / n)


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        (confidence_interval, ([0.5],), "at least 2"),
        (confidence_interval, ([0.5, np.nan],), "NaN"),
        (confidence_interval, ([[1, 2], [3, 4]],), "1-dimensional"),
        (confidence_interval, (["a", "b"],), "real numbers"),
        (confidence_interval, ([1, 2], 95), "level"),
        (chance_band, (0,), "n_trials"),
        (chance_band, (4.5,), "n_trials"),
        (chance_band, (10, np.nan), "chance"),
    ],
)
def test_bad_input_is_refused(function, arguments, message):
    with pytest.raises(ValueError, match=message):
        function(*arguments)
