"""What the first lines of a text recording say: its rate, and what each column holds."""

import re
from dataclasses import dataclass
from statistics import median

from fastmi._errors import listed
from fastmi.data.size import check_shape
from fastmi.formats.signals import Signal, kind_of, microvolts_per
from fastmi.formats.text.brainflow import brainflow_names
from fastmi.formats.text.table import (
    MISSING,
    Line,
    clean,
    find_delimiter,
    is_comment,
    is_number,
    split,
)

_RATE = re.compile(
    r"(?:sampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?)|\b(?:fs|sfreq|srate)\b|\btime(?=:\d+hz))"
    r"(?: ?[(\[]hz[)\]])?[\s:=,;|\"]{0,9}(?:eeg_)?(\d{1,9}(?:\.\d+|,\d+(?= ?k?hz))?) ?(khz)?",
    re.IGNORECASE,
)
_UNIT = re.compile(r"[(\[_ ]([nuµμm]?V)[)\]]?$")
_TIME = re.compile(
    r"((lsl|unix|original|elapsed|eeg)[ _.]?)?"
    r"(date ?time|time ?(stamp)?s?|t|sec(ond)?s?|ms)\b.*"
)
_INDEX = re.compile(
    r"|unnamed: 0|n|#|id|idx|row|(eeg\.)?(index|counter)"
    r"|(sample|pack(et|age))(s| ?(index|counter|id|n[ou]\w*))?"
)
_BOOKKEEPING = re.compile(r"(trial|epoch|subject|session|run|block|event (date|duration))s?( \w+)?")


@dataclass
class Columns:
    """The layout of a text recording. Rows of samples begin after line `start`."""

    delimiter: str
    start: int
    signals: list[Signal]
    rate: float | None
    labels: list[int]
    time: int | None
    index: int | None
    trial: int | None
    notes: list[str]


def find_columns(head: list[Line], label_column: str | None) -> Columns:
    """Work out the layout from the first few hundred lines."""
    body = [text for _, text in head if not is_comment(text)]
    if not body:
        raise ValueError("it has a header but no samples")
    delimiter = find_delimiter(body[len(body) // 2 :][-20:])
    if delimiter == "," and kind_of(clean(body[0])) == "electrode":
        delimiter = ";"  # one column, so its commas are decimal marks
    rows = [split(text, delimiter) for _, text in head]
    check_shape(max(len(row) for row in rows[len(rows) // 2 :]))
    counts = [
        0 if is_comment(text) or _RATE.search(text) else sum(map(is_number, row))
        for (_, text), row in zip(head, rows, strict=True)
    ]
    if not any(counts):
        raise ValueError("it has no rows of numbers, so no samples")
    usual = median([count for count in counts if count][-20:])
    first = next(i for i, count in enumerate(counts) if count >= 0.6 * usual)
    if _is_numbered_header(rows[first : first + 2]):
        first += 1
    samples = [row for row, count in zip(rows[first:], counts[first:], strict=True) if count]
    width = max(_width(row) for row in samples[:20])
    check_shape(width)

    preamble = "\n".join(text for _, text in head[:first])
    stated = _RATE.search(preamble)
    rate = float(stated[1].replace(",", ".")) * (1000 if stated[2] else 1) if stated else None
    at = _header_row(head[:first], rows[:first], width)
    notes: list[str] = []
    units: list[str] = []
    in_microvolts = bool(re.search("openbci|obci|microvolt", preamble, re.IGNORECASE))
    if at is not None:
        start, names = head[at][0], [clean(cell) for cell in rows[at]]
        names[0] = names[0].lstrip("%# ")
        if delimiter == " " and not names[0]:
            del names[0]
        names = names[: max(width, _width(names))]
        if at + 1 < first and _is_units(rows[at + 1]):
            start, units = head[at + 1][0], [clean(cell).strip("()[]") for cell in rows[at + 1]]
    elif re.search("openbci|obci", preamble, re.IGNORECASE):
        start, names = head[first][0] - 1, _openbci_names(preamble, samples[0], width)
    elif known := brainflow_names(samples[:20], width, notes):
        start, names, in_microvolts = head[first][0] - 1, known, True
    else:
        start, names = head[first][0] - 1, [f"ch{i + 1}" for i in range(width)]
        notes.append(f"it has no header, so its columns are named ch1 to ch{width}")
    check_shape(len(names))
    if names[-3:] == ["Timestamp", "Other", "Timestamp (Formatted)"]:
        names[-2] = "Marker Channel"  # as the OpenBCI GUI has called it since
    units += [""] * len(names)

    keys = [re.sub(r"[\s_]+", " ", name[:64]).lower() for name in names]
    labels = _label_columns(names, keys, label_column)
    times = [i for i, key in enumerate(keys) if _TIME.fullmatch(key)]
    indices = [i for i, key in enumerate(keys) if _is_index(key, i) and i not in labels]
    counters = (rf"{word}( ?(id|n\w*|index))?" for word in ("trial", "epoch"))
    trials = [i for name in counters for i, key in enumerate(keys) if re.fullmatch(name, key)]
    signals = []
    for i, name in enumerate(names):
        cells = [clean(row[i]) for row in samples[:50] if i < len(row)]
        filled = [cell for cell in cells if cell.lower() not in MISSING]
        kind = "numbered" if re.fullmatch(r"\d+", name) else kind_of(name)
        numeric = any(cell[0] in "+-−.,0123456789" and ":" not in cell for cell in filled)
        is_text = kind != "electrode" and not numeric
        if i in labels or i in times or i in indices:
            kind = "trigger"  # used here, so not reported as left out
        elif kind == "trigger" or not name or _BOOKKEEPING.fullmatch(keys[i]) or is_text:
            kind = "other"
        unit = match[1] if (match := _UNIT.search(name)) else units[i] or "uV" * in_microvolts
        timed = f"{name} ({units[i]})" if i in times and units[i] else name
        signals.append(Signal(timed or f"column {i + 1}", unit, kind=kind))
    time, index, trial = (found[0] if found else None for found in (times, indices, trials))
    return Columns(delimiter, start, signals, rate, labels, time, index, trial, notes)


def _width(row: list[str]) -> int:
    """The number of cells, without empty ones at the end."""
    return next((i + 1 for i in reversed(range(len(row))) if row[i].strip()), 0)


def _is_index(key: str, position: int) -> bool:
    return bool(_INDEX.fullmatch(key)) and (key != "" or position == 0)


def _is_units(row: list[str]) -> bool:
    """Whether a row reads like "s,uV,uV", "(s),(counts),(counts)" or "-,-,-"."""
    cells = [clean(cell) for cell in row if cell.strip()]
    units = sum(
        cell[:1] in "([" or not cell.strip("-") or bool(microvolts_per(cell)) for cell in cells
    )
    return 2 * units >= max(1, len(cells) - 1)


def _is_numbered_header(rows: list[list[str]]) -> bool:
    """Whether the first row is 0,1,2,... above fractions, as pandas heads unnamed columns."""
    numbers = [cell.strip() for cell in rows[0] if is_number(cell)]
    counting = len(numbers) > 2 and numbers == [str(i) for i in range(len(numbers))]
    return counting and len(rows) > 1 and all("." in c for c in rows[1][1 : len(numbers)])


def _header_row(lines: list[Line], rows: list[list[str]], width: int) -> int | None:
    """The line that names the columns: the last of those that fill the most cells."""
    best, most = None, min(2, width)
    for i, ((_, text), row) in enumerate(zip(lines, rows, strict=True)):
        filled = min(width, sum(cell.strip("%# ").lower() not in MISSING for cell in row))
        if is_comment(text):  # np.savetxt writes its header as a comment
            kinds = [kind_of(clean(cell).lstrip("%# ")) for cell in row]
            if filled < width or not {"electrode", "numbered"} & set(kinds) or "=" in text:
                continue
        elif _is_units(row) or (_RATE.search(text) and not text.lower().startswith("time:")):
            continue
        elif most > 2 and any("." in cell and is_number(cell) for cell in row):
            continue  # a first sample with cells missing
        if filled >= most:
            best, most = i, filled
    return best


def _openbci_names(preamble: str, row: list[str], width: int) -> list[str]:
    """Older OpenBCI files name no columns: an index, the EEG, then accelerometer and aux."""
    stated = re.search(r"number of channels ?= ?(\d{1,4})", preamble, re.IGNORECASE)
    numeric = sum(map(is_number, row[1:]))
    count = next((n for n in (16, 8, 4) if n == numeric or n + 3 <= numeric), numeric)
    count = int(stated[1]) if stated else count
    if count >= width:
        raise ValueError(f"its header claims {count} channels, but its rows hold {width - 1}")
    eeg = [f"EXG Channel {i}" for i in range(count)]
    return ["Sample Index", *eeg, *(f"Aux {i}" for i in range(width - 1 - count))]


def _label_columns(names: list[str], keys: list[str], chosen: str | None) -> list[int]:
    if chosen is None:
        # Mind Monitor keeps its markers under Elements.
        extra = ("elements", "trial type", *(() if "x" in keys else ("y",)))
        return [i for i, name in enumerate(names) if kind_of(name) == "trigger" or keys[i] in extra]
    found = [i for i, name in enumerate(names) if name.casefold() == chosen.strip().casefold()]
    if not found:
        raise ValueError(f"it has no column {chosen!r}; its columns are {listed(names, 80)}")
    return found
