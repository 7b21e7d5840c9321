"""Causal and zero-phase filtering with second-order sections."""

import functools

import numpy as np
from numpy.typing import ArrayLike

from fastmi._checks import check_finite, doubles, floats, narrowed, refuse_nonfinite
from fastmi._threads import over_rows
from fastmi.kernels import sosfilt as kernels
from fastmi.kernels.simd import VECTOR_BYTES
from fastmi.signal.design import design_bandpass

# A denominator this close to 0 at DC or Nyquist leaves float32 fewer than four digits.
_MIN_FLOAT32_MARGIN = 1e-3


def sosfilt(sos: ArrayLike, x: ArrayLike) -> np.ndarray:
    """Filter `x` (..., samples) causally, from rest, as `scipy.signal.sosfilt` does."""
    return _filter(sos, x, zero_phase=False)


def sosfiltfilt(sos: ArrayLike, x: ArrayLike) -> np.ndarray:
    """Filter `x` (..., samples) forwards and backwards, padded as `scipy.signal.sosfiltfilt`."""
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
    """Keep `low` to `high` Hz of `x` (..., samples), with zero phase unless `causal`."""
    return _filter(design_bandpass(fs, low, high, order, family, ripple), x, not causal)


def _filter(sos: ArrayLike, x: ArrayLike, zero_phase: bool) -> np.ndarray:
    x, sos = floats(x, "x"), doubles(floats(sos, "sos"))
    if sos.ndim > 2 or sos.shape[-1] != 6:
        raise ValueError(f"sos must have shape (sections, 6), not {sos.shape}")
    sections, padding, dc_gain = _prepare(sos.tobytes(), x.dtype, zero_phase)
    if sections.itemsize > x.itemsize:
        return narrowed(_filter(sos, doubles(x), zero_phase), x, "x")
    length = x.shape[-1]
    if length <= padding:
        raise ValueError(
            f"zero-phase filtering with this filter needs at least {padding + 1} samples, "
            f"but x has {length}"
        )
    y = np.empty(x.shape, x.dtype)
    size = kernels.scratch_vectors(len(sections), padding, length) * VECTOR_BYTES // x.itemsize
    rows = x.reshape(-1, length), y.reshape(-1, length)
    if not over_rows(kernels.sosfilt, rows, (size, x.dtype), sections, padding, dc_gain):
        refuse_nonfinite(x, "x")
    return y


@functools.lru_cache(maxsize=128)
def _prepare(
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
