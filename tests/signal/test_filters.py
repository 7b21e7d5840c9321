import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

import fastmi
from fastmi.kernels.sosfilt import KEPT
from tests.numeric import (
    DTYPES,
    FS,
    SIZES,
    assert_close,
    batches,
    coloured,
    scales,
    seeds,
    tolerance,
)

both = pytest.mark.parametrize("name", ["sosfilt", "sosfiltfilt"])
dtypes = pytest.mark.parametrize("dtype", DTYPES)
families = st.sampled_from(["butter", "cheby1"])
bands = st.tuples(st.floats(0.02, 0.25), st.floats(0.02, 0.2)).map(lambda b: (b[0], b[0] + b[1]))


def scipy_design(fs, low, high, order, family, ripple=0.5):
    return signal.iirfilter(order, [low, high], rp=ripple, ftype=family, fs=fs, output="sos")


def general_sections(seed, count):
    """Stable sections with no zero coefficient and a gain at DC, unlike a band-pass's."""
    rng = np.random.default_rng(seed)
    radius, angle = rng.uniform(0.2, 0.7, count), rng.uniform(0.3, 2.8, count)
    b = rng.uniform([0.8, 0.1, -0.3], [1.2, 0.5, -0.1], (count, 3))
    return np.column_stack([b, np.ones(count), -2 * radius * np.cos(angle), radius**2])


def check(name, sos, x):
    y = getattr(fastmi, name)(sos, x)
    assert y.dtype == x.dtype
    expected = getattr(signal, name)(sos, x.astype(float))
    assert_close(y, expected, tolerance(x.dtype), note=f"for {x.shape}, {len(sos)} sections")


@given(st.floats(50, 2000), bands, st.integers(1, 12), families, st.floats(0.05, 3))
def test_design_has_scipys_response(fs, band, order, family, ripple):
    settings = fs, band[0] * fs, band[1] * fs, order, family, ripple
    sos = fastmi.design_bandpass(*settings)
    assert sos.shape == (order, 6)
    assert_close(signal.sosfreqz(sos)[1], signal.sosfreqz(scipy_design(*settings))[1])


@pytest.mark.parametrize("family", ["butter", "cheby1"])
def test_design_at_every_order(family):
    for order in range(1, 33):
        settings = FS, 8, 30, order, family
        response = signal.sosfreqz(fastmi.design_bandpass(*settings))[1]
        assert_close(response, signal.sosfreqz(scipy_design(*settings))[1], note=f"at {order}")


def test_changing_a_design_does_not_change_the_next():
    sos = fastmi.design_bandpass(FS, 8, 30)
    kept = sos.copy()
    sos[:] = 0
    assert np.array_equal(fastmi.design_bandpass(FS, 8, 30), kept)


@given(seeds, batches, st.integers(60, 2600), scales, bands, st.integers(1, 9), families)
def test_bandpass_equals_scipy(seed, batch, length, scale, band, order, family):
    x = coloured(seed, *batch, length) * scale
    settings = FS, band[0] * FS, band[1] * FS, order, family
    sos = scipy_design(*settings)
    assert_close(fastmi.bandpass(x, *settings), signal.sosfiltfilt(sos, x))
    assert_close(fastmi.bandpass(x, *settings, causal=True), signal.sosfilt(sos, x))


@both
@given(seeds, batches, st.integers(58, 3300), scales, st.integers(1, 9), st.sampled_from(DTYPES))
def test_general_sections_equal_scipy(name, seed, batch, length, scale, count, dtype):
    check(
        name, general_sections(seed, count), (coloured(seed, *batch, length) * scale).astype(dtype)
    )


@both
@dtypes
def test_every_row_count(name, dtype):
    for rows in SIZES:
        check(name, general_sections(rows, 1 + rows % 9), coloured(rows, rows, 83).astype(dtype))


@both
@dtypes
@pytest.mark.parametrize("count", range(1, 10))
def test_every_length_near_a_boundary(name, dtype, count):
    shortest = 1 if name == "sosfilt" else 3 * (2 * count + 1) + 1
    long = [edge + step for edge in (512, 1024, 2048, 3072, 4096) for step in (-1, 0, 1, 17)]
    sos, x = general_sections(count, count), coloured(count, 17, 4200).astype(dtype)
    for length in [*range(shortest, shortest + 34), *long]:
        check(name, sos, x[:, :length])


@both
@dtypes
@pytest.mark.parametrize(
    "sos",
    [
        signal.butter(1, 0.3, output="sos"),
        signal.butter(5, 0.2, output="sos"),
        signal.butter(3, 0.1, "highpass", output="sos"),
        signal.cheby2(4, 40, [0.2, 0.4], "bandstop", output="sos"),
        signal.ellip(7, 0.5, 50, 0.4, output="sos"),
        signal.tf2sos(*signal.iirnotch(50, 30, FS)),
        signal.tf2sos(signal.firwin(7, 0.3), 1),
        np.array([[2.0, 0, 0, 1, 0, 0]]),
    ],
    ids=["first-order", "low", "high", "stop", "elliptic", "notch", "fir", "gain"],
)
def test_other_kinds_of_filter(name, dtype, sos):
    for length in (50, 2100):
        check(name, sos, coloured(0, 9, length).astype(dtype))


@dtypes
def test_signals_too_long_to_wait_in_their_tiles(dtype):
    sos, x = general_sections(5, 5), coloured(0, 17, KEPT + 1500).astype(dtype)
    for length in (KEPT, KEPT + 1, KEPT + 1500):
        check("sosfiltfilt", sos, x[:, :length])


@both
@dtypes
@pytest.mark.parametrize(
    "sos",
    [
        fastmi.design_bandpass(FS, 8, 30),
        general_sections(5, 5),
        np.tile(signal.butter(2, 0.1, output="sos"), (12, 1)),
        signal.butter(2, 2e-3, "highpass", output="sos"),
        np.array([[2.0, 0, 0, 1, 0, 0]]),
    ],
    ids=["band", "general", "repeated poles", "long memory", "gain"],
)
def test_few_long_signals_are_cut_among_the_lanes(name, dtype, sos):
    x = (coloured(0, 3, 300_007) + 50).astype(dtype)
    for rows, length in (1, 16_000), (1, 32_768), (3, 65_551), (1, 300_007):
        y = getattr(fastmi, name)(sos, x[:rows, :length])
        expected = getattr(signal, name)(sos, x[:rows, :length].astype(float))
        assert_close(y, expected, tolerance(dtype), note=f"for {rows}, {length}")


def test_an_artefact_before_a_cut_rings_on_past_it():
    sos, x = fastmi.design_bandpass(FS, 8, 30), coloured(0, 64_000)
    x[31_200] = 1e9
    assert_close(fastmi.sosfilt(sos, x)[32_000:], signal.sosfilt(sos, x)[32_000:])


@both
@pytest.mark.parametrize("sample", [0, 32_000, 64_002])
def test_nan_is_found_in_any_piece(name, sample):
    x = coloured(0, 64_003)
    x[sample] = np.nan
    with pytest.raises(ValueError, match=f"NaN at sample {sample}"):
        getattr(fastmi, name)(fastmi.design_bandpass(FS, 8, 30), x)


def test_padding_longer_than_a_chunk():
    sos = np.tile([1.0, 0.01, 0.002, 1, 0.012, 0.001], (180, 1))
    for length in (1084, 2167, 2168, 3300, KEPT + 1):
        check("sosfiltfilt", sos, coloured(0, 5, length))


@given(seeds, st.integers(1, 6), families)
def test_float32_bandpass_keeps_its_digits_under_an_offset(seed, order, family):
    x = (20 * coloured(seed, 3, 700) + 60_000).astype(np.float32)
    y = fastmi.bandpass(x, FS, 8, 30, order, family)
    assert y.dtype == np.float32
    assert_close(y, signal.sosfiltfilt(scipy_design(FS, 8, 30, order, family), x - 6e4), 1e-4)


@pytest.mark.parametrize(
    ("fs", "low"), [(160, 1), (250, 0.5), (1000, 8), (1000, 0.5), (2048, 0.1), (16384, 0.1)]
)
@pytest.mark.parametrize("causal", [False, True])
def test_float32_with_poles_close_to_the_unit_circle(fs, low, causal):
    x = np.cumsum(coloured(0, 2, 30_000), axis=-1) / 1000 + coloured(1, 2, 30_000)
    y = fastmi.bandpass(x.astype(np.float32), fs, low, 40, causal=causal)
    assert y.dtype == np.float32
    assert_close(y, fastmi.bandpass(x, fs, low, 40, causal=causal), 1e-4)


@both
def test_a_row_does_not_depend_on_its_neighbours(name):
    sos, x = general_sections(0, 5), coloured(0, 37, 200) * np.logspace(-13, 6, 37)[:, None]
    run, order = getattr(fastmi, name), np.random.default_rng(0).permutation(37)
    assert np.array_equal(run(sos, x[order]), run(sos, x)[order])
    assert_close(run(sos, x[20]), run(sos, x)[20])


@both
@pytest.mark.parametrize(
    ("sos", "message"),
    [
        (np.ones((2, 5)), r"\(sections, 6\)"),
        (np.ones((2, 2, 6)), r"\(sections, 6\)"),
        ([[1, 0, 0, 2, 0, 0]], "all ones"),
        ([[1, 0, 0, 1, 0, 0], [1, 0, 0, 1, -2.1, 1.1]], "section 1 .* unstable"),
        ([[1, np.nan, 0, 1, 0, 0]], "NaN at section 0"),
    ],
)
def test_bad_sections_are_refused(name, sos, message):
    with pytest.raises(ValueError, match=message):
        getattr(fastmi, name)(sos, coloured(0, 100))
