"""Intervals for the benchmark table. A plain install prints them, so they use no SciPy."""

import math
from functools import lru_cache
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from fastmi.stats._samples import check_fraction, finite


def confidence_interval(values: ArrayLike, level: float = 0.95) -> tuple[float, float]:
    """The (low, high) interval of the mean of two or more values, by Student's t."""
    check_fraction(level, "level")
    x = finite(values, "values", ndim=1)
    if x.size < 2:
        raise ValueError(f"a confidence interval needs at least 2 values, not {x.size}")
    half = _t_critical(x.size - 1, float(level)) * x.std(ddof=1) / math.sqrt(x.size)
    return float(x.mean() - half), float(x.mean() + half)


def chance_band(n_trials: int, chance: float = 0.5, level: float = 0.95) -> tuple[float, float]:
    """The (low, high) accuracies within which guessing stays, from the exact binomial.

    Both ends belong to the band: guessing scores above ``high`` with a probability of at
    most ``(1 - level) / 2``, and below ``low`` likewise.
    """
    if not isinstance(n_trials, Integral) or n_trials < 1:
        raise ValueError(f"n_trials must be a positive whole number, not {n_trials!r}")
    check_fraction(chance, "chance")
    check_fraction(level, "level")
    n = int(n_trials)
    k = np.arange(n)
    # Each term from the one before, in logarithms: binomial coefficients overflow.
    log_mass = np.append(0.0, np.cumsum(np.log((n - k) / (k + 1) * chance / (1 - chance))))
    mass = np.exp(log_mass - log_mass.max())
    tail = (1 - level) / 2 * mass.sum()
    low = np.searchsorted(np.cumsum(mass), tail)
    high = n - np.searchsorted(np.cumsum(mass[::-1]), tail, side="right")
    return int(low) / n, int(high) / n


@lru_cache(maxsize=256)
def _t_critical(df: int, level: float) -> float:
    """The t for which P(|T| < t) = level, by bisection on the angle atan(t / sqrt(df))."""
    low, high = 0.0, math.pi / 2
    for _ in range(64):
        angle = (low + high) / 2
        low, high = (angle, high) if _t_coverage(angle, df) < level else (low, angle)
    return math.sqrt(df) * math.tan(angle)


def _t_coverage(angle: float, df: int) -> float:
    """P(|T| < sqrt(df) tan(angle)): a finite series in the cosine when df is whole."""
    sin, cos = math.sin(angle), math.cos(angle)
    k = np.arange(2 + df % 2, df - 1, 2)
    series = 1 + float(np.cumprod((k - 1) / k * cos**2).sum())
    if df % 2 == 0:
        return sin * series
    return 2 / math.pi * (angle + (sin * cos * series if df > 1 else 0))
