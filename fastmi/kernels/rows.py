"""Operations on float64 rows that are padded with zeros to a whole number of vectors."""

from numpy import ndarray

from fastmi.kernels.jit import kernel
from fastmi.kernels.simd import LANES, lanes, load, splat, store, total, widen
from fastmi.kernels.views import view


@kernel
def _padded(length: int) -> int:
    return (length + LANES - 1) & -LANES


@kernel
def _clear(work: ndarray, at: int, length: int) -> None:
    """Zero whole vectors of either precision, which may reach past the length."""
    for i in range(at, at + length, lanes(work)):
        store(work, i, splat(work, 0.0))


@kernel
def _dot(work: ndarray, first: int, second: int, length: int) -> float:
    sums = splat(work, 0.0)
    for i in range(0, length, LANES):
        sums += load(work, first + i) * load(work, second + i)
    return total(sums)


@kernel
def _shift(signal: ndarray, level: float, work: ndarray, at: int) -> float:
    """Copy a signal less `level` to `at`, followed by a vector of zeros, and return its sum."""
    whole = len(signal) & (-2 * LANES)
    even = odd = splat(work, 0.0)
    for t in range(0, whole, 2 * LANES):
        first, second = widen(signal, t) - level, widen(signal, t + LANES) - level
        store(work, at + t, first)
        store(work, at + t + LANES, second)
        even, odd = even + first, odd + second
    summed = total(even + odd)
    for t in range(whole, len(signal)):
        work[at + t] = signal[t] * 1.0 - level
        summed += work[at + t]
    store(work, at + len(signal), splat(work, 0.0))
    return summed


@kernel
def _centre(x: ndarray, row: int, work: ndarray, at: int, padding: int) -> None:
    """Copy a signal to `at` less its mean, followed by at least `padding` zeros.

    Subtracting the first sample first keeps the digits under a DC offset, and turns a constant
    into exact zeros.
    """
    length = x.shape[1]
    mean = _shift(view(x, row * length, (length,)), x[row, 0], work, at) / length
    for t in range(at, at + length, LANES):
        store(work, t, load(work, t) - mean)
    _clear(work, at + length, padding)
