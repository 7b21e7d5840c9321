"""The Riemannian mean of covariance matrices, by Newton's method.

The eigenvectors that give the gradient give the exact Hessian too, whose products cost far less
than another round of eigenvectors.
"""

import warnings

import numpy as np

from fastmi.kernels.cholesky import inverse_cholesky
from fastmi.linalg.symmetric import compose, congruent, eigh, matrix_function

_MIN_EIGENVALUE = 1e-12  # of the reference's, which are all 1 after whitening
_MAX_STEPS = 100


def safe_log(values: np.ndarray) -> np.ndarray:
    return np.log(np.maximum(values, _MIN_EIGENVALUE))


def mean_whitener(covs: np.ndarray, tol: float) -> tuple[np.ndarray, np.ndarray]:
    """The inverse root of the geometric mean, and the logs of `covs` after whitening with it."""
    w = base = _first_guess(covs)
    previous, step, hessian = np.inf, np.zeros(w.shape), None
    for attempt in range(_MAX_STEPS + 1):
        values, vectors = eigh(congruent(covs, w))
        logs = compose(safe_log(values), vectors)
        gradient = logs.mean(axis=0)
        norm = float(np.linalg.norm(gradient))
        if norm <= tol or previous <= norm < 1e-5:  # the second: rounding error has taken over
            break
        if attempt == _MAX_STEPS:
            warnings.warn("the Riemannian mean did not converge", RuntimeWarning, stacklevel=3)
            break
        if norm < previous:
            hessian = _Hessian(safe_log(values), vectors)
            accuracy = max(min(0.1, norm * 0.03), 0.3 * tol / norm)
            previous, step, base = norm, hessian.solve(gradient, accuracy), w
        else:
            step = step / 2
        w = matrix_function(step, lambda values: np.exp(-values / 2)) @ base
        if hessian and previous**2 <= tol:  # so short a step moves the logs linearly
            logs -= hessian.each(step)
            break
    left, scales, right = np.linalg.svd(w)
    return compose(scales, right), congruent(logs, (left @ right).T)


def _first_guess(covs: np.ndarray) -> np.ndarray:
    """The whitener of the point midway between the arithmetic and the harmonic mean."""
    values, vectors = eigh(covs.mean(axis=0))
    w, factors = compose(values**-0.5, vectors), np.empty(covs.shape)
    if not all(map(inverse_cholesky, np.ascontiguousarray(covs), factors)):
        return w
    stacked, root = factors.reshape(-1, len(w)), compose(values**0.5, vectors)
    ratios, vectors = eigh(root @ (stacked.T @ stacked) @ root / len(covs))
    # One nearly singular matrix would drag the harmonic mean far away.
    return compose(ratios.clip(1, 16) ** 0.25, vectors) @ w


class _Hessian:
    """How fast each matrix's log falls as the mean moves. float32 is enough for a step."""

    def __init__(self, logs: np.ndarray, vectors: np.ndarray) -> None:
        halves = (logs / 2).astype(np.float32)
        gaps = np.abs(halves[:, :, None] - halves[:, None, :])
        gaps += 1e-6
        self._curvature = np.divide(gaps, np.tanh(gaps), out=gaps)
        self._rows = vectors.astype(np.float32)
        self._columns = np.ascontiguousarray(self._rows.swapaxes(1, 2))
        self._stacked = self._rows.reshape(-1, logs.shape[1])

    def _half(self, step: np.ndarray) -> np.ndarray:
        turned = (self._stacked @ step.astype(np.float32)).reshape(self._rows.shape) @ self._columns
        turned *= self._curvature
        return turned @ self._rows

    def each(self, step: np.ndarray) -> np.ndarray:
        return self._columns @ self._half(step)

    def solve(self, gradient: np.ndarray, accuracy: float) -> np.ndarray:
        """The step whose mean effect is `gradient`, by conjugate gradients."""
        size = np.linalg.norm(gradient)
        step, residual = np.zeros(gradient.shape), gradient / size
        direction, remaining = residual, 1.0
        for _ in range(20):
            halves = self._half(direction).reshape(self._stacked.shape)
            product = self._stacked.T @ halves / len(self._rows)
            length = remaining / np.vdot(direction, product)
            step += length * direction
            residual = residual - length * product
            last, remaining = remaining, float(np.vdot(residual, residual))
            if remaining <= max(accuracy, 1e-5) ** 2:
                break
            direction = residual + remaining / last * direction
        return (step + step.T) * (size / 2)
