"""Eigenvectors of small symmetric matrices: Householder reduction, then QL steps.

The reflections and rotations are recorded while the eigenvalues are found, and then played back
on a strip of unit vectors at a time. So a few eigenvectors cost little, and all of them several
times less than in LAPACK at the sizes of EEG covariances.
"""

import math
from typing import Any

from numpy import ndarray

from fastmi.kernels.jit import kernel
from fastmi.kernels.rows import _clear, _dot
from fastmi.kernels.simd import LANES, broadcast, load, misalignment, splat, store
from fastmi.kernels.views import view

_EPSILON = 2.0**-52
_STRIP = 4 * LANES  # columns that stay in registers together


def scratch_size(size: int) -> int:
    # The record has room for twelve sweeps an eigenvalue; two are usual.
    return (size + 1) * (size + 2 * _STRIP + LANES) + 12 * (size + 4) ** 2 + 8


@kernel
def _combine(work: ndarray, at: int, stride: int, weights: int, rows: int) -> Any:
    """The weighted sum of the rows of the strip that begins at `at`."""
    a = b = c = d = splat(work, 0.0)
    for r in range(rows):
        weight, row = broadcast(work, weights + r), at + r * stride
        a, b = a + load(work, row) * weight, b + load(work, row + LANES) * weight
        c, d = c + load(work, row + 2 * LANES) * weight, d + load(work, row + 3 * LANES) * weight
    return a, b, c, d


@kernel
def _load_strip(work: ndarray, at: int) -> Any:
    a, b = load(work, at), load(work, at + LANES)
    return a, b, load(work, at + 2 * LANES), load(work, at + 3 * LANES)


@kernel
def _store_strip(work: ndarray, at: int, strip: Any) -> None:
    for i in range(4):
        store(work, at + i * LANES, strip[i])


@kernel
def _less(x: Any, y: Any, weight: Any) -> Any:
    return x[0] - y[0] * weight, x[1] - y[1] * weight, x[2] - y[2] * weight, x[3] - y[3] * weight


@kernel
def _times(x: Any, weight: Any) -> Any:
    return x[0] * weight, x[1] * weight, x[2] * weight, x[3] * weight


@kernel
def _tridiagonalise(work: ndarray, stride: int, d: ndarray, e: ndarray) -> None:
    """Reduce the matrix at the start of `work`, leaving each reflector in the row it cleared."""
    q = len(d) * stride
    for i in range(len(d) - 1, -1, -1):
        v = i * stride
        d[i] = work[v + i]
        _clear(work, v + i, stride - LANES - i)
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
        for j in range(0, i, _STRIP):
            _store_strip(work, q + j, _combine(work, j, stride, v, i))
        half = 0.5 * _dot(work, q, v, i)
        for j in range(0, i, LANES):
            store(work, q + j, load(work, q + j) - load(work, v + j) * half)
        for j in range(0, i, _STRIP):
            qs, vs = _load_strip(work, q + j), _load_strip(work, v + j)
            for r in range(i):
                row = _less(_load_strip(work, r * stride + j), qs, broadcast(work, v + r))
                _store_strip(work, r * stride + j, _less(row, vs, broadcast(work, q + r)))


@kernel
def _diagonalise(d: ndarray, e: ndarray, record: ndarray) -> int:
    """Drive the off-diagonal `e` to zero. Returns the record's length, or -1 if it is full.

    A sweep is recorded as its sines and cosines, then its first and last row. The pivots are kept
    multiplied by all earlier radii, so that no root or division waits for the one before.
    """
    size, n = len(d), 0
    e[size - 1] = 0.0
    for top in range(size - 1):
        while True:
            end = top
            while end < size - 1 and abs(e[end]) > _EPSILON * (
                abs(d[end]) + abs(d[end + 1]) + 1e-4
            ):
                end += 1
            if end == top:
                break
            if n + 2 * size > len(record):
                return -1
            half_gap = (d[top + 1] - d[top]) / (2.0 * e[top])
            root = math.copysign(math.sqrt(half_gap * half_gap + 1.0), half_gap)
            shift = d[top] - e[top] / (half_gap + root)  # Wilkinson's
            pivot, earlier, square = d[end] - shift, 1.0, 1.0
            radii = inverse = cos = 1.0
            sin = 0.0
            for i in range(end - 1, top - 1, -1):
                if not 1e-100 < square < 1e100:
                    pivot, earlier = pivot * inverse, earlier * inverse
                    square = radii = inverse = 1.0
                coupling, diagonal = e[i], d[i] - shift
                square = pivot * pivot + coupling * coupling * square
                grown = math.sqrt(square)
                e[i + 1] = sin * grown * inverse
                held, pulled = cos * pivot * inverse, cos * coupling
                inverse = 1.0 / grown
                sin, cos, radii = coupling * radii * inverse, pivot * inverse, grown
                d[i + 1] = held + sin * (cos * pulled + sin * diagonal) + shift
                pivot, earlier = pivot * diagonal - coupling * coupling * earlier, pivot
                record[n], record[n + 1] = sin, cos
                n += 2
            e[top], d[top] = sin * pivot * inverse, cos * pivot * inverse + shift
            record[n], record[n + 1] = top, end
            n += 2
    return n


@kernel
def _play_back(work: ndarray, z: int, size: int, stride: int, record: ndarray, n: int) -> None:
    """Turn the unit vectors in the columns of the strip at `z` into eigenvectors."""
    while n:
        n -= 2
        top, end = int(record[n]), int(record[n + 1])
        carried = _load_strip(work, z + top * _STRIP)
        for i in range(top, end):
            n -= 2
            sin, cos = broadcast(record, n), broadcast(record, n + 1)
            below = _load_strip(work, z + (i + 1) * _STRIP)
            _store_strip(work, z + i * _STRIP, _less(_times(carried, cos), below, sin * -1.0))
            carried = _less(_times(below, cos), carried, sin)
        _store_strip(work, z + end * _STRIP, carried)
    for i in range(1, size):
        along = _combine(work, z, _STRIP, i * stride, i)
        for r in range(i):
            row = _load_strip(work, z + r * _STRIP)
            _store_strip(work, z + r * _STRIP, _less(row, along, broadcast(work, i * stride + r)))


@kernel
def eigh(matrices: ndarray, values: ndarray, vectors: ndarray, scratch: ndarray) -> bool:
    """All eigenvalues by falling magnitude, and as many eigenvectors as `vectors` has rows for.

    `vectors` may be `matrices`. False if a matrix did not converge.
    """
    size, wanted = matrices.shape[1], vectors.shape[1]
    stride = ((size + _STRIP - 1) & -_STRIP) + LANES
    work = scratch[misalignment(scratch) :]
    z = (size + 1) * stride
    rest = z + size * _STRIP
    d, e = view(work, rest, (size,)), view(work, rest + size, (size,))
    record = view(work, rest + 2 * size, (len(work) - rest - 2 * size,))
    for index in range(len(matrices)):
        matrix, largest = matrices[index], 0.0
        _clear(work, rest, size)
        for i in range(size):
            for j in range(size):
                d[j] = max(d[j], abs(matrix[i, j]))
        for j in range(size):
            largest = max(largest, d[j])
        _clear(work, 0, z)
        scale = 1.0 / largest if largest > 1e-300 else 1.0
        for i in range(size):
            row = view(work, i * stride, (size,))
            for j in range(size):
                row[j] = matrix[i, j] * scale
        _tridiagonalise(work, stride, d, e)
        recorded = _diagonalise(d, e, record)
        if recorded < 0:
            return False
        for i in range(size):  # e becomes each eigenvalue's place in the order
            place = 0
            for j in range(size):
                place += (abs(d[j]) > abs(d[i])) | ((abs(d[j]) == abs(d[i])) & (j < i))
            e[i], values[index, place] = place, d[i] / scale
        for first in range(0, wanted, _STRIP):
            _clear(work, z, size * _STRIP)
            for i in range(size):
                if first <= e[i] < first + _STRIP:
                    work[z + i * _STRIP + int(e[i]) - first] = 1.0
            _play_back(work, z, size, stride, record, recorded)
            strip = view(work, z, (size, _STRIP))
            for k in range(min(_STRIP, wanted - first)):
                vector = vectors[index, first + k]
                for j in range(size):
                    vector[j] = strip[j, k]
    return True
