"""The Shapiro-Wilk test by Royston's approximation, for many rows at once.

SciPy tests one row per call, which is too slow for a step inside repeated folds.
"""

from functools import lru_cache

import numpy as np

from fastmi.stats.samples import special

# Royston's corrections to the two outermost weights, as polynomials in 1 / sqrt(n).
_OUTER_WEIGHTS = (
    (-2.706056, 4.434685, -2.071190, -0.147981, 0.221157, 0.0),
    (-3.582633, 5.682633, -1.752461, -0.293762, 0.042981, 0.0),
)


def shapiro_p(x: np.ndarray) -> np.ndarray:
    """The p-value of each row, of 3 or more values. No row may be constant."""
    n = x.shape[1]
    centred = np.sort(x, axis=1) - x.mean(axis=1, keepdims=True)
    w = (centred @ _weights(n)) ** 2 / np.sum(centred**2, axis=1)
    w = np.minimum(w, np.nextafter(1, 0))
    if n == 3:
        return np.maximum(6 / np.pi * np.arcsin(np.sqrt(w)) - 2, 0)
    y = np.log1p(-w)
    if n <= 11:
        y = -np.log(0.459 * n - 2.273 - y)
        mean = np.polyval((-0.0006714, 0.025054, -0.39978, 0.5440), n)
        log_deviation = np.polyval((-0.0020322, 0.062767, -0.77857, 1.3822), n)
    else:
        mean = np.polyval((0.0038915, -0.083751, -0.31082, -1.5861), np.log(n))
        log_deviation = np.polyval((0.0030302, -0.082676, -0.4803), np.log(n))
    return special().ndtr((mean - y) / np.exp(log_deviation))


@lru_cache(maxsize=64)
def _weights(n: int) -> np.ndarray:
    """The antisymmetric, unit-length weights of the order statistics."""
    scores = special().ndtri((np.arange(1, n + 1) - 0.375) / (n + 0.25))
    weights = scores / np.linalg.norm(scores)
    if n == 3:
        return weights
    outer = 2 if n > 5 else 1
    for i in range(outer):
        weights[i] -= np.polyval(_OUTER_WEIGHTS[i], n**-0.5)
        weights[-1 - i] = -weights[i]
    inner = weights[outer:-outer]
    inner *= np.sqrt((1 - 2 * np.sum(weights[:outer] ** 2)) / np.sum(inner**2))
    return weights
