"""The support vector machine."""

import itertools
from typing import Any

import numpy as np

from fastmi._checks import choice, positive, whole_number
from fastmi._errors import warn_unconverged
from fastmi.kernels.smo import smo
from fastmi.models.base import Classifier
from fastmi.models.conventions import derived
from fastmi.models.estimator import WeightedEstimator
from fastmi.models.interior_point import solve_dual
from fastmi.models.neighbours import squared_distances
from fastmi.models.softmax import fit_softmax
from fastmi.models.tables import varying

_MAX_TRIALS = 20_000  # the kernel matrix then takes 3.2 GB


class SVM(WeightedEstimator, Classifier):
    """A support vector machine, by Fan, Chen and Lin's (2005) sequential minimal optimisation.

    Two classes get probabilities from a sigmoid through the boundary, fitted on the training
    trials; more vote in pairs.

    Args:
        kernel: "linear", or "rbf" for exp(-gamma |d|²) of two trials' difference d.
        C: The price of a trial's error.
        gamma: "scale" is 1 / (features × their variance). For a width σ pass 1 / (2σ²).
        tol: The largest violation of the optimum's conditions at which to stop.
        max_iter: If this many steps do not reach `tol`, as with a very large C, an interior-point
            method takes over for up to 2,000 trials. If that fails too, there is a warning.

    Attributes:
        converged_: Whether every pair of classes was solved.
        n_iter_: The steps that each pair took, up to `max_iter`.
        coef_, intercept_: With the linear kernel, X @ coef_.T + intercept_ gives each pair's
            margin. As in scikit-learn, it is positive for the second of two classes, and among
            more classes for the first of the pair.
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

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "bias_" not in state and "intercept_" in state:  # pickled by the first release
            state["bias_"] = state.pop("intercept_")
        vars(self).update(state)

    @derived
    def coef_(self) -> np.ndarray:
        """The features' weights, (pairs of classes, features), if the kernel is linear."""
        if self.gamma_:
            raise AttributeError("only an SVM with the linear kernel has coef_")
        return self.dual_ @ self.support_ * (1 if len(self.pairs_) == 1 else -1)

    @derived
    def intercept_(self) -> np.ndarray:
        """The constant in each pair's margin."""
        if self.gamma_:
            return self.bias_
        return self.bias_ * (1 if len(self.pairs_) == 1 else -1) - self.coef_ @ self.centre_

    def _fit(self, prepared: Any, y: np.ndarray, sample_weight: np.ndarray | None = None) -> None:
        if len(y) > _MAX_TRIALS:
            raise ValueError(f"SVM takes at most {_MAX_TRIALS} trials, not {len(y)}")
        C = positive(self.C, "C")
        limits = positive(self.tol, "tol"), whole_number(self.max_iter, "max_iter", 1, 10**12)
        X, y, counts = _without_repeats(prepared, y, sample_weight)
        self.centre_, self.varying_ = counts @ X / counts.sum(), varying(X)
        self.gamma_ = 0.0  # linear
        if choice(self.kernel, "kernel", ("linear", "rbf", "gaussian")) != "linear":
            scale = _total_variance(X[:, self.varying_], counts / counts.sum())
            self.gamma_ = 1 / scale if self.gamma == "scale" else positive(self.gamma, "gamma")
        self.support_ = self._centred(X)
        gram = self._kernel(X)

        self.pairs_ = np.array(list(itertools.combinations(range(y.max() + 1), 2)))
        dual = np.zeros((len(self.pairs_), len(y)))
        self.bias_, self.converged_ = np.empty(len(dual)), True
        self.n_iter_ = np.empty(len(dual), int)
        for p, (first, second) in enumerate(self.pairs_):
            rows = np.flatnonzero((y == first) | (y == second))
            signs, weights = np.where(y[rows] == second, 1.0, -1.0), np.empty(len(rows))
            block = gram if len(rows) == len(y) else gram[np.ix_(rows, rows)]
            bounds = C * counts[rows] * signs
            scratch = np.empty(len(rows))
            self.bias_[p], done, self.n_iter_[p] = smo(block, bounds, *limits, weights, scratch)
            if not done and (solution := solve_dual(block, counts[rows] * signs, C)):
                (weights, self.bias_[p]), done = solution, True
            dual[p, rows] = weights
            self.converged_ &= done
        if not self.converged_:
            message = f"SVM stopped at max_iter={self.max_iter}: lower C, or scale the features"
            warn_unconverged(message)
        self.slope_ = 1.0
        if len(dual) == 1:
            self.slope_ = _sigmoid_slope(gram @ dual[0] + self.bias_, y, counts)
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
        margins = self._kernel(prepared) @ self.dual_.T + self.bias_
        if len(self.pairs_) == 1:
            return margins * [0.0, self.slope_]
        first, second = np.eye(self.pairs_.max() + 1)[self.pairs_.T]
        votes = (margins > 0) @ second + (margins <= 0) @ first
        lead = margins @ (second - first)
        return votes + lead / (3 * (np.abs(lead) + 1))  # margins only break ties


def _without_repeats(
    X: np.ndarray, y: np.ndarray, weights: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Distinct trials, their labels, and how often each counts.

    The solver stops short of the optimum, so a weight equals repeating a trial only if both pose
    it the same problem in the same order.
    """
    if weights is not None or len(set(X[:, 0].tolist())) < len(X):
        distinct, index = np.unique(np.column_stack([y, X]), axis=0, return_inverse=True)
        if weights is not None or len(distinct) < len(X):
            counts = np.bincount(index.ravel(), weights).astype(float)
            return distinct[:, 1:].copy(), distinct[:, 0].astype(np.intp), counts
    return X, y, np.ones(len(X))


def _total_variance(X: np.ndarray, shares: np.ndarray) -> float:
    """The number of features times the variance of all values, or 1 if it cannot be inverted."""
    total = float((shares @ (X - (shares @ X).mean()) ** 2).sum()) if X.size else 0.0
    return total if total > np.finfo(float).tiny else 1.0


def _sigmoid_slope(margins: np.ndarray, y: np.ndarray, counts: np.ndarray) -> float:
    """Platt's fit without its offset, so that the most probable class is the predicted one."""
    sizes = np.bincount(y, counts)
    second = np.where(y, (sizes[1] + 1) / (sizes[1] + 2), 1 / (sizes[0] + 2))
    targets = np.column_stack([1 - second, second]) * counts[:, None]
    weights = fit_softmax(margins[:, None], targets, np.array([1e-6]))
    return max(float(weights[1, 0] - weights[0, 0]), 1e-3)
