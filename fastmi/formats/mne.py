"""MNE's Raw and Epochs, and the formats that MNE reads: GDF, BrainVision, FIF and EEGLAB."""

import re
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from fastmi._errors import require
from fastmi.data.recording import Event, Recording, Trials
from fastmi.data.size import check_shape
from fastmi.formats.brainvision import plain_brainvision
from fastmi.formats.containers import Plain, check_fif, with_lower_case_extension
from fastmi.formats.eegmmidb import FISTS_FEET, is_fists_feet
from fastmi.formats.gdf import plain_gdf
from fastmi.formats.limits import check_events, foreign_errors
from fastmi.formats.matfile import check_matfile
from fastmi.formats.options import Options
from fastmi.formats.signals import Choice, Signal, choose, kind_of, status_codes, trigger_events

_VOLTAGES = ("eeg", "eog", "ecg", "emg", "seeg", "ecog", "dbs", "bio")


def read_with_mne(path: Path, kind: str, suffix: str, options: Options) -> Recording | Trials:
    mne = require("mne", "formats", f"Reading {kind}")
    with (
        tempfile.TemporaryDirectory() as scratch,
        mne.use_log_level("critical"),
        warnings.catch_warnings(action="ignore"),
        foreign_errors(f"it is damaged, or a kind of {kind} that MNE cannot read"),
    ):
        result: Recording | Trials
        if kind == "GDF":
            plain = plain_gdf(path, Path(scratch))
            result = _from_plain(mne.io.read_raw_gdf(plain.path), plain, options)
        elif kind == "BrainVision":
            plain = plain_brainvision(path, Path(scratch))
            result = _from_plain(mne.io.read_raw_brainvision(plain.path), plain, options)
        else:
            name = with_lower_case_extension(path, suffix, Path(scratch))
            result = from_mne((_open_fif if kind == "FIF" else _open_eeglab)(mne, name), options)
    result.source = str(path)
    return result


def _open_fif(mne: Any, path: Path) -> Any:
    check_fif(path)
    try:
        return mne.io.read_raw_fif(path)
    except ValueError as error:
        if "No raw data" not in str(error):
            raise
    return mne.read_epochs(path, preload=False)


def _open_eeglab(mne: Any, path: Path) -> Any:
    check_matfile(path)
    try:
        raw = mne.io.read_raw_eeglab(path)
    except TypeError as error:
        if "trials" not in str(error):
            raise
        return mne.read_epochs_eeglab(path)
    part = Path(raw.filenames[0])
    if part.suffix.lower() == ".fdt" and part.stat().st_size < 4 * raw.info["nchan"] * len(raw):
        raise ValueError(f"its data file {part.name} is truncated")
    return raw


def _from_plain(raw: Any, plain: Plain, options: Options) -> Recording:
    fs = options.rate(raw.info["sfreq"])
    choice = choose(plain.signals, options.channels, options.unit)
    data = raw.get_data(picks=choice.indices)
    data *= 1e6 * np.array(choice.scales)[:, None]
    events = [Event(sample, _label(text), length) for sample, text, length in plain.events]
    fastest = max(signal.rate for signal in plain.signals)
    for i in choice.triggers:
        if plain.signals[i].rate < fastest:  # MNE would smooth its steps
            choice.notes.append(f"left out {plain.signals[i].label}: a trigger at a lower rate")
        else:
            events += _triggers(1e6 * raw.get_data(picks=[i])[0], plain.signals[i].label)
    return Recording(data, fs, choice.names, events, notes=plain.notes + choice.notes)


def from_mne(source: Any, options: Options) -> Recording | Trials:
    """Convert without changing `source`."""
    fs = options.rate(source.info["sfreq"])
    choice = _choose(source, options)
    scales = np.array(choice.scales)[:, None]
    if hasattr(source, "event_id"):
        check_shape(len(choice.indices), len(source.events) * len(source.times))
        epochs = source if source.preload else source.copy()  # loading drops bad epochs in place
        data = epochs.get_data(picks=choice.indices, verbose="error") * scales
        names = {code: name for name, code in epochs.event_id.items()}
        labels = [_label(str(names.get(code, code))) for code in epochs.events[:, 2]]
        return Trials(data, labels, fs, choice.names, epochs.tmin, "MNE Epochs", choice.notes)

    check_shape(len(choice.indices), int(source.n_times))
    data = source.get_data(picks=choice.indices, verbose="error")
    data = data * scales if source.preload else np.multiply(data, scales, out=data)
    events = _annotations(source, fs)
    for i in choice.triggers:
        events += _triggers(source.get_data(picks=[i], verbose="error")[0], source.ch_names[i])
    name = str(source.filenames[0] or "MNE Raw")
    return Recording(data, fs, choice.names, events, (), name, choice.notes)


def _triggers(values: np.ndarray, name: str) -> list[Event]:
    codes = np.rint(np.nan_to_num(values))
    return trigger_events(status_codes(codes) if name.lower() == "status" else codes)


def _choose(source: Any, options: Options) -> Choice:
    signals = []
    for name, kind in zip(source.ch_names, source.get_channel_types(), strict=True):
        # MNE calls every channel of some formats EEG, so the name has a say too.
        role = "" if kind == "eeg" else "other"
        if kind == "stim" or kind_of(name) == "trigger":
            # Neuromag's STI 001, 002, ... are the single bits of the sum in STI 014 or STI101.
            summed = {"STI 014", "STI101"} & set(source.ch_names)
            role = "other" if summed and re.fullmatch(r"STI ?0\d\d", name) else "trigger"
            role = "trigger" if name in summed else role
        elif name in source.info["bads"] and not role:
            role = "bad"
        unit = "V" if kind in _VOLTAGES else kind
        signals.append(Signal(name, unit, kind=role))
    return choose(signals, options.channels, options.unit)


def _annotations(raw: Any, fs: float) -> list[Event]:
    notes = raw.annotations
    check_events(len(notes))
    # The onsets of a Raw's annotations count from the start of acquisition, before any cropping.
    samples = np.rint((notes.onset - raw.first_time) * fs).astype(int)
    ends = np.cumsum(getattr(raw, "_raw_lengths", [raw.n_times]))
    fists_feet = [bool(name) and is_fists_feet(name) for name in raw.filenames]
    events = []
    for sample, duration, text in zip(samples, notes.duration, notes.description, strict=True):
        label = _label(str(text))
        if fists_feet[min(int(ends.searchsorted(sample, "right")), len(fists_feet) - 1)]:
            label = FISTS_FEET.get(label, label)
        events.append(Event(sample, label, max(0, round(np.nan_to_num(duration) * fs))))
    return events


def _label(text: str) -> str:
    """A code without BrainVision's wrapping: "Stimulus/S  1" gives "1"."""
    code = re.fullmatch(r"(?:Stimulus/S *|S +)?(\d{1,18})(?:\.0)?", text)
    return str(int(code[1])) if code else re.sub(r"^(Comment|Stimulus)/(?=.)", "", text)
