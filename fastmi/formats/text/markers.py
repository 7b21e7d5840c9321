"""Events from a text file's columns of markers and labels."""

import re
from collections.abc import Sequence

import numpy as np

from fastmi.data.recording import Event, label_text
from fastmi.formats.limits import check_events
from fastmi.formats.text.table import MISSING, clean, is_number, to_float
from fastmi.formats.triggers import clean_codes

_WIRE = re.compile(r"status|trig|trg|sti(?!mul)|din|digital|analog|aux|photo|ttl", re.IGNORECASE)
_CLASSES = re.compile(r"label|class|target|condition|y$", re.IGNORECASE)
_MOST_LABELS = 4096  # a column of numbers with more is a signal


class Labels:
    """A label column, kept as a code for each row, or as numbers once it proves to be a signal."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.codes: dict[str, int] = {}
        self.rows: list[np.ndarray] = []
        self.is_signal = False

    def add(self, cells: Sequence[str]) -> None:
        if self.is_signal:
            self.rows.append(np.fromiter(map(to_float, cells), float, len(cells)))
            return
        known = len(self.codes)
        for cell in dict.fromkeys(cells):
            self.codes.setdefault(cell, len(self.codes))
        check_events(len(self.codes))
        self.rows.append(np.fromiter(map(self.codes.__getitem__, cells), np.int32, len(cells)))
        if known <= _MOST_LABELS < len(self.codes) and self._is_wire():
            self._to_numbers()

    def texts(self, fs: float, notes: list[str]) -> tuple[list[str], np.ndarray]:
        """The distinct labels, with "" for none, and each row's index into them."""
        if not self.is_signal and self._is_wire():
            self._to_numbers()
        rows = np.concatenate(self.rows)
        if self.is_signal:
            levels, rows = np.unique(clean_codes(rows, self.name, fs, notes), return_inverse=True)
            return ["", *map(label_text, levels.tolist())], np.where(levels[rows] == 0, 0, rows + 1)
        cells, merged = list(self.codes), np.zeros(len(self.codes), np.int32)
        # "Left" among rows of "left" must not begin a second trial: the commonest spelling wins.
        distinct = {"": (0, "")}
        for code in np.argsort(-np.bincount(rows), kind="stable").tolist():
            text = _label(cells[code])
            merged[code], _ = distinct.setdefault(
                text.casefold().rstrip("."), (len(distinct), text)
            )
        return [text for _, text in distinct.values()], merged[rows]

    def _is_wire(self) -> bool:
        """Whether it holds a trigger input: a number in every row, and noisy or named so."""
        if not all(map(is_number, self.codes)):
            return False
        fractions = sum(not to_float(cell).is_integer() for cell in self.codes)
        if fractions:
            return fractions > 16
        restless = np.mean(np.diff(np.concatenate(self.rows), prepend=0) != 0) > 0.2
        return bool(_WIRE.match(self.name) or (restless and not _CLASSES.match(self.name)))

    def _to_numbers(self) -> None:
        values = np.array([to_float(cell) for cell in self.codes])
        self.rows, self.codes, self.is_signal = [values[rows] for rows in self.rows], {}, True


def _label(cell: str) -> str:
    text = clean(cell)
    if text.lower() in MISSING:
        return ""
    if is_number(text) and not text.isdigit():
        return label_text(to_float(text))
    return text


def label_events(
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
        if not (held and _CLASSES.match(name)):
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


def cued(event: Event, times: np.ndarray) -> Event:
    """A label that is held across time 0 belongs to an epoch whose cue is there."""
    span = times[event.sample : event.sample + event.duration]
    lead = int(np.argmax(span > -1e-9)) if len(span) and span[0] < 0 else 0
    return Event(event.sample + lead, event.label, event.duration - lead)
