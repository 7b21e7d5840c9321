"""Steps on tables of features: scaling, principal components and selection."""

from typing import Any

import numpy as np

from fastmi._checks import choice, whole_number
from fastmi._errors import warn_flat
from fastmi.kernels.gaussian import CONSTANT
from fastmi.linalg.symmetric import fix_signs
from fastmi.models.base import Transformer
from fastmi.models.estimator import WeightedEstimator


def varying(X: np.ndarray) -> np.ndarray:
    """Which features vary by more than rounding error. The others are named in a warning."""
    alive = np.ptp(X, axis=0) > 4 * CONSTANT * np.abs(X[0])
    warn_flat(np.flatnonzero(~alive), "feature")
    return alive


class Scaler(WeightedEstimator, Transformer):
    """Bring every feature to the same scale. A constant one becomes 0.

    Args:
        method: "standard" for mean 0 and deviation 1, or "range" to span 0 to 1.

    Attributes:
        centre_, gain_: (features,); the result is (X - centre_) * gain_.
    """

    def __init__(self, method: str = "standard") -> None:
        self.method = method

    def _fit(self, prepared: Any, y: np.ndarray, sample_weight: np.ndarray | None = None) -> None:
        if choice(self.method, "method", ("standard", "range")) == "range":
            self.centre_, spread = prepared.min(axis=0), np.ptp(prepared, axis=0)
        elif sample_weight is None:
            self.centre_, spread = prepared.mean(axis=0), prepared.std(axis=0)
        else:
            self.centre_ = np.average(prepared, 0, sample_weight)
            spread = np.sqrt(np.average((prepared - self.centre_) ** 2, 0, sample_weight))
        self.gain_ = np.divide(1, spread, out=np.zeros(len(spread)), where=varying(prepared))

    def _transform(self, prepared: Any) -> np.ndarray:
        return (prepared - self.centre_) * self.gain_

    def _names(self, trial: np.ndarray, inputs: list[str]) -> list[str]:
        return inputs


class PCA(Transformer):
    """The principal components of a table of features.

    Args:
        n_components: The most to keep, or None for all that have any variance.

    Attributes:
        components_: (components, features).
        explained_variance_: (components,), falling.
    """

    def __init__(self, n_components: int | None = None) -> None:
        self.n_components = n_components

    def _fit(self, prepared: Any, y: np.ndarray) -> None:
        self.mean_ = prepared.mean(axis=0)
        centred = (prepared - self.mean_) * varying(prepared)
        _, scales, components = np.linalg.svd(centred, full_matrices=False)
        kept = max(1, np.count_nonzero(scales > 1e-9 * scales[0]))
        if self.n_components is not None:
            kept = min(kept, whole_number(self.n_components, "n_components", 1))
        self.components_ = fix_signs(components[:kept]) * centred.any(axis=0)
        self.explained_variance_ = scales[:kept] ** 2 / max(len(prepared) - 1, 1)

    def _transform(self, prepared: Any) -> np.ndarray:
        return (prepared - self.mean_) @ self.components_.T


class FeatureSelector(Transformer):
    """A step that keeps the columns `selected_`, which it chooses with the labels' help."""

    _supervised = True
    selected_: np.ndarray

    def _transform(self, prepared: Any) -> np.ndarray:
        return prepared.take(self.selected_, axis=1)

    def _names(self, trial: np.ndarray, inputs: list[str]) -> list[str]:
        return [inputs[i] for i in self.selected_]


class RankSumSelect(FeatureSelector):
    """Keep the features that Wilcoxon's rank-sum test separates best.

    Args:
        k: The most to keep.

    Attributes:
        statistics_: (features,), the largest |z| of any class against the others.
        selected_: The kept features' indices, the best first.
    """

    def __init__(self, k: int = 2) -> None:
        self.k = k

    def _fit(self, prepared: Any, y: np.ndarray) -> None:
        trials = len(y)
        members = y == np.arange(y.max() + 1)[:, None]
        sizes = members.sum(axis=1, keepdims=True)
        excess = members @ _mean_ranks(prepared) - sizes * (trials + 1) / 2
        z = excess / np.sqrt(sizes * (trials - sizes) * (trials + 1) / 12)
        self.statistics_ = np.abs(z).max(axis=0) * varying(prepared)
        order = np.argsort(-self.statistics_, kind="stable")
        self.selected_ = order[: whole_number(self.k, "k", 1)]


def _mean_ranks(X: np.ndarray) -> np.ndarray:
    """Ranks from 1 within each column, with ties sharing their mean."""
    ranks = np.empty(X.shape)
    for j, (column, ordered) in enumerate(zip(X.T, np.sort(X.T), strict=True)):
        ranks[:, j] = ordered.searchsorted(column) + ordered.searchsorted(column, "right")
    return (ranks + 1) / 2
