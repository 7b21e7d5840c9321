import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg

from fastmi.kernels.logarithm import POLES, SPAN, WEIGHTS
from fastmi.kernels.product import cross_product
from fastmi.linalg.logarithm import (
    Logarithms,
    logs_and_conditions,
    squared_distances,
    tangent_vectors,
    whitened_logs,
)
from tests.numeric import assert_close, definite, mixing, noise, seeds, sizes


def with_spectrum(seed, values):
    """A matrix with these eigenvalues, and its logarithm."""
    q = np.linalg.qr(noise(seed, len(values), len(values)))[0]
    return q * values @ q.T, q * np.log(values) @ q.T


def test_the_rational_function_is_the_logarithm():
    x = np.geomspace(1 / (SPAN + 1), 1, 5000)
    terms = WEIGHTS * (1 / (1 + POLES) - 1 / (x[:, None] + POLES))
    assert np.abs(terms.sum(axis=1) - np.log(x)).max() < 1e-13


@given(seeds, sizes, st.integers(0, 11), st.sampled_from([1e-0, 1e3, 1e100]))
def test_any_spread_loses_only_what_rounding_the_matrix_does(seed, size, decades, scale):
    values = scale * 10 ** (-decades * np.random.default_rng(seed).random(size))
    matrix, expected = with_spectrum(seed, values)
    error = np.abs(whitened_logs(matrix, np.eye(size)) - expected).max()
    assert error < 1e-12 + 2e-15 * 10**decades
    assert logs_and_conditions(matrix, np.eye(size))[1] >= values.max() / values.min()


@pytest.mark.parametrize(("rank", "size"), [(1, 5), (4, 9), (16, 17), (17, 40)])
def test_a_whitener_of_lower_rank(rank, size):
    covs, w = definite(0, 3, size), noise(1, rank, size)
    expected = np.array([linalg.logm(w @ cov @ w.T) for cov in covs])
    assert_close(whitened_logs(covs, w), expected)
    assert_close(squared_distances(covs, w), np.square(expected).sum(axis=(1, 2)))


@pytest.mark.parametrize("coupling", [0.0, 1e-200, 1e-60, 1e-30, 1e-9])
def test_matrices_that_are_diagonal_or_nearly(coupling):
    values = np.repeat([1.0, 2.0, 1e-5], 7)
    matrix = np.diag(values) + coupling * 1e-10 * definite(0, 21)
    assert_close(whitened_logs(matrix, np.eye(21)), np.diag(np.log(values)), axis=None)


def test_a_singular_matrix_meets_the_floor():
    assert_close(whitened_logs(np.zeros((3, 3)), np.eye(3)), np.log(1e-12) * np.eye(3))
    singular = with_spectrum(0, np.array([2.0, 1.0, 1e-30, 1e-30]))[0]
    expected = with_spectrum(0, np.array([2.0, 1.0, 1e-12, 1e-12]))[1]
    assert_close(whitened_logs(singular, np.eye(4)), expected, 1e-4, None)


def test_a_matrix_does_not_depend_on_its_neighbours():
    covs, w = definite(0, 4, 19), noise(1, 19, 19)
    alone = whitened_logs(covs[3], w)
    covs[1], covs[2] = np.nan, np.inf
    together = whitened_logs(covs, w)
    assert np.isnan(together[1:3]).all() and np.array_equal(together[3], alone)


@given(seeds, sizes, sizes, sizes)
def test_the_product_equals_numpy(seed, inner, rows, columns):
    a, b = noise(seed, inner, rows), noise(seed + 1, inner, columns)
    product = np.empty((rows, columns))
    cross_product(a, b, product)
    assert_close(product, a.T @ b, axis=None)


@pytest.mark.parametrize(("rank", "size"), [(32, 32), (33, 35), (70, 70)])
@pytest.mark.parametrize("unit", [1.0, 1e-26])
def test_rough_logarithms_keep_five_digits_whatever_the_matrices(rank, size, unit):
    covs = definite(0, 7, size)
    covs[1], covs[2], covs[3] = (
        0.0,
        covs[2] * 1e45,
        with_spectrum(0, np.geomspace(1, 1e-6, size))[0],
    )
    covs, w = covs * unit, mixing(1, size)[:rank] / unit**0.5
    moved, subset = (np.eye(rank) + 0.1 * mixing(2, rank)) @ w, np.arange(7) != 5
    found = Logarithms(covs, w, rough=True)[subset].at(moved)
    errors = np.linalg.norm(found - tangent_vectors(covs[subset], moved), axis=1)
    assert 1e-8 < errors.max() < 5e-5
