"""Features from the variance of spatially filtered trials."""

from typing import Any

import numpy as np

from fastmi._checks import whole_number
from fastmi._errors import warn_flat
from fastmi.linalg.covariance import normalize_traces, sample_covariances, shrinkage_weights
from fastmi.linalg.joint import diagonalize
from fastmi.linalg.symmetric import flat_channels, whitener
from fastmi.models.base import Estimator, Transformer, check_trials
from fastmi.signal.autoregressive import autocorrelate
from fastmi.signal.power import MIN_RATIO


class CovarianceStep(Estimator):
    """A step that starts from each trial's covariance and the shrinkage that it calls for."""

    shrinkage: float | str | None

    def _prepare(self, X: np.ndarray) -> Any:
        check_trials(self, X)
        covs = sample_covariances(X, "X")
        return covs, shrinkage_weights(covs, X.shape[-1], self.shrinkage)


def data_subspace(cov: np.ndarray) -> np.ndarray | None:
    """Orthonormal rows that span `cov`, with none on flat channels; None if it has full rank."""
    w = whitener(cov, "the trials' covariance")
    if len(w) == len(cov):
        return None
    alive = ~flat_channels(cov.diagonal())
    warn_flat(np.flatnonzero(~alive))
    basis = np.zeros(w.shape)
    basis[:, alive] = (
        np.linalg.qr((w @ cov)[:, alive].T)[0].T if len(w) < alive.sum() else np.eye(len(w))
    )
    return basis


class CSP(CovarianceStep, Transformer):
    """Common spatial patterns: the log-variance of the components that best tell classes apart.

    It keeps at most `n_components`, or with None all that the data's rank allows. `shrinkage`, as
    in `covariances`, steadies the filters. Two classes are solved exactly, more approximately.

    Attributes:
        filters_, patterns_: (components, channels), the most telling first.
    """

    _supervised = True
    _relative = False

    def __init__(self, n_components: int | None = 6, shrinkage: float | str | None = "oas") -> None:
        self.n_components = n_components
        self.shrinkage = shrinkage

    def _prepare(self, X: np.ndarray) -> Any:
        covs, weights = super()._prepare(X)
        if self._relative:
            normalize_traces(covs)
        return covs, weights

    def _fit(self, prepared: Any, y: np.ndarray) -> None:
        covs, shrinkage = prepared
        count, size = covs.shape[:2]
        kept = size if self.n_components is None else self.n_components
        kept = whole_number(kept, "n_components", 1)

        # One pass over the covariances gives each class's shrunk mean, and the plain mean.
        members = y == np.arange(y.max() + 1)[:, None]
        shares = members / members.sum(axis=1, keepdims=True)
        weights = np.vstack([shares * (1 - shrinkage), shares.mean(axis=0)])
        sums = (weights @ covs.reshape(count, -1)).reshape(-1, size, size)
        means, plain = sums[:-1], sums[-1]
        ridges = shares @ (shrinkage * np.einsum("nii->n", covs)) / size
        np.einsum("kii->ki", means)[:] += ridges[:, None]

        total, basis = means.sum(axis=0), data_subspace(plain)
        if basis is None:
            w = whitener(total, "the trials' covariance")
        else:
            w = whitener(basis @ total @ basis.T, "the trials' covariance") @ basis
        filters, variances, _ = diagonalize(means, w)
        # A component tells more the further its geometric mean falls below its arithmetic mean.
        evenness = np.log(np.maximum(variances, MIN_RATIO)).sum(axis=0)
        self.filters_ = filters[np.argsort(evenness, kind="stable")[:kept]]
        self.patterns_ = self.filters_ @ total

    def _transform(self, prepared: Any) -> np.ndarray:
        covs = prepared[0]
        columns = np.ascontiguousarray(self.filters_.T)
        projected = (covs.reshape(-1, len(columns)) @ columns).reshape(len(covs), *columns.shape)
        variances = np.maximum(np.einsum("ncf,cf->nf", projected, columns), 0)
        if self._relative:
            variances /= variances.sum(axis=1, keepdims=True) + 1e-300
        return np.log(variances + MIN_RATIO)


class CSSD(CSP):
    """Common spatial subspace decomposition: `CSP` on covariances divided by their trace.

    The features are the log of each component's share of the kept components' variance.
    """

    _relative = True

    def __init__(
        self, n_components: int | None = None, shrinkage: float | str | None = None
    ) -> None:
        super().__init__(n_components, shrinkage)


class LogVariance(Transformer):
    """The log of each channel's variance."""

    def _prepare(self, X: np.ndarray) -> np.ndarray:
        check_trials(self, X)
        return autocorrelate(X, 0, "X", lowest=0)[..., 0]

    def _fit(self, prepared: Any, y: np.ndarray) -> None:
        usual = prepared.mean(axis=0)
        flat = flat_channels(usual)
        warn_flat(np.flatnonzero(flat))
        # The floor is relative, so it is the same in any unit, and it swamps a flat channel.
        self.floor_ = np.where(flat, usual.max() or 1.0, usual * 1e-15)

    def _transform(self, prepared: Any) -> np.ndarray:
        return np.log(prepared + self.floor_)
