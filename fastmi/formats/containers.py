"""Preparing files for MNE, which trusts what they say."""

import gzip
import os
import shutil
import struct
from pathlib import Path
from typing import NamedTuple

from fastmi.data.size import check_shape
from fastmi.formats.limits import check_expansion
from fastmi.formats.sidecars import companions
from fastmi.formats.signals import Signal

_FIF_CHANNEL_COUNT, _FIF_BLOCK_START, _FIF_BLOCK_END = 200, 104, 105


class Plain(NamedTuple):
    """A stand-in that gives MNE only samples, all called µV, and what the original says of them."""

    path: Path
    signals: list[Signal]
    events: list[tuple[int, str, int]]
    notes: list[str]


def check_fif(path: Path) -> None:
    """Follow the chain of tags to its end."""
    size = path.stat().st_size
    packed = path.name.lower().endswith(".gz")
    with gzip.open(path) if packed else open(path, "rb") as file:
        if packed:
            unpacked = 0
            while chunk := file.read(2**20):
                unpacked += len(chunk)
                check_expansion(unpacked, size)
            size = unpacked
        at, depth, jumps = 0, 0, set()
        while 0 <= at <= size - 16:
            file.seek(at)
            kind, _, length, following = struct.unpack(">iiii", file.read(16))
            if not 0 <= length <= size - at - 16 or following in jumps:
                raise ValueError("it is truncated or damaged: a tag claims more than it holds")
            if kind == _FIF_CHANNEL_COUNT:
                check_shape(int.from_bytes(file.read(4), "big"))
            depth += (kind == _FIF_BLOCK_START) - (kind == _FIF_BLOCK_END)
            if following:
                jumps.add(following)
            at = following or at + 16 + length
    if depth > 0:
        raise ValueError("it is truncated: it ends inside a block")


def with_lower_case_extension(path: Path, suffix: str, scratch: Path) -> Path:
    """The recording under a name that MNE accepts, beside the files that go with it."""
    if path.name.endswith(suffix):
        return path
    alias = scratch / (path.name[: -len(suffix)] + suffix)
    links = {scratch / part.name: part for part in companions(path) if part.is_file()}
    for name, part in {**links, alias: path}.items():
        link(part, name)
    return alias


def link(file: Path, name: Path) -> None:
    try:
        os.symlink(file.absolute(), name)
    except OSError:  # Windows, without the right to make links
        shutil.copyfile(file, name)
