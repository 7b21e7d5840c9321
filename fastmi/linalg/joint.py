"""Joint diagonalisation of covariance matrices."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fastmi._checks import positive, whole_number
from fastmi._errors import warn_flat
from fastmi.kernels.cholesky import inverse_cholesky
from fastmi.kernels.pham import pham, scratch_size
from fastmi.linalg.symmetric import eigh, fix_signs, rank_tolerance, symmetric_matrices, whitener

TOLERANCE, MAX_SWEEPS = 1e-8, 1000


class JointDiagonalization(NamedTuple):
    """Components in falling order of their variance in the first matrix."""

    filters: np.ndarray  # (rank, channels): each has unit variance in the sum of the matrices
    patterns: np.ndarray  # (rank, channels): filters @ patterns.T is the identity
    diagonals: np.ndarray  # (matrices, rank)
    converged: bool


def joint_diagonalize(
    matrices: ArrayLike, tol: float = TOLERANCE, max_sweeps: int = MAX_SWEEPS
) -> JointDiagonalization:
    """Filters that diagonalise several covariance matrices at once.

    The solution is exact for two matrices. For more it minimises the criterion of Pham (2001).
    Rank-deficient matrices give as many filters as their sum has dimensions.

    Args:
        matrices: (count, channels, channels), positive semi-definite.
        tol: It stops when a sweep gains less than this for the average pair of rows.
        max_sweeps: It stops after this many in any case, and says that it has not converged.

    Returns:
        A `JointDiagonalization`.

    Example:
        >>> covs = fastmi.covariances(np.random.default_rng(0).standard_normal((3, 4, 100)))
        >>> fastmi.joint_diagonalize(covs).filters.shape
        (4, 4)
    """
    stack, dtype = symmetric_matrices(matrices, "matrices")
    if stack.ndim != 3 or len(stack) < 2:
        raise ValueError(
            f"matrices must have shape (2 or more, channels, channels), not {stack.shape}"
        )
    limits = positive(tol, "tol"), whole_number(max_sweeps, "max_sweeps", 1, 10**9)
    total = stack.sum(axis=0)
    w = whitener(total, "the sum of the matrices", rank_tolerance(dtype))
    warn_flat(np.flatnonzero(~w.any(axis=0)))
    filters, diagonals, converged = diagonalize(stack, w, *limits)
    patterns = (filters @ total).astype(dtype)
    return JointDiagonalization(filters.astype(dtype), patterns, diagonals.astype(dtype), converged)


def diagonalize(
    stack: np.ndarray, w: np.ndarray, tol: float = TOLERANCE, max_sweeps: int = MAX_SWEEPS
) -> tuple[np.ndarray, np.ndarray, bool]:
    """Filters, diagonals and convergence, given rows `w` that whiten the sum of `stack`."""
    shares, rotation = eigh(w @ stack[0] @ w.T)
    filters, converged = rotation @ w, True
    diagonals = np.array([shares, 1 - shares])
    if len(stack) > 2:
        # The sweeps then take the same path, whatever the order or mixing of the channels.
        filters = filters[np.argsort(shares)]
        transformed = filters @ stack @ filters.T
        _make_definite(transformed)
        transform, scratch = np.empty(rotation.shape), np.empty(scratch_size(len(stack), len(w)))
        converged = pham(transformed, transform, scratch, tol, max_sweeps)
        filters = transform @ filters
        diagonals = np.einsum("mij,ij->mi", filters @ stack, filters)
        scale = diagonals.sum(axis=0)
        filters, diagonals = filters / np.sqrt(scale)[:, None], diagonals / scale
    order = np.argsort(-diagonals[0], kind="stable")
    return fix_signs(filters[order]), diagonals[:, order], converged


def _make_definite(matrices: np.ndarray) -> None:
    """They sum to the identity, so a ridge makes each definite and moves no exact solution."""
    factors = np.empty(matrices.shape)
    if all(map(inverse_cholesky, matrices, factors)) and np.vdot(factors, factors) < 1e10:
        return  # the trace of an inverse bounds the lowest eigenvalue
    lowest = eigh(matrices, 0)[0].min()
    if lowest < -1e-3:
        raise ValueError("matrices must be positive semi-definite")
    matrices += max(1e-10 - 2 * lowest, 0) * np.eye(matrices.shape[1])
