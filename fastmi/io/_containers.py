"""Checking GDF, BrainVision, FIF and EEGLAB files before MNE, which trusts them, reads them."""

import gzip
import os
import shutil
import struct
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fastmi.io._limits import (
    MAX_SIDECAR_BYTES,
    check_events,
    check_expansion,
    check_file,
    check_shape,
)
from fastmi.io._sidecars import brainvision_fields, companions

_GDF_BYTES = {1: 1, 2: 1, 3: 2, 4: 2, 5: 4, 6: 4, 7: 8, 8: 8, 16: 4, 17: 8}
_GDF_UNITS = {0: "", 4256: "V", 4274: "mV", 4275: "uV", 4276: "nV"}
_BRAINVISION_BYTES = {"INT_16": 2, "UINT_16": 2, "INT_32": 4, "IEEE_FLOAT_32": 4}
_FIF_CHANNEL_COUNT, _FIF_BLOCK_START, _FIF_BLOCK_END = 200, 104, 105


class Gdf(NamedTuple):
    """The file to give to MNE, and each channel's unit, of which MNE knows only some."""

    path: Path
    units: list[str]


def check_gdf(path: Path, scratch: Path) -> Gdf:
    size = path.stat().st_size
    with open(path, "rb") as file:
        fixed = file.read(256)
        if len(fixed) < 256:
            raise ValueError("it is truncated inside its header")
        version = float(fixed[4:8])
        old = version < 1.9
        start = struct.unpack_from("<q" if old else "<H", fixed, 184)[0] * (1 if old else 256)
        (records,) = struct.unpack_from("<q", fixed, 236)
        (n,) = struct.unpack_from("<I" if old else "<H", fixed, 252)
        check_shape(n)
        if n == 0:
            raise ValueError("it holds annotations only, and no signals")
        if not 256 * (n + 1) <= start <= size:
            raise ValueError("it is truncated or damaged inside its header")
        signals = file.read(256 * n)
        counts, types = np.frombuffer(signals, "<u4", 2 * n, 216 * n).reshape(2, n).tolist()
        if unknown := set(types) - set(_GDF_BYTES):
            raise ValueError(f"it holds samples of GDF type {min(unknown)}, which MNE cannot read")
        record_bytes = sum(c * _GDF_BYTES[t] for c, t in zip(counts, types, strict=True))
        held = (size - start) // max(1, record_bytes)
        if records > held:
            raise ValueError(
                f"it is truncated: the header claims {records:,} records "
                f"and the file holds {held:,}"
            )
        unfinished, records = records < 0, held if records < 0 else records
        if not records * record_bytes:
            raise ValueError("it has a header but no samples")
        check_shape(n, records * max(counts))
        end = start + records * record_bytes
        file.seek(end)
        table = b"" if unfinished else file.read(8)
        if table[:1] in (b"\1", b"\3"):
            events = int.from_bytes(table[4:] if version < 1.94 else table[1:4], "little")
            if end + 8 + events * (6 if table[0] == 1 else 12) > size:
                raise ValueError("it is truncated inside its table of events")
            check_events(events)
        elif table and not old:
            raise ValueError(f"its table of events is of mode {table[0]}, which MNE cannot read")

        if start > 256 * (n + 1) or (old and not table) or unfinished:
            # MNE fails on the optional third header, a missing table and a count of -1.
            path = scratch / "plain.gdf"
            length = struct.pack("<q", 256 * (n + 1)) if old else struct.pack("<H", n + 1)
            header = bytearray(fixed + signals)
            header[184 : 184 + len(length)], header[236:244] = length, struct.pack("<q", records)
            file.seek(start)
            with open(path, "wb") as copy:
                copy.write(header)
                shutil.copyfileobj(file, copy)
                if not table:
                    copy.truncate(len(header) + records * record_bytes + old)
    if old:
        fields = (signals[96 * n + 8 * i :][:8].strip(b"\0 ") for i in range(n))
        return Gdf(path, [field.replace(b"\xc2", b"").decode("latin-1") for field in fields])
    codes = np.frombuffer(signals, "<u2", n, 102 * n).tolist()
    return Gdf(path, [_GDF_UNITS.get(code, f"unit {code}") for code in codes])


def check_brainvision(path: Path) -> None:
    fields = brainvision_fields(path)
    if not {"datafile", "numberofchannels"} <= set(fields):
        raise ValueError("its extension says BrainVision, but it names no data file and channels")
    channels = int(fields["numberofchannels"])
    check_shape(channels)
    if fields.get("markerfile"):
        _check_part(path, fields["markerfile"], ".vmrk", MAX_SIDECAR_BYTES)
    size = _check_part(path, fields["datafile"], ".eeg")
    width = _BRAINVISION_BYTES.get(fields.get("binaryformat", "").upper())
    if width and channels > 0 and fields.get("dataformat", "").upper() == "BINARY":
        held, spare = divmod(size, width * channels)
        claimed = int(fields.get("datapoints") or 0)
        if claimed > held or (spare and not claimed):
            raise ValueError(f"its data file {fields['datafile']} is truncated")


def _check_part(header: Path, name: str, suffix: str, *limit: int) -> int:
    part = header.parent / name
    if not part.exists() and header.with_suffix(suffix).exists():
        part = header.with_suffix(suffix)  # all three files were renamed
    try:
        return check_file(part, *limit)
    except (OSError, ValueError) as error:
        raise ValueError(f"its part {name}: {getattr(error, 'strerror', None) or error}") from None


def check_fif(path: Path) -> None:
    """Follow the chain of tags to its end."""
    size = path.stat().st_size
    packed = path.name.lower().endswith(".gz")
    with gzip.open(path) if packed else open(path, "rb") as file:
        if packed:
            unpacked = 0
            while chunk := file.read(2**20):
                unpacked += len(chunk)
                check_expansion(unpacked, size)
            size = unpacked
        at, depth, jumps = 0, 0, set()
        while 0 <= at <= size - 16:
            file.seek(at)
            kind, _, length, following = struct.unpack(">iiii", file.read(16))
            if not 0 <= length <= size - at - 16 or following in jumps:
                raise ValueError("it is truncated or damaged: a tag claims more than it holds")
            if kind == _FIF_CHANNEL_COUNT:
                check_shape(int.from_bytes(file.read(4), "big"))
            depth += (kind == _FIF_BLOCK_START) - (kind == _FIF_BLOCK_END)
            if following:
                jumps.add(following)
            at = following or at + 16 + length
    if depth > 0:
        raise ValueError("it is truncated: it ends inside a block")


def with_lower_case_extension(path: Path, suffix: str, scratch: Path) -> Path:
    """The recording under a name that MNE accepts, beside the files that go with it."""
    if path.name.endswith(suffix):
        return path
    alias = scratch / (path.name[: -len(suffix)] + suffix)
    links = {scratch / part.name: part for part in companions(path) if part.is_file()}
    for link, part in {**links, alias: path}.items():
        if part == path and suffix == ".vhdr":
            shutil.copyfile(part, link)  # MNE would follow a link back to the original name
            continue
        try:
            os.symlink(part.absolute(), link)
        except OSError:  # Windows, without the right to make links
            shutil.copyfile(part, link)
    return alias
