"""The k-nearest-neighbours classifier."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fastmi._checks import whole_number
from fastmi.models.base import Classifier
from fastmi.models.tables import varying

NO_VOTES = -690.0  # the log-score of a class with no neighbour: a probability of about 1e-300


def squared_distances(X: np.ndarray, points: np.ndarray) -> Iterator[np.ndarray]:
    """(rows of X, points) in blocks of rows. Differences, not dot products, keep ties exact."""
    rows = max(1, 200_000 // points.size)
    for start in range(0, len(X), rows):
        differences = X[start : start + rows, None] - points
        yield np.einsum("npf,npf->np", differences, differences)


class KNN(Classifier):
    """The commonest class among the `k` nearest training trials; a tie goes to the first class.

    Args:
        k: How many neighbours vote, by Euclidean distance. Scale the features first.
    """

    def __init__(self, k: int = 5) -> None:
        self.k = k

    def _fit(self, prepared: Any, y: np.ndarray) -> None:
        self.k_ = whole_number(self.k, f"k, for {len(y)} training trials,", 1, len(y))
        self.varying_ = varying(prepared)
        self.points_, self.labels_ = prepared * self.varying_, y

    def _scores(self, prepared: Any) -> np.ndarray:
        blocks = squared_distances(prepared * self.varying_, self.points_)
        nearest = np.vstack([np.argsort(d, kind="stable")[:, : self.k_].copy() for d in blocks])
        votes = (self.labels_[nearest][..., None] == np.arange(self.labels_.max() + 1)).sum(axis=1)
        return np.log(votes, out=np.full(votes.shape, NO_VOTES), where=votes > 0)
