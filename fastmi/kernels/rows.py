"""Operations on float64 rows that are padded with zeros to a whole number of vectors."""

from numpy import ndarray

from fastmi.kernels.jit import kernel
from fastmi.kernels.simd import LANES, load, splat, store, total


@kernel
def _padded(length: int) -> int:
    return (length + LANES - 1) & -LANES


@kernel
def _clear(work: ndarray, at: int, length: int) -> None:
    for i in range(at, at + length):
        work[i] = 0.0


@kernel
def _dot(work: ndarray, first: int, second: int, length: int) -> float:
    sums = splat(work, 0.0)
    for i in range(0, length, LANES):
        sums += load(work, first + i) * load(work, second + i)
    return total(sums)


@kernel
def _add_scaled(work: ndarray, target: int, source: int, scale: float, length: int) -> None:
    for i in range(0, length, LANES):
        store(work, target + i, load(work, target + i) + load(work, source + i) * scale)


@kernel
def _centre(x: ndarray, row: int, work: ndarray, at: int, padding: int) -> None:
    """Copy a signal to `at` less its mean, followed by `padding` zeros (two vectors at least).

    Subtracting the first sample first keeps the digits under a DC offset, and turns a constant
    into exact zeros.
    """
    length = x.shape[1]
    target = work[at : at + length]
    first = x[row, 0] * 1.0
    for t in range(length):
        target[t] = x[row, t] - first
    _clear(work, at + length, padding)
    even = odd = splat(work, 0.0)
    for t in range(at, at + length, 2 * LANES):
        even += load(work, t)
        odd += load(work, t + LANES)
    mean = total(even + odd) / length
    for t in range(at, at + length, LANES):
        store(work, t, load(work, t) - mean)
    store(work, at + length, splat(work, 0.0))
