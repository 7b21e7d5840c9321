"""The affine-invariant geometry of covariance matrices."""

import numpy as np
from numpy.typing import ArrayLike

from fastmi._checks import positive
from fastmi.linalg.logarithm import (
    from_upper_triangles,
    logs_and_conditions,
    squared_distances,
    tangent_vectors,
    upper_triangles,
    whitened_logs,
)
from fastmi.linalg.mean import mean_whitener
from fastmi.linalg.symmetric import compose, eigh, symmetric_matrices

__all__ = [
    "definite_matrices",
    "from_upper_triangles",
    "riemann_distance",
    "riemann_mean",
    "squared_distances",
    "tangent_space",
    "tangent_vectors",
    "upper_triangles",
    "whitened_logs",
]
_MAX_CONDITION = 1e14  # past this, a matrix counts as singular


def riemann_mean(covs: ArrayLike, tol: float = 1e-10) -> np.ndarray:
    """The geometric mean: the matrix with the least sum of squared geodesic distances to `covs`.

    The definition is Moakher's (2005).

    Args:
        covs: Positive definite matrices (count, channels, channels).
        tol: It stops when the gradient's norm, a Riemannian distance, is below this.

    Returns:
        The mean (channels, channels), in the unit of `covs`.

    Example:
        >>> fastmi.riemann_mean([np.eye(2), 4 * np.eye(2)]).diagonal().round(6).tolist()
        [2.0, 2.0]
    """
    stack, dtype = definite_matrices(covs, "covs")
    if stack.ndim != 3:
        raise ValueError(f"covs must have shape (count, channels, channels), not {stack.shape}")
    stack, log_sizes = _unit_sized(stack)
    root = np.linalg.inv(mean_whitener(stack, positive(tol, "tol"))[0])
    return (root @ root.T * np.exp(log_sizes.mean())).astype(dtype, copy=False)


def riemann_distance(covs: ArrayLike, reference: ArrayLike) -> np.ndarray:
    """The geodesic distance of each matrix from one, under the affine-invariant metric.

    It is the norm of the logarithms of their generalised eigenvalues.

    Args:
        covs: Positive definite matrices (..., channels, channels).
        reference: One such matrix (channels, channels), in the same unit.

    Returns:
        The distances (...), which have no unit.

    Example:
        >>> round(float(fastmi.riemann_distance(np.diag([np.e, 1.0]), np.eye(2))), 6)
        1.0
    """
    vectors, dtype = _checked_logs(covs, reference, norm_only=True)
    return np.sqrt(np.einsum("...i,...i->...", vectors, vectors)).astype(dtype, copy=False)


def tangent_space(covs: ArrayLike, reference: ArrayLike) -> np.ndarray:
    """Covariances as vectors in the tangent space at `reference` (Barachant et al., 2012).

    Args:
        covs: Positive definite matrices (..., n, n).
        reference: One such matrix (n, n), usually the `riemann_mean` of the training trials.

    Returns:
        Vectors (..., n (n + 1) / 2). Each is the upper triangle of the whitened matrix's
        logarithm, by rows and with √2 off the diagonal, so its norm is the `riemann_distance`.

    Example:
        >>> covs = fastmi.covariances(np.random.default_rng(0).standard_normal((10, 4, 100)))
        >>> fastmi.tangent_space(covs, fastmi.riemann_mean(covs)).shape
        (10, 10)
    """
    vectors, dtype = _checked_logs(covs, reference, norm_only=False)
    return vectors.astype(dtype, copy=False)


def definite_matrices(matrices: ArrayLike, name: str) -> tuple[np.ndarray, np.dtype]:
    """`symmetric_matrices`, which must also be positive definite."""
    stack, dtype = symmetric_matrices(matrices, name)
    _check_definite(stack, name)
    return stack, dtype


def _check_definite(stack: np.ndarray, name: str) -> None:
    values = eigh(stack, 0)[0]
    least = np.maximum(values.max(axis=-1) / _MAX_CONDITION, 1e-300)  # the second: underflow
    if (singular := values.min(axis=-1) <= least).any():
        which = f"matrix {singular.argmax()} of {name}" if stack.ndim > 2 else name
        raise ValueError(f"{which} is not positive definite: use covariances(..., shrinkage='oas')")


def _unit_sized(matrices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each matrix over its largest variance, so that no unit meets a floor; and that one's log."""
    sizes = np.einsum("...ii->...i", matrices).max(axis=-1, keepdims=True)
    return matrices / sizes[..., None], np.log(sizes)


def _checked_logs(
    covs: ArrayLike, reference: ArrayLike, norm_only: bool
) -> tuple[np.ndarray, np.dtype]:
    stack, dtype = symmetric_matrices(covs, "covs")
    centre = symmetric_matrices(reference, "reference")[0]
    if centre.shape != stack.shape[-2:]:
        raise ValueError(f"reference must have shape {stack.shape[-2:]}, not {centre.shape}")
    values, directions = eigh(centre)
    if not values.min() > max(values.max() / _MAX_CONDITION, 1e-300):
        _check_definite(stack, "covs")
        _check_definite(centre, "reference")
    w = compose(values**-0.5, directions)
    # The logarithm shows that ordinary matrices are definite. Only doubtful ones cost a check.
    vectors, conditions = logs_and_conditions(stack, w, 1e-100, norm_only)
    if conditions.max() * (values[0] / values[-1]) < _MAX_CONDITION and values[-1] > 1e-100:
        return vectors, dtype
    _check_definite(stack, "covs")
    stack, log_sizes = _unit_sized(stack)
    vectors = logs_and_conditions(stack, w * np.sqrt(values[0]), 0.0, norm_only)[0]
    return vectors + (log_sizes - np.log(values[0])) * upper_triangles(np.eye(len(w))), dtype
