"""The inverse Cholesky factor."""

import math

from numpy import ndarray

from fastmi.kernels.jit import kernel

MIN_PIVOT = 1e-9  # of a variable's variance: with less left unexplained, it counts as redundant


@kernel
def inverse_cholesky(cov: ndarray, w: ndarray) -> bool:
    """Find the lower-triangular `w` with w cov w' = I. False if `cov` is close to singular.

    Only the lower triangle of `cov` is read.
    """
    size = len(cov)
    for i in range(size):
        # Row i of the factor goes into column i of w, above the diagonal, until it is used.
        pivot = cov[i, i]
        for k in range(i):
            projection = 0.0
            for j in range(k + 1):
                projection += w[k, j] * cov[i, j]
            w[k, i] = projection
            pivot -= projection * projection
        if not pivot > MIN_PIVOT * cov[i, i] or not pivot > 0.0:
            return False
        scale = 1.0 / math.sqrt(pivot)
        for j in range(i):
            w[i, j] = 0.0
        for k in range(i):
            weight = -scale * w[k, i]
            w[k, i] = 0.0
            for j in range(k + 1):
                w[i, j] += weight * w[k, j]
        w[i, i] = scale
    return True
