import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn import covariance

import fastmi
from tests.numeric import (
    DTYPES,
    SIZES,
    assert_close,
    coloured,
    mixing,
    scales,
    seeds,
    sizes,
    tolerance,
)

MATRIX = (-2, -1)


def reference(trial, shrinkage=None, normalize=False):
    if shrinkage == "oas":
        cov = covariance.oas(trial.T)[0]
    else:
        cov = np.atleast_2d(np.cov(trial, bias=True))
        cov = covariance.shrunk_covariance(cov, shrinkage) if shrinkage else cov
    return cov / np.trace(cov) if normalize else cov


def check(x, *settings):
    covs = fastmi.covariances(x, *settings)
    expected = [reference(t, *settings) for t in x.astype(float).reshape(-1, *x.shape[-2:])]
    assert covs.dtype == x.dtype
    assert np.array_equal(covs, covs.swapaxes(-1, -2))
    expected = np.reshape(expected, (*x.shape[:-1], -1))
    assert_close(covs, expected, tolerance(x.dtype), MATRIX, f"for {x.shape}")


@given(
    seeds,
    st.lists(st.integers(1, 3), max_size=2),
    sizes,
    st.integers(2, 2600),
    scales,
    st.sampled_from(DTYPES),
    st.sampled_from([None, "oas", 0.0, 0.3, 1.0]),
    st.booleans(),
)
def test_equals_scikit_learn(seed, batch, channels, length, scale, dtype, shrinkage, normalize):
    x = mixing(seed, channels) @ coloured(seed, *batch, channels, length) * scale
    check(x.astype(dtype), shrinkage, normalize)


@pytest.mark.parametrize("dtype", DTYPES)
def test_every_channel_trial_and_sample_count(dtype):
    for size in SIZES:
        check(coloured(size, 2, size, 45).astype(dtype))
        check(coloured(size, size, 3, 20).astype(dtype))
        check(coloured(size, 2, 7, size + 1).astype(dtype))
    for length in (255, 256, 257, 1023, 1024, 1025, 2047, 2048, 2049, 4100):
        check(coloured(length, 2, 13, length).astype(dtype))


def test_oas_at_every_channel_count():
    for channels in SIZES:
        check(mixing(0, channels) @ coloured(channels, 2, channels, 150), "oas")


@given(seeds, sizes)
def test_mixing_channels_is_a_congruence(seed, channels):
    x, a = coloured(seed, 3, channels, 100), mixing(seed, channels)
    assert_close(fastmi.covariances(a @ x), a @ fastmi.covariances(x) @ a.T, axis=MATRIX)


@given(seeds, sizes)
def test_channel_order(seed, channels):
    x, order = coloured(seed, 3, channels, 100), np.random.default_rng(seed).permutation(channels)
    expected = fastmi.covariances(x, "oas")[:, order][:, :, order]
    assert_close(fastmi.covariances(x[:, order], "oas"), expected, axis=MATRIX)


@pytest.mark.parametrize("dtype", DTYPES)
def test_an_offset_costs_no_digits(dtype):
    counts = np.round(5 * coloured(0, 2, 5, 480))
    covs = fastmi.covariances((counts + 8_000_000).astype(dtype))
    assert_close(covs, [reference(trial) for trial in counts], tolerance(dtype), MATRIX)


@pytest.mark.parametrize("shrinkage", [-0.1, 1.1, "lw", np.nan, [0.1]])
def test_a_bad_shrinkage_is_refused(shrinkage):
    with pytest.raises(ValueError, match="shrinkage must"):
        fastmi.covariances(coloured(0, 3, 50), shrinkage)
