"""Analysis of variance: two-way, repeated-measures, and Levene's test of its assumption."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from fastmi.stats.samples import finite, is_rounding, named_groups, special


@dataclass(frozen=True)
class Effect:
    """One F test: a row of an ANOVA table, with its own error term.

    Args:
        name: The factor or interaction.
        sum_squares, df: Its sum of squares and degrees of freedom.
        error_sum_squares, error_df: Those of its error term.
        f, p_value: The test.
        epsilon: Greenhouse and Geisser's; 1 without repeated measures.
        p_corrected: The p-value with both degrees of freedom multiplied by `epsilon`.
    """

    name: str
    sum_squares: float
    df: int
    error_sum_squares: float
    error_df: int
    f: float
    p_value: float
    epsilon: float
    p_corrected: float


def two_way_anova(
    values: ArrayLike,
    a: ArrayLike,
    b: ArrayLike,
    *,
    names: Sequence[str] = ("A", "B"),
    interaction: bool = True,
) -> dict[str, Effect]:
    """Fisher's analysis of variance of independent observations, with two factors.

    Cells may differ in size. Sums of squares are of type II: each factor is adjusted for
    the other, and the interaction for both.

    Args:
        values: (n,).
        a, b: (n,), each value's level of the two factors.
        names: The factors' names.
        interaction: Whether to test it, which needs more than one value in some cell.

    Returns:
        An `Effect` under each of "A", "B" and "A × B", after `names`.
    """
    y = finite(values, "values", ndim=1)
    first, second = _factor_names(names, 2)
    levels_a, in_a = _indicators(a, first, y.size)
    levels_b, in_b = _indicators(b, second, y.size)
    counts = in_a.T @ in_b
    if not counts.all():
        i, j = np.argwhere(counts == 0)[0]
        raise ValueError(f"empty cell: no value has {first} {levels_a[i]}, {second} {levels_b[j]}")
    df_a, df_b = len(levels_a) - 1, len(levels_b) - 1
    error_df = y.size - (counts.size if interaction else df_a + df_b + 1)
    if error_df < 1:
        raise ValueError(
            "too few values: one per cell leaves no error term for an ANOVA with an interaction"
        )

    centred = y - y.mean()
    additive = _fit(np.hstack([in_a, in_b[:, 1:]]), centred)
    full = additive
    terms = [
        (first, additive - _fit(in_b, centred), df_a),
        (second, additive - _fit(in_a, centred), df_b),
    ]
    if interaction:
        cell_means = (in_a.T * centred) @ in_b / counts
        full = cell_means[in_a.argmax(axis=1), in_b.argmax(axis=1)]
        terms.append((f"{first} × {second}", full - additive, df_a * df_b))
    return {
        name: _f_test(name, explained, df, centred - full, error_df, y)
        for name, explained, df in terms
    }


def repeated_measures_anova(
    values: ArrayLike, *, names: Sequence[str] | None = None
) -> dict[str, Effect]:
    """Analysis of variance within subjects, with Greenhouse and Geisser's correction (1959).

    Each effect is tested against its interaction with the subjects, and has its own epsilon.

    Args:
        values: (subjects, levels), or (subjects, levels of A, levels of B).
        names: One for each factor; by default "A" and "B".

    Returns:
        An `Effect` under "A", and with two factors also "B" and "A × B", after `names`.
    """
    y = finite(values, "values")
    if y.ndim not in (2, 3):
        raise ValueError(
            f"values must be (subjects, levels) or (subjects, levels, levels), not {y.shape}"
        )
    n = len(y)
    if n < 2:
        raise ValueError(f"a repeated-measures ANOVA needs at least 2 subjects, not {n}")
    if min(y.shape[1:]) < 2:
        raise ValueError(f"each factor needs at least 2 levels, but values has shape {y.shape}")
    factors = _factor_names("AB"[: y.ndim - 1] if names is None else names, y.ndim - 1)

    mean_a, contrasts_a = _basis(y.shape[1])
    terms = {factors[0]: contrasts_a}
    if y.ndim == 3:
        mean_b, contrasts_b = _basis(y.shape[2])
        terms = {
            factors[0]: np.kron(contrasts_a, mean_b),
            factors[1]: np.kron(mean_a, contrasts_b),
            " × ".join(factors): np.kron(contrasts_a, contrasts_b),
        }
    centred = y.reshape(n, -1) - y.mean()
    return {name: _within_effect(name, centred @ basis, y) for name, basis in terms.items()}


def levene(groups: Mapping[str, ArrayLike], *, center: str = "median") -> Effect:
    """Test for equal variances: a one-way ANOVA of distances from each group's centre.

    Args:
        groups: Two or more names, each with two or more values.
        center: "median" is Brown and Forsythe's robust form (1974); "mean" is Levene's own (1960).

    Returns:
        An `Effect`, whose `p_value` is small if the variances differ.
    """
    if center not in ("median", "mean"):
        raise ValueError(f"center must be 'median' or 'mean', not {center!r}")
    samples = list(named_groups(groups, smallest=2).values())
    distances = [abs(x - (np.median(x) if center == "median" else x.mean())) for x in samples]
    pooled = np.concatenate(distances)
    fitted = np.repeat([d.mean() for d in distances], [d.size for d in distances])
    k, values = len(samples), np.concatenate(samples)
    return _f_test(
        "Levene", fitted - pooled.mean(), k - 1, pooled - fitted, values.size - k, values
    )


def _within_effect(name: str, contrasts: np.ndarray, values: np.ndarray) -> Effect:
    """Test that the subjects' orthonormal contrasts, (subjects, df), have a mean of zero."""
    n, df = contrasts.shape
    mean = contrasts.mean(axis=0)
    residuals = contrasts - mean
    effect = _f_test(name, np.sqrt(n) * mean, df, residuals, df * (n - 1), values)
    scatter = residuals.T @ residuals / effect.error_sum_squares  # its trace is 1
    epsilon = float(np.clip(1 / (df * np.sum(scatter**2)), 1 / df, 1))
    p = special().fdtrc(epsilon * df, epsilon * effect.error_df, effect.f)
    return replace(effect, epsilon=epsilon, p_corrected=float(p))


def _f_test(
    name: str,
    explained: np.ndarray,
    df: int,
    residuals: np.ndarray,
    error_df: int,
    values: np.ndarray,
) -> Effect:
    sum_squares, error = float(np.sum(explained**2)), float(np.sum(residuals**2))
    if is_rounding(error, values):
        raise ValueError(f"{name} cannot be tested: its error term has zero variance")
    f = (sum_squares / df) / (error / error_df)
    p = float(special().fdtrc(df, error_df, f))
    return Effect(name, sum_squares, df, error, error_df, f, p, 1.0, p)


def _fit(design: np.ndarray, y: np.ndarray) -> np.ndarray:
    return design @ np.linalg.lstsq(design, y, rcond=None)[0]


def _basis(levels: int) -> tuple[np.ndarray, np.ndarray]:
    """Orthonormal columns: the one along the mean, and the contrasts across it."""
    q = np.linalg.qr(np.ones((levels, 1)), mode="complete")[0]
    return q[:, :1], q[:, 1:]


def _factor_names(names: Sequence[str], count: int) -> list[str]:
    if len(names) != count or len(set(names)) != count:
        raise ValueError(f"names must hold {count} different name(s), one per factor: {names!r}")
    return list(names)


def _indicators(labels: ArrayLike, name: str, n: int) -> tuple[np.ndarray, np.ndarray]:
    """A factor's levels, and a (values, levels) matrix that marks each value's level."""
    array = np.asarray(labels)
    if array.shape != (n,):
        raise ValueError(
            f"{name} needs a label for each of {n} values, but has shape {array.shape}"
        )
    if any(label is None or label != label for label in array.tolist()):
        raise ValueError(f"the labels of {name} must not hold NaN or None")
    levels, index = np.unique(array, return_inverse=True)
    if len(levels) < 2:
        raise ValueError(f"{name} needs at least 2 levels, not {len(levels)}")
    return levels, np.eye(len(levels))[index]
