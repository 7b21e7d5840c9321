"""The one entry point for reading a recording."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from fastmi._errors import listed
from fastmi.data.channels import MissingChannelsError, are_sockets, find_channels
from fastmi.data.recording import Recording, Trials
from fastmi.formats.eegmmidb import FISTS_FEET, is_fists_feet
from fastmi.formats.limits import check_file
from fastmi.formats.options import Options
from fastmi.formats.sidecars import sidecar
from fastmi.formats.signals import is_boundary

FORMATS = {
    ".edf": "EDF", ".bdf": "BDF", ".gdf": "GDF", ".vhdr": "BrainVision", ".fif": "FIF",
    ".fif.gz": "FIF", ".set": "EEGLAB", ".npz": "NumPy", ".mat": "MATLAB",
    ".csv": "text", ".tsv": "text", ".txt": "text",
}  # fmt: skip
_SIGNATURES = {
    b"0       ": "EDF", b"\xffBIOSEMI": "BDF", b"GDF ": "GDF", b"MATLAB ": "MATLAB",
    b"\0\0\0d\0\0\0\x1f": "FIF", b"PK\x03\x04": "a zip archive", b"\x1f\x8b": "a gzip archive",
    b"\x89HDF": "HDF5", b"\x93NUMPY": "a bare NumPy array", b"XDF:": "XDF", b"%PDF": "a PDF",
    b"<!DOCTYPE": "a web page", b"<!doctype": "a web page", b"<html": "a web page",
    b"version https://git-lfs": "a Git LFS pointer to data that has not been fetched",
    b"/annex/objects": "a git-annex pointer to data that has not been fetched",
}  # fmt: skip
_CONTAINERS = {".npz": "a zip archive", ".fif.gz": "a gzip archive", ".set": "MATLAB"}


def read(
    source: Any,
    *,
    fs: float | None = None,
    channels: Sequence[str] | None = None,
    unit: str | None = None,
    label_column: str | None = None,
    axes: str | None = None,
) -> Recording | Trials:
    """Read continuous EEG as a `Recording`, or ready-cut trials as `Trials`, in µV.

    Args:
        source: A path, an MNE `Raw` or `Epochs`, or a `Recording` or `Trials`.
        fs: The sampling rate in Hz, for a file that states none.
        channels: The channels to read, in this order and of any kind. By default, all EEG.
        unit: "V", "mV", "uV" or "nV", for a file that states none. By default, µV.
        label_column: The column of a text file, or the variable of an .npz or .mat file,
            that holds the events or labels, if its name does not show it.
        axes: The order of the axes in an .npz or .mat file, as in "samples,channels,trials".

    Raises:
        ValueError: The source cannot be read. The message names the file and the cause.
    """
    if isinstance(channels, str):
        channels = [channels]
    options = Options(fs, None if channels is None else list(channels), unit, label_column, axes)
    if isinstance(source, Recording | Trials):
        return source if options.channels is None else _pick(source, options.channels)
    if is_mne(source):
        from fastmi.formats.mne import from_mne

        return _finish(from_mne(source, options))
    if not isinstance(source, str | os.PathLike):
        raise ValueError(
            f"cannot read a {type(source).__name__}: give a path or an MNE object, "
            "or wrap an array in Recording or Trials"
        )
    path = Path(os.path.expanduser(source))
    try:
        with np.errstate(all="ignore"):  # a damaged file may hold any number
            return _finish(_with_sidecars(_read_file(path, options), path, options), path)
    except MissingChannelsError as error:
        raise MissingChannelsError(f"{path}: {error}") from None
    except ValueError as error:
        raise ValueError(f"cannot read {path}: {error}") from error
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror or error}") from error
    except MemoryError:
        raise ValueError(f"cannot read {path}: it does not fit in memory") from None


def extension(name: str) -> str:
    """A file name's extension in lower case, with .fif.gz as one."""
    name = name.lower()
    return ".fif.gz" if name.endswith(".fif.gz") else os.path.splitext(name)[1]


def is_mne(source: object) -> bool:
    """Whether this is an MNE Raw or Epochs, found without importing MNE."""
    return any(
        cls.__name__ in ("BaseRaw", "BaseEpochs") and cls.__module__.startswith("mne.")
        for cls in type(source).__mro__
    )


def _read_file(path: Path, options: Options) -> Recording | Trials:
    size = check_file(path)
    kind = _format(path)
    if kind in ("EDF", "BDF"):
        from fastmi.formats.edf import read_edf

        return read_edf(path, size, options)
    if kind == "text":
        from fastmi.formats.text.reader import read_text

        return read_text(path, options)
    if kind in ("NumPy", "MATLAB"):
        from fastmi.formats.arrays import read_arrays

        return read_arrays(path, kind, options)
    from fastmi.formats.mne import read_with_mne

    return read_with_mne(path, kind, extension(path.name), options)


def _format(path: Path) -> str:
    """The format that the extension names, once the first bytes bear it out."""
    suffix = extension(path.name)
    if suffix in (".eeg", ".vmrk", ".fdt"):
        header = ".set" if suffix == ".fdt" else ".vhdr"
        raise ValueError(f"it is one part of a recording: give the {header} file beside it")
    if suffix not in FORMATS:
        raise ValueError(f"its extension is none of {', '.join(FORMATS)}")
    with open(path, "rb") as file:
        head = file.read(64)
    kind = FORMATS[suffix]
    found = next((name for start, name in _SIGNATURES.items() if head.startswith(start)), None)
    if found is None and head.startswith(b"0\0"):
        found = "EDF" if kind == "EDF" else None  # padded with NUL, against the standard
    if found == _CONTAINERS.get(suffix, kind):
        return kind
    if kind in ("text", "BrainVision") and (found is None or (found == "EDF" and b"\n" in head)):
        return kind
    if found:
        raise ValueError(f"its extension says {kind}, but it is {found}")
    raise ValueError(f"its extension says {kind}, but it does not begin as {kind} files do")


def _with_sidecars(result: Recording | Trials, path: Path, options: Options) -> Recording | Trials:
    """Let the BIDS tables beside a recording overrule its own events and channel types."""
    events, channels = sidecar(path, "events"), sidecar(path, "channels")
    if not events and not channels:
        return result
    from fastmi.formats.bids import read_channels, read_events

    table = read_events(events, result.fs, options.label_column, result.notes) if events else []
    if table and isinstance(result, Recording):
        kept = [event for event in result.events if is_boundary(event.label)]
        result.events = sorted(table + kept, key=lambda event: event.sample)
    if channels and options.channels is None:
        reasons = read_channels(channels)
        if unlisted := [name for name in result.channels if name not in reasons]:
            result.notes.append(f"{channels.name} does not list {listed(unlisted)}")
        for reason in filter(None, dict.fromkeys(reasons.values())):
            if names := [name for name in result.channels if reasons.get(name) == reason]:
                result.notes.append(f"left out {listed(names)}: {reason}")
        usable = [name for name in result.channels if not reasons.get(name)]
        if not usable:
            raise ValueError(f"{channels.name} leaves it no good EEG channel")
        return _pick(result, usable)
    return result


def _finish(result: Recording | Trials, path: Path | None = None) -> Recording | Trials:
    """Apply the conventions that hold for every format."""
    if not path or extension(path.name) not in (".edf", ".bdf"):  # which hold whole numbers
        rows = zip(result.channels, np.moveaxis(result.data, -2, 0), strict=True)
        if names := [name for name, row in rows if not np.isfinite(row).all()]:
            result.notes.append(f"missing values (NaN or Inf) in {listed(names)}")
    if are_sockets(result.channels):
        result.notes.append("its names are BioSemi's sockets: C3 is not the 10-20 electrode C3")
    if isinstance(result, Trials):
        return result
    breaks = {event.sample for event in result.events if is_boundary(event.label)}
    breaks |= {e.sample + e.duration for e in result.events if e.label.upper() == "BAD_ACQ_SKIP"}
    result.gaps = sorted({*result.gaps, *(b for b in breaks if 0 < b < result.data.shape[1])})
    # One cue, stored both as an annotation and as a trigger, must not become two trials.
    events = {e[:2]: e for e in reversed(result.events) if not is_boundary(e.label)}
    result.events = list(events.values())[::-1]
    if path and is_fists_feet(path) and any(e.label in FISTS_FEET for e in result.events):
        result.events = [e._replace(label=FISTS_FEET.get(e.label, e.label)) for e in result.events]
        result.notes.append("in this eegmmidb run T1 and T2 mean both fists and both feet")
    return result


def _pick(source: Recording | Trials, wanted: Sequence[str]) -> Recording | Trials:
    indices = find_channels(source.channels, wanted)
    if indices == list(range(len(source.channels))):
        return source
    data, names = source.data[..., indices, :], [source.channels[i] for i in indices]
    if isinstance(source, Trials):
        return Trials(
            data, source.labels, source.fs, names, source.start, source.source, source.notes
        )
    return Recording(
        data, source.fs, names, source.events, source.gaps, source.source, source.notes
    )
