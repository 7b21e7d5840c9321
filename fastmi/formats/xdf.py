"""XDF, as LabRecorder writes it: one stream of EEG, and the markers of the others.

pyxdf reads the samples and corrects each stream's clock. Its smoothing of time stamps is not used,
since that hides short gaps.
"""

import io
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from fastmi._errors import listed, require
from fastmi.data.channels import find_channels
from fastmi.data.recording import Event, Recording, label_text
from fastmi.data.size import check_shape
from fastmi.formats.assembly import assemble
from fastmi.formats.clock import rate_and_gaps
from fastmi.formats.foreign import calling, foreign_errors
from fastmi.formats.limits import check_events, unpack
from fastmi.formats.options import Options
from fastmi.formats.signals import Signal, kind_of, marker_label, stated_kind
from fastmi.formats.triggers import held_events
from fastmi.formats.xdf_chunks import MAGIC, Stream, find_streams

_SMOOTHING = 5.0  # seconds of time stamps whose jitter is averaged out


def read_xdf(path: Path, options: Options) -> Recording:
    pyxdf = require("pyxdf", "formats", "Reading XDF")
    notes: list[str] = []
    with foreign_errors("it is truncated or damaged"):
        packed = path.suffix.lower() != ".xdf"
        streams = find_streams(b"".join(unpack(path)) if packed else path.read_bytes(), notes)
    eeg = _eeg_stream(streams, options)
    check_shape(eeg.channels, eeg.samples)
    markers = [stream for stream in streams if stream is not eeg and _holds_markers(stream)]
    if (wanted := options.label_column) is not None:
        markers = [s for s in streams if s is not eeg and s.name.casefold() == wanted.casefold()]
        options = replace(options, label_column=None) if markers else options
    used = {stream.number for stream in (eeg, *markers)}
    if others := [stream.name for stream in streams if stream.number not in used]:
        notes.append(f"read the stream {eeg.name}, and left out {listed(others)}")

    chunks = (chunk for stream in (eeg, *markers) for chunk in stream.chunks)
    with calling("pyxdf.pyxdf", "Reading XDF", "it is damaged"):
        loaded, _ = pyxdf.load_xdf(
            io.BytesIO(b"".join([MAGIC, *chunks])), dejitter_timestamps=False
        )
    by_number = {stream["info"]["stream_id"]: stream for stream in loaded}
    times, table = (by_number[eeg.number][key] for key in ("time_stamps", "time_series"))
    if not np.isfinite(times).all():
        raise ValueError(f"the time stamps of its stream {eeg.name} are damaged")
    fs, gaps = rate_and_gaps(times, "clock (s)", eeg.rate or None, options, notes)
    marks = [mark for stream in markers for mark in _marks(stream, by_number[stream.number])]
    events = _place(marks, _smooth(times, gaps, fs), fs, notes)
    return assemble(_signals(eeg), lambda i: table[:, i], fs, options, events, gaps.tolist(), notes)


def _holds_markers(stream: Stream) -> bool:
    if not stream.value_bytes:
        return True
    return stream.channels == 1 and "trigger" in (kind_of(stream.kind), kind_of(stream.name))


def _eeg_stream(streams: list[Stream], options: Options) -> Stream:
    numeric = [stream for stream in streams if stream.value_bytes and stream.channels]
    if options.stream is not None:
        wanted = str(options.stream).casefold()
        fitting = [s for s in numeric if wanted in (s.name.casefold(), str(s.number))]
    else:
        fitting = [s for s in numeric if not _holds_markers(s)]
        if options.channels is not None:
            fitting = [s for s in fitting if _has_channels(s, options)] or fitting
        typed = [s for s in fitting if s.kind.lower() in ("eeg", "exg")]
        fitting = typed or [s for s in fitting if s.rate and not stated_kind(s.kind)]
        fitting = [s for s in fitting if s.rate] or fitting
    if len(fitting) == 1:
        return fitting[0]
    choices = listed(
        [f"{s.number} {s.name} ({s.kind}, {s.channels} channels)" for s in fitting or streams]
    )
    if not numeric:
        raise ValueError(f"it has no stream with samples of a signal, only: {choices or 'none'}")
    named = f"no stream {options.stream!r}" if options.stream is not None else "no stream of EEG"
    raise ValueError(
        f"it has {'several streams of EEG' if fitting else named}; choose one by its name or "
        f"number with --stream (stream= in Python): {choices}"
    )


def _has_channels(stream: Stream, options: Options) -> bool:
    try:
        find_channels([signal.label for signal in _signals(stream)], options.channels or ())
    except ValueError:
        return False
    return True


def _signals(stream: Stream) -> list[Signal]:
    check_shape(stream.channels)
    if len(stream.described) != stream.channels:
        return [Signal(f"ch{i + 1}") for i in range(stream.channels)]
    return [
        Signal(
            channel.findtext("label") or channel.findtext("name") or f"ch{i + 1}",
            channel.findtext("unit", ""),
            kind=stated_kind(channel.findtext("type", "")),
        )
        for i, channel in enumerate(stream.described)
    ]


def _marks(stream: Stream, loaded: dict[str, Any]) -> list[tuple[float, str]]:
    """The time and label of each marker."""
    times, rows = loaded["time_stamps"], loaded["time_series"]
    if stream.value_bytes and stream.rate:  # a trigger line, with a value for every moment
        return [(times[event.sample], event.label) for event in held_events(rows[:, 0])]
    check_events(len(times))
    labels = (next(filter(None, map(label_text, row)), "") for row in rows)
    return [(at, marker_label(text)) for at, text in zip(times, labels, strict=True) if text]


def _smooth(times: np.ndarray, gaps: np.ndarray, fs: float) -> np.ndarray:
    """When each sample was taken: the stamps without their jitter, but with their slow drift."""
    smooth = np.empty(len(times))
    for start, stop in pairwise([0, *gaps.tolist(), len(times)]):
        places = np.arange(stop - start)
        period = (times[stop - 1] - times[start]) / max(1, len(places) - 1)
        lag = times[start:stop] - places * period
        count = int(np.clip(len(places) / (_SMOOTHING * fs), 1, len(places)))
        middles = [piece.mean() for piece in np.array_split(places, count)]
        usual = [np.median(piece) for piece in np.array_split(lag, count)]
        steady = np.interp(places, middles, usual)
        wobble = np.diff(lag, prepend=lag[0])
        if np.mean(wobble < -0.6 * period) < 0.01:  # nothing catches up, so each stamp is near
            jitter = 3 * np.percentile(np.abs(wobble), 99)
            steady = np.clip(steady, lag - jitter, lag + jitter)
        smooth[start:stop] = places * period + steady
    return np.maximum.accumulate(smooth)


def _place(
    marks: list[tuple[float, str]], times: np.ndarray, fs: float, notes: list[str]
) -> list[Event]:
    """Each marker at its nearest sample, unless no sample is near."""
    moments = np.array([moment for moment, _ in marks])
    nearest = ((times[1:] + times[:-1]) / 2).searchsorted(moments)
    near = np.abs(times[nearest] - moments) <= 2 / fs
    if lost := int(np.count_nonzero(~near)):
        notes.append(f"left out {lost} marker{'s' * (lost > 1)} in gaps or outside the EEG")
    return [Event(int(nearest[i]), marks[i][1]) for i in np.flatnonzero(near)]
