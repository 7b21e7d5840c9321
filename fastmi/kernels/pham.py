"""Pham's approximate joint diagonalisation of positive definite matrices."""

import math

from numpy import ndarray

from fastmi.kernels.jit import kernel


@kernel
def _mix_rows(matrix: ndarray, i: int, j: int, up: float, down: float) -> None:
    first, second = matrix[i], matrix[j]
    for k in range(len(first)):
        a, b = first[k], second[k]
        first[k], second[k] = a - up * b, b - down * a


@kernel
def pham(matrices: ndarray, filters: ndarray, tolerance: float, max_sweeps: int) -> int:
    """Transform `matrices` and the rows of `filters` in place. Returns the sweeps, or -1.

    It stops when a sweep's expected gain in the log-determinant criterion is below `tolerance`
    for the average pair of rows.
    """
    count, size = matrices.shape[0], matrices.shape[1]
    for sweep in range(max_sweeps):
        gain = 0.0
        for i in range(1, size):
            for j in range(i):
                slope_i = slope_j = ratio = inverse_ratio = 0.0
                for m in range(count):
                    over_i, over_j = 1.0 / matrices[m, i, i], 1.0 / matrices[m, j, j]
                    slope_i += matrices[m, i, j] * over_i
                    slope_j += matrices[m, i, j] * over_j
                    ratio += matrices[m, j, j] * over_i
                    inverse_ratio += matrices[m, i, i] * over_j
                # A Newton step, in the eigenbasis of the pair's 2×2 Hessian.
                balance = math.sqrt(inverse_ratio / ratio)
                curvature = ratio * balance
                even = (balance * slope_i + slope_j) / (curvature + count)
                odd = (balance * slope_i - slope_j) / max(curvature - count, 1e-9 * count)
                up, down = even + odd, (even - odd) / balance
                gain += 0.5 * (slope_i * up + slope_j * down)
                damping = 1.0 / (1.0 + math.sqrt(max(1.0 - up * down, 0.0)))
                up, down = up * damping, down * damping
                _mix_rows(filters, i, j, up, down)
                for m in range(count):
                    matrix = matrices[m]
                    _mix_rows(matrix, i, j, up, down)
                    ii, ij, ji, jj = matrix[i, i], matrix[i, j], matrix[j, i], matrix[j, j]
                    matrix[i, i], matrix[j, j] = ii - up * ij, jj - down * ji
                    matrix[i, j] = matrix[j, i] = ij - down * ii
                    for k in range(size):
                        matrix[k, i], matrix[k, j] = matrix[i, k], matrix[j, k]
        if gain <= tolerance * size * (size - 1):
            return sweep + 1
    return -1
