import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

import fastmi
from tests.numeric import DTYPES, FS, assert_close, batches, noise, scales, seeds, tolerance


@given(seeds, batches, scales, st.integers(0, 40), st.integers(0, 40), st.sampled_from(DTYPES))
def test_band_power_sums_the_bins(seed, batch, scale, low, width, dtype):
    freqs, psd = signal.welch((noise(seed, *batch, 320) * scale).astype(dtype), FS, nperseg=320)
    power = fastmi.band_power(freqs, psd, (low, low + width))
    assert power.dtype == dtype
    expected = psd[..., 2 * low : 2 * (low + width) + 1].sum(axis=-1, dtype=float) / 2
    assert_close(power, expected, tolerance(dtype), axis=())


def test_band_power_of_a_sine_is_its_mean_square():
    x = 3 * np.sin(2 * np.pi * 10 * np.arange(480) / FS)
    assert_close(fastmi.band_power(*fastmi.welch(x, FS), (8, 12)), 4.5)


def test_band_power_takes_the_band_that_welch_took():
    x, band = noise(0, 480), (8.2, 12.8)
    whole = fastmi.band_power(*fastmi.welch(x, FS), band)
    assert_close(fastmi.band_power(*fastmi.welch(x, FS, band=band), band), whole)


@pytest.mark.parametrize("band", [(7, 12), (20, 31)])
def test_band_power_refuses_bins_that_the_spectrum_lacks(band):
    with pytest.raises(ValueError, match="8 to 30 Hz"):
        fastmi.band_power(*fastmi.welch(noise(0, 480), FS, band=(8, 30)), band)


@pytest.mark.parametrize("freqs", [[0, 1, 3], [2, 1, 0], [0, 1], [[0, 1, 2]]])
def test_band_power_needs_one_even_frequency_for_each_bin(freqs):
    with pytest.raises(ValueError, match="freqs must"):
        fastmi.band_power(freqs, np.ones(3), (0, 1))


@given(seeds, batches, scales, st.sampled_from(DTYPES))
def test_decibels_and_erd_follow_their_formulas(seed, batch, scale, dtype):
    task = (np.exp(noise(seed, *batch, 9)) * scale**2).astype(dtype)
    rest = (np.exp(noise(seed + 1, 9)) * scale**2).astype(dtype)
    decibels, erd = fastmi.decibels(task, rest), fastmi.erd(rest, task)
    assert decibels.dtype == erd.dtype == dtype
    task, rest = task.astype(float), rest.astype(float)
    assert_close(decibels, 10 * (np.log10(task) - np.log10(rest)), tolerance(dtype))
    assert_close(erd, (rest - task) / rest, tolerance(dtype))


def test_scalars_and_the_floor():
    assert_close(fastmi.decibels(100, 1), 20.0)
    assert_close(fastmi.decibels(0, 1e-26), -120.0)
    assert fastmi.erd(4, 1) == 0.75


@pytest.mark.parametrize("function", [fastmi.decibels, fastmi.erd])
def test_a_negative_power_is_refused(function):
    with pytest.raises(ValueError, match="must be a power"):
        function([1.0, -1.0], [1.0, 1.0])
