"""The affine-invariant geometry of covariance matrices."""

import math

import numpy as np
from numpy.typing import ArrayLike

from fastmi._checks import positive
from fastmi.linalg.mean import mean_whitener, safe_log
from fastmi.linalg.symmetric import compose, congruent, eigh, matrix_function, symmetric_matrices


def riemann_mean(covs: ArrayLike, tol: float = 1e-10) -> np.ndarray:
    """The geometric mean (channels, channels) of positive definite `covs` (count, channels, ...).

    It stops when the gradient's norm, a Riemannian distance, is below `tol`.
    """
    stack, dtype = definite_matrices(covs, "covs")
    if stack.ndim != 3:
        raise ValueError(f"covs must have shape (count, channels, channels), not {stack.shape}")
    stack, log_sizes = _unit_sized(stack)
    root = np.linalg.inv(mean_whitener(stack, positive(tol, "tol"))[0])
    return (root @ root.T * np.exp(log_sizes.mean())).astype(dtype, copy=False)


def riemann_distance(covs: ArrayLike, reference: ArrayLike) -> np.ndarray:
    """The geodesic distances (...) from `covs` (..., channels, channels) to one `reference`."""
    logs, _, dtype = _relative_spectra(covs, reference)
    return np.linalg.norm(logs, axis=-1).astype(dtype, copy=False)


def tangent_space(covs: ArrayLike, reference: ArrayLike) -> np.ndarray:
    """`covs` (..., n, n) as vectors (..., n (n + 1) / 2) in the tangent space at `reference`.

    A vector is the upper triangle by rows, with √2 off the diagonal, so its norm is the distance.
    """
    logs, vectors, dtype = _relative_spectra(covs, reference)
    return upper_triangles(compose(logs, vectors)).astype(dtype, copy=False)


def whitened_logs(covs: np.ndarray, w: np.ndarray) -> np.ndarray:
    return matrix_function(congruent(covs, w), safe_log)


def squared_distances(covs: np.ndarray, w: np.ndarray) -> np.ndarray:
    return np.square(safe_log(eigh(congruent(covs, w), 0)[0])).sum(axis=-1)


def upper_triangles(matrices: np.ndarray) -> np.ndarray:
    size = matrices.shape[-1]
    rows, columns = np.triu_indices(size)
    flat = matrices.reshape(*matrices.shape[:-2], -1)
    return flat.take(rows * size + columns, axis=-1) * np.where(rows == columns, 1.0, np.sqrt(2))


def from_upper_triangles(vectors: np.ndarray) -> np.ndarray:
    size = math.isqrt(2 * vectors.shape[-1])
    rows, columns = np.triu_indices(size)
    matrices = np.empty((*vectors.shape[:-1], size, size))
    values = vectors * np.where(rows == columns, 1.0, np.sqrt(0.5))
    matrices[..., rows, columns] = matrices[..., columns, rows] = values
    return matrices


def definite_matrices(matrices: ArrayLike, name: str) -> tuple[np.ndarray, np.dtype]:
    stack, dtype = symmetric_matrices(matrices, name)
    values = eigh(stack, 0)[0]
    singular = values.min(axis=-1) <= np.maximum(1e-14 * values.max(axis=-1), 1e-300)  # underflow
    if singular.any():
        which = f"matrix {singular.argmax()} of {name}" if stack.ndim > 2 else name
        raise ValueError(f"{which} is not positive definite: use covariances(..., shrinkage='oas')")
    return stack, dtype


def _unit_sized(matrices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each matrix over its largest variance, so that no unit meets a floor; and that one's log."""
    sizes = np.einsum("...ii->...i", matrices).max(axis=-1, keepdims=True)
    return matrices / sizes[..., None], np.log(sizes)


def _relative_spectra(
    covs: ArrayLike, reference: ArrayLike
) -> tuple[np.ndarray, np.ndarray, np.dtype]:
    """The log-eigenvalues and eigenvectors of `covs` after whitening with `reference`."""
    (stack, dtype), (centre, _) = (
        definite_matrices(covs, "covs"),
        definite_matrices(reference, "reference"),
    )
    if centre.shape != stack.shape[-2:]:
        raise ValueError(f"reference must have shape {stack.shape[-2:]}, not {centre.shape}")
    (stack, log_sizes), (centre, log_size) = _unit_sized(stack), _unit_sized(centre)
    w = matrix_function(centre, lambda values: values**-0.5)
    values, vectors = eigh(congruent(stack, w))
    return safe_log(values) + (log_sizes - log_size), vectors, dtype
