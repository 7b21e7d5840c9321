"""Causal and zero-phase filtering with second-order sections."""

import functools
import math

import numpy as np
from numpy.typing import ArrayLike

from fastmi._checks import check_finite, doubles, floats, narrowed, refuse_nonfinite
from fastmi._threads import over_rows
from fastmi.kernels import sosfilt as kernels
from fastmi.kernels.simd import VECTOR_BYTES
from fastmi.signal.design import design_bandpass

# A denominator this close to 0 at DC or Nyquist leaves float32 fewer than four digits.
_MIN_FLOAT32_MARGIN = 1e-3
_LONG = 16_000  # samples that repay cutting a signal into pieces


def sosfilt(sos: ArrayLike, x: ArrayLike) -> np.ndarray:
    """Filter causally, from rest, as `scipy.signal.sosfilt` does.

    Args:
        sos: Stable second-order sections (sections, 6), as from `design_bandpass`.
        x: (..., samples).

    Returns:
        The filtered signal, in the shape and unit of `x`.
    """
    return _filter(sos, x, zero_phase=False)


def sosfiltfilt(sos: ArrayLike, x: ArrayLike) -> np.ndarray:
    """Filter forwards and backwards, with zero phase, padded as `scipy.signal.sosfiltfilt`.

    Args:
        sos: Stable second-order sections (sections, 6), as from `design_bandpass`.
        x: (..., samples).

    Returns:
        The filtered signal, in the shape and unit of `x`.
    """
    return _filter(sos, x, zero_phase=True)


def bandpass(
    x: ArrayLike,
    fs: float,
    low: float,
    high: float,
    order: int = 4,
    family: str = "butter",
    causal: bool = False,
    ripple: float = 0.5,
) -> np.ndarray:
    """Keep one band of frequencies.

    Args:
        x: (..., samples).
        fs, low, high: The sampling rate and the band's edges, in Hz.
        order, family, ripple: As in `design_bandpass`.
        causal: Filter forwards only, as a stream does, and not with zero phase.

    Returns:
        The filtered signal, in the shape and unit of `x`.

    Example:
        >>> fastmi.bandpass(np.ones((3, 480)), 160, 8, 30).shape
        (3, 480)
    """
    return _filter(design_bandpass(fs, low, high, order, family, ripple), x, not causal)


def _filter(sos: ArrayLike, x: ArrayLike, zero_phase: bool) -> np.ndarray:
    x, sos = floats(x, "x"), doubles(floats(sos, "sos"))
    if sos.ndim > 2 or sos.shape[-1] != 6:
        raise ValueError(f"sos must have shape (sections, 6), not {sos.shape}")
    sections, padding, dc_gain = prepare_sections(sos.tobytes(), x.dtype, zero_phase)
    if sections.itemsize > x.itemsize:
        return narrowed(_filter(sos, doubles(x), zero_phase), x, "x")
    length = x.shape[-1]
    check_length(length, padding)
    y = np.empty(x.shape, x.dtype)
    rows, filtered = x.reshape(-1, length), y.reshape(-1, length)
    idle_lanes = 4 * len(rows) * x.itemsize < 3 * VECTOR_BYTES
    run = _run_in_pieces if idle_lanes and length >= _LONG else _run
    if not run(rows, filtered, sections, padding, dc_gain):
        refuse_nonfinite(x, "x")
    return y


def check_length(length: int, padding: int) -> None:
    if length <= padding:
        raise ValueError(
            f"zero-phase filtering with this filter needs at least {padding + 1} samples, "
            f"but x has {length}"
        )


def _run(x: np.ndarray, y: np.ndarray, sections: np.ndarray, padding: int, dc_gain: float) -> bool:
    size = kernels.scratch_vectors(len(sections), padding, x.shape[1]) * VECTOR_BYTES // x.itemsize
    return over_rows(kernels.sosfilt, (x, y), (size, x.dtype), sections, padding, dc_gain)


def _run_in_pieces(
    x: np.ndarray, y: np.ndarray, sections: np.ndarray, padding: int, dc_gain: float
) -> bool:
    """Cut each signal into a piece for each lane, and then filter a seam across every cut.

    A piece is wrong only as far from its ends as the filter remembers, and there the middle of a
    seam is right.
    """
    length, lanes = x.shape[1], VECTOR_BYTES // x.itemsize
    memory = max(memory_of(sections.tobytes(), sections.dtype), padding, 4 * lanes)
    count = lanes * min(max(length // (128 * memory * lanes), 1), 16)  # more can go to threads
    piece = length // count
    piece -= 16 * (piece % 256 == 0)  # or else the lanes would compete for the same cache sets
    rest = length - count * piece
    seam = max(memory, rest) * 2 + (2 * memory if padding else 0)
    if seam > piece or len(x) * (piece + seam) * count > 0.75 * length * lanes:
        return _run(x, y, sections, padding, dc_gain)
    # The last seam reaches the signal's end, and takes in the samples that no piece holds.
    starts = [cut * piece - seam // 2 for cut in range(1, count)] + [length - seam]
    mended = np.empty((count, seam), x.dtype)
    for signal, result in zip(x, y, strict=True):
        pieces, filtered = (row[: count * piece].reshape(count, piece) for row in (signal, result))
        seams = np.array([signal[start : start + seam] for start in starts])
        if not (
            _run(pieces, filtered, sections, padding, dc_gain)
            and _run(seams, mended, sections, padding, dc_gain)
        ):
            return False
        for start, values in zip(starts, mended, strict=True):
            stop = seam - memory if padding and start + seam < length else seam
            result[start + memory : start + stop] = values[memory:stop]
    return True


@functools.lru_cache(maxsize=128)
def memory_of(coefficients: bytes, dtype: np.dtype) -> int:
    """After how many samples the rest of the impulse response is far below rounding.

    By Cauchy's estimate, its sample n is at most radius**n times the largest gain on a circle of
    that radius, for any circle around the poles.
    """
    sos = np.frombuffer(coefficients, dtype).reshape(-1, 6).astype(float)
    poles = (np.sqrt(sos[:, 4] ** 2 - 4 * sos[:, 5] + 0j) * [[1], [-1]] - sos[:, 4]).ravel() / 2
    radii = np.abs(poles).max().clip(0.5, 1 - 1e-9) ** np.array([0, 0.5, 0.8, 0.9, 0.97])
    angles = np.append(np.linspace(0, np.pi, 64), np.angle(poles))
    delays = (np.exp(-1j * angles) / radii[:, None])[..., None] ** np.arange(3)
    top, bottom = (np.abs(delays @ half.T).clip(1e-300) for half in (sos[:, :3], sos[:, 3:]))
    log_gains = (np.log(top) - np.log(bottom)).sum(axis=2).max(axis=1)
    negligible = float(np.finfo(dtype).eps) ** 1.5  # even after an artefact dwarfs the signal
    log_tails = log_gains[1:] - log_gains[0] - np.log(negligible * (1 - radii[1:]))
    return math.ceil((log_tails / -np.log(radii[1:])).min())


@functools.lru_cache(maxsize=128)
def prepare_sections(
    coefficients: bytes, dtype: np.dtype, zero_phase: bool
) -> tuple[np.ndarray, int, float]:
    """The sections in whole groups and a dtype that holds them, SciPy's padding, the DC gain."""
    sos = np.frombuffer(coefficients).reshape(-1, 6)
    check_finite(sos, "sos", ("section", "coefficient"))
    if (sos[:, 3] != 1).any():
        raise ValueError("sos[:, 3] must be all ones")
    unstable = (np.abs(sos[:, 5]) >= 1) | (np.abs(sos[:, 4]) >= 1 + sos[:, 5])
    if unstable.any():
        raise ValueError(f"section {unstable.argmax()} of sos is unstable")
    if (1 + sos[:, 5] - np.abs(sos[:, 4])).min() < _MIN_FLOAT32_MARGIN:
        dtype = sos.dtype
    identity = np.tile([1.0, 0, 0, 1, 0, 0], (-len(sos) % kernels.GROUP, 1))
    first_order = min(np.sum(sos[:, 2] == 0), np.sum(sos[:, 5] == 0))
    padding = 3 * (2 * len(sos) + 1 - int(first_order)) if zero_phase else 0
    dc_gain = float(np.prod(sos[:, :3].sum(axis=1) / sos[:, 3:].sum(axis=1)))
    return np.vstack([_spread_zeros(sos), identity]).astype(dtype), padding, dc_gain


def _spread_zeros(sos: np.ndarray) -> np.ndarray:
    """The same filter with a zero at DC and one at Nyquist in each section, if it allows that.

    Butterworth and Chebyshev I band-passes do, and the kernel is much faster on such sections.
    """
    gains, middles, lasts = sos[:, :3].T
    pairs = (lasts == gains) & (np.abs(middles) == 2 * np.abs(gains))
    if not (pairs | (middles == 0) & (lasts == -gains)).all() or np.sign(middles * gains).sum():
        return sos
    return np.column_stack([gains, 0 * gains, -gains, sos[:, 3:]])
