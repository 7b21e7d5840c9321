"""The events.tsv and channels.tsv tables that go with a BIDS recording."""

import math
import re
from pathlib import Path

from fastmi._errors import listed
from fastmi.data.channels import plain_name
from fastmi.data.recording import Event
from fastmi.formats.limits import MAX_SIDECAR_BYTES, check_events, check_file, naming
from fastmi.formats.text.table import (
    MISSING,
    Numbers,
    blocks,
    clean,
    encoding_notes,
    is_comment,
    split,
)


def read_events(path: Path, fs: float, label_column: str | None, notes: list[str]) -> list[Event]:
    """Events labelled by `trial_type`, or where that is empty by `value`."""
    wanted = [_key(label_column)] if label_column else ["trial_type", "value"]
    with naming(path):
        lines, table = _read(path, "onset", ["duration", *wanted])
        label_columns = [table[name] for name in wanted if name in table]
        if not label_columns:
            raise ValueError(
                f"it has no column {' or '.join(wanted)}; name the labels with --label-column"
            )
        if not lines:
            return []
        numbers = Numbers()
        onsets = numbers.read(table["onset"], lines, "onset").tolist()
        durations = numbers.read(table.get("duration", [""] * len(lines)), lines, "duration")
        events = []
        for line, onset, duration, *cells in zip(
            lines, onsets, durations.tolist(), *label_columns, strict=True
        ):
            label = next((cell for cell in map(clean, cells) if cell.lower() not in MISSING), "")
            if math.isinf(onset * fs) or math.isinf(duration * fs) or duration < 0:
                raise ValueError(f"line {line} has an impossible onset or duration")
            if label and not math.isnan(onset):  # the standard allows n/a for both
                length = 0 if math.isnan(duration) else round(duration * fs)
                events.append(
                    Event(round(onset * fs), re.sub(r"^(\d+)\.0+$", r"\1", label), length)
                )
        notes.append(f"the events come from {path.name}")
        notes += encoding_notes(cell for column in label_columns for cell in column)
        if len(events) < len(lines):
            notes.append(f"left out {len(lines) - len(events)} of them, with no onset or no label")
        return events


def read_channels(path: Path) -> dict[str, str]:
    """For each plain name, the reason to leave the channel out, or "" for good EEG."""
    with naming(path):
        lines, table = _read(path, "name", ["type", "status"])
    reasons: dict[str, str] = {}
    kinds, states = (table.get(name, [""] * len(lines)) for name in ("type", "status"))
    for row in zip(table["name"], kinds, states, strict=True):
        name, kind, state = map(clean, row)
        reasons.setdefault(plain_name(name), "")
        if kind.lower().rstrip(".") not in {"eeg", *MISSING}:
            reasons[plain_name(name)] = f"not EEG, says {path.name}"
        elif state.lower() == "bad":
            reasons[plain_name(name)] = f"marked bad in {path.name}"
    return reasons


def has_column(path: Path, name: str) -> bool:
    """Whether a table of events has a column of this name."""
    with naming(path):
        return _key(name) in _read(path, "onset", [_key(name)])[1]


def _key(name: str) -> str:
    return re.sub(r"[\s-]+", "_", clean(name).lower())


def _read(path: Path, key: str, others: list[str]) -> tuple[list[int], dict[str, list[str]]]:
    """Line numbers and the wanted columns, from below the first line that names column `key`."""
    check_file(path, MAX_SIDECAR_BYTES)
    rows = (line for block in blocks(path) for line in block if not is_comment(line[1]))
    first = ""
    for _, text in rows:
        first = first or text
        headers = {d: [_key(cell) for cell in split(text, d)] for d in "\t;,| "}
        if delimiter := next((d for d, names in headers.items() if key in names), ""):
            break
    else:
        raise ValueError(f"it has no column {key}, only {listed(clean(first).split())}")
    names = headers[delimiter]
    places = {name: names.index(name) for name in (key, *others) if name in names}
    lines: list[int] = []
    table: dict[str, list[str]] = {name: [] for name in places}
    for number, text in rows:
        cells = split(text, delimiter)
        if len(cells) < min(2, len(names)) or "".join(cells[len(names) :]).strip():
            raise ValueError(
                f"line {number} has {len(cells)} cells where {len(names)} are expected"
            )
        lines.append(number)
        check_events(len(lines))
        for name, i in places.items():
            table[name].append(cells[i] if i < len(cells) else "")
    return lines, table
