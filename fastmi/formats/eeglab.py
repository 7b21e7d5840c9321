"""EEGLAB's .set files, continuous or in epochs, with their samples inside or in an .fdt file.

MNE is not used: it joins the names of all an epoch's events into one label.
"""

from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from fastmi.data.recording import Event, Run, Trials
from fastmi.data.size import check_shape
from fastmi.formats.assembly import assemble
from fastmi.formats.limits import check_events, check_file, naming
from fastmi.formats.matfile import load_variables, number, numbers, structs, texts
from fastmi.formats.options import Options
from fastmi.formats.sidecars import listing
from fastmi.formats.signals import Signal, choose, is_boundary, marker_label, stated_kind

Struct = dict[str, Any]


def read_eeglab(path: Path, options: Options) -> Run:
    eeg = load_variables(path)
    while isinstance(eeg.get("EEG"), dict):
        eeg = eeg["EEG"]
    if "srate" not in eeg or "data" not in eeg:
        raise ValueError("it does not hold one EEGLAB data set")
    fs = options.rate(number(eeg["srate"], "srate"))
    shape = [int(number(eeg[k], k)) if k in eeg else 1 for k in ("nbchan", "pnts", "trials")]
    channels, samples, epochs = shape
    if min(shape) < 1:
        raise ValueError("it has a header but no samples")
    check_shape(channels, samples * epochs)
    data = _samples(path, eeg["data"], channels * samples * epochs).reshape(shape, order="F")
    signals = _signals(structs(eeg.get("chanlocs")), channels, options.unit or "uV")

    table = structs(eeg.get("event"))
    check_events(len(table))
    field = options.label_column or "type"
    if epochs == 1:
        if options.label_column and any(field in event for event in table):
            options = replace(options, label_column=None)  # it names a field, not a channel
        else:
            field = "type"
        return assemble(signals, lambda i: data[i, :, 0], fs, options, _events(table, field))

    start = number(eeg["xmin"], "xmin") * fs if "xmin" in eeg else 0.0
    if not (abs(start) < 1e15 and fs < 1e15):
        raise ValueError("its srate or xmin is damaged")
    start = round(start)
    choice = choose(signals, options.channels, options.unit)
    inside = _listed_by_epoch(structs(eeg.get("epoch")), field, fs)
    if len(inside) != epochs or not any(inside):
        inside = _split_by_epoch(_events(table, field), samples, epochs, -start)
    if options.label_column and not any(inside):
        raise ValueError(f"its events have no field {field!r} for --label-column")
    labels = _labels_at_zero(inside, choice.notes)
    kept = [i for i, label in enumerate(labels) if label] or list(range(epochs))
    cube = data.transpose(2, 0, 1)[np.ix_(kept, choice.indices)] * np.array(choice.scales)[:, None]
    labels = [labels[i] for i in kept]
    return Trials(cube, labels, fs, choice.names, start / fs, notes=choice.notes)


def companions(path: Path) -> list[Path]:
    """The file of samples. The header names it, so without a namesake it could be any."""
    names = listing(path.parent, (".fdt", ".dat"))
    own = [name for name in names if Path(name).stem == path.stem]
    return [path.parent / name for name in own or names]


def _samples(path: Path, stored: Any, count: int) -> np.ndarray:
    if not isinstance(stored, np.ndarray) or stored.dtype.kind not in "iufU" or not stored.size:
        raise ValueError("it has a header but no samples")
    if stored.dtype.kind != "U":
        if stored.size != count:
            raise ValueError(f"it claims {count:,} values, but holds {stored.size:,}")
        return stored
    part = path.parent / Path(texts(stored)[0].replace("\\", "/")).name
    if not part.exists():  # the pair was renamed
        part = next((p for p in companions(path) if p.stem == path.stem), part)
    if part.suffix.lower() == ".dat":
        raise ValueError("its samples are in EEGLAB's old .dat format: save it again")
    with naming(part):
        size = check_file(part)
    if size < 4 * count:
        raise ValueError(f"its data file {part.name} is truncated")
    return np.fromfile(part, "<f4", count)


def _signals(places: list[Struct], channels: int, unit: str) -> list[Signal]:
    if len(places) < channels:
        return [Signal(f"EEG {i:03}", unit) for i in range(channels)]
    return [
        Signal(_text(place, "labels"), unit, kind=stated_kind(_text(place, "type")))
        for place in places[:channels]
    ]


def _text(struct: Struct, field: str) -> str:
    return (texts(struct.get(field)) or [""])[0]


def _events(table: list[Struct], field: str) -> list[Event]:
    """Latencies count samples from 1, through all epochs as if these were joined."""
    events = []
    for event in table:
        latency, duration = (numbers(event.get(key))[:1] for key in ("latency", "duration"))
        kind = _text(event, "type")
        label = marker_label(kind if is_boundary(kind) else _text(event, field))
        if label and latency.size and abs(latency[0]) < 1e15:
            length = round(duration[0]) if duration.size and 0 <= duration[0] < 1e15 else 0
            # A boundary lies halfway between two samples, and belongs to the later.
            events.append(Event(int(np.floor(latency[0] - 0.5)), label, length))
    return events


def _listed_by_epoch(epochs: list[Struct], field: str, fs: float) -> list[list[Event]]:
    """Each epoch's own list of events, in samples from time 0. Empty unless all are timed."""
    inside = []
    for epoch in epochs:
        labels, stored = texts(epoch.get(f"event{field}")), epoch.get("eventlatency")
        cells = stored if isinstance(stored, list) else [stored]
        times = [ms for cell in cells for ms in numbers(cell).tolist() if abs(ms) < 1e15]
        times = [0.0] if len(labels) == 1 else times
        if len(times) != len(labels):
            return []
        pairs = zip(times, labels, strict=True)
        inside.append([Event(round(ms * fs / 1000), marker_label(x)) for ms, x in pairs if x])
    return inside


def _split_by_epoch(events: list[Event], samples: int, epochs: int, zero: int) -> list[list[Event]]:
    """The same from the whole file's events. Time 0 is `zero` samples into each epoch."""
    inside: list[list[Event]] = [[] for _ in range(epochs)]
    for event in events:
        # An epoch may begin after its own event.
        epoch = (event.sample - min(zero, 0)) // samples
        if 0 <= epoch < epochs and not is_boundary(event.label):
            inside[epoch].append(event._replace(sample=event.sample - epoch * samples - zero))
    return inside


def _labels_at_zero(inside: list[list[Event]], notes: list[str]) -> list[str]:
    at_zero = [
        [e.label for e in sorted(own, key=lambda e: abs(e.sample)) if abs(e.sample) <= 1]
        or [e.label for e in own if len(own) == 1]
        for own in inside
    ]
    # Of two events at time 0, one that every epoch has there, such as its start, tells nothing.
    counts = Counter(label for own in at_zero for label in set(own))
    labels = [
        min(own, key=lambda label: counts[label] == len(inside), default="") for own in at_zero
    ]
    if any(labels) and (missing := labels.count("")):
        notes.append(f"left out {missing} of its epochs, with no event at time 0")
    return labels
