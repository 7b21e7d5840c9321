"""MNE's objects, and the binary formats that MNE reads too."""

import sys

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import loadmat, savemat

from fastmi._errors import MissingExtraError
from fastmi.formats.read import read
from tests.formats.writers import brainvision, cued_edf, gdf, noise

X = noise(2, 200)


@pytest.fixture(autouse=True)
def quiet():
    with mne.use_log_level("error"):
        yield


def make_raw(dated=False):
    trigger = np.zeros(200)
    trigger[120:123] = 770
    info = mne.create_info(
        ["C3", "Fp1", "C4", "STI 014", "Cz"], 100, ["eeg", "eog", "eeg", "stim", "eeg"]
    )
    info["bads"] = ["Cz"]
    raw = mne.io.RawArray([X[0] / 1e6, X[0], X[1] / 1e6, trigger, X[0]], info, first_samp=1000)
    raw.set_meas_date(1e9 if dated else None)
    return raw.set_annotations(mne.Annotations([0.5, 1.0], [0.1, 0], ["769", "BAD boundary"]))


@pytest.mark.parametrize("dated", [False, True])
@pytest.mark.parametrize("name", [None, "a.fif", "a.fif.gz", "A.FIF"])
def test_raw(tmp_path, name, dated):
    source = raw = make_raw(dated).crop(0.2)
    before = raw.get_data()
    if name:
        raw.save(tmp_path / name.lower(), fmt="double")
        source = (tmp_path / name.lower()).rename(tmp_path / name)
    rec = read(source)
    assert_allclose(rec.data, X[:, 20:])
    assert (rec.channels, rec.gaps) == (["C3", "C4"], [80])
    assert rec.events == [(30, "769", 10), (100, "770", 3)]
    assert rec.notes == ["left out Fp1: not EEG", "left out Cz: marked bad"]
    assert_array_equal(raw.get_data(), before)


@pytest.mark.parametrize("saved", [False, True])
def test_epochs(tmp_path, saved):
    events = [[1020, 0, 2], [1150, 0, 1]]
    source = mne.Epochs(make_raw(), events, {"left": 1, "right": 2}, -0.1, 0.19, baseline=None)
    if saved:
        source.save(tmp_path / "a-epo.fif", fmt="double")
        source = tmp_path / "a-epo.fif"
    trials = read(source)
    assert_allclose(trials.data, [X[:, 10:40], X[:, 140:170]])
    assert (trials.labels.tolist(), trials.start) == (["right", "left"], -0.1)


def test_joined_eegmmidb_runs_keep_their_meanings(put):
    content = cued_edf()
    content = content[:168] + b"01.01.0900.00.00" + content[184:]
    raws = [mne.io.read_raw_edf(put(f"S001R0{run}.edf", content)) for run in (4, 6)]
    rec = read(mne.concatenate_raws(raws))
    assert [event.label for event in rec.events] == ["T1", "T2", "fists", "feet"]
    assert rec.gaps == [200]


@pytest.mark.parametrize(
    ("old", "unit", "factor"),
    [(True, "uV", 1), (True, "µV", 1), (True, "mV", 1e3), (False, "mV", 1e3), (False, "nV", 1e-3)],
)
@pytest.mark.parametrize("events", [[], [(10, 769), (100, 32766), (150, 770)]])
def test_gdf(put, old, unit, factor, events):
    rec = read(
        put("a.GDF", gdf(X, old=old, unit=unit, events=events, extra_header=b"\0" * (not old)))
    )
    assert_allclose(rec.data, X * factor, atol=1e-9)
    assert [e[:2] for e in rec.events] == ([(10, "769"), (150, "770")] if events else [])
    assert (rec.fs, rec.gaps) == (100, [100] if events else [])


@pytest.mark.parametrize("header", ["a.vhdr", "a.VHDR"])
def test_brainvision(tmp_path, header):
    rec = read(brainvision(tmp_path, X, header))
    assert_allclose(rec.data, X / 2)
    assert ([e[:2] for e in rec.events], rec.gaps) == ([(10, "1"), (150, "right")], [100])


@pytest.mark.parametrize("mode", [1, 3, 5, 7])
def test_gdf_2_51_with_mixed_types_and_events_at_their_own_rate(put, mode):
    content = gdf(
        X, old=False, version=2.51, types=[5, 16], events=[(100, 769)], event_rate=200, mode=mode
    )
    rec = read(put("a.gdf", content))
    assert_allclose(rec.data, X, atol=1e-9)
    assert (rec.fs, rec.events) == (100, [(50, "769", 10 if mode & 2 else 1)])


@pytest.mark.parametrize("orientation", ["MULTIPLEXED", "VECTORIZED"])
@pytest.mark.parametrize("spare", [1, 40])
def test_brainvision_data_points_outrank_a_longer_file(put, tmp_path, orientation, spare):
    text = brainvision(tmp_path, X).read_text()
    header = put("a.vhdr", text.replace("MULTIPLEXED", f"{orientation}\nDataPoints=200"))
    put("a.eeg", (X if orientation == "VECTORIZED" else X.T).astype("<i2").tobytes() + bytes(spare))
    assert_allclose(read(header).data, X / 2)


GRAZ_2A = ["EEG"] * 22 + ["EOG-left", "EOG-central", "EOG-right"]
for place, name in {0: "Fz", 7: "C3", 9: "Cz", 11: "C4", 19: "Pz"}.items():
    GRAZ_2A[place] = f"EEG-{name}"


@pytest.mark.parametrize(
    ("labels", "names"),
    [
        (GRAZ_2A, "Fz FC3 FC1 FCz FC2 FC4 C5 C3 C1 Cz C2 C4 C6 CP3 CP1 CPz CP2 CP4 P1 Pz P2 POz"),
        (["EEG:C3", "EEG:Cz", "EEG:C4", "EOG:ch01", "EOG:ch02", "EOG:ch03"], "C3 Cz C4"),
    ],
    ids=["2a", "2b"],
)
def test_bci_competition_iv(put, labels, names):
    data = noise(len(labels), 200)
    events = [(0, 32766), (10, 768), (10, 1023), (20, 769), (100, 32766), (150, 770)]
    rec = read(put("a.gdf", gdf(data, old=False, version=1.99, labels=labels, events=events)))
    assert (rec.channels, rec.gaps) == (names.split(), [100])
    assert_allclose(rec.data, data[:-3], atol=1e-9)
    assert [event.label for event in rec.events] == ["768", "1023", "769", "770"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("ending", ["\r\n", "\r", " \n\n  "])
def test_brainvision_however_it_is_saved(put, tmp_path, encoding, ending):
    header = brainvision(tmp_path, X)
    extra = "[Coordinates]\nCh1=0,0,0\nCh2=0,0,0\n[Comment]\nChannels\nCh1=loose\n"
    text = header.read_text().replace("uV", "µV").replace("a.eeg", '"a.eeg"')
    header = put("renamed.vhdr", (text + extra).replace("\n", ending).encode(encoding))
    text = (tmp_path / "a.vmrk").read_text().replace("Mk4=Comment,right", r"Mk2=Comment,Fü\1ße")
    put("a.vmrk", text.replace("\n", ending).encode(encoding))
    rec = read(header)
    assert_allclose(rec.data, X / 2)
    assert ([e[:2] for e in rec.events], rec.gaps) == ([(10, "1"), (150, "Fü,ße")], [100])


@pytest.mark.parametrize(
    ("old", "new", "samples"),
    [
        ("MULTIPLEXED", "VECTORIZED", X.astype("<i2").tobytes()),
        ("INT_16", "IEEE_FLOAT_32", X.T.astype("<f4").tobytes()),
        ("=BINARY", "=ASCII", "".join(f"{a} {b}\n" for a, b in X.T)),
        ("INT_16", "INT_16\nUseBigEndianOrder=YES", X.T.astype(">i2").tobytes()),
        (
            "BINARY\nDataOrientation=MULTIPLEXED",
            "ASCII\nDataOrientation=VECTORIZED\nSkipColumns=1\nDecimalSymbol=,",
            "".join(f"name {' '.join(map(str, row))}\n" for row in X).replace(".", ","),
        ),
    ],
    ids=["vectorized", "float", "text", "big-endian", "named rows"],
)
def test_brainvision_layouts(put, tmp_path, old, new, samples):
    header = put("a.vhdr", brainvision(tmp_path, X).read_text().replace(old, new))
    put("a.eeg", samples)
    (tmp_path / "a.vmrk").unlink()
    rec = read(header)
    assert_allclose(rec.data, X / 2)
    assert rec.notes == ["its marker file a.vmrk is missing"]


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("a.vhdr", "INT_16", "INT_12", "samples are INT_12"),
        ("a.vhdr", "DataFormat", "DataType=FREQUENCYDOMAIN\nDataFormat", "not samples in time"),
        ("a.vhdr", "Channels=2", "Channels=9999", "9,999 channels are over the limit"),
        ("a.vhdr", "Channels=2", "Channels=4", "does not describe Ch3"),
        ("a.vhdr", "=10000", "=0", "SamplingInterval as '0'"),
        ("a.vmrk", ",151,", ",late,", "position of Mk4 in a.vmrk as 'late'"),
        ("a.vmrk", "Infos", "", "not a marker file"),
    ],
)
def test_brainvision_refusals(put, tmp_path, name, old, new, cause):
    header = brainvision(tmp_path, X)
    put(name, (tmp_path / name).read_text().replace(old, new))
    with pytest.raises(ValueError, match=cause):
        read(header)


def eeglab(path, data, **fields):
    locations = np.array([("C3",), ("C4",)], [("labels", object)])
    trials = data.shape[2] if data.ndim == 3 else 1
    common = {"nbchan": 2.0, "pnts": float(data.shape[1]), "trials": float(trials), "srate": 100.0}
    savemat(path, {"EEG": {**common, "chanlocs": locations, "data": data, **fields}})
    return path


@pytest.mark.parametrize("separate", [False, True])
def test_eeglab(tmp_path, separate):
    kinds = [("type", object), ("latency", float)]
    events = np.array([("left", 11), ("boundary", 101), (770.0, 151)], kinds)
    path = eeglab(tmp_path / "a.set", X, event=events, xmin=0.0)
    if separate:
        X.T.astype("<f4").tofile(tmp_path / "a.fdt")
        fields = loadmat(path)["EEG"]
        fields["data"][0, 0] = np.array(["a.fdt"])
        savemat(path, {"EEG": fields})
    rec = read(path)
    assert_allclose(rec.data, X)
    assert ([e[:2] for e in rec.events], rec.gaps) == ([(10, "left"), (150, "770")], [100])
    if separate:
        (tmp_path / "a.fdt").write_bytes(bytes(1596))
        with pytest.raises(ValueError, match=r"a\.fdt is truncated"):
            read(path)


def test_eeglab_epochs(tmp_path):
    data = noise(2, 50, 2)
    events = np.array([("a", 11), ("b", 61)], [("type", object), ("latency", float)])
    epochs = np.array([("a",), ("b",)], [("eventtype", object)])
    trials = read(
        eeglab(tmp_path / "a.set", data, event=events, epoch=epochs, xmin=-0.1, xmax=0.39)
    )
    assert_allclose(trials.data, data.transpose(2, 0, 1))
    assert (trials.labels.tolist(), trials.start) == (["a", "b"], -0.1)


def test_truncated_files_are_refused(put, tmp_path):
    make_raw().save(tmp_path / "a.fif")
    whole = gdf(X, old=True, events=[(10, 769)])
    header = brainvision(tmp_path, X)
    put("a.eeg", bytes(801))
    cut = [
        put("a.fif", (tmp_path / "a.fif").read_bytes()[:-900]),
        put("a.gdf", whole[:-100]),
        put("b.gdf", whole[:-1]),
        put("a.set", eeglab(tmp_path / "a.set", X).read_bytes()[:-900]),
        header,
    ]
    for path in cut:
        with pytest.raises(ValueError, match=f"{path.name}: .*is truncated"):
            read(path)
    (tmp_path / "a.eeg").unlink()
    with pytest.raises(ValueError, match=r"its part a\.eeg: No such file"):
        read(header)


def test_a_missing_extra_is_named(tmp_path, monkeypatch):
    make_raw().save(tmp_path / "a.fif")
    monkeypatch.setitem(sys.modules, "mne", None)
    with pytest.raises(MissingExtraError, match=r"Reading FIF needs mne.*formats"):
        read(tmp_path / "a.fif")
