"""Limits are enforced before memory is allocated, and damaged files fail cleanly."""

import gzip
import io
import os
import struct
import tracemalloc
import zipfile
import zlib

import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

from fastmi.io.read import read
from tests.io.test_text import CLEAN
from tests.io.writers import brainvision, cued_edf, edf, gdf, noise, tal

TRIALS = {"X": noise(4, 2, 9), "y": [0, 1, 0, 1], "fs": 100}


def mat(compress=False):
    buffer = io.BytesIO()
    cells = {"clab": np.array(["C3", "C4"], object), "info": {"age": 3}}
    savemat(buffer, {**cells, **TRIALS}, do_compression=compress)
    return b"MATLAB 5.0".ljust(116) + buffer.getvalue()[116:]


def npz(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, value in members.items():
            with archive.open(f"{name}.npy", "w") as file:
                file.write(value) if isinstance(value, bytes) else np.save(file, value)
    return buffer.getvalue()


def npy_header(shape):
    buffer = io.BytesIO()
    description = {"descr": "<f8", "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(buffer, description)
    return buffer.getvalue()


def patched(content, at, new):
    return content[:at] + new + content[at + len(new) :]


def mat_bomb():
    packed = zlib.compress(bytes(2**26))
    return mat()[:128] + struct.pack("<II", 15, len(packed)) + packed


FIF_START = b"\0\0\0d\0\0\0\x1f" + struct.pack(">ii", 20, 0) + bytes(20)
GDF = gdf(noise(2, 50), old=True, events=[(1, 769)])
OVER_LIMITS = {
    "channels.edf": (lambda: patched(cued_edf(), 252, b"9999"), "9,999 channels are over"),
    "channels.gdf": (lambda: patched(GDF, 252, b"\xff" * 4), "channels are over the limit"),
    "records.gdf": (lambda: patched(GDF, 236, struct.pack("<q", 2**60)), "the header claims"),
    "events.gdf": (lambda: patched(GDF, len(GDF) - 10, b"\xff" * 4), "table of events"),
    "line.csv": (lambda: b"1," * 2**25, "line 1 is over the limit of 262,144"),
    "channels.csv": (lambda: (b"1," * 5000 + b"1\n") * 2000, "channels are over the limit"),
    "shape.npz": (lambda: npz(X=npy_header((9, 9, 2**40))), "claims a shape"),
    "bomb.npz": (lambda: npz(X=npy_header((2, 2, 2**21)) + bytes(2**26)), "unpacks to"),
    "bomb.mat": (mat_bomb, "unpacks to"),
    "bomb.set": (mat_bomb, "unpacks to"),
    "cells.mat": (lambda: patched(mat(), 160, struct.pack("<II", 2**15, 2**15)), "damaged"),
    "bomb.fif.gz": (lambda: gzip.compress(FIF_START + bytes(2**26)), "unpacks to"),
    "tag.fif": (lambda: FIF_START + struct.pack(">4i", 1, 1, 2**31 - 1, 0), "claims more"),
    "loop.fif": (lambda: FIF_START + struct.pack(">4i", 1, 1, 0, 36), "damaged"),
}


@pytest.mark.parametrize("name", OVER_LIMITS)
def test_refused_before_allocating(put, name, monkeypatch):
    monkeypatch.setattr("fastmi.io._limits.FREE_EXPANSION_BYTES", 2**20)  # for a smaller bomb
    build, cause = OVER_LIMITS[name]
    path = put(name, build())
    with pytest.raises(ValueError, match=cause):  # once untraced, for the imports
        read(path)
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=cause):
            read(path)
        assert tracemalloc.get_traced_memory()[1] < 2**25
    finally:
        tracemalloc.stop()


def test_huge_files(put):
    path = put("a.edf", edf({"C3": noise(200)}, claimed=-1))
    os.truncate(path, 3 * 2**30)  # sparse
    with pytest.raises(ValueError, match="over the limit of 1,073,741,824 values"):
        read(path)
    os.truncate(path, 5 * 2**30)
    with pytest.raises(ValueError, match="bytes are over the limit of 4,294,967,296"):
        read(path)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_is_refused_without_waiting(tmp_path):
    os.mkfifo(tmp_path / "a.csv")
    with pytest.raises(ValueError, match="not an ordinary file"):
        read(tmp_path / "a.csv")


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("damaged")
    raw = mne.io.RawArray(noise(2, 50), mne.create_info(["C3", "C4"], 100, "eeg"), verbose=False)
    raw.save(folder / "a_raw.fif", verbose=False)
    brainvision(folder, noise(2, 200))
    status = {"C3": noise(20), "Status": np.arange(20) // 5}
    contents = {
        "sub-1_eeg.edf": cued_edf(),
        "sub-1_events.tsv": b"onset\tduration\ttrial_type\n0.5\t1.0\tleft\n1.5\tn/a\tright\n",
        "a.bdf": edf(status, notes=[tal(0, (0.5, "a")), tal(3)], kind="BDF+D", bdf=True),
        "a.gdf": gdf(noise(2, 50), old=False, events=[(1, 769)]),
        "a.csv": CLEAN[:300].encode(),
        "a.txt": b"%OpenBCI\n%Sample Rate = 250 Hz\n" + b"0, 1.5, 2.5, 3.5, 4.5, 0, 0, 0\n" * 5,
        "a.npz": npz(**TRIALS),
        "a.mat": mat(),
        "packed.mat": mat(compress=True),
    }
    for name, content in contents.items():
        (folder / name).write_bytes(content)
    return folder


PIECES = [
    b"\0",
    b"\xff\xff\xff\x7f",
    b"-1",
    b"0",
    b"nan",
    b"1e999",
    b"9" * 8,
    *map(str.encode, '\n,;" '),
]
EDITS = st.lists(
    st.tuples(
        st.sampled_from(["overwrite", "overwrite", "overwrite", "insert", "cut"]),
        st.integers(0, 2**16),
        st.sampled_from(PIECES) | st.binary(min_size=1, max_size=4),
    ),
    min_size=1,
    max_size=4,
)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "name",
    [
        "sub-1_eeg.edf", "sub-1_events.tsv", "a.bdf", "a.gdf", "a.csv", "a.txt", "a.npz", "a.mat",
        "packed.mat", "a_raw.fif", "a.vhdr", "a.vmrk",
    ],
)  # fmt: skip
@settings(max_examples=100)
@given(edits=EDITS)
def test_a_damaged_file_reads_or_is_refused_by_name(samples, name, edits):
    path = samples / name
    target = samples / {"sub-1_events.tsv": "sub-1_eeg.edf", "a.vmrk": "a.vhdr"}.get(name, name)
    content = original = path.read_bytes()
    for action, position, piece in edits:
        at = position % (len(content) + 1)
        rest = {"overwrite": piece + content[at + len(piece) :], "insert": piece + content[at:]}
        content = content[:at] + rest.get(action, b"")
    path.write_bytes(content)
    try:
        result = read(target)
    except ValueError as error:
        assert target.name in str(error)
    else:
        assert result.data.shape[-2] == len(result.channels) and result.fs > 0
        if target.suffix in (".edf", ".bdf"):  # whole numbers can never stand for NaN
            assert np.isfinite(result.data).all()
    finally:
        path.write_bytes(original)
