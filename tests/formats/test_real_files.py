"""Recordings from real amplifiers, against MNE's and NumPy's reading of them."""

from collections import Counter

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import loadmat

from fastmi.data.channels import find_channels
from fastmi.data.classes import resolve_classes
from fastmi.formats.read import read


@pytest.mark.parametrize(
    ("name", "channels"),
    [
        ("eegmmidb/S001/S001R04.edf", 64),
        ("eegmmidb/S088/S088R10.edf", 64),
        ("formats/bdf/test.bdf", 66),
        ("formats/bdf/test_bdf_stim_channel.bdf", 3),
        ("formats/bdf/test_unknown_record_size.bdf", 16),
        ("formats/brainvision/test.vhdr", 26),
        ("formats/edf/chtypes_edf.edf", 27),
        ("formats/edf/edfPlusD.edf", 10),
        ("formats/edf/subsecond_starttime.edf", 3),
        ("formats/edf/test_uneven_samp.edf", 1),
        ("formats/edf/test_utf8_annotations.edf", 10),
    ],
)
def test_values_and_events_agree_with_mne(data_dir, name, channels):
    rec, raw = read(data_dir / name), mne.io.read_raw(data_dir / name, verbose="error")
    expected = raw.get_data(find_channels(raw.ch_names, rec.channels)) * 1e6
    assert (rec.fs, len(rec.channels)) == (raw.info["sfreq"], channels)
    assert_allclose(rec.data, expected, rtol=1e-9, atol=1e-6)
    if name.endswith(".bdf"):
        events = mne.find_events(
            raw, consecutive=True, mask=0xFFFF, initial_event=True, verbose="error"
        )
        assert [e[:2] for e in rec.events] == [(s, str(code)) for s, _, code in events if code]
    else:
        real = [a for a in raw.annotations if not a["description"].startswith(("+", "New Seg"))]
        assert [e.sample for e in rec.events] == [round(a["onset"] * rec.fs) for a in real]


@pytest.mark.parametrize("name", ["eegmmidb/S001/S001R04.edf", "formats/bdf/test.bdf"])
def test_an_mne_object_gives_what_its_file_gives(data_dir, name):
    rec, same = read(data_dir / name), read(mne.io.read_raw(data_dir / name, verbose="error"))
    assert_allclose(same.data, rec.data, rtol=1e-9, atol=1e-6)
    assert (same.channels, same.events) == (rec.channels, rec.events)


def test_duplicate_labels(data_dir):
    path = data_dir / "formats/edf/duplicate_channel_labels.edf"
    expected = mne.io.read_raw(path, verbose="error").get_data() * 1e6
    assert_allclose(read(path).data, expected, atol=1e-9)
    assert_allclose(read(path, channels=["F1#2"]).data, expected[2:], atol=1e-9)
    with pytest.raises(ValueError, match=r"ambiguous.*F1#1.*F1#2"):
        read(path, channels=["F1"])


def test_gdf(data_dir):
    path = data_dir / "formats/gdf/biosig_sample.gdf"
    rec, raw = read(path), mne.io.read_raw(path, verbose="error")
    # The header says µV in Latin-1, which MNE does not recognise and so leaves unscaled.
    assert_allclose(rec.data, raw.get_data() / raw._raw_extras[0]["units"][:, None])
    assert 2 < rec.data.std() < 10
    theirs = sorted((round(a["onset"] * rec.fs), a["description"]) for a in raw.annotations)
    assert sorted(event[:2] for event in rec.events) == theirs
    labels = [event.label for event in rec.events]
    classes = resolve_classes(labels)
    assert Counter(classes[x] for x in labels if x in classes) == {"left": 20, "right": 20}
    path = data_dir / "formats/gdf/test_1ch.gdf"
    expected = mne.io.read_raw(path, verbose="error").get_data() * 1e6
    assert_allclose(read(path, channels=["ECG"]).data, expected)


@pytest.mark.parametrize(
    ("name", "skip", "channels", "fs", "gaps", "events"),
    [
        ("muse/muselsl_p300.csv", 1, 4, 256, 0, 197),
        ("openbci/OpenBCI-RAW-2016-07-21_17-46-29.txt", 5, 8, 250, 4, 0),
        ("openbci/OpenBCI_GUI-v6-blinks-jawClench-alpha.txt", 5, 8, 250, 0, 0),
    ],
)
def test_text(data_dir, name, skip, channels, fs, gaps, events):
    path = data_dir / "formats" / name
    rec = read(path)
    expected = np.loadtxt(path, delimiter=",", skiprows=skip, usecols=range(1, channels + 1))
    assert_array_equal(rec.data, expected.T)
    assert (rec.fs, len(rec.gaps), len(rec.events)) == (fs, gaps, events)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("edf/SC4001EC-Hypnogram.edf", "annotations only"),
        ("gdf/test_1ch.gdf", "no EEG channel, only ECG"),
        ("openbci/OpenBCI-RAW-2016-07-21_16-41-23.txt", "a header but no samples"),
        ("brainvision/test.eeg", "give the .vhdr"),
    ],
)
def test_refusals(data_dir, name, cause):
    with pytest.raises(ValueError, match=cause):
        read(data_dir / "formats" / name)


def test_bci_competition_trials(data_dir):
    path = data_dir / "bcic2-iv/sp1s_aa.mat"
    trials, expected = read(path, fs=100), loadmat(path)
    assert_array_equal(trials.data, expected["x_train"].T)
    assert_array_equal(trials.labels.astype(int), expected["y_train"][0])
    assert trials.channels[13] == "C3"
