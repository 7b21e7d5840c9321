"""Householder reflections, to and from tridiagonal form.

Rows of either precision are padded to whole strips. A reflection I - tau v v' from both sides
subtracts v q' + q v', where q comes from the matrix times v. So each pass over the matrix makes one
reflection and finds the next one's q. `state` has the rows that are named below.
"""

import math
from typing import Any

from numpy import ndarray

from fastmi.kernels.jit import kernel
from fastmi.kernels.rows import _clear
from fastmi.kernels.simd import broadcast, lanes, load, splat, store, total

DIAGONAL, COUPLING, TAU, _Q, _NEXT, _EDGE = range(6)  # COUPLING[i] joins i and i + 1
STATE_ROWS = 6


@kernel
def _first_lanes(state: ndarray, count: int) -> Any:
    """Ones in the first `count` lanes, and zeros in the others."""
    return load(state, _EDGE * state.shape[1] + lanes(state) - min(max(count, 0), lanes(state)))


@kernel
def _reflect(
    matrix: ndarray, rows: int, width: int, reflectors: ndarray, v: int, u: int, state: ndarray
) -> None:
    """Make reflection `v` in a corner of the matrix, and replace its q with that of `u`."""
    stride, tau = matrix.shape[1], state[TAU, u]
    v, u, q, product = v * stride, u * stride, _Q * stride, _NEXT * stride
    along = zero = splat(matrix, 0.0)
    for j in range(0, width, 2 * lanes(matrix)):
        k = j + lanes(matrix)
        vj, vk = load(reflectors, v + j), load(reflectors, v + k)
        qj, qk = load(state, q + j), load(state, q + k)
        sum_j = sum_k = other_j = other_k = zero
        for r in range(rows):
            at, vr, qr = r * stride, broadcast(reflectors, v + r), broadcast(state, q + r)
            left = load(matrix, at + j) - vj * qr - qj * vr
            right = load(matrix, at + k) - vk * qr - qk * vr
            store(matrix, at + j, left)
            store(matrix, at + k, right)
            ur = broadcast(reflectors, u + r)
            sum_j, other_j = other_j, sum_j + left * ur  # two sums take turns, so neither waits
            sum_k, other_k = other_k, sum_k + right * ur
        left, right = (sum_j + other_j) * tau, (sum_k + other_k) * tau
        store(state, product + j, left)
        store(state, product + k, right)
        along += left * load(reflectors, u + j) + right * load(reflectors, u + k)
    half = 0.5 * tau * total(along)
    for j in range(0, width, lanes(matrix)):
        store(state, q + j, load(state, product + j) - load(reflectors, u + j) * half)


@kernel
def _tridiagonalise(matrix: ndarray, state: ndarray) -> None:
    """Reduce a symmetric matrix of moderate scale, which has one spare row.

    Each reflector is left in the row that it cleared. Those of the first and the spare row are 0.
    """
    size, stride = len(matrix) - 1, matrix.shape[1]
    _clear(state, 0, state.size)
    _clear(matrix, size * stride, stride)
    store(state, _EDGE * stride, splat(state, 1.0))
    for i in range(size - 1, -1, -1):
        u, v, q = i * stride, (i + 1) * stride, _Q * stride
        vi, qi, squares = matrix[i + 1, i], state[_Q, i], splat(matrix, 0.0)
        state[DIAGONAL, i] = matrix[i, i] - 2.0 * vi * qi
        for j in range(0, stride, lanes(matrix)):
            row = load(matrix, u + j) - load(matrix, v + j) * qi - load(state, q + j) * vi
            row *= _first_lanes(state, i - j)
            store(matrix, u + j, row)
            squares += row * row
        if i:
            last = matrix[i, i - 1]
            norm = math.copysign(math.sqrt(total(squares)), last)
            matrix[i, i - 1], state[COUPLING, i - 1] = last + norm, -norm
            state[TAU, i] = 1.0 / (norm * (last + norm)) if abs(norm) > 1e-17 else 0.0
            _reflect(matrix, i, i, matrix, i + 1, i, state)


@kernel
def _reflect_back(matrix: ndarray, reflectors: ndarray, state: ndarray) -> None:
    """Take a symmetric matrix, of which the upper triangle counts, back to the original basis."""
    size = len(matrix)
    for i in range(size):
        for j in range(i):
            matrix[i, j] = matrix[j, i]
        _reflect(matrix, i + 1, size, reflectors, i, (i + 1) % size, state)
