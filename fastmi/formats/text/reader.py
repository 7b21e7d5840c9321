"""Text recordings: OpenBCI, Muse, and any table with one row a sample."""

import re
from collections.abc import Iterator, Sequence
from itertools import chain, compress
from pathlib import Path

import numpy as np

from fastmi.data.recording import Event, Recording, label_text
from fastmi.data.size import check_shape
from fastmi.formats.limits import MAX_TEXT_BYTES, check_events, check_file
from fastmi.formats.options import Options
from fastmi.formats.signals import Choice, choose
from fastmi.formats.text.clock import counter_gaps, rate_and_gaps, read_times
from fastmi.formats.text.columns import Columns, find_columns
from fastmi.formats.text.table import (
    MISSING,
    Line,
    Numbers,
    blocks,
    clean,
    encoding_notes,
    is_comment,
    is_number,
    split,
)

_HEAD_LINES, _HEAD_CHARS = 400, 2**20
_SUMMARY = re.compile(r'"?(totals?|sum|mean|average):?"?[\t,;| ]', re.IGNORECASE)


class _Labels:
    """A label column, kept as a code for each row."""

    def __init__(self) -> None:
        self.codes: dict[str, int] = {}
        self.rows: list[np.ndarray] = []

    def add(self, cells: Sequence[str]) -> None:
        for cell in dict.fromkeys(cells):
            self.codes.setdefault(cell, len(self.codes))
        check_events(len(self.codes))
        self.rows.append(np.fromiter(map(self.codes.__getitem__, cells), np.int32, len(cells)))

    def texts(self) -> tuple[list[str], np.ndarray]:
        """The distinct labels, with "" for none, and each row's index into them."""
        rows = np.concatenate(self.rows)
        cells, merged = list(self.codes), np.zeros(len(self.codes), np.int32)
        # "Left" among rows of "left" must not begin a second trial: the commonest spelling wins.
        distinct = {"": (0, "")}
        for code in np.argsort(-np.bincount(rows), kind="stable").tolist():
            text = _label(cells[code])
            merged[code], _ = distinct.setdefault(
                text.casefold().rstrip("."), (len(distinct), text)
            )
        return [text for _, text in distinct.values()], merged[rows]


def read_text(path: Path, options: Options) -> Recording:
    check_file(path, MAX_TEXT_BYTES)
    source = blocks(path)
    start: list[Line] = []
    for block in source:
        start += block
        if len(start) >= _HEAD_LINES or sum(len(text) for _, text in start) > _HEAD_CHARS:
            break
    if not start:
        raise ValueError("the file is blank")
    columns = find_columns(start[:_HEAD_LINES], options.label_column)
    choice = choose(columns.signals, options.channels, options.unit)
    notes = columns.notes + choice.notes

    numbers, parts, present, total = Numbers(), [], [], 0
    labels = {i: _Labels() for i in columns.labels}
    clocks: dict[int, list[np.ndarray]] = {
        i: [] for i in (columns.time, columns.index, columns.trial) if i is not None
    }
    for lines, cells in _rows(chain([start], source), columns, max(choice.indices), notes):
        total += len(lines)
        check_shape(len(choice.indices), total)
        named = zip(choice.indices, choice.names, strict=True)
        part = np.array([numbers.read(cells[i], lines, name) for i, name in named])
        # A row with every EEG cell empty is no sample: it carries a marker, or stands for a loss.
        filled = np.ones(len(lines), bool)
        for row in np.flatnonzero(np.isnan(part).all(axis=0)):
            filled[row] = any(cells[i][row].strip() for i in choice.indices)
        parts.append(part if filled.all() else part[:, filled])
        present.append(filled)
        for i, column in labels.items():
            column.add(cells[i])
        for i, values in clocks.items():
            values.append(read_times(list(compress(cells[i], filled))))
    if not any(part.size for part in parts):
        raise ValueError("it has a header but no samples")
    data = np.concatenate(parts, axis=1)
    parts.clear()
    data *= np.array(choice.scales)[:, None]
    names = choice.names
    if options.channels is None:
        data, names = _without_bookkeeping(data, choice, columns, notes)

    clock = {i: np.concatenate(values) for i, values in clocks.items()}
    fs, gaps, restarts = _timing(clock, columns, options, notes)
    is_sample = np.concatenate(present)
    sample_of = np.concatenate([[0], np.cumsum(is_sample)])  # the next sample at or after a row
    lost = ~is_sample
    events = []
    for i, column in labels.items():
        texts, codes = column.texts()
        lost &= codes == 0
        notes += encoding_notes(column.codes)
        rows = np.flatnonzero(is_sample)[restarts]
        events += _events(columns.signals[i].label, texts, codes, rows, sample_of)
    if columns.time is None:  # else the clock tells, and such rows may serve other sensors
        gaps += sample_of[:-1][lost].tolist()
    elif len(restarts) and events != (cued := [_cued(e, clock[columns.time]) for e in events]):
        events = cued
        notes.append("its trials begin at negative times, so each cue is at time 0")
    return Recording(data, fs, names, events, gaps, str(path), notes)


def _rows(
    source: Iterator[list[Line]], columns: Columns, last_needed: int, notes: list[str]
) -> Iterator[tuple[list[int], list[tuple[str, ...]]]]:
    """For each block, its line numbers and its cells, column by column."""
    width, short, previous = len(columns.signals), "", 0
    for block in source:
        lines, rows = [], []
        for number, text in block:
            if number <= columns.start or (text[0] in '%# "' and is_comment(text)):
                continue
            if short:
                raise ValueError(short)
            if 0 not in columns.labels and _SUMMARY.match(text):
                notes.append(f"left out line {number}, a spreadsheet's summary")
                continue
            row = split(text, columns.delimiter)
            count = len(row)
            if count != width:
                fault = f"line {number} has {count} cells where {width} are expected"
                if "".join(row[width:]).strip():
                    raise ValueError(fault)
                # Writers leave out empty cells at the end, but never samples. Where the row
                # before went on, this one may also stop in the middle of its last sample.
                if count <= last_needed or (count == last_needed + 1 < previous - 1):
                    short = fault
                    continue
                row = row[:width] + [""] * (width - count)
            previous = min(count, width)
            lines.append(number)
            rows.append(row)
            if len(rows) * width > 2**18:  # padded rows can outgrow their block
                yield lines, list(zip(*rows, strict=True))
                lines, rows = [], []
        if rows:
            yield lines, list(zip(*rows, strict=True))
    if short:
        notes.append(f"left out the last row, which is cut short: {short}")


def _timing(
    clock: dict[int, np.ndarray], columns: Columns, options: Options, notes: list[str]
) -> tuple[float, list[int], np.ndarray]:
    """The rate, the gaps, and the samples at which a new trial begins."""
    times = None if columns.time is None else clock[columns.time]
    name = "" if columns.time is None else columns.signals[columns.time].label
    fs, gaps = rate_and_gaps(times, name, columns.rate, options, notes)
    restarts = np.array([], int)
    if times is not None:
        restarts = gaps[times[gaps] < times[gaps - 1]]
    if columns.index is not None and (skips := counter_gaps(clock[columns.index])) is not None:
        gaps = np.union1d(gaps, skips)
    if columns.trial is not None:
        changes = np.flatnonzero(np.diff(np.nan_to_num(clock[columns.trial]))) + 1
        restarts = np.union1d(restarts, changes)
    return fs, gaps.tolist(), restarts


def _label(cell: str) -> str:
    text = clean(cell)
    if text.lower() in MISSING:
        return ""
    if is_number(text) and not text.isdigit():
        return label_text(float(text.replace(",", ".").replace("−", "-")))
    return text


def _events(
    name: str, texts: list[str], codes: np.ndarray, restarts: np.ndarray, sample_of: np.ndarray
) -> list[Event]:
    """An event for each stretch of rows with one label."""
    starts = np.union1d(np.flatnonzero(np.diff(codes, prepend=-1)), restarts)
    stops = np.append(starts[1:], len(codes))
    marked = codes[starts] != 0
    if "0" in texts:
        # 0 means "no marker", except among classes that are held for the length of a trial.
        zero = codes[starts] == texts.index("0")
        lengths = (stops - starts)[marked & ~zero]
        held = lengths.size and np.median(lengths) > 1
        if not (held and re.match("label|class|target|condition|y$", name, re.IGNORECASE)):
            marked &= ~zero
    check_events(int(marked.sum()))
    events = []
    for start, stop in zip(starts[marked].tolist(), stops[marked].tolist(), strict=True):
        text, first = texts[codes[start]], int(sample_of[start])
        # OpenViBE joins the codes of one sample with colons.
        several = name.lower() == "event id" and text.replace(":", "").isdigit()
        for label in text.split(":") if several else [text]:
            events.append(Event(first, label, int(sample_of[stop]) - first))
    return events


def _cued(event: Event, times: np.ndarray) -> Event:
    """A label that is held across time 0 belongs to an epoch whose cue is there."""
    span = times[event.sample : event.sample + event.duration]
    lead = int(np.argmax(span > -1e-9)) if len(span) and span[0] < 0 else 0
    return Event(event.sample + lead, event.label, event.duration - lead)


def _without_bookkeeping(
    data: np.ndarray, choice: Choice, columns: Columns, notes: list[str]
) -> tuple[np.ndarray, list[str]]:
    """Drop counters, clocks and markers whose names did not give them away."""
    kept = []
    for position, (i, name) in enumerate(zip(choice.indices, choice.names, strict=True)):
        row = data[position]
        doubtful = columns.signals[i].kind != "electrode" and not columns.signals[i].unit
        if doubtful and len(row) >= 32 and np.isfinite(row).all() and np.ptp(row):
            steps = np.diff(row)
            if np.mean(steps == 0) > 0.9 and (row == np.rint(row)).all():
                notes.append(f"left out {name}: it looks like markers; see --label-column")
                continue
            if (steps >= 0).all() or counter_gaps(row) is not None:
                notes.append(f"left out {name}: it counts samples or time")
                continue
        kept.append(position)
    if not kept:
        raise ValueError("none of its columns looks like EEG")
    return (data if len(kept) == len(data) else data[kept]), [choice.names[i] for i in kept]
