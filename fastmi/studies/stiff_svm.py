"""A Gaussian SVM for a very large C, where the coordinate steps of `SVM` do not converge."""

from typing import Any

import numpy as np

from fastmi.models.base import Classifier
from fastmi.models.neighbours import squared_distances

_MAX_TRIALS = 2000  # each step factorises a matrix of this size
_MAX_STEPS, _TOLERANCE = 200, 1e-5


class StiffSVM(Classifier):
    """Two classes and the kernel exp(-|d|² / 2σ²). The scores are margins, not log-odds."""

    def __init__(self, C: float, sigma: float) -> None:
        self.C = C
        self.sigma = sigma

    def _fit(self, prepared: Any, y: np.ndarray) -> None:
        if len(y) > _MAX_TRIALS:
            raise ValueError(f"this study's SVM takes at most {_MAX_TRIALS} trials, not {len(y)}")
        self.points_, signs = prepared, 2.0 * y - 1
        hessian = self.C * self._kernel(prepared) * np.outer(signs, signs)
        shares, self.intercept_ = _interior_point(hessian, signs)
        self.dual_ = self.C * shares * signs

    def _kernel(self, X: np.ndarray) -> np.ndarray:
        return np.exp(np.vstack(list(squared_distances(X, self.points_))) / (-2 * self.sigma**2))

    def _scores(self, prepared: Any) -> np.ndarray:
        return np.outer(self._kernel(prepared) @ self.dual_ + self.intercept_, [0.0, 1.0])


def _interior_point(hessian: np.ndarray, signs: np.ndarray) -> tuple[np.ndarray, float]:
    """The u in [0, 1] with signs·u = 0 that minimises u'Hu / 2 - sum(u), and the intercept."""
    n = len(signs)
    room = np.full((2, n), 0.5)  # u and 1 - u, kept apart so that neither rounds to zero
    prices, intercept = np.full((2, n), hessian.max()), 0.0  # the multipliers of those bounds
    system = np.block([[hessian, signs[:, None]], [signs, 0.0]])
    diagonal = np.einsum("ii->i", system)[:n]
    for _ in range(_MAX_STEPS):
        gradient = hessian @ room[0] - 1 + intercept * signs
        gap, residual = np.vdot(room, prices), np.abs(gradient - prices[0] + prices[1]).max()
        if gap <= _TOLERANCE * room[0].sum() and residual <= 100 * _TOLERANCE:
            return room[0], intercept
        barrier = 0.1 * gap / (2 * n) / room
        # The small ridge keeps the system regular when trials coincide.
        diagonal[:] = hessian.diagonal() * (1 + 1e-14) + (prices / room).sum(axis=0)
        step = np.linalg.solve(
            system, np.append(barrier[0] - barrier[1] - gradient, -signs @ room[0])
        )
        move = np.array([step[:n], -step[:n]])
        change = barrier - prices - prices / room * move
        length = 0.99 / max(1.0, -(move / room).min(), -(change / prices).min())
        room, prices = room + length * move, prices + length * change
        intercept += length * step[n]
    raise ValueError(f"this study's SVM did not converge in {_MAX_STEPS} steps")
