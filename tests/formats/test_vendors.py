"""Each vendor's text layout, however it was saved again: only its EEG becomes EEG."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fastmi.data.classes import resolve_classes
from fastmi.formats.read import read
from tests.formats.writers import noise

N = 300
X = noise(16, N) / 4 + 0.125
OTHER = noise(N, seed=1) / 1000 + 0.0005
ROW = np.arange(N)
TAKEN = ROW + 9 * (ROW >= 200)  # nine samples are lost
MARKS = np.where(ROW == 50, 22, 0)
CROWN = "CP3 C3 F5 PO3 PO4 F6 C4 CP4".split()
INSIGHT = "AF3 T7 Pz T8 AF4".split()


def text(head, *columns, delimiter=","):
    rows = zip(*(np.broadcast_to(column, N).tolist() for column in columns), strict=True)
    return head + "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


def stamps(fs):
    return np.round(1.7e9 + (TAKEN // 10 + 1) * 10 / fs + ROW % 10 * 1e-5, 6)


def brainflow(eeg, others, fs, head="", index=()):
    return text(head, *index, TAKEN % 256.0, *X[:eeg], *others, stamps(fs), MARKS * 1.0)


def motion(*sensors):
    return [f"{sensor} {axis}" for sensor in sensors for axis in "XYZ"]


def numbered(count):
    return ",".join(map(str, range(count))) + "\n"


UNICORN = [*X[:8], *[OTHER] * 6, 93.3 - ROW // 100, 5001.0 + TAKEN, 1]
UNICORN_EEG = [f"EEG {i}" for i in range(1, 9)]
ACCELEROMETER = [OTHER, OTHER, OTHER, 192.0]
SPARSE = np.where(MARKS, "22", "")

# The file, its rate, and its channels or how many they are.
LAYOUTS = {
    "Unicorn": (
        text(
            ",".join(UNICORN_EEG + motion("ACC", "GYR")) + ",CNT,BAT,VALID,DT,STATUS\n",
            *UNICORN[:14], UNICORN[15], UNICORN[14], 1, OTHER + 4, MARKS,
        ),
        250, UNICORN_EEG,
    ),
    "older Unicorn": (
        text(
            ",".join(UNICORN_EEG + motion("Accelerometer", "Gyroscope"))
            + ",Battery Level,Counter,Validation Indicator,Trigger\n",
            *UNICORN, MARKS,
        ),
        250, UNICORN_EEG,
    ),
    "Unicorn without a header": (text("", *UNICORN, MARKS), 250, UNICORN_EEG),
    "EmotivPRO": (
        text(
            "title:run, headset type:INSIGHT, sampling rate:eeg_128;mot_32, version:2.1\n"
            f"Timestamp,EEG.Counter,EEG.Interpolated,{','.join('EEG.' + n for n in INSIGHT)},"
            "EEG.RawCq,EEG.Battery,MarkerIndex,MarkerType,MarkerValueInt,CQ.AF3,MOT.Q0,PM.Focus\n",
            stamps(128), TAKEN % 128, 0, *X[:5], X[6], 4, np.where(MARKS, "1", ""),
            np.where(MARKS, "2", ""), SPARSE, 4, OTHER, OTHER,
        ),
        128, INSIGHT,
    ),
    "TestBench": (
        text(
            "title:run, recorded:21.11.17 16.17.43, sampling:128, subject:1, labels:COUNTER "
            f"INTERPOLATED {' '.join(INSIGHT)} RAW_CQ GYROX GYROY MARKER SYNC TIME_STAMP_s "
            "TIME_STAMP_ms CQ_AF3 CQ_CMS, chan:16, units:emotiv\n",
            TAKEN % 129, 0, *X[:5], X[6], X[7], X[8], MARKS, 0, TAKEN // 128,
            TAKEN * 1000 // 128 % 1000, 4, 4,
        ),
        128, INSIGHT,
    ),
    "Neurosity": (text("", TAKEN % 32, *X[:8], SPARSE, stamps(256) * 1000), 256, CROWN),
    "Neurosity with a header": (
        text(
            f"Sample Count,{','.join(CROWN)},Marker Column,Timestamp\n",
            TAKEN, *X[:8], SPARSE, 1.7e12 + TAKEN * 1000 // 256,
        ),
        256, CROWN,
    ),
    "Crown through BrainFlow": (brainflow(8, [0.0], 256), 256, 8),
    "BrainBit": (brainflow(4, [0.0] * 4 + [87.0], 250), 250, 4),
    "NtlWifi": (brainflow(8, [*ACCELEROMETER, *[0.0] * 9, 80.0], 250), 250, 8),
    "Ganglion with WiFi": (brainflow(4, [*ACCELEROMETER, *[0.0] * 14], 1600), 1600, 4),
    "pandas": (brainflow(8, [OTHER] * 13, 250, "," + numbered(24), [ROW]), 250, 8),
    "pandas without an index": (brainflow(16, [OTHER] * 13, 125, numbered(32)), 125, 16),
    "pandas without a header": (brainflow(8, [OTHER] * 13, 250, "", [ROW]), 250, 8),
    "a rate in a column": (
        text("counter,C3,C4,Sampling Rate,marker\n", TAKEN + 7, *X[:2], 220, MARKS), 220, 2
    ),
}  # fmt: skip
SAVED = {
    "as it is": lambda text: text,
    "by a German spreadsheet": lambda text: (
        text.replace(",", ";").replace(".", ",").replace("EEG,", "EEG.").replace("CQ,", "CQ.")
    ).encode("utf-8-sig"),
    "as Unicode text": lambda text: text.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
}


@pytest.mark.parametrize("saved", SAVED)
@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts(put, name, saved):
    content, fs, channels = LAYOUTS[name]
    rec = read(put("a.csv", SAVED[saved](content)))
    assert channels in (rec.channels, len(rec.channels))
    assert_allclose(rec.data, X[: len(rec.channels)])
    assert (rec.fs, rec.gaps, rec.events) == (fs, [200], [(50, "22", 1)])


@pytest.mark.parametrize("filler", ["", ",0"])
@pytest.mark.parametrize("head", ["time,C3,C4", "time,C3,C4,Marker0"])
def test_a_marker_column_that_begins_partway_down(put, head, filler):
    ends = [""] * 700 + [",2"] + [filler] * 99 + [",left"] + [filler] * 99
    rows = [f"{i / 100},{X[0, i % N]},{X[1, i % N]}{end}" for i, end in enumerate(ends)]
    rec = read(put("a.csv", "\n".join([head, *rows])))
    assert_allclose(rec.data, np.tile(X[:2], 3))
    assert rec.events == [(700, "2", 1), (800, "left", 1)]


@pytest.mark.parametrize("row", ["0.5,1,25,2.5", "0.5,1.5,2,25"])
def test_a_stray_decimal_comma_is_no_marker(put, row):
    lines = text("time,C3,C4\n", ROW / 100, *X[:2]).splitlines()
    with pytest.raises(ValueError, match="line 52 has 4 cells where 3"):
        read(put("a.csv", "\n".join([*lines[:51], row, *lines[52:]])))


def test_a_vendors_unit_can_be_overruled(put):
    assert_allclose(read(put("a.csv", LAYOUTS["Unicorn"][0]), unit="mV").data, X[:8] * 1000)


def test_a_counter_that_cannot_be_read_is_named(put):
    rec = read(put("a.csv", LAYOUTS["Unicorn"][0].replace(",5003.0,", ",5 003,")))
    assert "column CNT is not all plain numbers, so it cannot show gaps" in rec.notes


INFO = (
    "Number of EEG channels: 8\nNumber of records of EEG: 300\n"
    "EEG sampling rate: 500 Samples/second\nEEG units: nV\nEEG montage:\n"
    + "".join(f"\tChannel {i}: {name}\n" for i, name in enumerate(CROWN, 1))
    + "Number of channels of Accelerometer: 3\n"
    "Trigger information:\n\tCode\tDescription\n\t22\tleft\n\t23\tright\n\t24\t\n"
)


def easy(accelerometer=True):
    eeg = (X[:8] * 1000).astype(int)
    marks = MARKS + 23 * (ROW == 250)
    return text(
        "", *eeg, *[9694] * 3 * accelerometer, marks, 16 * 10**11 + 2 * TAKEN, delimiter="\t"
    )


@pytest.mark.parametrize("accelerometer", [True, False])
@pytest.mark.parametrize("encoding", [None, "utf-8", "utf-16"])
def test_enobio(put, accelerometer, encoding):
    if encoding:
        put("a.info", INFO.replace("\n", "\r\n").encode(encoding))
    rec = read(put("a.easy", easy(accelerometer)))
    assert_allclose(rec.data, X[:8])
    labels = [event.label for event in rec.events]
    assert (rec.fs, rec.gaps, [event.sample for event in rec.events]) == (500, [200], [50, 250])
    assert (rec.channels == CROWN, labels == ["left", "right"]) == (bool(encoding),) * 2
    assert list(resolve_classes(labels, {"a": 22, "b": 23}).values()) == ["a", "b"]


def test_enobio_refusals(put):
    put("a.info", INFO)
    with pytest.raises(ValueError, match="500 Hz, not 250"):
        read(put("a.easy", easy()), fs=250)
    with pytest.raises(ValueError, match="must be the time in ms, not '1,600,000,000,000'"):
        read(put("a.easy", easy().replace("\t1600000000", "\t1,600,000,000,")))
    with pytest.raises(ValueError, match="4 cells, too few for 8 channels"):
        read(put("a.easy", text("", 1, 2, 0, ROW)))
