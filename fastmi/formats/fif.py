"""FIF files, checked before MNE reads them, since it trusts what they say."""

import gzip
import os
import re
import shutil
import struct
import tempfile
from pathlib import Path
from typing import Any

from fastmi._errors import require
from fastmi.data.recording import Run
from fastmi.data.size import check_shape
from fastmi.formats.foreign import calling
from fastmi.formats.limits import unpack
from fastmi.formats.mne import from_mne
from fastmi.formats.options import Options
from fastmi.formats.sidecars import listing

_CHANNEL_COUNT, _BLOCK_START, _BLOCK_END = 200, 104, 105


def read_fif(path: Path, options: Options) -> Run:
    mne = require("mne", "formats", "Reading FIF")
    with (
        tempfile.TemporaryDirectory() as scratch,
        calling("mne", "Reading FIF", "it is damaged, or a kind of FIF that MNE cannot read"),
    ):
        _check_tags(path)
        return from_mne(_open(mne, _in_lower_case(path, Path(scratch))), options)


def companions(path: Path) -> list[Path]:
    """A long recording continues in name-1.fif, name-2.fif."""
    pattern = re.compile(re.escape(path.stem) + r"-\d+\.fif", re.IGNORECASE)
    return [path.parent / name for name in listing(path.parent, ".fif") if pattern.fullmatch(name)]


def _open(mne: Any, path: Path) -> Any:
    try:
        return mne.io.read_raw_fif(path)
    except ValueError as error:
        if "No raw data" not in str(error):
            raise
    return mne.read_epochs(path, preload=False)


def _check_tags(path: Path) -> None:
    """Follow the chain of tags to its end."""
    packed = path.name.lower().endswith(".gz")
    size = sum(map(len, unpack(path))) if packed else path.stat().st_size
    with gzip.open(path) if packed else open(path, "rb") as file:
        at, depth, jumps = 0, 0, set()
        while 0 <= at <= size - 16:
            file.seek(at)
            kind, _, length, following = struct.unpack(">iiii", file.read(16))
            if not 0 <= length <= size - at - 16 or following in jumps:
                raise ValueError("it is truncated or damaged: a tag claims more than it holds")
            if kind == _CHANNEL_COUNT:
                check_shape(int.from_bytes(file.read(4), "big"))
            depth += (kind == _BLOCK_START) - (kind == _BLOCK_END)
            if following:
                jumps.add(following)
            at = following or at + 16 + length
    if depth > 0:
        raise ValueError("it is truncated: it ends inside a block")


def _in_lower_case(path: Path, scratch: Path) -> Path:
    """The recording under an extension that MNE accepts, beside the files that go with it."""
    name = re.sub(r"(?i)\.fif(\.gz)?$", lambda match: match[0].lower(), path.name)
    if name == path.name:
        return path
    for alias, part in {**{part.name: part for part in companions(path)}, name: path}.items():
        try:
            os.symlink(part.absolute(), scratch / alias)
        except OSError:  # Windows, without the right to make links
            shutil.copyfile(part, scratch / alias)
    return scratch / name
