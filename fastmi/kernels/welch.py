"""Welch's spectrum, with one signal per lane and two segments per transform.

Two real segments go in as the real and imaginary parts of one FFT. Their powers at bin k sum to
(|Z[k]|² + |Z[n-k]|²) / 2, so they never need to be separated. Lengths with a prime factor above
5 go through Bluestein's convolution, whose closing chirp changes no magnitude and is left out.
"""

from numpy import ndarray

from fastmi.kernels.fft import _fft, _put
from fastmi.kernels.jit import kernel
from fastmi.kernels.simd import lanes, load, misalignment, prefetch, splat, store, total
from fastmi.kernels.tiles import _from_tile, _to_tile

# `layout` holds these, then the radices, then each bin's two positions in the FFT's output, then
# for Bluestein every position. `table` holds the window, the unit ramp, each bin's scale, the
# twiddles, then for Bluestein the chirp and the spectrum of its conjugate.
SEGMENT, STEP, DETREND, SIZE, RADICES, HEADER = range(6)


def scratch_vectors(size: int, bins: int) -> int:
    return 4 * (size + 1) + bins + 2


@kernel
def _taper(work: ndarray, at: int, segment: int, detrend: int, table: ndarray, ahead: ndarray,
           ahead_at: int) -> None:  # fmt: skip
    """Remove a segment's mean (detrend 1) or line (detrend 2), and apply the window."""
    width = lanes(work)
    first = mean = splat(work, 0.0)
    if detrend:
        first, odd = load(work, at), mean
        for t in range(at + (segment & 1) * width, at + segment * width, 2 * width):
            mean += load(work, t) - first
            odd += load(work, t + width) - first
        mean = (mean + odd) * (1.0 / segment)
    if detrend == 2:
        slope = splat(work, 0.0)
        for t in range(segment):
            slope += (load(work, at + t * width) - first) * table[segment + t]
        for t in range(segment):
            store(work, at + t * width, load(work, at + t * width) - slope * table[segment + t])
    for t in range(segment):
        prefetch(ahead, ahead_at + t * width)
        store(work, at + t * width, (load(work, at + t * width) - first - mean) * table[t])


@kernel
def welch(x: ndarray, psd: ndarray, scratch: ndarray, layout: ndarray, table: ndarray) -> bool:
    """Average the periodograms of each row into `psd`. False if a value is not finite."""
    width, length, bins = lanes(x), x.shape[1], psd.shape[1]
    segment, step, size = layout[SEGMENT], layout[STEP], layout[SIZE]
    radices = layout[HEADER : HEADER + layout[RADICES]]
    positions = layout[HEADER + len(radices) :]
    bluestein = len(positions) > 2 * bins
    scales = table[2 * segment :]
    pairs = table[2 * segment + bins :].reshape(-1, 2)
    work = scratch[misalignment(scratch) :]
    gap = (size | 1) * width  # odd, or the two parts would compete for the same cache sets
    spare, power = 2 * gap, 4 * gap if bluestein else 2 * gap
    segments = (length - segment) // step + 1
    zero = check = splat(x, 0.0)

    for row in range(0, len(x), width):
        for k in range(bins):
            store(work, power + k * width, zero)
        for s in range(segments + (segments & 1)):
            part, filled = (s & 1) * gap, 0
            if s < segments:
                _to_tile(x, row, s * step, segment, work, part)
                ahead = (row + width) * length + s * step * width
                _taper(work, part, segment, layout[DETREND], table, x, ahead)
                filled = segment
            for t in range(filled, size):
                store(work, part + t * width, zero)
            if not s & 1:
                continue
            at = 0
            for stage in range(2 if bluestein else 1):
                if stage:
                    at = spare
                    for k in range(size):
                        source = positions[2 * bins + k] * width
                        re, im = load(work, source), zero - load(work, source + gap)
                        _put(work, at + k * width, gap, re, im, pairs, size + segment + k)
                elif bluestein:
                    for t in range(segment):
                        re, im = load(work, t * width), load(work, t * width + gap)
                        _put(work, t * width, gap, re, im, pairs, size + t)
                _fft(work, at, gap, radices, pairs[:size])
            for k in range(bins):
                up, down = at + positions[2 * k] * width, at + positions[2 * k + 1] * width
                a, b = load(work, up), load(work, up + gap)
                c, d = load(work, down), load(work, down + gap)
                sums = load(work, power + k * width)
                store(work, power + k * width, sums + a * a + b * b + c * c + d * d)
        for k in range(bins):
            density = load(work, power + k * width) * (scales[k] / segments)
            check += density * 0.0
            store(work, power + k * width, density)
        _from_tile(work, power, bins, psd, row, 0)

    for row in range(len(x)):  # samples after the last segment reach no bin
        for t in range((segments - 1) * step + segment, length):
            if x[row, t] * 0.0 != 0.0:
                return False
    return total(check) == 0.0
