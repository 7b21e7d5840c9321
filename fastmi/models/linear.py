"""Classifiers whose scores are linear in the features."""

from typing import Any

import numpy as np

from fastmi._checks import positive
from fastmi._errors import warn_unconverged
from fastmi.linalg.symmetric import eigh
from fastmi.models.base import Classifier, log_softmax
from fastmi.models.estimator import WeightedEstimator
from fastmi.models.tables import varying

_MAX_STEPS = 100


class LinearClassifier(Classifier):
    """Scores are X @ coef_.T + intercept_, with a row of `coef_` for each class."""

    coef_: np.ndarray
    intercept_: np.ndarray

    def _scores(self, prepared: Any) -> np.ndarray:
        return prepared @ self.coef_.T + self.intercept_


class SSP(LinearClassifier):
    """Signal space projection: the class with the largest entry of pinv(S) x wins.

    The columns of S are the class means at unit length. For probabilities, the entries are
    divided by the spread of their differences in training.

    Attributes:
        coef_: (classes, features).
    """

    def _fit(self, prepared: Any, y: np.ndarray) -> None:
        X = prepared * varying(prepared)
        means = np.array([X[y == k].mean(axis=0) for k in range(y.max() + 1)])
        lengths = np.linalg.norm(means, axis=1, keepdims=True)
        projection = np.linalg.pinv(means / np.where(lengths > 0, lengths, 1.0), rcond=1e-10).T
        entries = X @ projection.T
        spread = 2 * np.sqrt(entries.var(axis=1).mean())
        self.coef_ = projection * X.any(axis=0) / (spread or 1.0)
        self.intercept_ = np.zeros(len(means))


class LogisticRegression(WeightedEstimator, LinearClassifier):
    """Logistic regression with an L2 penalty, multinomial for three classes or more.

    Args:
        C: The inverse of the penalty's strength, as in scikit-learn: the penalty is |coef|² / 2C.

    Attributes:
        coef_, intercept_: (classes, features) and (classes,). Two classes have two rows as well,
            and the second less the first gives the log-odds.
    """

    def __init__(self, C: float = 1.0) -> None:
        self.C = C

    def _fit(self, prepared: Any, y: np.ndarray, sample_weight: np.ndarray | None = None) -> None:
        penalty, centre = 1 / positive(self.C, "C"), prepared.mean(axis=0)
        X = (prepared - centre) * varying(prepared)
        basis = None
        if X.shape[1] > len(X):  # the solution lies in the span of the trials
            values, vectors = eigh(X @ X.T)
            kept = values > 1e-13 * values.max()
            lengths = np.sqrt(values[kept])
            basis, X = vectors[kept] @ X / lengths[:, None], vectors[kept].T * lengths
        targets = (y[:, None] == np.arange(y.max() + 1)).astype(float)
        if sample_weight is not None:
            targets *= sample_weight[:, None]
        design = np.column_stack([X, np.ones(len(X))])
        weights = fit_softmax(design, targets, np.append(np.full(X.shape[1], penalty), 0.0))
        self.coef_ = weights[:, :-1] if basis is None else weights[:, :-1] @ basis
        self.intercept_ = weights[:, -1] - self.coef_ @ centre


def fit_softmax(X: np.ndarray, targets: np.ndarray, penalties: np.ndarray) -> np.ndarray:
    """Weights (classes, features) of least penalised cross-entropy, by damped Newton steps.

    Each row of `targets` (trials, classes) sums to its trial's weight.
    """
    classes, size, mass = targets.shape[1], X.shape[1], targets.sum(axis=1, keepdims=True)
    # Only differences between classes count: two classes share one row of weights, and more
    # are expressed in an orthonormal basis of contrasts.
    contrasts = np.array([[-0.5], [0.5]])
    if classes > 2:
        contrasts = np.linalg.qr(np.eye(classes)[:, 1:] - 1 / classes)[0]
    free = classes - 1

    def evaluate(weights: np.ndarray) -> tuple[float, np.ndarray]:
        logs = log_softmax(X @ (contrasts @ weights).T)
        return 0.5 * np.sum(penalties * weights**2) - np.vdot(targets, logs), np.exp(logs)

    weights = np.zeros((free, size))
    loss, proba = evaluate(weights)
    for _ in range(_MAX_STEPS):
        expected = proba * mass
        gradient = ((expected - targets) @ contrasts).T @ X + penalties * weights
        deviations = contrasts - (proba @ contrasts)[:, None]
        curvature = np.einsum("nk,nka,nkb->abn", expected, deviations, deviations)
        blocks = np.array([[(X.T * c) @ X for c in row] for row in curvature])
        hessian = blocks.swapaxes(1, 2).reshape(free * size, free * size)
        diagonal = np.einsum("ii->i", hessian)
        diagonal += np.tile(penalties, free) + 1e-13 * diagonal + 1e-200
        step = np.linalg.solve(hessian, gradient.ravel()).reshape(free, size)
        gain = np.vdot(step, gradient)
        if gain <= 1e-12 * max(loss, 1e-6):
            return contrasts @ (weights - step)
        length = 1.0
        while (trial := evaluate(weights - length * step))[0] > loss and length > 1e-9:
            length /= 2
        weights, (loss, proba) = weights - length * step, trial
    warn_unconverged("logistic regression did not converge")
    return contrasts @ weights
