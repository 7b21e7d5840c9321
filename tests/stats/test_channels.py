import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from fastmi.stats import select_channels


@given(st.integers(3, 120))
@example(4)
@example(5)
@example(6)
@example(11)
@example(12)
@example(50)
@example(51)
def test_choice_matches_scipy(n):
    rng = np.random.default_rng(n)
    a, b = rng.normal(size=(2, n, 6))
    a[:, 3:] += rng.lognormal(0, 1.5, (n, 3)) - 1
    choice = select_channels(a, b)
    normality = stats.shapiro(a - b, axis=0).pvalue
    # SciPy's weights come from a normal quantile that is good to about seven digits.
    assert_allclose(choice.normality_p, normality, rtol=1e-5)
    p = np.where(normality >= 0.05, stats.ttest_rel(a, b).pvalue, stats.wilcoxon(a, b).pvalue)
    assert_allclose(choice.p_value, p, rtol=1e-9)
    assert_array_equal(choice.selected, p < 0.05)


@pytest.mark.parametrize("n", [6, 9, 14, 30, 80])
def test_ties_and_zeros_match_scipy_despite_rounding(n):
    a, b = np.random.default_rng(n).integers(0, 5, (2, n, 3))
    a[0] += 40
    choice = select_channels(a / 10, b / 10)
    assert not choice.normal.any()
    assert_allclose(choice.p_value, [stats.wilcoxon(d).pvalue for d in (a - b).T], rtol=1e-9)


def test_a_planted_channel_is_chosen_and_a_flat_one_is_not():
    a, b = np.random.default_rng(0).normal(size=(2, 22, 5))
    a[:, 1] += 3
    a[:, 4] = b[:, 4] = 0
    choice = select_channels(a, b, alpha=0.001)
    assert np.flatnonzero(choice.selected).tolist() == [1]
    assert choice.p_value[4] == 1


@pytest.mark.parametrize(
    ("a", "b", "message"),
    [
        (np.ones((2, 3)), np.ones((2, 3)), "at least 3 pairs"),
        (np.ones((5, 3)), np.ones((4, 3)), "same shape"),
        (np.ones((5, 3)), np.full((5, 3), np.nan), "NaN"),
    ],
)
def test_bad_input_is_refused(a, b, message):
    with pytest.raises(ValueError, match=message):
        select_channels(a, b)
