"""Ridge regression on tangent vectors, with what is known about the scalp and from other people."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastmi._checks import as_floats, check_finite, positive
from fastmi.linalg.logarithm import upper_triangles
from fastmi.models.estimator import WeightedEstimator
from fastmi.models.linear import LinearClassifier

_DOUBTED = 0.3  # the scale of the parts of a covariance that seldom tell classes apart
_REACH = 0.4  # of a rhythm's source over the scalp: from C3 to Cz
_USUAL_TRUST, _TRUST_SPREAD = 0.4, 0.5  # of a prior's weight, before the person's trials are seen


class TangentRidge(WeightedEstimator, LinearClassifier):
    """A linear classifier of tangent vectors, for few trials and many features.

    It is ridge regression on the labels, with each class weighted equally.

    Args:
        alpha: The penalty, in units of the vectors' mean squared length.
        positions: (channels, 2), the electrodes seen from above, with x to the right and C4 at
            (0.4, 0); NaN if unknown. Covariances between distant electrodes then count for less.
        lateral: The two classes are the left and the right hand. Their difference changes sign in
            the mirror, so what does not counts for less. It needs `positions`.
        prior: (classes, features), the `coef_` of other people. How much of it is added comes from
            how well it predicts the training trials.

    Attributes:
        coef_, intercept_: (classes, features) and (classes,), of the log-scores.
        prior_weight_: 0 for a prior that is of no use, and about 1 for one that fits.

    Example:
        >>> trials = fastmi.cut_trials(fastmi.simulate(channels=["C3", "C4"]), (0.5, 3), (8, 30))
        >>> steps = [fastmi.Delays(4, step=2), fastmi.AdaptiveTangentSpace(), fastmi.TangentRidge()]
        >>> fastmi.Pipeline(steps).fit(trials.data, trials.labels).predict(trials.data).shape
        (30,)
    """

    prior_weight_: float

    def __init__(
        self,
        alpha: float = 2.0,
        positions: ArrayLike | None = None,
        lateral: bool = False,
        prior: ArrayLike | None = None,
    ) -> None:
        self.alpha = alpha
        self.positions = positions
        self.lateral = lateral
        self.prior = prior

    def _fit(self, prepared: Any, y: np.ndarray, sample_weight: np.ndarray | None = None) -> None:
        X, weights = prepared, balanced(y, sample_weight)
        classes, damp = y.max() + 1, _damping(self, X.shape[1])
        prior = np.zeros((classes, X.shape[1])) if self.prior is None else _prior(self, classes, X)
        centre, roots = weights @ X / weights.sum(), np.sqrt(weights)[:, None]
        centred = (X - centre) * roots
        targets, guesses = (np.eye(classes)[y] - 1 / classes) * roots, centred @ prior.T
        Z, both = damp(centred), np.hstack([targets, guesses])
        solved = ridge(Z, both, positive(self.alpha, "alpha") * np.vdot(Z, Z) / weights.sum())
        # What the regression leaves of the labels and of the prior's guesses shows how they agree.
        left, guesses_left = np.hsplit(both - Z @ solved, 2)
        trust = 0.0
        if self.prior is not None:
            noise = np.vdot(targets, left) / (weights.sum() * (classes - 1))
            trust = prior_weight(np.vdot(guesses, left), np.vdot(guesses, guesses_left), noise)
        own = solved[:, :classes] - trust * solved[:, classes:]
        unexplained = np.vdot(targets - trust * guesses, left - trust * guesses_left)
        coef = damp(own.T) + trust * prior
        _finish(self, coef, centre, unexplained / np.vdot(targets, targets), trust)


def balanced(y: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
    """The trials' weights, with their total shared equally among the classes."""
    sums = np.bincount(y, weights)
    return (1.0 if weights is None else weights) / sums[y] * sums.sum() / np.count_nonzero(sums)


def moments(model: TangentRidge, X: np.ndarray, y: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The products of features, labels and 1. Those of several subjects can be added."""
    columns = np.column_stack([_damping(model, X.shape[1])(X), np.eye(y.max() + 1)[y]])
    columns = np.column_stack([columns, np.ones(len(X))]) * np.sqrt(weights)[:, None]
    return columns.T @ columns


def fit_moments(model: TangentRidge, sums: np.ndarray, classes: int) -> None:
    """As `fit` does without a prior, but from the trials' `moments`."""
    total, size = sums[-1, -1], len(sums) - classes - 1
    mean = sums[-1, :-1] / total
    scatter = sums[:-1, :-1] - total * np.outer(mean, mean)
    gram, cross, spread = (
        scatter[:size, :size],
        scatter[:size, size:],
        scatter[size:, size:].trace(),
    )
    penalty = positive(model.alpha, "alpha") * gram.trace() / total
    solved = np.linalg.solve(gram + (penalty or 1.0) * np.eye(size), cross)
    unexplained = 1 - np.vdot(solved, cross) / spread
    _finish(model, solved.T, mean[:size], unexplained, 0.0)
    model.coef_ = _damping(model, size)(model.coef_)


def ridge(X: np.ndarray, targets: np.ndarray, penalty: float) -> np.ndarray:
    """Coefficients (features, ...), through whichever Gram matrix is smaller."""
    wide = X.shape[1] > len(X)
    gram = X @ X.T if wide else X.T @ X
    gram += (penalty or 1.0) * np.eye(len(gram))
    return X.T @ np.linalg.solve(gram, targets) if wide else np.linalg.solve(gram, X.T @ targets)


def prior_weight(agreement: float, size: float, noise: float) -> float:
    """The likeliest weight, at least 0, of guesses, from their product with labels and own."""
    doubt = noise / _TRUST_SPREAD**2
    return max(float((agreement + _USUAL_TRUST * doubt) / (size + doubt)), 0.0)


def mirror_partners(positions: np.ndarray) -> np.ndarray:
    """Each electrode's counterpart across the midline, or -1."""
    opposite = (positions[:, None] * (-1, 1) == positions).all(axis=2)
    alone = (positions[:, None] == positions).all(axis=2).sum(axis=1) == 1
    return np.where(alone & (opposite.sum(axis=1) == 1), opposite.argmax(axis=1), -1)


def _finish(
    model: TangentRidge, coef: np.ndarray, centre: np.ndarray, unexplained: float, trust: float
) -> None:
    """Predicted labels become log-scores as in LDA: the less that is unexplained, the steeper."""
    model.coef_ = coef * len(coef) / max(unexplained, 0.05)
    model.intercept_, model.prior_weight_ = -model.coef_ @ centre, trust


def _prior(model: TangentRidge, classes: int, X: np.ndarray) -> np.ndarray:
    """The prior on the scale of predicted labels."""
    prior = as_floats(model.prior, "prior")  # type: ignore[arg-type]
    if prior.shape != (classes, X.shape[1]):
        raise ValueError(f"prior must have shape {(int(classes), X.shape[1])}, not {prior.shape}")
    check_finite(prior, "prior", ("class", "feature"))
    return (prior - prior.mean(axis=0)) / classes


def _damping(model: TangentRidge, features: int) -> Callable[[np.ndarray], np.ndarray]:
    """Scales down the doubted parts of vectors. It is symmetric, so it applies to weights alike."""
    if model.positions is None:
        if model.lateral:
            raise ValueError("lateral needs the electrodes' positions")
        return lambda vectors: vectors
    places, size = as_floats(model.positions, "positions"), math.isqrt(2 * features)
    shaped = places.ndim == 2 and places.shape[1] == 2 and len(places)
    if not shaped or size % len(places) or size * (size + 1) != 2 * features:
        raise ValueError(
            f"positions of shape {places.shape} do not fit tangent vectors of {features} features"
        )
    channel = np.arange(size) % len(places)  # delayed copies repeat the channels
    apart = np.square(places[channel, None] - places[channel]).sum(axis=2)
    near = _DOUBTED + (1 - _DOUBTED) * np.exp(-np.nan_to_num(apart) / _REACH**2)
    scales = upper_triangles(near) / upper_triangles(np.ones_like(near))
    partner = mirror_partners(places)[channel]
    if not model.lateral or np.all((partner < 0) | (partner == channel)):
        return lambda vectors: vectors * scales

    rows, columns = np.triu_indices(size)
    feature = np.zeros((size, size), int)
    feature[rows, columns] = feature[columns, rows] = np.arange(features)
    twin = np.arange(size) - channel + partner
    paired = (partner[rows] >= 0) & (partner[columns] >= 0)
    mirrored = feature[twin[rows], twin[columns]]
    half = (1 - _DOUBTED) / 2
    return lambda vectors: (vectors - half * (vectors + paired * vectors[:, mirrored])) * scales
