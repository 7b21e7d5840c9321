"""A tangent-space classifier that knows something before it sees a trial."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fastmi.linalg.riemann import from_upper_triangles, upper_triangles, whitened_logs
from fastmi.models.base import Classifier
from fastmi.models.linear import LogisticRegression
from fastmi.models.riemann import GeometricStep
from fastmi.models.spatial import data_subspace


class TangentWithPriors(GeometricStep, Classifier):
    """Logistic regression in the tangent space, with two priors.

    The two hands' patterns are close to mirror images, so their difference changes sign in the
    mirror. The part of a trial that does not is mostly noise, and is scaled by `symmetric`.
    `partners` gives each channel's counterpart across the midline, or -1 if it has none.

    `borrowed` (classes, channels, channels) holds weights from other subjects, which are added.
    """

    def __init__(
        self,
        partners: Sequence[int],
        symmetric: float = 0.3,
        borrowed: np.ndarray | None = None,
        shrinkage: float | str | None = "oas",
    ) -> None:
        self.partners = partners
        self.symmetric = symmetric
        self.borrowed = borrowed
        self.shrinkage = shrinkage

    def _fit(self, prepared: Any, y: np.ndarray) -> None:
        basis = data_subspace(prepared[0].mean(axis=0))
        self.whitener_, logs = self._centre(self._shrunk(prepared), basis)
        mirror = (np.array(self.partners)[:, None] == np.arange(len(self.partners))).astype(float)
        if basis is not None:
            mirror = basis @ mirror @ basis.T

        def damped(matrices: np.ndarray) -> np.ndarray:
            even = (matrices + mirror @ matrices @ mirror) / 2
            return upper_triangles(matrices - (1 - self.symmetric) * even)

        regression = LogisticRegression()
        regression._fit(damped(logs), y)
        # The damping is self-adjoint, so it can move from every later trial into the weights.
        self.coef_ = damped(from_upper_triangles(regression.coef_))
        if (borrowed := self.borrowed) is not None:
            self.coef_ += upper_triangles(borrowed if basis is None else basis @ borrowed @ basis.T)
        self.intercept_ = regression.intercept_

    def _scores(self, prepared: Any) -> np.ndarray:
        features = upper_triangles(whitened_logs(self._shrunk(prepared), self.whitener_))
        return features @ self.coef_.T + self.intercept_
