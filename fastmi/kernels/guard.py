"""Watching each channel's level as it streams. `data/guard.py` defines the level."""

import math
from typing import Any

from numpy import ndarray

from fastmi.kernels.jit import kernel
from fastmi.kernels.rows import _padded
from fastmi.kernels.simd import LANES, load, load_transposed, store
from fastmi.kernels.views import view

# The rows of the guard's memory: a value for every channel, padded to whole vectors.
FLOOR, CEILING, PREVIOUS, THIS_BLOCK, LAST_BLOCK, SUSPECT_UNTIL, ROWS = range(7)
TILE = LANES * LANES  # values of scratch: a vector of samples for each of a vector of channels


@kernel
def _watch(
    chunk: ndarray, start: int, stop: int, state: Any, ints: ndarray, reals: ndarray
) -> None:
    """Add the squared differences of these samples, which lie in one block, to its sums."""
    channels, width, after_gap = state.channels, _padded(state.channels), state.after_gap
    rows, tile = view(reals, state.guard, (ROWS, width)), view(reals, state.scratch, (LANES, LANES))
    for t in range(max(start, 0), stop, LANES):
        count = min(LANES, stop - t)
        whole = t + LANES <= chunk.shape[1] and chunk.strides[1] == chunk.itemsize
        for group in range(0, channels, LANES):
            picks = view(ints, group, (min(LANES, channels - group),))
            for lane in range(len(picks) * whole):
                store(tile, lane * LANES, load(chunk[max(picks[lane], 0)], t))
            for lane in range(len(picks) * (not whole)):
                for i in range(count):
                    tile[lane, i] = chunk[max(picks[lane], 0), t + i]
            samples = load_transposed(tile, 0, LANES, LANES)  # now with a channel in each lane
            previous = samples[0] if after_gap else load(rows, PREVIOUS * width + group)
            sums = load(rows, THIS_BLOCK * width + group)
            for i in range(LANES):
                if i < count:
                    step, previous = samples[i] - previous, samples[i]
                    sums += step * step
            store(rows, PREVIOUS * width + group, previous)
            store(rows, THIS_BLOCK * width + group, sums)
        state.after_gap = after_gap = 0


@kernel
def _end_block(state: Any, reals: ndarray) -> bool:
    """Whether any channel's level has left its bounds."""
    rows = view(reals, state.guard, (ROWS, _padded(state.channels)))
    share, tripped = 1.0 / min(state.seen, 2 * state.block), False
    for channel in range(state.channels):
        level = (rows[THIS_BLOCK, channel] + rows[LAST_BLOCK, channel]) * share
        if not rows[FLOOR, channel] <= level <= rows[CEILING, channel]:
            rows[SUSPECT_UNTIL, channel] = state.seen + state.window
            tripped |= not math.isnan(level)
        rows[LAST_BLOCK, channel], rows[THIS_BLOCK, channel] = rows[THIS_BLOCK, channel], 0.0
    return tripped and state.seen >= state.excused_until
