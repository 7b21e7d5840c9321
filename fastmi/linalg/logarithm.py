"""Logarithms of whitened covariances, as matrices and as vectors. Nothing here checks its input."""

import functools
import math
from typing import NamedTuple

import numpy as np

from fastmi._checks import FLOAT64
from fastmi._threads import over_rows
from fastmi.kernels import logarithm as kernels

MIN_EIGENVALUE = 1e-12  # of the reference's, which are all 1 after whitening


class Triangle(NamedTuple):
    """How a symmetric matrix and its vector correspond."""

    entries: np.ndarray  # of the flattened matrix, for each place in the vector
    scales: np.ndarray
    places: np.ndarray  # (n, n): in the vector, for each entry of the matrix


def logs_and_conditions(
    covs: np.ndarray, w: np.ndarray, floor: float = MIN_EIGENVALUE, norm_only: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """`tangent_vectors`, and a bound on each whitened matrix's condition number."""
    rank, size = w.shape
    if covs.shape[-2:] != (size, size):  # the kernel checks no bounds
        raise ValueError(f"the reference is for {size} channels, not {covs.shape[-1]}")
    stack = np.require(covs, FLOAT64, ("C", "A", "W")).reshape(-1, size, size)
    vectors, conditions = np.empty((len(stack), rank * (rank + 1) // 2)), np.empty(len(stack))
    scratch = kernels.scratch_size(size, rank), FLOAT64
    shared = np.array(w.T, FLOAT64, order="C"), floor, norm_only
    over_rows(kernels.whitened_logs, (stack, vectors, conditions), scratch, *shared, cost=8)
    return vectors.reshape(*covs.shape[:-2], vectors.shape[1]), conditions


def tangent_vectors(covs: np.ndarray, w: np.ndarray) -> np.ndarray:
    """The `upper_triangles` of log(w cov w') for `covs` (..., n, n) and rows `w` (rank, n)."""
    return logs_and_conditions(covs, w)[0]


def whitened_logs(covs: np.ndarray, w: np.ndarray) -> np.ndarray:
    """log(w cov w') as matrices (..., rank, rank)."""
    return from_upper_triangles(tangent_vectors(covs, w))


def squared_distances(covs: np.ndarray, w: np.ndarray) -> np.ndarray:
    """The squared geodesic distances (...) of `covs` from the matrix that `w` whitens."""
    vectors = logs_and_conditions(covs, w, norm_only=True)[0]
    return np.einsum("...i,...i->...", vectors, vectors)


def upper_triangles(matrices: np.ndarray) -> np.ndarray:
    """Symmetric (..., n, n) as vectors of the same norm: by rows, with √2 off the diagonal."""
    size = matrices.shape[-1]
    entries, scales, _ = triangle(size)
    return matrices.reshape(*matrices.shape[:-2], size * size).take(entries, axis=-1) * scales


def from_upper_triangles(vectors: np.ndarray) -> np.ndarray:
    """The reverse of `upper_triangles`."""
    _, scales, places = triangle(math.isqrt(2 * vectors.shape[-1]))
    return (vectors * (1 / scales)).take(places, axis=-1)


@functools.lru_cache(maxsize=16)
def triangle(size: int) -> Triangle:
    rows, columns = np.triu_indices(size)
    places = np.empty((size, size), np.intp)
    places[rows, columns] = places[columns, rows] = np.arange(len(rows))
    return Triangle(rows * size + columns, np.where(rows == columns, 1.0, math.sqrt(2)), places)
