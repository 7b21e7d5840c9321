"""The support vector machine."""

import itertools
from typing import Any

import numpy as np

from fastmi._checks import choice, positive, whole_number
from fastmi._errors import warn_unconverged
from fastmi.kernels.smo import smo
from fastmi.models.base import Classifier
from fastmi.models.interior_point import solve_dual
from fastmi.models.linear import fit_softmax
from fastmi.models.neighbours import squared_distances
from fastmi.models.tables import varying

_MAX_TRIALS = 20_000  # the kernel matrix then takes 3.2 GB


class SVM(Classifier):
    """A support vector machine with a "linear" or a Gaussian ("rbf") kernel, exp(-gamma |d|²).

    gamma="scale" is 1 / (features × their variance); for a width σ pass 1 / (2σ²). If `max_iter`
    coordinate steps do not reach `tol`, as with a very large C, an interior-point method takes
    over for up to 2,000 trials; if that fails too, there is a warning. Two classes get
    probabilities from a sigmoid through the boundary, fitted on the training trials; more vote in
    pairs.

    Attributes:
        converged_: Whether every pair of classes was solved.
    """

    def __init__(
        self,
        kernel: str = "rbf",
        C: float = 1.0,
        gamma: float | str = "scale",
        tol: float = 1e-3,
        max_iter: int = 1_000_000,
    ) -> None:
        self.kernel = kernel
        self.C = C
        self.gamma = gamma
        self.tol = tol
        self.max_iter = max_iter

    def _fit(self, prepared: Any, y: np.ndarray) -> None:
        if len(y) > _MAX_TRIALS:
            raise ValueError(f"SVM takes at most {_MAX_TRIALS} trials, not {len(y)}")
        limits = (
            positive(self.C, "C"),
            positive(self.tol, "tol"),
            whole_number(self.max_iter, "max_iter", 1, 10**12),
        )
        self.centre_, self.varying_ = prepared.mean(axis=0), varying(prepared)
        self.gamma_ = 0.0  # linear
        if choice(self.kernel, "kernel", ("linear", "rbf", "gaussian")) != "linear":
            alive = prepared[:, self.varying_]
            scale = alive.shape[1] * alive.var() if alive.size else 1.0
            self.gamma_ = 1 / scale if self.gamma == "scale" else positive(self.gamma, "gamma")
        self.support_ = self._centred(prepared)
        gram = self._kernel(prepared)

        self.pairs_ = np.array(list(itertools.combinations(range(y.max() + 1), 2)))
        dual = np.zeros((len(self.pairs_), len(y)))
        self.intercept_, self.converged_ = np.empty(len(dual)), True
        for p, (first, second) in enumerate(self.pairs_):
            rows = np.flatnonzero((y == first) | (y == second))
            signs, weights = np.where(y[rows] == second, 1.0, -1.0), np.empty(len(rows))
            block = gram if len(rows) == len(y) else gram[np.ix_(rows, rows)]
            self.intercept_[p], done = smo(block, signs, *limits, weights, np.empty(len(rows)))
            if not done and (solution := solve_dual(block, signs, limits[0])):
                (weights, self.intercept_[p]), done = solution, True
            dual[p, rows] = weights
            self.converged_ &= done
        if not self.converged_:
            message = f"SVM stopped at max_iter={self.max_iter}: lower C, or scale the features"
            warn_unconverged(message)
        self.slope_ = _sigmoid_slope(gram @ dual[0] + self.intercept_, y) if len(dual) == 1 else 1.0
        used = np.count_nonzero(dual, axis=0) > 0
        used[0] = True  # never an empty model
        self.support_, self.dual_ = self.support_[used], dual[:, used]

    def _centred(self, X: np.ndarray) -> np.ndarray:
        return (X - self.centre_) * self.varying_

    def _kernel(self, X: np.ndarray) -> np.ndarray:
        if not self.gamma_:
            return self._centred(X) @ self.support_.T
        distances = np.vstack(list(squared_distances(self._centred(X), self.support_)))
        return np.exp(-self.gamma_ * distances)

    def _scores(self, prepared: Any) -> np.ndarray:
        margins = self._kernel(prepared) @ self.dual_.T + self.intercept_
        if len(self.pairs_) == 1:
            return margins * [0.0, self.slope_]
        first, second = np.eye(self.pairs_.max() + 1)[self.pairs_.T]
        votes = (margins > 0) @ second + (margins <= 0) @ first
        lead = margins @ (second - first)
        return votes + lead / (3 * (np.abs(lead) + 1))  # margins only break ties


def _sigmoid_slope(margins: np.ndarray, y: np.ndarray) -> float:
    """Platt's fit without its offset, so that the most probable class is the predicted one."""
    counts = np.bincount(y)
    second = np.where(y, (counts[1] + 1) / (counts[1] + 2), 1 / (counts[0] + 2))
    weights = fit_softmax(margins[:, None], np.column_stack([1 - second, second]), np.array([1e-6]))
    return max(float(weights[1, 0] - weights[0, 0]), 1e-3)
