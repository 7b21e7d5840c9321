"""Moving blocks of signals to and from time-major tiles, where each lane is one signal."""

from numpy import ndarray

from fastmi.kernels.jit import kernel
from fastmi.kernels.simd import lanes, transpose


@kernel
def _to_tile(x: ndarray, row: int, start: int, count: int, tile: ndarray, at: int) -> None:
    """Copy `count` samples of the signals from `row` on to consecutive vectors at `at`."""
    width = lanes(x)
    rows, length = min(width, x.shape[0] - row), x.shape[1]
    if count < width:
        for t in range(count):
            for lane in range(width):
                tile[at + t * width + lane] = x[row + min(lane, rows - 1), start + t]
        return
    for block in range(0, count, width):
        t = min(block, count - width)  # the last block overlaps the one before
        transpose(x, (row * length + start + t, length, rows), tile, (at + t * width, width, width))


@kernel
def _from_tile(tile: ndarray, at: int, count: int, y: ndarray, row: int, start: int) -> None:
    """The reverse of `_to_tile`."""
    width = lanes(y)
    rows, length = min(width, y.shape[0] - row), y.shape[1]
    if count < width:
        for t in range(count):
            for lane in range(rows):
                y[row + lane, start + t] = tile[at + t * width + lane]
        return
    for block in range(0, count, width):
        t = min(block, count - width)
        transpose(tile, (at + t * width, width, width), y, (row * length + start + t, length, rows))
