import mne
import numpy as np
import pytest

import fastmi

NAMES = ["C3", "C4", "P3", "P4"]
X = np.random.default_rng(0).normal(size=(5, 4, 60))


def epochs():
    return mne.EpochsArray(X.copy(), mne.create_info(NAMES, 100.0, "eeg"), verbose="error")


def test_average_reference_is_mnes():
    expected = epochs().set_eeg_reference("average", verbose="error").get_data()
    np.testing.assert_allclose(fastmi.average_reference(X), expected, atol=1e-14)
    np.testing.assert_allclose(fastmi.average_reference(X[2]), expected[2], atol=1e-14)


def test_bipolar_is_mnes():
    expected = mne.set_bipolar_reference(epochs(), ["C3", "P4"], ["P3", "C4"], verbose="error")
    np.testing.assert_allclose(fastmi.bipolar(X, [(0, 2), (3, 1)]), expected.get_data(), atol=1e-14)


def test_float32_keeps_its_type_and_its_digits_on_an_offset():
    x = (X + 60_000).astype(np.float32)
    exact = x.astype(float) - x.astype(float).mean(axis=1, keepdims=True)
    assert fastmi.average_reference(x).dtype == fastmi.bipolar(x, [(0, 1)]).dtype == np.float32
    np.testing.assert_allclose(fastmi.average_reference(x), exact, atol=1e-6)


def test_integers_do_not_wrap():
    assert fastmi.bipolar(np.array([[30_000], [-30_000]], np.int16), [(0, 1)]) == 60_000


@pytest.mark.parametrize(
    ("pairs", "message"),
    [
        ([], "one or more pairs"),
        ((0, 1), "one or more pairs"),
        ([(0, 1), (2,)], "one or more pairs"),
        ([(0, 4)], "from 0 to 3"),
        ([("C3", "P3")], "whole number"),
        ([(0, 1), (2, 2)], "channel 2 is paired with itself"),
    ],
)
def test_bad_pairs_are_refused(pairs, message):
    with pytest.raises(ValueError, match=message):
        fastmi.bipolar(X, pairs)


def test_bad_signals_are_refused():
    with pytest.raises(ValueError, match="2 or more channels"):
        fastmi.average_reference(X[:, :1])
    broken = X.copy()
    broken[3, 1, 7] = np.nan
    with pytest.raises(ValueError, match="trial 3, channel 1"):
        fastmi.average_reference(broken)
