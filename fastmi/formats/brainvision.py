"""BrainVision headers and markers, however they were saved.

MNE gets a fresh header that describes the samples alone: given the original, it fails on some
encodings and comments, and drops the markers of others without a word.
"""

import re
from pathlib import Path

from fastmi.data.size import check_shape
from fastmi.formats.containers import Plain, link
from fastmi.formats.limits import MAX_SIDECAR_BYTES, check_events, check_file
from fastmi.formats.sidecars import brainvision_fields
from fastmi.formats.signals import Signal
from fastmi.formats.text.table import clean

_BYTES = {"INT_16": 2, "INT_32": 4, "IEEE_FLOAT_32": 4}


def plain_brainvision(path: Path, scratch: Path) -> Plain:
    fields = dict(brainvision_fields(path))
    if "datafile" not in fields:
        raise ValueError("its extension says BrainVision, but it names no data file")
    n = int(_number(fields.get("numberofchannels", ""), "NumberOfChannels", lowest=1))
    check_shape(n)
    interval = _number(fields.get("samplinginterval", ""), "SamplingInterval", lowest=1e-3)
    if not fields.get("datatype", "TIME").upper().startswith("TIME"):
        raise ValueError(f"it holds {fields['datatype'][:40]} data, not samples in time")

    signals, lines = [], []
    for i in range(1, n + 1):
        if f"ch{i}" not in fields:
            raise ValueError(f"it claims {n} channels, but does not describe Ch{i}")
        name, _, step, unit = _cells(fields[f"ch{i}"])
        signals.append(Signal(name, unit or "uV"))
        lines.append(f"Ch{i}={i},,{_number(step or '1', f'the resolution of Ch{i}')},uV")

    data = _part(path, fields["datafile"], ".eeg")
    layout = _layout(fields, n, _size(data))
    link(data, scratch / "plain.eeg")
    header = [
        "Brain Vision Data Exchange Header File Version 1.0", "[Common Infos]",
        "DataFile=plain.eeg", f"NumberOfChannels={n}", f"SamplingInterval={interval}",
        f"DataOrientation={fields.get('dataorientation', 'MULTIPLEXED').upper()}",
        *layout, "[Channel Infos]", *lines,
    ]  # fmt: skip
    (scratch / "plain.vhdr").write_text("\n".join(header), "utf-8")

    events, notes = [], []
    if fields.get("markerfile"):
        markers = _part(path, fields["markerfile"], ".vmrk")
        if markers.exists():
            events = _markers(markers)
        else:
            notes.append(f"its marker file {markers.name} is missing")
    return Plain(scratch / "plain.vhdr", signals, events, notes)


def _layout(fields: dict[str, str], channels: int, size: int) -> list[str]:
    """The header's lines on how samples are stored, checked against the data file's size."""
    if fields.get("dataformat", "").upper() == "ASCII":
        if fields.get("skipcolumns", "0") != "0":
            raise ValueError("its data file has columns to skip, which MNE cannot read")
        skip, mark = fields.get("skiplines", "0"), fields.get("decimalsymbol", ".")
        return ["DataFormat=ASCII", "[ASCII Infos]", f"SkipLines={skip}", f"DecimalSymbol={mark}"]
    kind = fields.get("binaryformat", "INT_16").upper()
    if fields.get("usebigendianorder", "").upper() == "YES":
        kind = f"big-endian {kind}"
    if kind not in _BYTES:
        raise ValueError(f"its samples are {kind[:40]}, which MNE cannot read")
    held, spare = divmod(size, _BYTES[kind] * channels)
    claimed = _number(fields.get("datapoints") or "0", "DataPoints")
    if claimed > held or (spare and not claimed):
        raise ValueError(f"its data file {fields['datafile']} is truncated")
    check_shape(channels, held)
    return [f"DataPoints={held}", "DataFormat=BINARY", "[Binary Infos]", f"BinaryFormat={kind}"]


def _markers(path: Path) -> list[tuple[int, str, int]]:
    _size(path, MAX_SIDECAR_BYTES)
    fields = brainvision_fields(path)
    entries = [(key, value) for key, value in fields if re.fullmatch(r"mk\d+", key)]
    if not fields:
        raise ValueError(f"its part {path.name} is not a marker file")
    check_events(len(entries))
    events = []
    for key, value in entries:
        kind, text, position, length = _cells(value)
        where = f"{key.title()} in {path.name}"
        start = _number(position, f"the position of {where}", lowest=0)
        span = _number(length or "0", f"the length of {where}", lowest=0)
        events.append((int(start) - 1, f"{kind}/{text}", int(span)))
    return events


def _cells(value: str) -> list[str]:
    return [clean(cell).replace(r"\1", ",") for cell in [*value.split(","), "", "", ""][:4]]


def _number(text: str, what: str, lowest: float = -1e15) -> float:
    try:
        if lowest <= (value := float(text.replace(",", "."))) < 1e15:
            return value
    except ValueError:
        pass
    raise ValueError(f"it gives {what} as {text[:40]!r}" if text else f"it does not give {what}")


def _part(header: Path, name: str, suffix: str) -> Path:
    part, renamed = header.parent / name, header.with_suffix(suffix)
    return renamed if not part.exists() and renamed.exists() else part


def _size(part: Path, *limit: int) -> int:
    try:
        return check_file(part, *limit)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise ValueError(f"its part {part.name}: {cause}") from None
