"""A decoder's stream, fed from a source."""

from typing import Any, NamedTuple

from fastmi.acquisition.source import Chunk, Source
from fastmi.live.decoder import Decoder
from fastmi.live.stream import Stream


class Decision(NamedTuple):
    """One row of `Decisions`. Its `sample` also counts the samples that were skipped as stale."""

    sample: int
    proba: list[float]
    label: int
    valid: bool
    command: int


class LiveRun:
    """Turns a source's chunks into decisions."""

    def __init__(self, decoder: Decoder, stream: Stream, source: Source, classes: Any) -> None:
        self.decoder, self.source, self._stream = decoder, source, stream
        self.suspect: tuple[str, ...] = ()
        self.score = self.cue = ""
        self._pushed = 0

    def take(self, chunk: Chunk) -> list[Decision]:
        if chunk.gap:
            self._stream.gap()
        out = self._stream.push(chunk.data)
        self._pushed += chunk.data.shape[1]
        samples = out.sample + self.source.position - self._pushed
        columns = samples, out.proba, out.label, out.valid
        return [Decision(*row, -1) for row in zip(*(c.tolist() for c in columns), strict=True)]

    def summary(self) -> str:
        return f"{self.source.position / self.source.fs:.0f} s decoded"
