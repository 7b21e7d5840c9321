"""Comparisons of every pair of groups, corrected for their number."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike

from fastmi._errors import require
from fastmi.stats._paired import is_constant, paired_differences, signed_rank_p, t_test_p
from fastmi.stats.anova import Effect
from fastmi.stats.intervals import confidence_interval
from fastmi.stats.samples import check_fraction, finite, is_rounding, named_groups, special


@dataclass(frozen=True)
class Comparison:
    """The difference between two groups' means.

    Args:
        first, second: The groups' names.
        difference: The first's mean minus the second's.
        low, high: Its interval, at the level 1 - alpha.
        p_value: Of this pair on its own.
        p_corrected: For all the comparisons made.
        significant: Whether `p_corrected` < alpha.
    """

    first: str
    second: str
    difference: float
    low: float
    high: float
    p_value: float
    p_corrected: float
    significant: bool


def tukey(
    groups: Mapping[str, ArrayLike], *, alpha: float = 0.05, effect: Effect | None = None
) -> list[Comparison]:
    """Tukey's test of every pair of means, in Kramer's form (1956) for unequal sizes.

    Args:
        groups: Two or more names, each with its values.
        alpha: The level of all the comparisons together.
        effect: An ANOVA's `Effect`, whose error term replaces the variance within the groups. Each
            group then holds all the ANOVA's values at one level of that effect.

    Returns:
        A `Comparison` for each pair. The intervals hold simultaneously.
    """
    pairs = _Contrasts(groups, alpha, effect)
    stats = require("scipy.stats", "study", "Tukey's test")
    null = stats.studentized_range(len(groups), pairs.df)
    return pairs.results(null.sf(np.sqrt(2) * abs(pairs.t)), null.ppf(1 - alpha) / np.sqrt(2))


def scheffe(
    groups: Mapping[str, ArrayLike], *, alpha: float = 0.05, effect: Effect | None = None
) -> list[Comparison]:
    """Scheffé's test (1953) of every pair of means, which is more cautious than Tukey's.

    Args:
        groups: Two or more names, each with its values.
        alpha: The level of all the comparisons together.
        effect: An ANOVA's `Effect`, whose error term replaces the variance within the groups. Each
            group then holds all the ANOVA's values at one level of that effect.

    Returns:
        A `Comparison` for each pair. The intervals hold simultaneously.
    """
    pairs = _Contrasts(groups, alpha, effect)
    df = len(groups) - 1
    p = special().fdtrc(df, pairs.df, pairs.t**2 / df)
    return pairs.results(p, np.sqrt(df * special().fdtri(df, pairs.df, 1 - alpha)))


def compare_paired(
    scores: Mapping[str, ArrayLike], *, alpha: float = 0.05, test: str = "t"
) -> list[Comparison]:
    """Compare every pair of recipes on the same subjects, with Holm's correction.

    Args:
        scores: Each recipe's name with its (subjects,) scores, such as accuracy or AUC, all in
            one order.
        alpha: The level of all the comparisons together.
        test: "t" or "wilcoxon". A difference that is the same for all subjects has no t
            statistic, and gets Wilcoxon's signed-rank test.

    Returns:
        A `Comparison` for each pair. The intervals are by Student's t, and are not corrected.

    Example:
        >>> scores = {"new": [0.81, 0.72, 0.66, 0.9], "old": [0.75, 0.68, 0.6, 0.86]}
        >>> (pair,) = fastmi.stats.compare_paired(scores)
        >>> round(pair.difference, 2), pair.significant
        (0.05, True)
    """
    check_fraction(alpha, "alpha")
    if test not in ("t", "wilcoxon"):
        raise ValueError(f"test must be 't' or 'wilcoxon', not {test!r}")
    groups = named_groups(scores, smallest=0)
    shapes = {name: np.shape(values) for name, values in scores.items()}
    if len(set(shapes.values())) > 1 or any(len(shape) != 1 for shape in shapes.values()):
        raise ValueError(f"every recipe needs one score per subject, but the shapes are {shapes}")
    names = list(combinations(groups, 2))
    first, second = (np.array([groups[pair[side]] for pair in names]) for side in (0, 1))
    if first.shape[1] < 2:
        raise ValueError(f"a paired comparison needs at least 2 subjects, not {first.shape[1]}")

    d, noise = paired_differences(first, second)
    by_t = ~is_constant(d, noise) & (test == "t")
    p = np.empty(len(d))
    p[by_t] = t_test_p(d[by_t])
    p[~by_t] = signed_rank_p(d[~by_t], noise[~by_t])
    results = []
    for (a, b), row, raw, corrected in zip(names, d, p.tolist(), holm(p).tolist(), strict=True):
        low, high = confidence_interval(row, 1 - alpha)
        mean = float(row.mean())
        results.append(Comparison(a, b, mean, low, high, raw, corrected, corrected < alpha))
    return results


def holm(p_values: ArrayLike) -> np.ndarray:
    """Holm's step-down correction (1979) for many tests.

    Args:
        p_values: (tests,).

    Returns:
        (tests,) corrected p-values, in the order given.

    Example:
        >>> fastmi.stats.holm([0.04, 0.01]).tolist()
        [0.04, 0.02]
    """
    p = finite(p_values, "p_values", ndim=1)
    if ((p < 0) | (p > 1)).any():
        raise ValueError("p_values must lie between 0 and 1")
    order = np.argsort(p)
    corrected = np.empty_like(p)
    corrected[order] = np.maximum.accumulate(p[order] * np.arange(p.size, 0, -1))
    return np.minimum(corrected, 1)


class _Contrasts:
    """The t statistic of each pair of means, against one shared error term."""

    def __init__(self, groups: Mapping[str, ArrayLike], alpha: float, effect: Effect | None):
        check_fraction(alpha, "alpha")
        x = named_groups(groups, smallest=1)
        if effect is None:
            values = np.concatenate(list(x.values()))
            error = sum(float(np.sum((g - g.mean()) ** 2)) for g in x.values())
            self.df = values.size - len(x)
            if is_rounding(error, values):
                raise ValueError("the means cannot be compared: zero variance within the groups")
        else:
            error, self.df = effect.error_sum_squares, effect.error_df
        self.alpha = alpha
        self.names = list(combinations(x, 2))
        self.difference = np.array([x[a].mean() - x[b].mean() for a, b in self.names])
        weight = np.array([1 / x[a].size + 1 / x[b].size for a, b in self.names])
        self.standard_error = np.sqrt(error / self.df * weight)
        self.t = self.difference / self.standard_error

    def results(self, corrected: np.ndarray, critical_t: float) -> list[Comparison]:
        alone = 2 * special().stdtr(self.df, -abs(self.t))
        table = np.column_stack(
            [self.difference, critical_t * self.standard_error, alone, corrected]
        )
        return [
            Comparison(a, b, d, d - half, d + half, raw, p, p < self.alpha)
            for (a, b), (d, half, raw, p) in zip(self.names, table.tolist(), strict=True)
        ]
