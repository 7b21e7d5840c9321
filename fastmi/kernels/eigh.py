"""Eigenvectors of small symmetric matrices: Householder reduction, then implicit QL steps.

Every update runs along whole rows, which makes this several times faster than LAPACK at the
sizes of EEG covariances.
"""

import math

from numpy import ndarray

from fastmi.kernels.jit import kernel
from fastmi.kernels.rows import _add_scaled, _clear, _dot, _padded
from fastmi.kernels.simd import LANES, load, misalignment, store

_EPSILON = 2.0**-52
_MAX_STEPS = 60  # per eigenvalue; two are usual


def scratch_size(size: int) -> int:
    return (2 * size + 3) * (size + LANES) + 8


@kernel
def _tridiagonalise(work: ndarray, size: int, d: ndarray, e: ndarray, q: int) -> None:
    """Reduce the matrix at the start of `work`, leaving each reflector in the row it cleared."""
    stride = _padded(size)
    for i in range(size - 1, -1, -1):
        v = i * stride
        d[i] = work[v + i]
        _clear(work, v + i, stride - i)
        if i == 0:
            break
        norm = math.sqrt(_dot(work, v, v, i))
        if norm < 1e-100:
            e[i - 1] = 0.0
            _clear(work, v, i)
            continue
        norm = math.copysign(norm, work[v + i - 1])
        e[i - 1] = -norm
        work[v + i - 1] += norm
        scale = 1.0 / math.sqrt(norm * work[v + i - 1])  # the reflection becomes I - v v'
        for j in range(0, i, LANES):
            store(work, v + j, load(work, v + j) * scale)
        for r in range(i):
            work[q + r] = _dot(work, r * stride, v, i)
        _clear(work, q + i, stride - i)
        _add_scaled(work, q, v, -0.5 * _dot(work, q, v, i), i)
        for r in range(i):
            vr, qr = work[v + r], work[q + r]
            for j in range(0, i, LANES):
                row = load(work, r * stride + j)
                store(work, r * stride + j, row - load(work, q + j) * vr - load(work, v + j) * qr)


@kernel
def _diagonalise(work: ndarray, size: int, d: ndarray, e: ndarray, basis: int) -> None:
    """Drive the off-diagonal `e` to zero, and turn the rows at `basis` along with it."""
    stride = _padded(size)
    e[size - 1] = 0.0
    for top in range(size):
        for _ in range(_MAX_STEPS):
            end = top
            while abs(e[end]) > _EPSILON * (abs(d[end]) + abs(d[end + 1 - size])) + 1e-100:
                end += 1
            if end == top:
                break
            half_gap = (d[top + 1] - d[top]) / (2.0 * e[top])
            root = math.copysign(math.sqrt(half_gap * half_gap + 1.0), half_gap)
            g = d[end] - d[top] + e[top] / (half_gap + root)  # Wilkinson's shift
            sin = cos = 1.0
            carried = 0.0
            for i in range(end - 1, top - 1, -1):
                f, b = sin * e[i], cos * e[i]
                square = f * f + g * g
                radius = math.sqrt(square)
                e[i + 1] = radius
                if square > 1e-290:
                    inverse = radius * (1.0 / square)  # the division overlaps the root
                    sin, cos = f * inverse, g * inverse
                else:
                    sin, cos = 0.0, 1.0
                g = d[i + 1] - carried
                r = (d[i] - g) * sin + 2.0 * b * cos
                carried = sin * r
                d[i + 1] = g + carried
                g = cos * r - b
                for j in range(basis + i * stride, basis + (i + 1) * stride, LANES):
                    upper, lower = load(work, j), load(work, j + stride)
                    store(work, j + stride, upper * sin + lower * cos)
                    store(work, j, upper * cos - lower * sin)
            d[top] -= carried
            e[top] = g
            e[end] = 0.0


@kernel
def eigh(matrices: ndarray, values: ndarray, vectors: ndarray, scratch: ndarray) -> None:
    """Eigenvalues, in no order, and eigenvectors as rows. `vectors` may be `matrices`."""
    size = matrices.shape[1]
    stride = _padded(size)
    work = scratch[misalignment(scratch) :]
    basis = size * stride
    spare = 2 * basis
    e = work[spare + stride : spare + stride + size]
    for index in range(len(matrices)):
        largest = 0.0
        for i in range(size):
            for j in range(i + 1):
                largest = max(largest, abs(matrices[index, i, j]))
        scale = 1.0 / largest if largest > 1e-300 else 1.0
        _clear(work, 0, spare)
        for i in range(size):
            row = work[i * stride :]
            for j in range(size):
                row[j] = matrices[index, i, j] * scale
            work[basis + i * stride + i] = 1.0
        d = values[index]
        _tridiagonalise(work, size, d, e, spare)
        for i in range(1, size):
            for at in range(basis, basis + i * stride, stride):
                _add_scaled(work, at, i * stride, -_dot(work, at, i * stride, i), i)
        _diagonalise(work, size, d, e, basis)
        for i in range(size):
            d[i] /= scale
            row = work[basis + i * stride :]
            for j in range(size):
                vectors[index, i, j] = row[j]
