"""Steps on the Riemannian geometry of trial covariances."""

from typing import Any

import numpy as np

from fastmi.linalg.covariance import shrink
from fastmi.linalg.mean import mean_whitener
from fastmi.linalg.riemann import squared_distances, tangent_vectors, upper_triangles, whitened_logs
from fastmi.linalg.symmetric import congruent
from fastmi.models.base import Classifier, Transformer
from fastmi.models.spatial import CovarianceStep, data_subspace

_TOLERANCE = 1e-6  # a Riemannian distance: far below any difference between trials


class GeometricStep(CovarianceStep):
    def __init__(self, shrinkage: float | str | None = "oas") -> None:
        self.shrinkage = shrinkage

    def _shrunk(self, prepared: Any) -> np.ndarray:
        covs = prepared[0].copy()
        shrink(covs, prepared[1])
        return covs

    def _centre(self, covs: np.ndarray, basis: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
        """Rows that whiten the mean of `covs` within `basis`, and their logs to the tolerance."""
        w, logs = mean_whitener(covs if basis is None else congruent(covs, basis), _TOLERANCE)
        return w if basis is None else w @ basis, logs


class TangentSpace(GeometricStep, Transformer):
    """Each trial's covariance as a vector in the tangent space at the training trials' mean.

    `shrinkage` is as in `covariances`. Data of rank r gives r (r + 1) / 2 features.
    """

    def _fit(self, prepared: Any, y: np.ndarray) -> None:
        basis = data_subspace(prepared[0].mean(axis=0))
        self.whitener_ = self._centre(self._shrunk(prepared), basis)[0]

    def _transform(self, prepared: Any) -> np.ndarray:
        return tangent_vectors(self._shrunk(prepared), self.whitener_)

    def _transform_folds(self, prepared: Any, y: np.ndarray, train: np.ndarray) -> Any:
        if type(self) is not TangentSpace:  # a subclass may fit otherwise
            return None
        covs, features = self._shrunk(prepared), []
        for mask in train:
            basis = data_subspace(prepared[0].mean(axis=0, where=mask[:, None, None]))
            w, own = self._centre(covs[mask], basis)
            logs = np.empty((len(covs), len(w), len(w)))
            logs[mask], logs[~mask] = own, whitened_logs(covs[~mask], w)
            features.append(upper_triangles(logs))
        return features


class MDM(GeometricStep, Classifier):
    """Minimum distance to mean: the class whose Riemannian mean is nearest a trial's covariance."""

    def _fit(self, prepared: Any, y: np.ndarray) -> None:
        covs, basis = self._shrunk(prepared), data_subspace(prepared[0].mean(axis=0))
        self.whiteners_ = np.array(
            [self._centre(covs[y == k], basis)[0] for k in range(y.max() + 1)]
        )

    def _scores(self, prepared: Any) -> np.ndarray:
        covs = self._shrunk(prepared)
        return -np.column_stack([squared_distances(covs, w) for w in self.whiteners_])
