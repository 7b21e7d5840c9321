"""A live stream: mix the channels into rows, filter them into a ring, and decide every hop.

Every sample goes through the same operations in the same order however the chunks fall, and a
decision is computed afresh from the ring, so nothing depends on the chunks and nothing drifts.
`memory.py` has a picture of the arrays.
"""

import math
from typing import Any

from numpy import ndarray

from fastmi.kernels.commands import NO_COMMAND, _command
from fastmi.kernels.guard import _end_block, _watch
from fastmi.kernels.jit import kernel
from fastmi.kernels.memory import BLOCK, NEVER
from fastmi.kernels.program import _normalise, _run
from fastmi.kernels.recentre import _capture, _commit
from fastmi.kernels.simd import LANES, load, splat, store, total
from fastmi.kernels.views import view

UNDECIDED, INVALID = -1, -2  # labels
FAULTY = -1  # in place of the count of clean samples, while a fault lasts
SAMPLE, LABEL, COMMAND, MARKS = range(4)  # the columns of `marks`


@kernel
def _mix(chunk: ndarray, start: int, state: Any, ints: ndarray, reals: ndarray) -> None:
    """Weigh the channels of a block of samples into rows; past the end, the last one repeats."""
    stride, weights, mixed, last = state.stride, state.weights, state.mixed, chunk.shape[1] - 1
    picks = view(ints, 0, (state.channels,))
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
def _conclude(valid: bool, state: Any, reals: ndarray, proba: ndarray) -> int:
    """Smooth the probabilities, and return the label."""
    classes = len(proba)
    scores, smoothed = (
        view(reals, state.scores, (classes,)),
        view(reals, state.smoothed, (classes,)),
    )
    if not valid:
        state.smoothing = 0
        for k in range(classes):
            proba[k] = 1.0 / classes
        return INVALID
    retention, best = state.retention * state.smoothing, 0
    state.smoothing = 1
    for k in range(classes):
        proba[k] = smoothed[k] = retention * smoothed[k] + (1.0 - retention) * scores[k]
        best = k if smoothed[k] > smoothed[best] else best
    return best if smoothed[best] >= state.threshold else UNDECIDED


@kernel
def _take(chunk: ndarray, start: int, stop: int, state: Any, ints: ndarray, reals: ndarray) -> int:
    """Mix and filter these samples into the ring, and count the faults that begin among them."""
    stride, window, mixed, ring = state.stride, state.window, state.mixed, state.ring
    cascade = stride, state.sections, state.sos, state.delays
    oldest, clean, held, faults = state.oldest, state.clean, state.held, 0
    for t in range(start, stop):
        if t % BLOCK == 0:
            _mix(chunk, t, state, ints, reals)
        sample = mixed + t % BLOCK * stride
        change = _change(reals, sample, mixed + BLOCK * stride, stride)
        if change < math.inf:
            held = held + 1 if change == 0.0 else 0
        if change < math.inf and held < state.held_limit:
            _filter(reals, sample, ring + oldest * stride, clean <= 0, cascade)
            clean = max(clean, 0) + 1
        else:
            faults += clean != FAULTY
            clean, state.countdown = FAULTY, NEVER
            state.excused_until = state.seen + t - start + 2 + 2 * state.block
        oldest = oldest + 1 if oldest + 1 < window else 0
    state.oldest, state.clean, state.held = oldest, clean, held
    return faults


@kernel
def push(
    chunk: ndarray,
    proba: ndarray,
    marks: ndarray,
    states: ndarray,
    program: ndarray,
    ints: ndarray,
    reals: ndarray,
    nonlinear: Any,
    spectral: Any,
    autoregressive: Any,
    geometric: Any,
    adaptive: Any,
) -> int:
    """Fill a row of `proba` and of `marks` for each decision, and count the faults.

    The last five are None unless the program has such steps, which are then not compiled.
    """
    state, classes = states[0], proba.shape[1]
    start = decisions = faults = 0
    while start < chunk.shape[1]:
        # As far as the next sample at which anything falls due.
        count = min(chunk.shape[1] - start, state.due_in, state.block_left, state.countdown)
        if adaptive is not None:
            count = min(count, state.window - max(state.clean, 0) % state.window)
        faults += _take(chunk, start, start + count, state, ints, reals)
        state.seen += count
        state.due_in -= count
        if state.guard:
            _watch(chunk, start, start + count, state, ints, reals)
            state.block_left -= count
            if state.block_left == 0:
                state.block_left = state.block
                if _end_block(state, reals):
                    faults += state.seen >= state.spoiled_until
                    state.spoiled_until, state.countdown = state.seen + state.window, NEVER
        start += count

        valid = state.clean >= state.window and state.seen >= state.spoiled_until
        due, capture = state.due_in == 0 and decisions < len(proba), False
        if adaptive is not None:
            _commit(count, state, reals)
            capture = valid and state.clean % state.window == 0
        for step in range(len(program) if due and valid else (state.source + 1) * capture):
            _run(program[step], state, ints, reals, nonlinear, spectral, autoregressive, geometric)
        if adaptive is not None:  # noqa: SIM102, since only this test is pruned before compiling
            if capture:
                _capture(program[state.source].target, state, reals)
        state.due_in = state.due_in or state.hop
        if due:
            scores = view(reals, state.scores, (classes,))
            for k in range(classes):
                valid &= math.isfinite(scores[k])
            command = _command(valid, classes, state, reals) if state.task else NO_COMMAND
            _normalise(scores, classes)
            marks[decisions, SAMPLE], marks[decisions, COMMAND] = state.seen, command
            marks[decisions, LABEL] = _conclude(valid, state, reals, proba[decisions])
            decisions += 1
    return faults
