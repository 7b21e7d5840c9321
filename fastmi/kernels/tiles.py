"""Moving blocks of signals to and from time-major tiles, where each lane is one signal."""

from numpy import ndarray

from fastmi.kernels.jit import kernel
from fastmi.kernels.simd import lanes, load_transposed, store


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
        columns = load_transposed(x, row * length + start + t, length, rows)
        for i in range(width):
            store(tile, at + (t + i) * width, columns[i])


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
        signals = load_transposed(tile, at + t * width, width, width)
        for i in range(width - 1, -1, -1):  # spare lanes land on the last row, before its own
            store(y, (row + min(i, rows - 1)) * length + start + t, signals[i])
