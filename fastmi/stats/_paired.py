"""Two-sided tests of paired differences, one test per row, all rows at once."""

from functools import lru_cache

import numpy as np

from fastmi.stats.samples import ROUNDING, special

# SciPy's limits for an exact signed-rank test, without and with ties or zeros.
_EXACT, _EXACT_WITH_TIES = 50, 13


def paired_differences(a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """``a - b``, and the size of each row's rounding error, below which a difference is 0."""
    noise = ROUNDING * np.maximum(abs(a), abs(b)).max(axis=1, keepdims=True)
    d = a - b
    return np.where(abs(d) <= noise, 0.0, d), noise


def is_constant(d: np.ndarray, noise: np.ndarray) -> np.ndarray:
    return np.ptp(d, axis=1) <= noise[:, 0]


def t_test_p(d: np.ndarray) -> np.ndarray:
    """Student's test that each row's mean is zero. No row may be constant."""
    n = d.shape[1]
    t = d.mean(axis=1) / d.std(axis=1, ddof=1) * np.sqrt(n)
    return 2 * special().stdtr(n - 1, -abs(t))


def signed_rank_p(d: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """Wilcoxon's test. Zeros are dropped, and a row of nothing else has p = 1."""
    n = d.shape[1]
    d = np.take_along_axis(d, np.argsort(abs(d), axis=1), axis=1)
    ranks = _doubled_ranks(abs(d), noise)
    zeros = (d == 0).sum(axis=1, keepdims=True)
    ranks = np.where(d == 0, 0, ranks - 2 * zeros)
    total, positive = ranks.sum(axis=1), (ranks * (d > 0)).sum(axis=1)
    smaller = np.minimum(positive, total - positive)

    # The variance from the ranks themselves already holds the correction for ties.
    deviation = np.sqrt(np.maximum(np.sum(ranks.astype(float) ** 2, axis=1), 1)) / 2
    p = special().ndtr((smaller - total / 2) / deviation)
    untied = (ranks == 2 * np.arange(1, n + 1)).all(axis=1)
    for row in np.flatnonzero((untied & (n <= _EXACT)) | (n <= _EXACT_WITH_TIES)):
        p[row] = _null_cdf(tuple(ranks[row].tolist()))[smaller[row]]
    return np.minimum(2 * p, 1)


def _doubled_ranks(ordered: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """Twice the mid-ranks of sorted rows, which makes them whole numbers.

    Values within rounding error are ties: 0.7 - 0.6 and 0.6 - 0.5 are the same gain.
    """
    n = ordered.shape[1]
    place = np.arange(1, n + 1)
    step = np.diff(ordered, axis=1, prepend=-np.inf, append=np.inf) > noise
    first = np.maximum.accumulate(np.where(step[:, :-1], place, 0), axis=1)
    last = np.minimum.accumulate(np.where(step[:, 1:], place, n)[:, ::-1], axis=1)[:, ::-1]
    return first + last


@lru_cache(maxsize=256)
def _null_cdf(ranks: tuple[int, ...]) -> np.ndarray:
    """The distribution of the sum of these ranks when each is counted on a coin toss."""
    ways = np.zeros(sum(ranks) + 1)
    ways[0] = 1
    for rank in filter(None, ranks):
        ways[rank:] = ways[rank:] + ways[:-rank]
    return np.cumsum(ways) / ways.sum()
