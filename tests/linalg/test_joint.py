import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyriemann.geometry.ajd import ajd_pham
from scipy import linalg

import fastmi
from tests.numeric import SIZES, assert_close, definite, mixing, scales, seeds, sizes


def aligned(rows, like):
    return rows * np.sign(np.sum(rows * like, axis=1, keepdims=True))


def diagonalisable(seed, count, size):
    """Matrices that share their sources, and the sources' patterns as rows."""
    a = mixing(seed, size)
    variances = np.random.default_rng(seed).uniform(0.2, 3, (count, size))
    variances /= variances.sum(axis=0)
    return a * variances[:, None] @ a.T, a.T[np.argsort(-variances[0])]


def criterion(filters, matrices):
    rotated = filters @ matrices @ filters.T
    return np.log(np.einsum("mii->mi", rotated)).sum() - np.linalg.slogdet(rotated)[1].sum()


def check_pair(pair):
    result = fastmi.joint_diagonalize(pair)
    values, vectors = linalg.eigh(pair[0], pair.sum(axis=0))
    assert result.converged
    assert_close(result.diagonals, [values[::-1], 1 - values[::-1]], axis=())
    assert_close(result.filters, aligned(vectors.T[::-1], result.filters))
    assert_close(result.patterns, np.linalg.inv(result.filters).T)


@given(seeds, sizes, scales)
def test_two_matrices_equal_scipy(seed, size, scale):
    check_pair(definite(seed, 2, size) * scale**2)


def test_two_matrices_of_every_size():
    for size in [*SIZES, 128, 255, 256, 257]:
        check_pair(definite(size, 2, size))


@pytest.mark.parametrize(
    "first",
    [
        np.eye(9),
        np.diag(np.arange(9.0)),
        np.ones((9, 9)),
        np.zeros((9, 9)),
        np.kron(np.eye(3), np.ones((3, 3))),
        linalg.toeplitz([2, -1, 0, 0, 0, 0, 0, 0, 0]),
        linalg.hilbert(9),
    ],
    ids=["identity", "diagonal", "rank-one", "zero", "blocks", "tridiagonal", "graded"],
)
def test_structured_matrices_and_repeated_eigenvalues(first):
    pair = np.array([first, 10 * np.eye(9) - first])
    result = fastmi.joint_diagonalize(pair)
    assert_close(result.diagonals[0], np.linalg.eigvalsh(first)[::-1] / 10)
    rotated = result.filters @ pair @ result.filters.T
    assert_close(rotated, result.diagonals[:, None] * np.eye(9), axis=None)


@given(seeds, st.integers(3, 9), sizes, scales)
def test_shared_sources_are_recovered(seed, count, size, scale):
    matrices, patterns = diagonalisable(seed, count, size)
    result = fastmi.joint_diagonalize(matrices * scale**2, tol=1e-24)
    assert result.converged
    assert_close(aligned(result.patterns, patterns), patterns * scale)


def test_shared_sources_of_every_size():
    for size in SIZES:
        matrices, patterns = diagonalisable(size, 4 + size % 5, size)
        result = fastmi.joint_diagonalize(matrices, tol=1e-24)
        assert_close(aligned(result.patterns, patterns), patterns, note=f"at {size}")


@pytest.mark.parametrize(("count", "size"), [(3, 2), (4, 5), (6, 9)])
def test_an_inexact_set_reaches_pyriemanns_optimum(count, size):
    matrices = diagonalisable(0, count, size)[0] + 0.01 * definite(1, count, size)
    result = fastmi.joint_diagonalize(matrices, tol=1e-20)
    expected = ajd_pham(matrices, eps=1e-20, n_iter_max=200)[0]
    assert_close(criterion(result.filters, matrices), criterion(expected, matrices))
    rotated = result.filters @ matrices @ result.filters.T
    assert_close(result.diagonals, np.einsum("mii->mi", rotated))
    assert_close(result.diagonals.sum(axis=0), np.ones(size))


def test_running_out_of_sweeps_is_reported():
    matrices = definite(0, 5, 8)
    assert not fastmi.joint_diagonalize(matrices, max_sweeps=1).converged
    assert fastmi.joint_diagonalize(matrices).converged


@given(seeds, st.integers(2, 5), st.integers(1, 20), st.integers(0, 3))
def test_congruence_even_into_more_channels(seed, count, rank, extra):
    matrices, a = diagonalisable(seed, count, rank)[0], mixing(seed + 1, rank + extra)[:, :rank]
    plain = fastmi.joint_diagonalize(matrices, tol=1e-24)
    mixed = fastmi.joint_diagonalize(a @ matrices @ a.T, tol=1e-24)
    assert_close(mixed.diagonals, plain.diagonals)
    assert_close(aligned(mixed.filters @ a, plain.filters), plain.filters)
    assert_close(mixed.filters @ mixed.patterns.T, np.eye(rank))


@pytest.mark.parametrize("count", [2, 4])
@pytest.mark.parametrize("rank", [8, 6])
def test_float32(count, rank):
    a = mixing(1, 8)[:, :rank]
    matrices = a @ diagonalisable(0, count, rank)[0] @ a.T
    result = fastmi.joint_diagonalize(matrices.astype(np.float32))
    assert result.filters.dtype == result.patterns.dtype == result.diagonals.dtype == np.float32
    assert_close(result.diagonals, fastmi.joint_diagonalize(matrices).diagonals, 1e-4)


@pytest.mark.parametrize(
    ("matrices", "message"),
    [
        (np.eye(3), "2 or more"),
        ([np.eye(3)], "2 or more"),
        (np.ones((2, 3, 4)), "square"),
        ([np.eye(2), [[1, 1], [0, 1]]], "symmetric"),
        ([np.eye(2), np.eye(2), np.diag([1, -1])], "positive semi-definite"),
        (np.zeros((2, 3, 3)), "every channel that it uses is flat"),
    ],
)
def test_bad_matrices_are_refused(matrices, message):
    with pytest.raises(ValueError, match=message):
        fastmi.joint_diagonalize(matrices)
