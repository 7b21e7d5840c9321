"""Telling a sound signal from a bad one, by each channel's level.

A level is the mean square of a channel's first differences over two blocks, half a second. It needs
no filter, ignores offsets and drift, falls on a flat or railed electrode, and rises on a loose one.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

_RANGE = 8.0**2  # times the typical level, either way: a blink or a gain of 2 is well inside
_WIDEST = 12.0**2  # for a channel that came near the ceiling in training
UNBOUNDED = 1e300


class Guard(NamedTuple):
    """The lowest and the highest level of each channel."""

    floor: np.ndarray
    ceiling: np.ndarray

    def trusts(self, extremes: np.ndarray) -> np.ndarray:
        """Whether each window stays within the bounds."""
        outside = (extremes[:, 0] < self.floor) | (extremes[:, 1] > self.ceiling)
        return np.count_nonzero(outside, axis=1) == 0

    def only(self, watched: Any) -> "Guard":
        return Guard(self.floor * watched, np.where(watched, self.ceiling, UNBOUNDED))


def block_length(fs: float, window: int) -> int:
    return max(min(round(fs / 4), window), 1)


def probation(block: int, window: int) -> int:
    """The samples for which a window waits before it is learnt from: a fault shows by then."""
    return min(3 * block, window - 1)


def levels(stretches: Sequence[np.ndarray], block: int) -> np.ndarray:
    """(channels, blocks), at the end of each whole block of stretches that follow one another."""
    steps = np.zeros((len(stretches[0]), sum(stretch.shape[1] for stretch in stretches)))
    start = 0
    for stretch in stretches:
        stop = start + stretch.shape[1]
        np.subtract(stretch[:, 1:], stretch[:, :-1], out=steps[:, start + 1 : stop])
        start = stop
    blocks = steps[:, : start - start % block].reshape(len(steps), -1, block)
    means = np.einsum("cbt,cbt->cb", blocks, blocks) / block
    means[:, 1:] = (means[:, 1:] + means[:, :-1]) / 2
    return means


def extremes(level: np.ndarray, block: int, starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
    """(windows, 2, channels): the lowest and highest level after each start and up to its stop."""
    first, last = starts // block, np.minimum(stops // block, level.shape[1]) - 1
    picks = np.minimum(first[:, None] + np.arange((last - first).max(initial=0) + 1), last[:, None])
    return np.stack([level.T[picks].min(axis=1), level.T[picks].max(axis=1)], axis=1)


def fit_guard(windows: np.ndarray) -> Guard:
    """From the `extremes` of one person's windows."""
    typical = np.median(np.sqrt(windows[:, 0]) * np.sqrt(windows[:, 1]), axis=0)
    ceiling = np.clip(2 * windows[:, 1].max(axis=0), _RANGE * typical, _WIDEST * typical)
    return Guard(typical / _RANGE, ceiling).only(typical > 0)


def guard_around(level: np.ndarray) -> Guard:
    """From the `levels` of a stretch of rest. A board can keep this mean in little memory."""
    logs, counts = np.log(np.where(level > 0, level, 1.0)).sum(axis=1), (level > 0).sum(axis=1)
    typical = np.exp(logs / counts.clip(1))
    return Guard(typical / _RANGE, typical * _RANGE).only(counts > 0)


def pooled_guard(guards: Sequence[Guard]) -> Guard:
    """For a stranger: wide enough for most of these people."""
    floors, ceilings = np.swapaxes(guards, 0, 1)
    return Guard(
        np.quantile(floors, 0.1, axis=0, method="lower"),
        np.quantile(ceilings, 0.9, axis=0, method="higher"),
    )
