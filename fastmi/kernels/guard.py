"""Watching each channel's level as it streams. `data/guard.py` defines the level."""

import math
from typing import Any

from numpy import ndarray

from fastmi.kernels.jit import kernel
from fastmi.kernels.views import view

# The rows of the guard's memory, each with a value for every channel.
FLOOR, CEILING, PREVIOUS, THIS_BLOCK, LAST_BLOCK, SUSPECT_UNTIL, ROWS = range(7)


@kernel
def _watch(
    chunk: ndarray, start: int, stop: int, state: Any, ints: ndarray, reals: ndarray
) -> None:
    """Add the squared differences of these samples, which lie in one block, to its sums."""
    rows = view(reals, state.guard, (ROWS, state.channels))
    for channel in range(state.channels):
        x = chunk[max(ints[channel], 0)]
        previous = x[max(start, 0)] if state.after_gap else rows[PREVIOUS, channel]
        summed = 0.0
        for t in range(max(start, 0), stop):
            summed += (x[t] - previous) ** 2
            previous = x[t]
        rows[PREVIOUS, channel] = previous
        rows[THIS_BLOCK, channel] += summed
    state.after_gap = 0


@kernel
def _end_block(state: Any, reals: ndarray) -> bool:
    """Whether any channel's level has left its bounds."""
    rows = view(reals, state.guard, (ROWS, state.channels))
    share, tripped = 1.0 / min(state.seen, 2 * state.block), False
    for channel in range(state.channels):
        level = (rows[THIS_BLOCK, channel] + rows[LAST_BLOCK, channel]) * share
        if not rows[FLOOR, channel] <= level <= rows[CEILING, channel]:
            rows[SUSPECT_UNTIL, channel] = state.seen + state.window
            tripped |= not math.isnan(level)
        rows[LAST_BLOCK, channel], rows[THIS_BLOCK, channel] = rows[THIS_BLOCK, channel], 0.0
    return tripped and state.seen >= state.excused_until
