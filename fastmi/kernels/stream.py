"""A live stream: mix the channels into rows, filter them into a ring, and decide every hop.

Every sample goes through the same operations in the same order however the chunks fall, and a
decision is computed afresh from the ring, so nothing depends on the chunks and nothing drifts.
"""

import math
from typing import Any

from numpy import ndarray

from fastmi.kernels.jit import kernel
from fastmi.kernels.program import INSTRUCTION, _normalise, _run
from fastmi.kernels.simd import LANES, load, splat, store, total
from fastmi.kernels.views import view

# `ints` begins with these: sizes, then places in `reals`, then the state. The chunk's row for
# each channel follows, and then the program.
(
    CHANNELS, STRIDE, SECTIONS, WINDOW, HOP, HELD_LIMIT, STEPS,
    WEIGHTS, SOS, MIXED, DELAYS, RING, SCORES, SMOOTHED, SCRATCH,
    SEEN, DUE_IN, POSITION, CLEAN, HELD, SMOOTHING, HEADER,
) = range(22)  # fmt: skip
RETENTION, THRESHOLD = range(2)  # the start of `reals`
UNDECIDED, INVALID = -1, -2  # labels
FAULTY = -1  # in place of the count of clean samples, while a fault lasts
BLOCK = 8  # samples that are mixed together


@kernel
def _mix(chunk: ndarray, start: int, ints: ndarray, reals: ndarray) -> None:
    """Weigh the channels of a block of samples into rows; past the end, the last one repeats."""
    stride, weights, mixed, last = ints[STRIDE], ints[WEIGHTS], ints[MIXED], chunk.shape[1] - 1
    picks = view(ints, HEADER, (ints[CHANNELS],))
    t0, t1, t2 = max(start, 0), min(start + 1, last), min(start + 2, last)
    t3, t4, t5 = min(start + 3, last), min(start + 4, last), min(start + 5, last)
    t6, t7 = min(start + 6, last), min(start + 7, last)
    for row in range(0, stride, LANES):
        s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = splat(reals, 0.0)
        at = weights + row
        for pick in picks:
            x, w = chunk[max(pick, 0)], load(reals, at)
            s0, s1, s2, s3 = s0 + w * x[t0], s1 + w * x[t1], s2 + w * x[t2], s3 + w * x[t3]
            s4, s5, s6, s7 = s4 + w * x[t4], s5 + w * x[t5], s6 + w * x[t6], s7 + w * x[t7]
            at += stride
        sums = s0, s1, s2, s3, s4, s5, s6, s7
        for t in range(BLOCK):
            store(reals, mixed + t * stride + row, sums[t])


@kernel
def _change(reals: ndarray, sample: int, previous: int, stride: int) -> float:
    """The squared step from the last finite sample, which this one replaces if it is finite."""
    squares = splat(reals, 0.0)
    for row in range(0, stride, LANES):
        step = load(reals, sample + row) - load(reals, previous + row)
        squares += step * step
    change = total(squares)
    for row in range(0, stride, LANES):
        store(reals, previous + row, load(reals, (sample if change < math.inf else previous) + row))
    return change


@kernel
def _filter(reals: ndarray, sample: int, target: int, restart: bool, cascade: Any) -> None:
    """Filter one sample into the ring, less the first one, so that an offset causes no ringing."""
    stride, sections, c, delays = cascade
    for row in range(0, stride, LANES):
        first = delays + row * (2 * sections + 1)
        if restart:
            for i in range((2 * sections + 1) * LANES):
                reals[first + i] = reals[sample + row + i] if i < LANES else 0.0
        y, z = load(reals, sample + row) - load(reals, first), first + LANES
        for _ in range(sections):
            x = y  # transposed direct form II, which has the least state to load and store
            y = x * load(reals, c) + load(reals, z)
            pending = x * load(reals, c + LANES) + load(reals, z + LANES)
            store(reals, z, pending - y * load(reals, c + 3 * LANES))
            store(reals, z + LANES, x * load(reals, c + 2 * LANES) - y * load(reals, c + 4 * LANES))
            z, c = z + 2 * LANES, c + 5 * LANES
        store(reals, target + row, y)


@kernel
def _conclude(valid: bool, ints: ndarray, reals: ndarray, proba: ndarray) -> int:
    """Turn the scores into smoothed probabilities, and return the label."""
    classes = len(proba)
    scores, smoothed = reals[ints[SCORES] :], reals[ints[SMOOTHED] :]
    if not (valid and math.isfinite(_normalise(scores, classes))):
        ints[SMOOTHING] = 0
        for k in range(classes):
            proba[k] = 1.0 / classes
        return INVALID
    retention, best = reals[RETENTION] * ints[SMOOTHING], 0
    ints[SMOOTHING] = 1
    for k in range(classes):
        proba[k] = smoothed[k] = retention * smoothed[k] + (1.0 - retention) * scores[k]
        best = k if smoothed[k] > smoothed[best] else best
    return best if smoothed[best] >= reals[THRESHOLD] else UNDECIDED


@kernel
def push(
    chunk: ndarray,
    proba: ndarray,
    marks: ndarray,
    ints: ndarray,
    reals: ndarray,
    spectral: Any,
    autoregressive: Any,
    geometric: Any,
) -> int:
    """Fill a row of `proba` and of `marks` (sample, label) for each decision; count the faults.

    The last three are None unless the program has such steps, which are then not compiled.
    """
    stride, window, mixed = ints[STRIDE], ints[WINDOW], ints[MIXED]
    cascade = stride, ints[SECTIONS], ints[SOS], ints[DELAYS]
    due_in, position, clean, held = ints[DUE_IN], ints[POSITION], ints[CLEAN], ints[HELD]
    decisions = faults = 0
    for t in range(chunk.shape[1]):
        if t % BLOCK == 0:
            _mix(chunk, t, ints, reals)
        sample = mixed + t % BLOCK * stride
        change = _change(reals, sample, mixed + BLOCK * stride, stride)
        if change < math.inf:
            held = held + 1 if change == 0.0 else 0
        if change < math.inf and held < ints[HELD_LIMIT]:
            _filter(reals, sample, ints[RING] + position * stride, clean <= 0, cascade)
            clean = max(clean, 0) + 1
        else:
            faults += clean != FAULTY
            clean = FAULTY
        position = position + 1 if position + 1 < window else 0
        due_in -= 1
        if due_in == 0 and decisions < len(proba):
            due_in, ring = ints[HOP], (ints[RING], stride, window, position)
            for step in range(ints[STEPS] if clean >= window else 0):
                code = ints[HEADER + ints[CHANNELS] + step * INSTRUCTION :]
                _run(code, reals, ring, ints[SCRATCH], spectral, autoregressive, geometric)
            marks[decisions, 0] = ints[SEEN] + t + 1
            marks[decisions, 1] = _conclude(clean >= window, ints, reals, proba[decisions])
            decisions += 1
    ints[DUE_IN], ints[POSITION], ints[CLEAN], ints[HELD] = due_in, position, clean, held
    ints[SEEN] += chunk.shape[1]
    return faults
