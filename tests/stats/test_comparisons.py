import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.formula.api import ols
from statsmodels.stats.multitest import multipletests

from fastmi.stats import compare_paired, holm, repeated_measures_anova, scheffe, tukey

SEEDS = st.integers(0, 2**31)


def unequal_groups(seed):
    rng = np.random.default_rng(seed)
    return {name: rng.normal(0.6 * i, 1, rng.integers(3, 12)) for i, name in enumerate("abc")}


@settings(max_examples=2)
@given(SEEDS)
def test_tukey_matches_scipy(seed):
    groups = unequal_groups(seed)
    reference = stats.tukey_hsd(*groups.values())
    interval, pairs = reference.confidence_interval(0.98), np.triu_indices(3, 1)
    expected = [x[pairs] for x in (reference.statistic, *interval, reference.pvalue)]
    ours = [(c.difference, c.low, c.high, c.p_corrected) for c in tukey(groups, alpha=0.02)]
    assert_allclose(np.transpose(ours), expected, rtol=1e-7)


@settings(max_examples=10)
@given(SEEDS)
def test_scheffe_matches_the_contrasts_of_a_linear_model(seed):
    groups = unequal_groups(seed)
    frame = pd.DataFrame([(g, y) for g in groups for y in groups[g]], columns=["g", "y"])
    model = ols("y ~ 0 + g", frame).fit()
    for c in scheffe(groups, alpha=0.02):
        t = model.t_test(f"g[{c.first}] = g[{c.second}]")
        null = stats.f(2, model.df_resid)
        assert_allclose(c.p_value, t.pvalue, rtol=1e-8)
        assert_allclose(c.p_corrected, null.sf(t.tvalue.item() ** 2 / 2), rtol=1e-8)
        assert_allclose(c.high - c.difference, t.sd.item() * np.sqrt(2 * null.isf(0.02)), 1e-8)
        assert c.significant == (c.low > 0 or c.high < 0)


@pytest.mark.parametrize("test", [tukey, scheffe])
def test_two_levels_with_the_repeated_measures_error_give_the_paired_t_test(test):
    rng = np.random.default_rng(0)
    y = rng.normal(size=(8, 2, 3)) + rng.normal(0, 10, (8, 1, 1)) + [[0], [0.8]]
    (c,) = test({"a": y[:, 0], "b": y[:, 1]}, effect=repeated_measures_anova(y)["A"])
    reference = stats.ttest_rel(*y.mean(axis=2).T)
    expected = [reference.pvalue, *reference.confidence_interval()]
    assert_allclose([c.p_corrected, c.low, c.high], expected, rtol=1e-7)


@settings(max_examples=12)
@given(SEEDS, st.integers(2, 70), st.sampled_from(["t", "wilcoxon"]))
def test_paired_comparisons_match_scipy_and_statsmodels(seed, n, test):
    rng = np.random.default_rng(seed)
    scores = {name: rng.normal(0.2 * i, 1, n) for i, name in enumerate("abcd")}
    ours = compare_paired(scores, test=test)
    pairs = [(scores[c.first], scores[c.second]) for c in ours]
    p = [(stats.ttest_rel if test == "t" else stats.wilcoxon)(*x).pvalue for x in pairs]
    rejected, corrected = multipletests(p, method="holm")[:2]
    assert_allclose([c.p_value for c in ours], p, rtol=1e-9)
    interval = stats.ttest_rel(*pairs[0]).confidence_interval()
    assert_allclose([ours[0].low, ours[0].high], interval, rtol=1e-8)
    assert_allclose([c.p_corrected for c in ours], corrected, rtol=1e-9)
    assert [c.significant for c in ours] == rejected.tolist()


def test_constant_differences_get_the_signed_rank_test():
    same, _, shifted = compare_paired({"a": [0.5, 0.6], "b": [0.5, 0.6], "c": [0.6, 0.7]})
    assert (same.p_value, same.difference, shifted.p_value) == (1, 0, 0.5)


@pytest.mark.parametrize(
    ("function", "argument", "message"),
    [
        (compare_paired, {"a": [1], "b": [2]}, "at least 2 subjects"),
        (compare_paired, {"a": [1, 2], "b": [2, 3, 4]}, "one score per subject"),
        (compare_paired, {"a": [1, 2], "b": [2, np.nan]}, "'b' must not hold NaN"),
        (tukey, {"a": [1], "b": [2]}, "zero variance"),
        (scheffe, {"a": [1, 2], "b": []}, "'b' needs at least 1"),
        (holm, [0.5, 1.5], "between 0 and 1"),
    ],
)
def test_bad_input_is_refused(function, argument, message):
    with pytest.raises(ValueError, match=message):
        function(argument)
