"""A decoder's stream, fed from a source and scored on its cues."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from fastmi.acquisition.source import Chunk, Source
from fastmi.data.recording import Event, Recording
from fastmi.data.timeline import Timeline
from fastmi.kernels.stream import COMMAND, INVALID, LABEL, SAMPLE
from fastmi.live.decoder import Decoder
from fastmi.live.replay import Cues, Replay, cue_classes, score_decisions, window_samples
from fastmi.live.stream import Decisions, concatenate
from fastmi.plan.settings import GRACE

Classes = Mapping[str, Sequence[str]] | None


class Decision(NamedTuple):
    """One row of `Decisions`. Its `sample` also counts the samples that were skipped as stale."""

    sample: int
    proba: list[float]
    label: int
    valid: bool
    command: int


class LiveRun:
    """Turns a source's chunks into decisions.

    Attributes:
        suspect: The channels that make decisions invalid.
        scoreboard: None unless the run has cues.
    """

    def __init__(
        self,
        decoder: Decoder,
        source: Source,
        options: dict[str, Any],
        scoreboard: "Scoreboard | None",
    ) -> None:
        self.decoder, self.source, self.scoreboard = decoder, source, scoreboard
        self.suspect: list[str] = []
        self._stream = decoder.stream(channels=source.channels, fs=source.fs, **options)
        self._pushed = 0

    def take(self, chunk: Chunk) -> Iterator[Decision]:
        """Yield the decisions first, and keep the books after."""
        stream, position = self._stream, self.source.position
        if chunk.gap:
            stream.gap()
        out = stream.push(chunk.data)
        self._pushed += chunk.data.shape[1]
        if position > self._pushed:
            out.sample[:] += position - self._pushed
        # As lists, since each call of NumPy takes some 10 µs in a process that has just woken.
        for marks, proba in zip(out._marks.tolist(), out.proba.tolist(), strict=True):
            valid = marks[LABEL] != INVALID
            self.suspect = [] if valid else stream.suspect
            yield Decision(marks[SAMPLE], proba, max(marks[LABEL], -1), valid, marks[COMMAND])
        self.suspect = stream.suspect
        self.source._wanted = stream._due_in
        if self.scoreboard:
            self.scoreboard.add(chunk, out, position)


class Scoreboard:
    """Scores the trials so far as `Decoder.replay` would, each time one ends.

    Attributes:
        cue: The class that the latest event asks for, until its task ends.
        score: None until the first trial has ended.
    """

    def __init__(self, decoder: Decoder, commands: bool, classes: Classes) -> None:
        self._decoder, self._commands, self._classes = decoder, commands, classes
        self._codes = {code for codes in (classes or {}).values() for code in codes}
        cue_classes(decoder, self._codes, classes)  # which refuses classes that it does not know
        self.cue = ""
        self.score: Replay | None = None
        self._decisions: list[Decisions] = []
        self._events: list[Event] = []
        self._cues: dict[str, str] = {}
        self._gaps: set[int] = set()
        self._ends: list[int] = []  # of the trials that are not yet in the score
        self._position = self._task_end = 0

    def add(self, chunk: Chunk, out: Decisions, position: int) -> None:
        """Take the chunk that ends at `position`, and its decisions."""
        first = position - chunk.data.shape[1]
        if chunk.gap or first > self._position:
            self._gaps |= {self._position, first}
        self._position = position
        if len(out):
            self._decisions.append(out)
        if len(self._decisions) > 1000:
            self._decisions = [concatenate(self._decisions)]
        for event in chunk.events:
            self._events.append(event)
            if name := self._class_of(event.label):
                self.cue = self._cues[event.label] = name
                stop = window_samples(self._decoder)[1]
                self._task_end = event.sample + (event.duration or stop)
                grace = round(GRACE * self._decoder.fs)
                self._ends.append(event.sample + max(event.duration, stop) + grace)
        if position >= self._task_end:
            self.cue = ""
        if self._ends and position >= min(self._ends):
            self._ends = [end for end in self._ends if end > position]
            self.update()

    def update(self) -> None:
        if not (self._cues and self._decisions):
            return
        decoder, self._decisions = self._decoder, [concatenate(self._decisions)]
        run = Recording(np.zeros((1, 1)), decoder.fs, ["any"], self._events)
        run.data = np.broadcast_to(0.0, (1, self._position))  # only its length matters
        run.gaps = sorted(self._gaps - {0, self._position})
        timeline = Timeline(run, self._cues)
        y = np.array([decoder.classes.index(name) for name in timeline.labels.tolist()])
        cues = Cues(
            timeline.cues, y, timeline.durations, timeline.fitting(*window_samples(decoder))
        )
        self.score = score_decisions(
            decoder, self._decisions[0], cues, self._position, self._commands
        )

    def _class_of(self, label: str) -> str | None:
        if self._classes is None:
            return cue_classes(self._decoder, [label]).get(label)
        for code in self._codes:  # can the label stand in for it, as "S  1" can for "1"?
            with suppress(ValueError):
                found = cue_classes(self._decoder, [label, *self._codes - {code}], self._classes)
                if label in found:
                    return found[label]
        return None
