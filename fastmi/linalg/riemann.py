"""The affine-invariant geometry of covariance matrices."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from fastmi._checks import positive
from fastmi.linalg.symmetric import compose, eigh, matrix_function, symmetric_matrices

MIN_EIGENVALUE = 1e-12  # of the reference's, which are all 1 after whitening
_MAX_STEPS = 100


def riemann_mean(covs: ArrayLike, tol: float = 1e-10) -> np.ndarray:
    """The geometric mean (channels, channels) of positive definite `covs` (count, channels, ...).

    It stops when the gradient's norm, a Riemannian distance, is below `tol`.
    """
    stack, dtype = _definite(covs, "covs")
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


def inverse_root(cov: np.ndarray) -> np.ndarray:
    return matrix_function(cov, lambda values: values**-0.5)


def _log(values: np.ndarray) -> np.ndarray:
    return np.log(np.maximum(values, MIN_EIGENVALUE))


def whitened_logs(covs: np.ndarray, w: np.ndarray) -> np.ndarray:
    return matrix_function(w @ covs @ w.T, _log)


def squared_distances(covs: np.ndarray, w: np.ndarray) -> np.ndarray:
    return np.square(_log(eigh(w @ covs @ w.T)[0])).sum(axis=-1)


def upper_triangles(matrices: np.ndarray) -> np.ndarray:
    size = matrices.shape[-1]
    rows, columns = np.triu_indices(size)
    flat = matrices.reshape(*matrices.shape[:-2], -1)
    return flat.take(rows * size + columns, axis=-1) * np.where(rows == columns, 1.0, np.sqrt(2))


def mean_whitener(covs: np.ndarray, tol: float) -> tuple[np.ndarray, np.ndarray]:
    """The inverse root of the geometric mean, and the logs of `covs` after whitening with it.

    Newton's method: the eigenvectors that give the gradient give the exact Hessian too, whose
    products cost far less than another round of eigenvectors.
    """
    w = inverse_root(covs.mean(axis=0))
    previous, step, base = np.inf, np.zeros(w.shape), w
    for _ in range(_MAX_STEPS):
        values, vectors = eigh(w @ covs @ w.T)
        logs = _log(values)
        stacked = vectors.reshape(-1, len(w))
        gradient = (stacked.T * logs.ravel()) @ stacked / len(covs)
        norm = float(np.linalg.norm(gradient))
        if norm <= tol or previous <= norm < 1e-5:  # the second: rounding error has taken over
            break
        if norm < previous:
            accuracy = max(min(0.1, norm * 0.1), 0.3 * tol / norm)
            previous, step, base = norm, _newton_step(gradient, logs, vectors, accuracy), w
        else:
            step = step / 2
        w = matrix_function(step, lambda values: np.exp(-values / 2)) @ base
    else:
        warnings.warn("the Riemannian mean did not converge", RuntimeWarning, stacklevel=3)
        return w, whitened_logs(covs, w)
    left, scales, right = np.linalg.svd(w)
    return compose(scales, right), compose(logs, vectors @ (left @ right))


def _newton_step(
    gradient: np.ndarray, logs: np.ndarray, vectors: np.ndarray, accuracy: float
) -> np.ndarray:
    """Solve Hessian(step) = gradient by conjugate gradients; float32 is enough for a step."""
    half_gaps = np.abs(logs[:, :, None] - logs[:, None, :], dtype=np.float32) * 0.5 + 1e-6
    curvature = half_gaps / np.tanh(half_gaps) / len(logs)
    rows = vectors.astype(np.float32)
    columns = np.ascontiguousarray(rows.swapaxes(1, 2))
    stacked = rows.reshape(-1, len(gradient))
    size = np.linalg.norm(gradient)
    step, residual = np.zeros(gradient.shape), gradient / size
    direction, remaining = residual, 1.0
    for _ in range(20):
        turned = (stacked @ direction.astype(np.float32)).reshape(rows.shape) @ columns
        product = stacked.T @ ((turned * curvature) @ rows).reshape(stacked.shape)
        length = remaining / np.vdot(direction, product)
        step += length * direction
        residual = residual - length * product
        last, remaining = remaining, float(np.vdot(residual, residual))
        if remaining <= max(accuracy, 1e-5) ** 2:
            break
        direction = residual + remaining / last * direction
    return (step + step.T) * (size / 2)


def _definite(matrices: ArrayLike, name: str) -> tuple[np.ndarray, np.dtype]:
    stack, dtype = symmetric_matrices(matrices, name)
    values = eigh(stack)[0]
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
    (stack, dtype), (centre, _) = _definite(covs, "covs"), _definite(reference, "reference")
    if centre.shape != stack.shape[-2:]:
        raise ValueError(f"reference must have shape {stack.shape[-2:]}, not {centre.shape}")
    (stack, log_sizes), (centre, log_size) = _unit_sized(stack), _unit_sized(centre)
    w = inverse_root(centre)
    values, vectors = eigh(w @ stack @ w.T)
    return _log(values) + (log_sizes - log_size), vectors, dtype
