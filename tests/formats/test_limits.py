"""Limits are enforced before memory is allocated."""

import gzip
import io
import os
import struct
import subprocess
import sys
import tracemalloc
import zipfile
import zlib

import numpy as np
import pytest
from scipy.io import savemat

from fastmi.formats.read import read
from tests.formats.test_text import CLEAN
from tests.formats.writers import cued_edf, edf, gdf, noise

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
    monkeypatch.setattr("fastmi.formats.limits.FREE_EXPANSION_BYTES", 2**20)  # for a smaller bomb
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


CAPPED = """
import resource, sys
from fastmi.formats import edf as edf_reader
from fastmi.formats.text import reader as text_reader
from fastmi.formats.read import read
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 2**26, used + 2**26))
for path in sys.argv[1:]:
    try:
        read(path)
    except ValueError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's cap on address space")
def test_huge_files_are_refused_within_64_mb(put):
    endless = edf({"C3": noise(200)}, claimed=-1)
    cases = {
        "values.edf": (endless, 3, "over the limit of 1,073,741,824 values"),
        "bytes.edf": (endless, 5, "bytes are over the limit of 4,294,967,296"),
        "bytes.csv": (CLEAN, 3, "bytes are over the limit of 2,147,483,648"),
        "line.csv": (b"1," * 2**20, 1, "line 1 is over the limit"),
        "wide.csv": ((b"1," * 5000 + b"1\n") * 500, 1, "5,001 channels are over the limit"),
    }
    paths = [put(name, content) for name, (content, _, _) in cases.items()]
    for path in paths:
        os.truncate(path, cases[path.name][1] * 2**30)  # sparse
    command = [sys.executable, "-c", CAPPED, *paths]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    for path, line in zip(paths, lines, strict=True):
        assert cases[path.name][2] in line


def test_the_most_channels_read(put):
    signals = {f"E{i}": noise(20) for i in range(2048)}
    assert read(put("a.edf", edf(signals))).data.shape == (2048, 20)
    text = "\n".join([",".join(signals), *[",".join(["1.5"] * 2048)] * 3])
    assert read(put("a.csv", text), fs=100).data.shape == (2048, 3)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_is_refused_without_waiting(tmp_path):
    os.mkfifo(tmp_path / "a.csv")
    with pytest.raises(ValueError, match="not an ordinary file"):
        read(tmp_path / "a.csv")
