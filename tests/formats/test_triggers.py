import edfio
import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fastmi.formats.read import read
from fastmi.formats.triggers import trigger_events
from tests.formats.writers import brainvision, edf, gdf, noise

PULSES = [(100, "1"), (300, "2"), (700, "1")]


def found(values, notes=None):
    notes = [] if notes is None else notes
    return [e[:2] for e in trigger_events(np.array(values, float), "Trigger", 250, notes)]


def line(levels=(1, 2, 1), width=20):
    values = np.zeros(1000)
    for (start, _), level in zip(PULSES, levels, strict=True):
        values[start : start + width] = level
    return values


@pytest.mark.parametrize(
    ("codes", "events"),
    [
        ("0 1 3 3 2 0", [(1, "3")]),
        ("0 1 3 2 0", [(1, "3")]),
        ("0 4 4 7 7 7 3 1 0", [(1, "7")]),
        ("0 1 1 1 3 2 2 2 0", [(1, "1"), (4, "2")]),
        ("3 3 3 1 4 4 4 0", [(0, "3"), (3, "4")]),
        ("0 1 2 0", [(1, "1"), (2, "2")]),
        ("0 768 769 0", [(1, "768"), (2, "769")]),
        ("0 1 0 3 3 3 0", [(1, "1"), (3, "3")]),
        ("0 4 3 3 3 0", [(1, "4"), (2, "3")]),
        ("0 1 1 1 3 3 3 0", [(1, "1"), (4, "3")]),
        ("0 2 0 2 0", [(1, "2"), (3, "2")]),
    ],
)
def test_settling_bits_are_one_event_and_close_events_are_two(codes, events):
    assert found(codes.split()) == events


@given(st.lists(st.integers(1, 255), min_size=1, max_size=6), st.integers(0, 999))
def test_each_bit_may_lag_by_up_to_two_samples(codes, seed):
    clean = np.repeat([value for code in codes for value in (0, code)] + [0], 8)
    lags = np.random.default_rng(seed).integers(0, 3, 8)
    events = found(sum(np.roll(clean, lag) & 1 << bit for bit, lag in enumerate(lags)))
    assert [label for _, label in events] == list(map(str, codes))
    assert all(0 <= sample - (8 + 16 * i) <= 2 for i, (sample, _) in enumerate(events))


@pytest.mark.parametrize("width", [1, 20])
@pytest.mark.parametrize(
    ("step", "spread", "whole", "labels"),
    [
        (1, 0.03, False, "1 2"),
        (2.5, 0.1, False, "2.5 5"),
        (0.2, 0, False, "0.2 0.4"),
        (1000, 8, True, "1000 2000"),
        (100, 0.3, True, "100 200"),
    ],
)
def test_an_analogue_trigger(step, spread, whole, labels, width):
    values = step * line(width=width) + np.random.default_rng(0).normal(0, spread, 1000)
    events = found(np.rint(values) if whole else values)
    assert [sample for sample, _ in events] == [100, 300, 700] and events[0][1] == events[2][1]
    assert width == 1 or [label for _, label in events[:2]] == labels.split()


def test_slow_edges_an_offset_and_mains_hum():
    values = np.convolve(line(), np.ones(4) / 4)[:1000] * 500 + 40
    values += 3 * np.sin(np.arange(1000) * 0.4 * np.pi + 1) + noise(1000) / 500
    events = found(values)
    assert [label for _, label in events] == ["540", "1040", "540"]
    assert np.abs(np.subtract([sample for sample, _ in events], [100, 300, 700])).max() <= 1


def test_noise_that_hides_the_levels_is_named():
    notes = []
    assert found(line() + np.random.default_rng(0).normal(0, 0.4, 1000), notes) == []
    assert notes == ["Trigger gives no events: no levels stand clear of its noise"]


def test_dense_codes_are_not_noise():
    values = np.zeros(1000)
    values[5::5] = np.random.default_rng(0).integers(1, 13, 199)
    assert found(values) == [(i, f"{values[i]:g}") for i in range(5, 1000, 5)]


@pytest.mark.parametrize("kind", ["edf", "gdf", "vhdr", "fif", "csv"])
def test_the_label_column_names_a_signal_in_any_format(put, tmp_path, kind):
    data = np.array([noise(1000), line()])
    path = tmp_path / f"a.{kind}"
    if kind == "vhdr":
        header = brainvision(tmp_path, data * 2).read_text()
        put(path.name, header.replace("C4", "Hand").replace("MarkerFile=a.vmrk", ""))
    elif kind == "fif":
        info = mne.create_info(["C3", "Hand"], 100, ["eeg", "misc"])
        mne.io.RawArray(data * [[1e-6], [1]], info, verbose="error").save(path, verbose="error")
    elif kind == "csv":
        rows = np.column_stack([np.arange(1000) / 100, data[0], data[1] + noise(1000) / 1e4])
        np.savetxt(path, rows, delimiter=",", header="time,C3,Hand", comments="")
    elif kind == "gdf":
        put(path.name, gdf(data, old=False, labels=["C3", "Hand"]))
    else:
        put(path.name, edf({"C3": data[0], "Hand": data[1]}, records=10))
    rec = read(path, label_column="hand")
    assert ([event[:2] for event in rec.events], rec.channels) == (PULSES, ["C3"])
    with pytest.raises(ValueError, match=r"'foot'.* C3, Hand"):
        read(path, label_column="foot")


@pytest.mark.parametrize(
    "stored", [None, (0, 255), (0, 65535), (-1000, 1000), (-262144, 262143), (-1, 1)], ids=str
)
def test_bdf_status_whether_scaled_or_digital(put, stored):
    as_it_is = stored in ((-262144, 262143), (-1, 1))  # the header's range then means nothing
    codes = line((1, 32, 200)) + 0x1C0000 * as_it_is
    span = (-8388608, 8388607) if as_it_is else stored
    signals = [
        edfio.BdfSignal(noise(1000), 100, label="C3"),
        edfio.BdfSignal(codes, 100, label="Status", physical_range=span),
    ]
    content = bytearray(edfio.Bdf(signals).to_bytes())
    if as_it_is:
        content[472:480], content[488:496] = (f"{end:<8}".encode() for end in stored)
    events = read(put("a.bdf", bytes(content))).events
    assert events == [(100, "1", 20), (300, "32", 20), (700, "200", 20)]


def test_emotivs_edf_has_three_signals_for_one_marker(put):
    signals = {"AF3": noise(1000), "MarkerType": line((2, 2, 2)), "MarkerValueInt": line()}
    assert [event[:2] for event in read(put("a.edf", edf(signals, records=10))).events] == PULSES


def test_a_converters_counts_in_a_column(put):
    counts = (line() * 300 + np.abs(noise(1000)) // 100).astype(int)
    path = put("a.csv", "C3,A5\n" + "".join(map("{},{}\n".format, noise(1000), counts)))
    events = read(path, fs=250, label_column="A5").events
    assert [event.sample for event in events] == [100, 300, 700]
