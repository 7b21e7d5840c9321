"""A source's chunks, into a file that survives whatever ends the run."""

import os
import warnings
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from fastmi._errors import DataWarning
from fastmi.acquisition.source import Chunk, Source
from fastmi.data.recording import Event
from fastmi.formats.edf_writing import GrowingFile, sample_bytes, write_edf


def check_output(path: str, overwrite: bool) -> None:
    """Refuse a name that cannot be written, before anyone puts on a cap."""
    sample_bytes(path)
    if os.path.lexists(path) and not (overwrite and os.path.isfile(path)):
        raise ValueError(f"{path} exists: choose another name, or replace it with --overwrite")
    folder = next(parent for parent in Path(path).absolute().parents if parent.exists())
    if not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise ValueError(f"cannot write {path}: {folder} is not a folder that you may write to")


class Recorder:
    """Writes the chunks that a source gives from now on.

    Attributes:
        length, events, gaps: What has been recorded, in samples from the file's first.
    """

    def __init__(self, source: Source, path: str, overwrite: bool) -> None:
        self._path, self._first = path, source.position
        self._fs, self._channels = source.fs, source.channels
        self._file = GrowingFile(path, source.fs, source.channels, overwrite)
        source._wanted = round(source.fs / 50)
        self.length = 0
        self.events: list[Event] = []
        self.gaps: list[int] = []

    def add(self, chunk: Chunk) -> None:
        events = [event._replace(sample=event.sample - self._first) for event in chunk.events]
        is_new = chunk.gap and self.length and self.length not in self.gaps[-1:]
        gaps: Sequence[int] = [self.length] if is_new else []
        self.events += events
        self.gaps += gaps
        self.length += chunk.data.shape[1]
        self._file.add(chunk.data, events, gaps)

    def finish(self) -> None:
        """Write the file once more, to its last sample and with the finest steps that fit."""
        data = self._file.samples()
        if not data.size:
            return
        contents = data, self._fs, self._channels, self.events, self.gaps, self._file.started
        try:
            self._file.claim()
            coarse = write_edf(self._path, *contents)
        except OSError as error:
            if not self._file.written:
                if not isinstance(error, FileExistsError):
                    _remove_if_empty(self._path)
                raise
            self.length = self._file.written
            self.events = [event for event in self.events if event.sample < self.length]
            return _warn(f"{self._path} lacks the run's last moment: {error.strerror}")
        finer = Path(self._path).with_suffix(".bdf")
        if coarse and not os.path.lexists(finer):
            write_edf(finer, *contents)
            _warn(f"so that nothing is lost, the run is also in {finer}: train on that")


def _remove_if_empty(path: str) -> None:
    with suppress(OSError):
        if not os.path.getsize(path):
            os.remove(path)


def _warn(message: str) -> None:
    warnings.warn(message, DataWarning, stacklevel=3)
