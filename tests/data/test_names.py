"""Channel names, electrode positions and class names."""

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fastmi.data.channels import MissingChannelsError, find_channels, plain_name, plain_names
from fastmi.data.classes import parse_classes, resolve_classes
from fastmi.data.positions import scalp_position


@pytest.mark.parametrize(
    ("label", "name"),
    [
        ("C3..", "C3"), ("Fc5.", "FC5"), ("c3", "C3"), ("EEG C3-REF", "C3"), ("eeg:C3", "C3"),
        ("FPZ", "Fpz"), ("EEG-Cz", "Cz"), ("C4-A1", "C4"), ("EEG.AF3", "AF3"), ("RAW_TP9", "TP9"),
        ("C3 (µV)", "C3"), ("FCC3H", "FCC3h"), ("EEG Fpz-Cz", "Fpz-Cz"), ("EEG A1-Ref", "A1"),
        ("EEG 001", "EEG 001"), (" Channel 1 ", "Channel 1"), ("EOG C3", "EOG C3"),
    ],
)  # fmt: skip
def test_plain_name(label, name):
    assert plain_name(label) == name
    assert find_channels(["O9", label], [name]) == [1]


def test_old_and_new_names_find_each_other():
    assert find_channels(["T3", "P8", "T4"], ["T7", "t6", "T8"]) == [0, 1, 2]
    assert find_channels(["T3", "T7"], ["T7", "T3"]) == [1, 0]


def test_all_missing_channels_are_named():
    with pytest.raises(MissingChannelsError, match="missing channels FC3, CP4; the data has C3"):
        find_channels(["C3.."], ["FC3", "C3", "CP4"])


def test_an_ambiguous_name_lists_candidates_that_can_be_chosen():
    labels = ["C3-A1", "Cz", "C3-A2"]
    with pytest.raises(ValueError, match=r"ambiguous.*C3#1 \('C3-A1'\), C3#2 \('C3-A2'\)"):
        find_channels(labels, ["C3"])
    assert find_channels(labels, ["C3#2", "C3-A1"]) == [2, 0]


@given(st.lists(st.text("C3c4.# -1T7z", max_size=5) | st.text(max_size=8), max_size=8))
def test_plain_names_are_stable_and_find_themselves(labels):
    names = plain_names(labels)
    assert plain_names(names) == names
    assert find_channels(names, names) == list(range(len(names)))


def test_positions_agree_with_a_spherical_montage():
    places = mne.channels.make_standard_montage("biosemi64").get_positions()["ch_pos"]
    for name, (x, y, z) in places.items():
        radius = 0.8 * np.arctan2(np.hypot(x, y), z) / (np.pi / 2)
        expected = radius * np.array([x, y]) / max(np.hypot(x, y), 1e-12)
        assert scalp_position(name) == pytest.approx(expected, abs=0.06), name
    assert scalp_position("T3") == scalp_position("T7") == (-0.8, 0)
    assert [scalp_position(name) for name in ("EOG", "A1", "C33", "")] == [None] * 4


@pytest.mark.parametrize(
    ("left", "right"),
    [("T1", "T2"), ("769", "770"), ("Left Hand", "right_hand"), ("LEFT", "right")],
)
def test_common_codes_need_no_mapping(left, right):
    labels = ["T0", right, "768", left, "rest", "fists", "feet"]
    assert resolve_classes(labels) == {left: "left", right: "right"}


def test_unknown_events_are_listed():
    with pytest.raises(ValueError, match=r"'1' \(2\), '2' \(1\).*--classes left=769"):
        resolve_classes(["1", "2", "1"])
    with pytest.raises(ValueError, match="no events"):
        resolve_classes([])


def test_given_classes():
    classes = parse_classes("hand=769, hand=770,feet")
    assert classes == {"hand": ["769", "770"], "feet": ["feet"]}
    labels = ["769", "770", "Feet", "1"]
    assert resolve_classes(labels, classes) == {"769": "hand", "770": "hand", "Feet": "feet"}
    assert resolve_classes(labels, {"a": 769, "b": "S  1"}) == {"769": "a", "1": "b"}


@pytest.mark.parametrize(
    ("classes", "message"),
    [
        ({"a": 1}, "two or more"),
        ({"a": 1, "b": [2, 1]}, "both 'a' and 'b'"),
        ({"a": 1, "b": 3}, r"'b' has no events labelled '3'.*'2' \(1\)"),
    ],
)
def test_wrong_classes(classes, message):
    with pytest.raises(ValueError, match=message):
        resolve_classes(["1", "2"], classes)


@pytest.mark.parametrize("text", ["", "left=", "=1", "a=1,,b=2"])
def test_wrong_class_syntax(text):
    with pytest.raises(ValueError, match="left=769"):
        parse_classes(text)
