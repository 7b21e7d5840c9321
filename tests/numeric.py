"""Seeded data, strategies and the one comparison that the numeric tests share."""

import numpy as np
from hypothesis import strategies as st
from scipy import signal

FS = 160.0
DTYPES = [np.float64, np.float32]
SIZES = range(1, 71)  # past two threads' blocks of rows, and four of the widest vectors

seeds = st.integers(0, 2**32 - 1)
sizes = st.integers(1, 70)
scales = st.sampled_from([1.0, 1e-13, 1e-6, 37.5, 1e6])
batches = st.one_of(st.tuples(sizes), st.lists(st.integers(1, 4), max_size=3).map(tuple))


def tolerance(dtype):
    return 1e-9 if dtype == np.float64 else 1e-4


def assert_close(actual, expected, rtol=1e-9, axis=-1, note=""):
    """Errors are relative to the largest value along `axis`; with () to each value itself."""
    actual, expected = np.asarray(actual), np.asarray(expected)
    assert actual.shape == expected.shape, note
    size = np.abs(expected).max(axis=axis if expected.ndim else None, keepdims=True)
    error = np.abs(actual - expected)
    assert (error <= rtol * size).all(), (
        f"relative error {np.max(error / np.maximum(size, 1e-300)):.3g} > {rtol:g} {note}"
    )


def noise(seed, *shape):
    return np.random.default_rng(seed).standard_normal(shape)


def coloured(seed, *shape):
    """Signals with a spectral peak, each with its own gain and offset."""
    rng = np.random.default_rng(seed)
    x = signal.lfilter([1], [1, -0.6, 0.3], rng.standard_normal(shape))
    return (x + rng.uniform(-2, 2, (*shape[:-1], 1))) * rng.uniform(0.5, 2, (*shape[:-1], 1))


def mixing(seed, size):
    """A square matrix whose condition number is 4 at most."""
    left, right = np.linalg.qr(noise(seed, 2, size, size))[0]
    return left * np.linspace(0.5, 2, size) @ right


def definite(seed, *shape):
    """Well-conditioned covariances (..., n, n), where n ends `shape`."""
    x = noise(seed, *shape, 3 * shape[-1] + 5)
    return x @ x.swapaxes(-1, -2) / x.shape[-1]


def labelled_trials(seed=0, counts=(20, 20), channels=6, samples=240, effect=1.0):
    """Mixed sources, where class k has a 10 Hz rhythm in source k."""
    rng = np.random.default_rng(seed)
    y = rng.permutation(np.repeat(np.arange(len(counts)), counts))
    sources = rng.standard_normal((len(y), channels, samples))
    phase = 2 * np.pi * (10 * np.arange(samples) / FS + rng.random((len(y), 1)))
    sources[np.arange(len(y)), y % channels] += 2 * effect * np.sin(phase)
    return 10 * (np.eye(channels) + 0.2 * mixing(0, channels)) @ sources, y


def labelled_table(seed=0, counts=(30, 30), features=4, effect=2.0):
    """Correlated features, where class k is wider than the last and shifted along feature k."""
    rng = np.random.default_rng(seed)
    y = rng.permutation(np.repeat(np.arange(len(counts)), counts))
    X = rng.standard_normal((len(y), features)) @ mixing(0, features) * (0.7 + 0.1 * y[:, None])
    X[np.arange(len(y)), y % features] += effect * (1 + y // features)
    return X, y
