"""GDF files, rewritten in the one form that MNE reads correctly.

MNE fails on the third header, on unknown lengths and on some patient details. It misreads mixed
sample types, most units, and the record duration of version 2.21 and later.
"""

import math
import struct
from fractions import Fraction
from pathlib import Path
from typing import BinaryIO

import numpy as np

from fastmi.data.size import check_shape
from fastmi.formats.containers import Plain
from fastmi.formats.limits import check_events
from fastmi.formats.signals import Signal
from fastmi.formats.text.table import decode

_TYPES = {
    1: "i1", 2: "u1", 3: "<i2", 4: "<u2", 5: "<i4", 6: "<u4", 7: "<i8", 8: "<u8",
    16: "<f4", 17: "<f8",
}  # fmt: skip
_UNITS = {0: "", 512: "", 4256: "V", 4274: "mV", 4275: "uV", 4276: "nV"}
_BLOCK_BYTES = 4 * 2**20
# BCI Competition IV 2a names five of its electrodes, and labels the others "EEG".
_GRAZ = "Fz FC3 FC1 FCz FC2 FC4 C5 C3 C1 Cz C2 C4 C6 CP3 CP1 CPz CP2 CP4 P1 Pz P2 POz"
_GRAZ_LABELS = [f"EEG-{n}" if n in ("Fz", "C3", "Cz", "C4", "Pz") else "EEG" for n in _GRAZ.split()]


def plain_gdf(path: Path, scratch: Path) -> Plain:
    size = path.stat().st_size
    with open(path, "rb") as file:
        fixed = file.read(256)
        if len(fixed) < 256:
            raise ValueError("it is truncated inside its header")
        version = float(fixed[4:8])
        old = version < 1.9
        start = struct.unpack_from("<q" if old else "<H", fixed, 184)[0] * (1 if old else 256)
        (claimed,) = struct.unpack_from("<q", fixed, 236)
        (n,) = struct.unpack_from("<I" if old else "<H", fixed, 252)
        check_shape(n)
        if n == 0:
            raise ValueError("it holds annotations only, and no signals")
        if not 256 * (n + 1) <= start <= size:
            raise ValueError("it is truncated or damaged inside its header")
        headers = file.read(256 * n)
        counts, types = np.frombuffer(headers, "<u4", 2 * n, 216 * n).reshape(2, n).tolist()
        if unknown := set(types) - set(_TYPES):
            raise ValueError(f"it holds samples of GDF type {min(unknown)}, which MNE cannot read")
        widths = [np.dtype(_TYPES[t]).itemsize for t in types]
        record_bytes = sum(count * width for count, width in zip(counts, widths, strict=True))
        held = (size - start) // max(1, record_bytes)
        if claimed > held:
            raise ValueError(
                f"it is truncated: the header claims {claimed:,} records "
                f"and the file holds {held:,}"
            )
        records = held if claimed < 0 else claimed
        if not records * record_bytes:
            raise ValueError("it has a header but no samples")
        check_shape(n, records * max(counts))
        duration = _duration(fixed, version)
        fs = float(max(counts) / duration)
        file.seek(start + records * record_bytes)
        events = [] if claimed < 0 else _events(file, size, version, fs)

        plain = scratch / "plain.gdf"
        common = types[0] if len(set(types)) == 1 else 17
        file.seek(start)
        with open(plain, "wb") as copy:
            copy.write(_header(headers, old, records, duration, common))
            _copy_samples(file, copy, records, counts, types, common)
            copy.write(b"\0" * old)  # no events
    labels = [_text(headers, 16 * i, 16) for i in range(n)]
    notes = []
    if labels[:22] == _GRAZ_LABELS:
        labels[:22] = _GRAZ.split()
        notes.append("the unnamed electrodes are named as in BCI Competition IV 2a")
    if old:
        units = [_text(headers, 96 * n + 8 * i, 8) for i in range(n)]
    else:
        codes = np.frombuffer(headers, "<u2", n, 102 * n).tolist()
        units = [_UNITS.get(code, f"unit {code}") for code in codes]
    rates = [float(count / duration) for count in counts]
    return Plain(plain, list(map(Signal, labels, units, rates)), events, notes)


def _text(headers: bytes, at: int, length: int) -> str:
    return decode(headers[at : at + length].partition(b"\0")[0]).strip()


def _duration(fixed: bytes, version: float) -> Fraction:
    if version < 2.21:
        top, bottom = struct.unpack_from("<II", fixed, 244)
        seconds = top / bottom if bottom else math.inf
    else:
        (seconds,) = struct.unpack_from("<d", fixed, 244)
    if not 1e-6 <= seconds <= 1e6:
        raise ValueError(f"its header gives a record duration of {seconds:g} s")
    return Fraction(seconds).limit_denominator(int(2**31 / max(1, seconds)))


def _events(file: BinaryIO, size: int, version: float, fs: float) -> list[tuple[int, str, int]]:
    table = file.read(8)
    if not table.strip(b"\0"):
        return []
    if table[0] not in (1, 3, 5, 7):  # bit 1 adds channels and durations, bit 2 clock times
        raise ValueError(f"its table of events is of the unknown mode {table[0]}")
    table = table.ljust(8, b"\xff")
    if version < 1.94:
        rate, count = int.from_bytes(table[1:4], "little"), int.from_bytes(table[4:], "little")
    else:
        count, rate = int.from_bytes(table[1:4], "little"), struct.unpack("<f", table[4:])[0]
    length = count * (12 if table[0] & 2 else 6)
    if file.tell() + length > size:
        raise ValueError("it is truncated inside its table of events")
    check_events(count)
    body = file.read(length)
    # The table has its own rate. Version 1 rounds it to a whole number, and 0 means the signals'.
    stretch = fs / rate if 1 <= rate < 1e9 and abs(rate - fs) >= 1 else 1.0
    starts = (np.frombuffer(body, "<u4", count) - 1.0) * stretch
    codes = np.frombuffer(body, "<u2", count, 4 * count)
    spans = np.frombuffer(body, "<u4", count, 8 * count) if table[0] & 2 else np.zeros(count)
    return [
        (round(at), str(code), max(1, round(span * stretch)))
        for at, code, span in zip(starts.tolist(), codes.tolist(), spans.tolist(), strict=True)
    ]


def _header(headers: bytes, old: bool, records: int, duration: Fraction, kind: int) -> bytes:
    """The layout and the ranges alone, with every signal numbered and in µV."""
    n = len(headers) // 256
    fixed = bytearray(b"GDF 1.25" if old else b"GDF 2.10").ljust(256, b"\0")
    struct.pack_into("<q", fixed, 184, (n + 1) * (256 if old else 1))
    struct.pack_into("<qIII", fixed, 236, records, duration.numerator, duration.denominator, n)
    labels = "".join(f"{i:<16}" for i in range(n)).encode()
    units = b"uV      " * n if old else bytes(6 * n) + struct.pack("<H", 4275) * n
    ranges, counts = headers[104 * n : 136 * n], headers[216 * n : 220 * n]
    blank, kinds = bytes(80 * n), struct.pack("<I", kind) * n
    return b"".join([fixed, labels, blank, units, ranges, blank, counts, kinds, bytes(32 * n)])


def _copy_samples(
    file: BinaryIO, copy: BinaryIO, records: int, counts: list[int], types: list[int], common: int
) -> None:
    stored, wanted = (
        np.dtype([("", _TYPES[kind], (count,)) for kind, count in zip(kinds, counts, strict=True)])
        for kinds in (types, [common] * len(types))
    )
    step = max(1, _BLOCK_BYTES // stored.itemsize)
    for first in range(0, records, step):
        block = np.frombuffer(file.read(min(step, records - first) * stored.itemsize), stored)
        copy.write(block.astype(wanted, copy=False).view(np.uint8).data)
