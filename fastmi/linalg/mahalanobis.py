"""The Mahalanobis distance."""

import numpy as np
from numpy.typing import ArrayLike

from fastmi._checks import check_finite, floats, refuse_nonfinite
from fastmi._errors import warn_flat
from fastmi._threads import over_rows
from fastmi.kernels import mahalanobis as kernels
from fastmi.kernels.gaussian import CONSTANT
from fastmi.kernels.simd import VECTOR_BYTES
from fastmi.linalg.symmetric import (
    cholesky_whitener,
    rank_tolerance,
    subspace_whitener,
    symmetric_matrices,
)


def mahalanobis(x: ArrayLike, mean: ArrayLike, cov: ArrayLike, squared: bool = False) -> np.ndarray:
    """The Mahalanobis distance of each point from a distribution.

    Args:
        x: Points (..., features).
        mean: (features,).
        cov: (features, features). A singular one measures within its own span.
        squared: Give the squares. By default it is the root, as in SciPy.

    Returns:
        The distances (...), in standard deviations.

    Example:
        >>> fastmi.mahalanobis([[6.0, 4.0]], [0.0, 0.0], np.diag([4.0, 1.0])).tolist()
        [5.0]
    """
    x, mean = floats(x, "x"), floats(mean, "mean")
    cov, precision = symmetric_matrices(cov, "cov")
    features = x.shape[-1]
    if mean.shape != (features,) or cov.shape != (features, features):
        raise ValueError(
            f"x has {features} features, so mean must have shape ({features},) and cov "
            f"({features}, {features}), not {mean.shape} and {cov.shape}"
        )
    check_finite(mean, "mean", ("feature",))
    # A constant's variance is the rounding error of its mean, which need not be 0.
    varies = np.sqrt(np.abs(cov.diagonal())) > CONSTANT * np.abs(mean)
    if not varies.all():
        cov = cov * varies * varies[:, None]
    tolerance = rank_tolerance(precision)
    w = cholesky_whitener(cov, tolerance)
    triangular = w is not None
    if w is None:
        w = subspace_whitener(cov, tolerance, "cov")
        warn_flat(np.flatnonzero(cov.diagonal() == 0), "feature")

    distances = np.empty(x.shape[:-1], x.dtype)
    rows = x.reshape(-1, features), distances.reshape(-1)
    scratch = kernels.scratch_vectors(features) * VECTOR_BYTES // x.itemsize, x.dtype
    model = mean.astype(x.dtype, copy=False), w.astype(x.dtype, copy=False), triangular
    if not over_rows(kernels.mahalanobis, rows, scratch, *model):
        refuse_nonfinite(x, "x", ("trial", "feature")[-x.ndim :])
    return (distances if squared else np.sqrt(distances, out=distances))[()]
