"""Welch's power spectral density."""

import functools
import itertools
import math
from typing import Any, NamedTuple

import numpy as np
from numpy import empty
from numpy.typing import ArrayLike

from fastmi._checks import (
    check_finite,
    choice,
    floats,
    interval,
    positive,
    refuse_nonfinite,
    whole_number,
)
from fastmi._threads import MIN_WORK, over_rows
from fastmi.kernels import fft
from fastmi.kernels import welch as kernels
from fastmi.kernels.jit import entry_point
from fastmi.kernels.simd import VECTOR_BYTES

_MAX_NFFT = 1 << 22
_TRENDS = {"constant": kernels.CONSTANT, "linear": kernels.LINEAR}
_COSINE_WINDOWS = {
    "hann": (0.5, 0.5),
    "hamming": (0.54, 0.46),
    "blackman": (0.42, 0.5, 0.08),
    "blackmanharris": (0.35875, 0.48829, 0.14128, 0.01168),
    "boxcar": (1.0,),
}


class WelchPlan(NamedTuple):
    """All that depends on the settings and not on the data. The kernel explains the tables."""

    freqs: np.ndarray
    layout: np.ndarray
    table: np.ndarray
    scratch: tuple[int, np.dtype]


def welch(
    x: ArrayLike,
    fs: float,
    nperseg: int = 160,
    noverlap: int | None = None,
    nfft: int | None = None,
    window: str | ArrayLike = "hann",
    detrend: str | bool | None = "constant",
    band: tuple[float, float] | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """The one-sided power spectral density by Welch's method (1967), as in `scipy.signal.welch`.

    Args:
        x: (..., samples), in any unit.
        fs: The sampling rate in Hz.
        nperseg: The samples in a segment.
        noverlap: The samples that a segment shares with the next, by default half of them.
        nfft: The length to which each segment is padded with zeros, by default `nperseg`.
        window: "hann", "hamming", "blackman", "blackmanharris", "boxcar", or an array (nperseg,).
        detrend: What to remove from each segment: "constant", "linear", or False for nothing.
        band: Keep only the bins from low to high Hz, both included.

    Returns:
        The frequencies (bins,) in Hz, and the density (..., bins) in unit²/Hz.

    Example:
        >>> sine = np.sin(2 * np.pi * 10 * np.arange(800) / 160)
        >>> freqs, psd = fastmi.welch(sine, 160, band=(8, 30))
        >>> float(freqs[psd.argmax()])
        10.0
    """
    x = floats(x, "x")
    if type(window) is not str:
        if isinstance(window, tuple) and window and isinstance(window[0], str):
            raise ValueError(f"give the window {window} as an array, as from SciPy's get_window")
        window = tuple(floats(window, "window").ravel().tolist())
    if band is not None and type(band) is not tuple:
        band = interval(band, "band")
    settings = x.shape, fs, nperseg, noverlap, nfft, window, detrend, band, x.dtype
    try:
        (freqs, layout, table, scratch), shape, direct = _for_shape(*settings)
    except TypeError:  # a setting that cannot be a cache key
        (freqs, layout, table, scratch), shape, direct = _for_shape.__wrapped__(*settings)
    rows = x if x.ndim == 2 else x.reshape(-1, x.shape[-1])
    psd = empty(shape, scratch[1])
    if not (
        direct(rows, psd, empty(*scratch), layout, table, shape[0])
        if direct
        else over_rows(kernels.welch, (rows, psd), scratch, layout, table, shape[0])
    ):
        refuse_nonfinite(x, "x")
    return freqs.copy(), psd if rows is x else psd.reshape(*x.shape[:-1], -1)


@functools.lru_cache(maxsize=64, typed=True)
def _for_shape(
    shape: tuple[int, ...], fs: Any, nperseg: Any, *settings: Any
) -> tuple[WelchPlan, tuple[int, int], Any]:
    """The plan, the shape of the result's rows, and for a small input the kernel to call."""
    if whole_number(nperseg, "nperseg", 1) > shape[-1]:
        raise ValueError(
            f"nperseg is {nperseg}, but can be at most the signal's {shape[-1]} samples"
        )
    plan, rows = plan_welch(fs, nperseg, *settings), math.prod(shape[:-1])
    block, line = np.empty((1, 1), plan.table.dtype), plan.table
    small = rows * shape[-1] < MIN_WORK
    direct = small and entry_point(kernels.welch, block, block, line, plan.layout, line, rows)
    return plan, (rows, len(plan.freqs)), direct


def plan_welch(
    fs: Any,
    nperseg: Any,
    noverlap: Any,
    nfft: Any,
    window: Any,
    detrend: Any,
    band: Any,
    dtype: np.dtype,
) -> WelchPlan:
    fs, nperseg = positive(fs, "fs"), whole_number(nperseg, "nperseg", 1, _MAX_NFFT)
    overlap = whole_number(
        nperseg // 2 if noverlap is None else noverlap, "noverlap", 0, nperseg - 1
    )
    nfft = whole_number(nperseg if nfft is None else nfft, "nfft", nperseg, _MAX_NFFT)
    trend = kernels.AS_IT_IS
    if detrend is not None and detrend is not False:
        trend = _TRENDS[choice(detrend, "detrend", tuple(_TRENDS))]
    taper = _window(window, nperseg)
    ramp = (np.arange(nperseg) - (nperseg - 1) / 2) * (trend == kernels.LINEAR)
    ramp /= np.linalg.norm(ramp) or 1.0

    freqs = np.fft.rfftfreq(nfft, 1 / fs)
    bins = np.arange(len(freqs)) if band is None else band_bins(freqs, band, fs / 2)
    one_sided = np.where((bins == 0) | (2 * bins == nfft), 0.5, 1.0)
    scales = one_sided / (fs * (taper @ taper))

    size, radices = nfft, fft.choose_radices(nfft)
    while radices is None:
        size = max(size + 1, nfft + nperseg - 1)
        radices = fft.choose_radices(size)
    bluestein, position = size != nfft, fft.output_positions(radices)
    chirp, response = _bluestein(nperseg, nfft, size) if bluestein else (empty(0), empty(0))
    # The kernel names these parts, in this order.
    places = position[np.column_stack([bins, -bins % nfft]).ravel()]
    integers = [np.array(radices), places, position[: size * bluestein]]
    reals = [fft.window_table(taper, radices), np.ones(size * bluestein), ramp, scales]
    reals += [factors.view(float) for factors in (chirp, response, fft.twiddle_table(radices))]
    header = [nperseg, nperseg - overlap, trend, size, bluestein]
    header += [*_starts(integers, kernels.HEADER), *_starts(reals, 0)]
    scratch = kernels.scratch_vectors(size, bluestein) * VECTOR_BYTES // dtype.itemsize
    return WelchPlan(
        freqs[bins],
        np.concatenate([header, *integers]).astype(np.int64),
        np.concatenate(reals).astype(dtype),
        (scratch, dtype),
    )


def _starts(parts: list[np.ndarray], first: int) -> list[int]:
    return list(itertools.accumulate(map(len, parts[:-1]), initial=first))


def _bluestein(segment: int, nfft: int, size: int) -> tuple[np.ndarray, np.ndarray]:
    """The chirp, and the conjugate spectrum of the response that it is convolved with."""
    lags = np.arange(1 - segment, nfft)
    chirp = np.exp(-1j * np.pi * (lags * lags % (2 * nfft)) / nfft)
    response = np.zeros(size, complex)
    response[lags] = chirp.conj()
    return chirp[segment - 1 :][:segment], np.fft.fft(response).conj() / size


def band_bins(freqs: np.ndarray, band: Any, highest: float) -> np.ndarray:
    """The indices of the frequencies within `band`, whose edges may be off by rounding."""
    low, high = interval(band, "band")
    if low < 0 or high > highest * (1 + 1e-9):
        raise ValueError(f"the band must lie from 0 to {highest:g} Hz, not {low:g} to {high:g}")
    bins = np.flatnonzero((freqs >= low * (1 - 1e-9)) & (freqs <= high * (1 + 1e-9)))
    if not len(bins):
        spacing = f": they are {freqs[1] - freqs[0]:g} Hz apart" if len(freqs) > 1 else ""
        raise ValueError(f"no bin lies from {low:g} to {high:g} Hz{spacing}")
    return bins


def _window(window: str | tuple[float, ...], length: int) -> np.ndarray:
    if isinstance(window, str):
        terms = _COSINE_WINDOWS[choice(window, "window", tuple(_COSINE_WINDOWS))]
        phase = 2 * np.pi * np.arange(length) / length
        taper = np.sum([(-1) ** k * a * np.cos(k * phase) for k, a in enumerate(terms)], axis=0)
        return taper if length > 1 else np.ones(1)
    taper = np.array(window)
    check_finite(taper, "window")
    if len(taper) != length or not taper.any():
        raise ValueError(f"window must hold nperseg = {length} values, not all of them zero")
    return taper / np.abs(taper).max()
