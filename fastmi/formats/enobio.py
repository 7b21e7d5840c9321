"""Neuroelectrics' .easy files: rows of EEG in nV, perhaps an accelerometer, a trigger and a time.

The .info file beside one gives the names, the rate and the meaning of the triggers.
"""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from fastmi.data.channels import Alias
from fastmi.data.recording import Recording
from fastmi.formats.limits import MAX_SIDECAR_BYTES, check_file, naming
from fastmi.formats.options import Options
from fastmi.formats.text.reader import read_text
from fastmi.formats.text.table import decode_file
from fastmi.formats.text.vendors import Sample, Vendor

_CAPS = (32, 20, 8)  # the channels of its models
_RATE = 500.0


def read_enobio(path: Path, options: Options) -> Recording:
    info = ""
    if part := next((file for file in companions(path) if file.exists()), None):
        with naming(part):
            check_file(part, MAX_SIDECAR_BYTES)
            info = "\n".join(
                " ".join(x.split()) for x in decode_file(part.read_bytes()).splitlines()
            )

    def columns(sample: Sample) -> list[str]:
        names = _electrodes(info, sample.width)
        times = sample.numbers(sample.width - 1)
        if len(times) > 2 and not (np.diff(times) > 0).any():
            raise ValueError(
                f"its last column must be the time in ms, not {sample.rows[0][-1][:40]!r}"
            )
        others = [f"Aux {i + 1}" for i in range(sample.width - len(names) - 2)]
        return [*names, *others, "Marker", "Time (ms)"]

    if stated := _fact(info, r"EEG sampling rate", r"\d{1,9}(?:[.,]\d{1,9})?"):
        options = replace(options, fs=options.rate(float(stated.replace(",", "."))))
    unit = _fact(info, "EEG units", r"[nuµμm]?V") or "nV"
    recording = read_text(path, options, Vendor(columns=columns, rates=(_RATE,), unit=unit))

    table = info.lower().find("trigger information")
    meanings = dict(re.findall(r"(?m)^(\d{1,18}) (.+)$", info[table:] if table >= 0 else ""))
    recording.events = [
        e._replace(label=Alias(meanings[e.label], e.label)) if e.label in meanings else e
        for e in recording.events
    ]
    claimed, held = _fact(info, "Number of records of EEG", r"\d{1,18}"), recording.data.shape[1]
    if claimed and int(claimed) != held:
        recording.notes.append(f"it holds {held:,} samples, and its .info claims {int(claimed):,}")
    if not part:
        recording.notes.append("its .info file is missing, so its channels have no names")
    return recording


def companions(path: Path) -> list[Path]:
    return [path.with_suffix(".info"), path.with_suffix(".INFO")]


def _fact(info: str, key: str, value: str) -> str:
    match = re.search(rf"(?im)^{key} ?: ?({value})", info)
    return match[1] if match else ""


def _electrodes(info: str, width: int) -> list[str]:
    """The names of the first columns. Older files give them as positions."""
    names = re.findall(r"(?im)^position ?: ?(.*)$", info)
    names = names or re.findall(r"(?im)^channel \d+ ?: ?(.*)$", info)
    stated = _fact(info, "Number of EEG channels", r"\d{1,9}")
    usual = next((n for n in _CAPS if 2 <= width - n <= 6), width - 2)
    count = len(names) or (int(stated) if stated else usual)
    if not 1 <= count <= width - 2:
        raise ValueError(f"its rows have {width} cells, too few for {count} channels and the time")
    return [name or f"ch{i + 1}" for i, name in enumerate(names or [""] * count)]
