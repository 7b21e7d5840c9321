"""Burg's lattice method."""

from numpy import ndarray

from fastmi.kernels.jit import kernel
from fastmi.kernels.levinson import MAX_REFLECTION, _raise_order
from fastmi.kernels.rows import _centre, _padded
from fastmi.kernels.simd import LANES, load, misalignment, splat, store, total

# Of the signal's power. Further orders would crowd poles so close to the unit circle that
# rounding the coefficients could push them out.
_MIN_ERROR = 1e-12


def scratch_size(length: int) -> int:
    return 2 * length + 10 * LANES + 8


@kernel
def burg(x: ndarray, a: ndarray, variance: ndarray, scratch: ndarray) -> bool:
    """Fit each row's predictor and error variance. False if a value is not finite."""
    length = x.shape[1]
    work = scratch[misalignment(scratch) :]
    backward = _padded(length) + 3 * LANES
    check = 0.0
    for row in range(len(x)):
        _centre(x, row, work, 0, 3 * LANES)
        for t in range(0, length + 2 * LANES, LANES):
            store(work, backward + t, load(work, t))
        for i in range(a.shape[1]):
            a[row, i] = i == 0
        floor = 0.0
        for order in range(1, a.shape[1]):
            # The forward errors lose their first sample, the backward errors their last.
            count = length - order
            work[backward + count] = 0.0
            cross0 = cross1 = front0 = front1 = back0 = back1 = splat(work, 0.0)
            for t in range(0, count, 2 * LANES):
                f, b = load(work, order + t), load(work, backward + t)
                cross0, front0, back0 = cross0 + f * b, front0 + f * f, back0 + b * b
                f, b = load(work, order + t + LANES), load(work, backward + t + LANES)
                cross1, front1, back1 = cross1 + f * b, front1 + f * f, back1 + b * b
            energy = total(front0 + front1 + back0 + back1)
            check += energy * 0.0
            variance[row] = energy / (2 * count)
            if not energy > floor:
                break
            if order == 1:
                floor = _MIN_ERROR * energy
            reflection = -2.0 * total(cross0 + cross1) / energy
            reflection = min(max(reflection, -MAX_REFLECTION), MAX_REFLECTION)
            _raise_order(a, row, order, reflection)
            variance[row] *= 1.0 - reflection * reflection
            if abs(reflection) == MAX_REFLECTION or order == a.shape[1] - 1:
                break
            for t in range(0, count, LANES):
                f, b = load(work, order + t), load(work, backward + t)
                store(work, order + t, f + b * reflection)
                store(work, backward + t, b + f * reflection)
    return check == 0.0
