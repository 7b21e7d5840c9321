import numpy as np
import pandas as pd
import pingouin
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.formula.api import ols
from statsmodels.stats.anova import AnovaRM, anova_lm

from fastmi.stats import levene, repeated_measures_anova, two_way_anova

SEEDS, LEVELS = st.integers(0, 2**31), st.integers(2, 4)


def long_form(y):
    columns = dict(zip(["subject", "A", "B"], np.indices(y.shape), strict=False))
    return pd.DataFrame({name: x.ravel() for name, x in {**columns, "y": y}.items()})


def correlated(seed, *shape):
    """Conditions that are far from spherical, so that epsilon matters."""
    rng, k = np.random.default_rng(seed), int(np.prod(shape[1:]))
    y = rng.normal(size=(shape[0], k)) @ rng.normal(size=(k, k)) + rng.normal(size=k)
    return y.reshape(shape)


@settings(max_examples=15)
@given(SEEDS, LEVELS, LEVELS, st.booleans())
def test_unbalanced_two_way_matches_statsmodels(seed, ka, kb, interaction):
    rng = np.random.default_rng(seed)
    cells = np.append(np.arange(ka * kb), rng.integers(ka * kb, size=25))
    a, b = np.divmod(cells, kb)
    y = rng.normal(size=a.size) + 0.5 * a
    formula = "y ~ C(a) * C(b)" if interaction else "y ~ C(a) + C(b)"
    table = anova_lm(ols(formula, pd.DataFrame({"y": y, "a": a, "b": b})).fit(), typ=2)
    effects = two_way_anova(y, a, b.astype(str), interaction=interaction)
    assert list(effects) == ["A", "B", "A × B"][: 2 + interaction]
    ours = [(e.sum_squares, e.df, e.f, e.p_value) for e in effects.values()]
    assert_allclose(ours, table.to_numpy()[:-1], rtol=1e-8)
    assert_allclose(effects["B"].error_sum_squares, table["sum_sq"].iloc[-1], rtol=1e-10)


@settings(max_examples=10)
@given(SEEDS, st.integers(5, 15), st.integers(3, 5))
def test_one_within_factor_matches_pingouin(seed, n, k):
    y = correlated(seed, n, k)
    row = pingouin.rm_anova(long_form(y), "y", "A", "subject", correction=True).iloc[0]
    row.index = row.index.str.replace("-", "_")
    e = repeated_measures_anova(y, names=["method"])["method"]
    expected = row[["F", "ddof1", "ddof2", "p_unc", "eps", "p_GG_corr"]].astype(float)
    assert_allclose([e.f, e.df, e.error_df, e.p_value, e.epsilon, e.p_corrected], expected, 1e-8)


@settings(max_examples=10)
@given(SEEDS, st.integers(2, 12), LEVELS, LEVELS)
def test_two_within_factors_match_statsmodels(seed, n, ka, kb):
    y = correlated(seed, n, ka, kb)
    table = AnovaRM(long_form(y), "y", "subject", ["A", "B"]).fit().anova_table
    ours = [(e.f, e.df, e.error_df, e.p_value) for e in repeated_measures_anova(y).values()]
    assert_allclose(ours, table.to_numpy(), rtol=1e-7)


@pytest.mark.parametrize("shape", [(9, 2, 4), (12, 3, 3)])
def test_epsilon_of_two_factors(shape):
    y = correlated(1, *shape)
    effects = repeated_measures_anova(y)
    for name, axis in (("A", 2), ("B", 1)):
        expected = pingouin.epsilon(pd.DataFrame(y.mean(axis)), correction="gg")
        assert_allclose(effects[name].epsilon, expected, rtol=1e-10)
    # Box's formula, on what is left of each subject after both main effects.
    rest = y - y.mean(1, keepdims=True)
    rest -= rest.mean(2, keepdims=True)
    spectrum = np.linalg.eigvalsh(np.cov(rest.reshape(len(y), -1).T))
    e = effects["A × B"]
    epsilon = spectrum.sum() ** 2 / (e.df * np.sum(spectrum**2))
    p = stats.f.sf(e.f, epsilon * e.df, epsilon * e.error_df)
    assert_allclose([e.epsilon, e.p_corrected], [epsilon, p], rtol=1e-9)


@given(SEEDS, LEVELS, st.sampled_from(["mean", "median"]), st.sampled_from([1e-12, 1, 1e9]))
def test_levene_matches_scipy_at_any_scale(seed, k, center, scale):
    rng = np.random.default_rng(seed)
    groups = {f"g{i}": rng.normal(0, 1 + i, rng.integers(3, 20)) for i in range(k)}
    e = levene({name: scale * x for name, x in groups.items()}, center=center)
    assert_allclose([e.f, e.p_value], stats.levene(*groups.values(), center=center), rtol=1e-8)


A, B = [0, 0, 1, 1], [0, 1, 0, 1]


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        (two_way_anova, ([1, 2, 3, 5], A, [0, 1, 0, 0]), "empty cell.*A 1, B 1"),
        (two_way_anova, ([1, 2, 3, 5], A, B), "too few"),
        (two_way_anova, ([1, 2, 3, np.nan], A, B), "NaN"),
        (two_way_anova, ([1, 2, 3, 5], A, [0, 1, 0, np.nan]), "NaN"),
        (two_way_anova, ([1, 2, 3, 5], A, [0, 1]), "label for each"),
        (two_way_anova, ([1, 2, 3, 5], A, [0] * 4), "2 levels"),
        (two_way_anova, ([0.1, 0.2, 0.3, 0.7] * 3, A * 3, B * 3), "zero variance"),
        (repeated_measures_anova, ([[1, 2, 3]],), "at least 2 subjects"),
        (repeated_measures_anova, ([[1], [2]],), "2 levels"),
        (repeated_measures_anova, ([[1, 2], [3]],), "rectangular"),
        (repeated_measures_anova, ([[0.1, 0.2], [0.6, 0.7]],), "zero variance"),
        (levene, ({"a": [1, 1, 1], "b": [2, 2, 2]},), "zero variance"),
        (levene, ({"a": [1, 2, 4]},), "2 groups"),
        (levene, ([[1, 2], [3, 4]],), "mapping"),
    ],
)
def test_bad_input_is_refused(function, arguments, message):
    with pytest.raises(ValueError, match=message):
        function(*arguments)
