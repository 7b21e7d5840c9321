"""Cascades of second-order sections, run on one signal per lane."""

from typing import Any

from numpy import ndarray

from fastmi.kernels.jit import kernel
from fastmi.kernels.simd import lanes, load, misalignment, prefetch, splat, store, total
from fastmi.kernels.tiles import _from_tile, _to_tile

GROUP = 4  # sections whose state stays in registers together
CHUNK = 1024  # samples in a tile


def scratch_vectors(sections: int, padding: int, length: int) -> int:
    return 2 * sections + min(length, 2 * max(CHUNK, padding + 1)) + 2 * padding + 2


@kernel
def _section(x: Any, c: Any, z0: Any, z1: Any) -> Any:
    """One step of transposed direct form II; `c` is (b0, b1, b2, a1, a2)."""
    y = x * c[0] + z0
    return y, x * c[1] + z1 - y * c[3], x * c[2] - y * c[4]


@kernel
def _coefficients(sos: ndarray, s: int) -> Any:
    return sos[s, 0], sos[s, 1], sos[s, 2], sos[s, 4], sos[s, 5]


@kernel
def _cascade(
    sos: ndarray, work: ndarray, at: int, count: int, step: int, offset: Any, x: ndarray, ahead: int
) -> None:
    """Filter `count` vectors less `offset` in place, from the state at the start of `work`.

    Meanwhile fetch `x` from position `ahead` on, which hides the memory's latency.
    """
    width = lanes(work)
    for s in range(0, len(sos), GROUP):
        c0, c1 = _coefficients(sos, s), _coefficients(sos, s + 1)
        c2, c3 = _coefficients(sos, s + 2), _coefficients(sos, s + 3)
        z = 2 * s * width
        p0, q0 = load(work, z), load(work, z + width)
        p1, q1 = load(work, z + 2 * width), load(work, z + 3 * width)
        p2, q2 = load(work, z + 4 * width), load(work, z + 5 * width)
        p3, q3 = load(work, z + 6 * width), load(work, z + 7 * width)
        for t in range(count):
            prefetch(x, ahead + t * width)
            y, p0, q0 = _section(load(work, at + t * step) - offset, c0, p0, q0)
            y, p1, q1 = _section(y, c1, p1, q1)
            y, p2, q2 = _section(y, c2, p2, q2)
            y, p3, q3 = _section(y, c3, p3, q3)
            store(work, at + t * step, y)
        for i, state in enumerate((p0, q0, p1, q1, p2, q2, p3, q3)):
            store(work, z + i * width, state)
        offset = splat(work, 0.0)


@kernel
def _mirror(work: ndarray, edge: int, step: int, padding: int) -> None:
    """Extend a tile past its `edge` vector by odd reflection."""
    twice = load(work, edge) * 2.0
    for t in range(1, padding + 1):
        store(work, edge + t * step, twice - load(work, edge - t * step))


@kernel
def sosfilt(
    x: ndarray, y: ndarray, scratch: ndarray, sos: ndarray, padding: int, dc_gain: float
) -> bool:
    """Filter rows forwards and, unless `padding` is 0, backwards. False if a value is not finite.

    A zero-phase pass starts in the steady state of its first sample: it filters the signal less
    that sample from rest, and the sample's share is added back through the DC gain.
    """
    width, length = lanes(x), x.shape[1]
    work = scratch[misalignment(scratch) :]
    states = 2 * len(sos) * width
    tile = states + padding * width
    zero = check = splat(x, 0.0)
    # The last chunk takes the remainder, so that it is longer than the padding.
    chunk = max(CHUNK, padding + 1)
    chunks = max(1, length // chunk)
    for row in range(0, len(x), width):
        offset = level = zero
        for turn in range(2 * chunks if padding else chunks):
            forwards = turn < chunks
            index = turn if forwards else 2 * chunks - 1 - turn
            start, last = index * chunk, index == chunks - 1
            count = length - start if last else chunk
            if turn != chunks:  # at the turning point the tile already holds the chunk
                _to_tile(x if forwards else y, row, start, count, work, tile)
            before = padding if turn == 0 else 0
            after = padding if last else 0
            if forwards:
                _mirror(work, tile, -width, before)
                _mirror(work, tile + (count - 1) * width, width, after)
            first = tile - before * width if forwards else tile + (count + after - 1) * width
            if turn == 0 or turn == chunks:
                for z in range(0, states, width):
                    store(work, z, zero)
                if padding:
                    offset = load(work, first)
                    level = (level + offset) * dc_gain
            step = width if forwards else -width
            ahead = (row + width) * length if forwards else row * length
            steps = before + count + after
            _cascade(sos, work, first, steps, step, offset, x if forwards else y, ahead)
            check += load(work, first + (steps - 1) * step) * 0.0
            if not forwards and dc_gain != 0.0:
                for t in range(tile, tile + count * width, width):
                    store(work, t, load(work, t) + level)
            if not (padding and turn == chunks - 1):
                _from_tile(work, tile, count, y, row, start)
    return total(check) == 0.0
