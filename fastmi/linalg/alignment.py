"""Bringing different subjects' covariances to a common centre."""

import numpy as np
from numpy.typing import ArrayLike

from fastmi.linalg.mean import mean_whitener
from fastmi.linalg.riemann import definite_matrices


def align(covs: ArrayLike, reference: ArrayLike | None = None) -> np.ndarray:
    """Move one subject's covariances so that their Riemannian mean is the identity.

    This makes subjects and sessions comparable (Zanini et al., 2018).

    Args:
        covs: Positive definite matrices (count, channels, channels).
        reference: Other such matrices, as of rest. Their mean is then moved there instead.

    Returns:
        The moved matrices, in the shape of `covs` and with no unit.

    Example:
        >>> covs = fastmi.covariances(np.random.default_rng(0).standard_normal((10, 3, 100)))
        >>> np.allclose(fastmi.riemann_mean(fastmi.align(covs)), np.eye(3))
        True
    """
    stack, dtype = definite_matrices(covs, "covs")
    known = stack if reference is None else definite_matrices(reference, "reference")[0]
    if known.shape[-1] != stack.shape[-1]:
        raise ValueError(f"covs has {stack.shape[-1]} channels, but reference {known.shape[-1]}")
    w = mean_whitener(known.reshape(-1, *known.shape[-2:]), 1e-10)[0]
    return (w @ stack @ w.T).astype(dtype, copy=False)


def rest_whitener(covs: np.ndarray) -> np.ndarray:
    """The symmetric matrix that `align` would apply, from shrunk covariances of rest."""
    usable = covs[np.einsum("nii->n", covs) > 0]
    if not len(usable):
        raise ValueError("the rest is flat, so there is nothing to align to")
    return mean_whitener(usable, 1e-6)[0]
