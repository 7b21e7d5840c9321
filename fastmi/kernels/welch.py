"""Welch's spectrum, with one signal per lane and two segments per transform.

Two real segments go in as the real and imaginary parts of one FFT. Their powers at bin k sum to
(|Z[k]|² + |Z[n-k]|²) / 2, so they never need to be separated. Lengths with a prime factor above
5 go through Bluestein's convolution, whose closing chirp changes no magnitude and is left out.
Where the signals are too few to fill the lanes, each one's segments are shared among several.
"""

from typing import Any

from numpy import ndarray

from fastmi.kernels.fft import _fft, _get, _put, _turn
from fastmi.kernels.jit import kernel
from fastmi.kernels.simd import (
    broadcast,
    gather_transposed,
    lane_positions,
    lanes,
    load,
    misalignment,
    prefetch,
    splat,
    store,
    total,
)
from fastmi.kernels.tiles import _from_tile
from fastmi.kernels.views import view

# `layout` holds these, then the radices, then each bin's two positions in the FFT's output, then
# for Bluestein every position. `table` holds the window, the unit ramp, each bin's scale, the
# twiddles, then for Bluestein the chirp and the spectrum of its conjugate.
SEGMENT, STEP, DETREND, SIZE, RADICES, HEADER = range(6)


def scratch_vectors(size: int) -> int:
    return 5 * (size + 1) + 5


@kernel
def _trend(signal: ndarray, detrend: int, ramp: ndarray) -> Any:
    """The first sample, the mean less that, and for detrend 2 the slope along the unit ramp."""
    width, first = lanes(signal), signal[0]
    whole = len(signal) & (-2 * width)
    even = odd = slopes = splat(signal, 0.0)
    for t in range(0, whole, 2 * width):
        even, odd = even + (load(signal, t) - first), odd + (load(signal, t + width) - first)
    for t in range(0, whole if detrend == 2 else 0, width):
        slopes += (load(signal, t) - first) * load(ramp, t)
    summed, slope = total(even + odd), total(slopes)
    for t in range(whole, len(signal)):
        summed += signal[t] - first
        slope += (signal[t] - first) * ramp[t]
    return first, summed / len(signal), slope


@kernel
def _taper(
    x: ndarray, starts: ndarray, ahead: int, layout: ndarray, table: ndarray, work: ndarray, at: int
) -> None:
    """Copy each lane's segment to the tile at `at`, detrended and windowed."""
    width, segment, detrend = lanes(x), layout[SEGMENT], layout[DETREND]
    trend, ramp = len(work) - 3 * width, view(table, segment, (segment,))
    for lane in range(width):
        signal = view(x, starts[lane], (segment,))
        first, mean, slope = _trend(signal, detrend, ramp)
        first, mean, slope = first * (detrend > 0), mean * (detrend > 0), slope * (detrend > 1)
        work[trend + lane], work[trend + width + lane] = first, mean
        work[trend + 2 * width + lane] = slope
        for t in range(segment if segment < width else 0):
            work[at + t * width + lane] = (signal[t] - first - mean - slope * ramp[t]) * table[t]
    firsts, means = load(work, trend), load(work, trend + width)
    slopes = load(work, trend + 2 * width)
    for block in range(0, segment if segment >= width else 0, width):
        t = min(block, segment - width)  # the last block overlaps the one before
        columns = gather_transposed(x, t, starts)
        for i in range(width):
            level = columns[i] - firsts - means - slopes * broadcast(ramp, t + i)
            store(work, at + (t + i) * width, level * broadcast(table, t + i))
        for i in range(max(1, width * width * x.itemsize // 128)):  # the next rows, in half a pass
            prefetch(x, ahead + (t >> 1) * width + i * 64 // x.itemsize)


@kernel
def welch(
    x: ndarray, psd: ndarray, scratch: ndarray, layout: ndarray, table: ndarray, signals: int
) -> bool:
    """Average the periodograms of each row into `psd`. False if a value is not finite.

    `signals` counts the rows of all threads, so that each row is summed in the same order.
    """
    width, length, bins = lanes(x), x.shape[1], psd.shape[1]
    segment, step, size = layout[SEGMENT], layout[STEP], layout[SIZE]
    radices, positions = view(layout, HEADER, (layout[RADICES],)), HEADER + layout[RADICES]
    bluestein = len(layout) > positions + 2 * bins
    scales = 2 * segment
    twiddles = view(table, scales + bins, (size, 2))
    factors = view(table, scales + bins, (len(table) - scales - bins,))
    gap = (size | 1) * width  # odd, or the two parts would compete for the same cache sets
    work = view(scratch, misalignment(scratch), (5 * gap + 3 * width,))
    last = 2 * gap if bluestein else 0  # where the last transform works
    power = last + 2 * gap
    segments = (length - segment) // step + 1
    zero = check = splat(x, 0.0)
    starts, kept = lane_positions(x), len(work) - width
    shares = min(max(width // signals, 1), (segments + 1) >> 1)  # lane = share × rows + signal
    turns = (segments + shares - 1) // shares

    for row in range(0, len(x), width):
        rows = min(width, len(x) - row)
        for k in range(size):
            store(work, power + k * width, zero)
        for s in range(turns + (turns & 1)):
            part, own, signal = (s & 1) * gap, s * shares, 0
            if s < turns:
                for lane in range(width):
                    starts[lane] = (row + signal) * length + min(own, segments - 1) * step
                    own, signal = (own, signal + 1) if signal + 1 < rows else (own + 1, 0)
                ahead = (row + width) * length + s * step * width
                _taper(x, starts, ahead, layout, table, work, part)
            if s < turns and (s + 1) * shares > segments:  # some lanes have run out of segments
                for lane in range(width):
                    work[kept + lane] = lane < (segments - s * shares) * rows
                for t in range(part, part + segment * width, width):
                    store(work, t, load(work, t) * load(work, kept))
            for t in range(segment if s < turns else 0, size):
                store(work, part + t * width, zero)
            for at in range(0, last + 1 if s & 1 else 0, 2 * gap):
                for k in range(size if at else 0):
                    re, im = _get(work, layout[positions + 2 * bins + k] * width, gap)
                    product = _turn((re, zero - im), factors, size + segment + k)
                    _put(work, at + k * width, gap, product)
                for t in range(segment if at < last else 0):
                    _put(work, t * width, gap, _turn(_get(work, t * width, gap), factors, size + t))
                _fft(work, at, gap, radices, twiddles, 2 * gap if at == last else 0)
        for k in range(bins):
            up, down = layout[positions + 2 * k], layout[positions + 2 * k + 1]
            both = load(work, power + up * width) + load(work, power + down * width)
            store(work, k * width, both * (table[scales + k] / segments))
        store(work, bins * width, zero)
        for k in range(0, bins * width, width):
            density = load(work, k)
            for share in range(1, shares):  # lanes past the signals gather what is never used
                density += load(work, k + share * rows)
            store(work, k, density)
            check += density * 0.0
        _from_tile(work, 0, bins, psd, row, 0)

    for row in range(len(x)):  # samples after the last segment reach no bin
        for t in range((segments - 1) * step + segment, length):
            if x[row, t] * 0.0 != 0.0:
                return False
    return total(check) == 0.0
