"""Burg's method: from the autocorrelation where that is exact enough, or else by the lattice."""

from typing import Any

from numpy import ndarray

from fastmi.kernels import autocorrelation
from fastmi.kernels.autocorrelation import _correlate
from fastmi.kernels.jit import kernel
from fastmi.kernels.levinson import MAX_REFLECTION, _raise_order
from fastmi.kernels.rows import _padded
from fastmi.kernels.simd import LANES, load, misalignment, splat, store, total
from fastmi.kernels.views import view

_MAX_CANCELLATION = 1e4  # of the autocorrelation's terms: twelve digits are then left
# Of the signal's power. Further orders would crowd poles so close to the unit circle that
# rounding the coefficients could push them out.
_MIN_ERROR = 1e-12


def scratch_size(length: int, size: int) -> int:
    return autocorrelation.scratch_size(length, size) + length + 3 * size + 12 * LANES


@kernel
def _by_autocorrelation(x: ndarray, terms: ndarray, a: ndarray, row: int) -> float:
    """Vos's recursion, which corrects the lags in terms[0] for the ends of `x`.

    Returns the error variance, or -1 if too many digits cancel.
    """
    lags, products, gradient = terms[0], terms[1], terms[2]
    length, last = len(x), len(x) - 1
    power = 2.0 * length * lags[0]
    gradient[0] = power - x[0] * x[0] - x[last] * x[last]
    gradient[1] = products[1] = 2.0 * length * lags[1]
    variance = 0.0
    for order in range(1, len(lags)):
        energy = cross = weight = 0.0
        for i in range(order):
            energy += a[row, i] * gradient[i]
            cross += a[row, i] * gradient[order - i]
            weight += a[row, i] * a[row, i]
        reflection = -cross / energy
        variance = energy * (1.0 - reflection * reflection)
        if not min(energy, variance) * _MAX_CANCELLATION > power * weight:
            return -1.0
        _raise_order(a, row, order, reflection)
        if order == len(lags) - 1:
            break
        front = back = newest = 0.0
        for i in range(order // 2 + 1):
            low, high = gradient[i], gradient[order - i]
            gradient[i], gradient[order - i] = low + reflection * high, high + reflection * low
        for i in range(order + 1):
            front += a[row, i] * x[order - i]
            back += a[row, i] * x[last - order + i]
        products[order + 1] = 2.0 * length * lags[order + 1]
        for i in range(order + 1):
            gradient[i] -= x[order - i] * front + x[last - order + i] * back
            if i:
                products[order + 1 - i] -= x[i - 1] * x[order] + x[length - i] * x[last - order]
            newest += a[row, i] * products[order + 1 - i]
        gradient[order + 1] = newest
    return variance / (2 * (length - len(lags) + 1))


@kernel
def _errors(work: ndarray, forward: int, backward: int, reflection: float) -> Any:
    """The next stage's errors. The forward ones move up a sample, so that the two stay paired."""
    return (
        load(work, forward + 1) + load(work, backward + 1) * reflection,
        load(work, backward) + load(work, forward) * reflection,
    )


@kernel
def _stage(work: ndarray, backward: int, count: int, reflection: float) -> Any:
    """Advance `count` pairs of errors, and return the energies of their sums and differences."""
    whole = count & -LANES
    sums = gaps = splat(work, 0.0)
    for t in range(0, whole, LANES):
        f, b = _errors(work, LANES + t, backward + t, reflection)
        store(work, LANES + t, f)
        store(work, backward + t, b)
        sums, gaps = sums + (f + b) * (f + b), gaps + (f - b) * (f - b)
    f, b = _errors(work, LANES + whole, backward + whole, reflection)
    store(work, LANES + whole, f)
    store(work, backward + whole, b)
    summed, gapped = total(sums), total(gaps)
    for t in range(whole, count):
        summed += (work[LANES + t] + work[backward + t]) ** 2
        gapped += (work[LANES + t] - work[backward + t]) ** 2
    return summed, gapped


@kernel
def _by_lattice(work: ndarray, length: int, a: ndarray, row: int) -> float:
    """Returns the error variance of the signal that follows the first vector of `work`."""
    backward = _padded(length) + 3 * LANES
    for t in range(0, length + LANES, LANES):
        store(work, backward + t, load(work, LANES + t))
    floor = reflection = variance = 0.0
    for order in range(1, a.shape[1]):
        sums, gaps = _stage(work, backward, length - order, reflection)
        energy = 0.5 * (sums + gaps)
        variance = energy / (2 * (length - order))
        if not energy > floor:
            break
        if order == 1:
            floor = _MIN_ERROR * energy
        reflection = min(max(0.5 * (gaps - sums) / energy, -MAX_REFLECTION), MAX_REFLECTION)
        _raise_order(a, row, order, reflection)
        variance *= 1.0 - reflection * reflection
        if abs(reflection) == MAX_REFLECTION:
            break
    return variance


@kernel
def burg(x: ndarray, a: ndarray, variance: ndarray, scratch: ndarray) -> bool:
    """Fit each row's predictor and error variance. False if a value is not finite."""
    length, size = x.shape[1], a.shape[1]
    work = scratch[misalignment(scratch) :]
    terms = view(work, len(work) - 3 * size, (3, size))
    check = 0.0
    for row in range(len(x)):
        _correlate(x, row, False, terms[0], work)
        for attempt in range(2):
            for i in range(size):
                a[row, i] = i == 0
            if attempt:
                variance[row] = _by_lattice(work, length, a, row)
            else:
                variance[row] = _by_autocorrelation(view(work, LANES, (length,)), terms, a, row)
                if variance[row] >= 0.0:
                    break
        check += variance[row] * 0.0
    return check == 0.0
