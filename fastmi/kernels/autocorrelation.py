"""The biased autocorrelation of mean-removed signals."""

from numpy import ndarray

from fastmi.kernels.jit import kernel
from fastmi.kernels.rows import _centre, _clear
from fastmi.kernels.simd import LANES, load, misalignment, splat, total

_BLOCK = 12  # lags per pass


def scratch_size(length: int, lags: int) -> int:
    return length + lags + _BLOCK + 5 * LANES + 8


@kernel
def autocorrelation(x: ndarray, r: ndarray, scratch: ndarray) -> bool:
    """Fill each row of `r` from lag 0 on. False if a value is not finite."""
    length, lags = x.shape[1], r.shape[1]
    work = scratch[misalignment(scratch) :]
    _clear(work, 0, LANES)
    check = 0.0
    for row in range(len(x)):
        _centre(x, row, work, LANES, lags + _BLOCK + 2 * LANES)
        for lag in range(0, lags, _BLOCK):
            r0 = r1 = r2 = r3 = r4 = r5 = r6 = r7 = r8 = r9 = r10 = r11 = splat(work, 0.0)
            # Three shifts back times four shifts forward: twelve lags from seven loads.
            for t in range(LANES, LANES + length + 2, LANES):
                a, b, c = load(work, t), load(work, t - 1), load(work, t - 2)
                ahead = load(work, t + lag)
                r0, r1, r2 = r0 + a * ahead, r1 + b * ahead, r2 + c * ahead
                ahead = load(work, t + lag + 3)
                r3, r4, r5 = r3 + a * ahead, r4 + b * ahead, r5 + c * ahead
                ahead = load(work, t + lag + 6)
                r6, r7, r8 = r6 + a * ahead, r7 + b * ahead, r8 + c * ahead
                ahead = load(work, t + lag + 9)
                r9, r10, r11 = r9 + a * ahead, r10 + b * ahead, r11 + c * ahead
            sums = (
                total(r0), total(r1), total(r2), total(r3), total(r4), total(r5),
                total(r6), total(r7), total(r8), total(r9), total(r10), total(r11),
            )  # fmt: skip
            for k in range(min(_BLOCK, lags - lag)):
                r[row, lag + k] = sums[k] * (1.0 / length)
        check += r[row, 0] * 0.0
    return check == 0.0
