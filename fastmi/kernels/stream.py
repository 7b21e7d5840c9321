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
BLOCK = 4  # samples that are mixed together


@kernel
def _mix(chunk: ndarray, start: int, ints: ndarray, reals: ndarray) -> None:
    """Weigh the channels of a block of samples into rows; past the end, the last one repeats."""
    stride, last = ints[STRIDE], chunk.shape[1] - 1
    t1, t2, t3 = min(start + 1, last), min(start + 2, last), min(start + 3, last)
    for row in range(0, stride, 2 * LANES):
        u0 = u1 = u2 = u3 = v0 = v1 = v2 = v3 = splat(reals, 0.0)
        at = ints[WEIGHTS] + row
        for channel in range(ints[CHANNELS]):
            x = chunk[max(ints[HEADER + channel], 0)]
            u, v = load(reals, at + channel * stride), load(reals, at + channel * stride + LANES)
            u0, v0 = u0 + u * x[start], v0 + v * x[start]
            u1, v1 = u1 + u * x[t1], v1 + v * x[t1]
            u2, v2 = u2 + u * x[t2], v2 + v * x[t2]
            u3, v3 = u3 + u * x[t3], v3 + v * x[t3]
        at = ints[MIXED] + row
        for u, v in ((u0, v0), (u1, v1), (u2, v2), (u3, v3)):
            store(reals, at, u)
            store(reals, at + LANES, v)
            at += stride


@kernel
def _is_sound(sample: int, ints: ndarray, reals: ndarray) -> bool:
    """False for a sample that is not finite, or that has repeated for too long."""
    stride = ints[STRIDE]
    previous = ints[MIXED] + BLOCK * stride
    squares = splat(reals, 0.0)
    for row in range(0, stride, LANES):
        step = load(reals, sample + row) - load(reals, previous + row)
        squares += step * step
    change = total(squares)
    if not change < math.inf:
        return False
    for row in range(0, stride, LANES):
        store(reals, previous + row, load(reals, sample + row))
    ints[HELD] = ints[HELD] + 1 if change == 0.0 else 0
    return ints[HELD] < ints[HELD_LIMIT]


@kernel
def _filter(sample: int, ints: ndarray, reals: ndarray) -> None:
    """Filter one sample into the ring, less the first one, so that an offset causes no ringing."""
    stride, sections, sos, delays = ints[STRIDE], ints[SECTIONS], ints[SOS], ints[DELAYS]
    if ints[CLEAN] == 0:
        for i in range((2 * sections + 1) * stride):
            reals[delays + i] = reals[sample + i] if i < stride else 0.0
    ring = ints[RING] + ints[POSITION] * stride
    for row in range(0, stride, LANES):
        y = load(reals, sample + row) - load(reals, delays + row)
        for s in range(sections):
            z, c = delays + (2 * s + 1) * stride + row, sos + 5 * (row * sections + s * LANES)
            x = y  # transposed direct form II, which has the least state to load and store
            y = x * load(reals, c) + load(reals, z)
            pending = x * load(reals, c + LANES) + load(reals, z + stride)
            store(reals, z, pending - y * load(reals, c + 3 * LANES))
            store(
                reals, z + stride, x * load(reals, c + 2 * LANES) - y * load(reals, c + 4 * LANES)
            )
        store(reals, ring + row, y)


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
    decisions = faults = 0
    for t in range(chunk.shape[1]):
        if t % BLOCK == 0:
            _mix(chunk, t, ints, reals)
        sample = ints[MIXED] + t % BLOCK * ints[STRIDE]
        if _is_sound(sample, ints, reals):
            ints[CLEAN] = max(ints[CLEAN], 0)
            _filter(sample, ints, reals)
            ints[CLEAN] += 1
        else:
            faults += ints[CLEAN] != FAULTY
            ints[CLEAN] = FAULTY
        ints[POSITION] = ints[POSITION] + 1 if ints[POSITION] + 1 < ints[WINDOW] else 0
        ints[SEEN] += 1
        ints[DUE_IN] -= 1
        if ints[DUE_IN] == 0 and decisions < len(proba):
            ints[DUE_IN] = ints[HOP]
            valid = ints[CLEAN] >= ints[WINDOW]
            ring = ints[RING], ints[STRIDE], ints[WINDOW], ints[POSITION]
            for step in range(ints[STEPS] if valid else 0):
                code = ints[HEADER + ints[CHANNELS] + step * INSTRUCTION :]
                _run(code, reals, ring, ints[SCRATCH], spectral, autoregressive, geometric)
            marks[decisions, 0] = ints[SEEN]
            marks[decisions, 1] = _conclude(valid, ints, reals, proba[decisions])
            decisions += 1
    return faults
