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


@given(st.lists(st.integers(1, 14), min_size=1, max_size=4), st.floats(0.21, 0.79), LEVELS)
def test_the_band_of_a_mean_over_folds_is_that_of_every_outcome(sizes, chance, level):
    hits = np.indices(np.add(sizes, 1)).reshape(len(sizes), -1).T
    mean, mass = (hits / sizes).mean(axis=1), stats.binom.pmf(hits, sizes, chance).prod(axis=1)
    low, high = chance_band(sizes, chance, level)
    tail = (1 - level) / 2
    for beyond in (mean - high, low - mean):
        assert mass[beyond > 1e-9].sum() <= tail * (1 + 1e-9)
        assert mass[beyond > -1e-9].sum() >= tail * (1 - 1e-9)


def test_the_band_of_many_unequal_folds_holds_95_percent_of_guessers():
    sizes = np.array([5, 300, 41, 97, 160, 23, 211, 58, 13])
    means = (np.random.default_rng(0).binomial(sizes, 0.5, (100_000, 9)) / sizes).mean(axis=1)
    assert_allclose(chance_band(sizes), np.quantile(means, [0.025, 0.975]), rtol=3e-3)
    assert np.mean(means > chance_band(sizes.sum())[1]) > 0.1  # the pooled band would not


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
        (chance_band, ([],), "n_trials"),
        (chance_band, ([4, 0],), "n_trials"),
        (chance_band, (10, np.nan), "chance"),
    ],
)
def test_bad_input_is_refused(function, arguments, message):
    with pytest.raises(ValueError, match=message):
        function(*arguments)
