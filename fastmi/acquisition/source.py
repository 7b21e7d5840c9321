"""What every source of live EEG offers: chunks of samples, in time and with their gaps."""

import math
import warnings
from collections.abc import Iterator, Sequence
from time import perf_counter
from typing import NamedTuple, Self

import numpy as np

from fastmi._checks import positive
from fastmi._errors import DataWarning
from fastmi.data.recording import Event, checked_event, checked_rate

_TICK = 0.1  # the longest wait for samples, in seconds, so that a screen stays alive
_PATIENCE, _FIRST_PATIENCE = 10.0, 30.0  # seconds of silence after which a source is lost


class Chunk(NamedTuple):
    """Samples that arrived together.

    Attributes:
        data: (channels, samples), in µV. It may hold no samples.
        gap: Why these samples do not follow on from those before, or "" if they do.
        events: Cues and markers. Their `sample` counts from the source's first.
        age: Seconds since the first sample was measured. By default, the last was just now.
    """

    data: np.ndarray
    gap: str = ""
    events: Sequence[Event] = ()
    age: float | None = None


class Source:
    """Live EEG. `connect` makes one; for another amplifier, set `channels` and `fs` in a subclass
    and write `read`. A `with` block closes it.

    Attributes:
        channels: The names of the chunks' rows.
        fs: The sampling rate in Hz.
        position: How many samples have arrived, counting any that were skipped as stale.
        realtime: Whether samples come at their own pace. If not, they are never late.
        cued: Whether it brings cues of its own, as a file's events or a marker stream.

    Example:
        >>> class Noise(fastmi.Source):
        ...     channels, fs, realtime = ["C3", "C4"], 250.0, False
        ...     def read(self, timeout):
        ...         return fastmi.Chunk(np.random.normal(0, 10, (2, 100)))
        >>> [chunk.data.shape for chunk in Noise().chunks(seconds=1)]
        [(2, 100), (2, 100), (2, 50)]
    """

    channels: Sequence[str]
    fs: float
    position: int = 0
    realtime: bool = True
    cued: bool = False
    _wanted: int = 0  # how many samples are worth waking up for, if the caller knows
    _shown: Sequence[tuple[float, Event]] = ()  # cues whose samples are still on their way

    def read(self, timeout: float) -> Chunk | None:
        """Return the samples that have arrived, as soon as there are any. Subclasses write this.

        Args:
            timeout: The most seconds to wait.

        Returns:
            A `Chunk` with data (channels, samples) in µV, or None if nothing came in time.

        Raises:
            EOFError: There will be no more samples.
        """
        raise NotImplementedError(f"{type(self).__name__} must define read(timeout)")

    def close(self) -> None:
        """Let go of the amplifier."""

    def cue(self, label: str, seconds: float = 0.0) -> None:
        """Note that a cue has just been shown. A later chunk has it as an event, at this moment.

        Args:
            label: The class.
            seconds: How long its task lasts.
        """
        event = Event(self.position, label, round(seconds * self.fs))
        self._shown = [*self._shown, (perf_counter(), event)]

    def chunks(
        self, seconds: float | None = None, max_delay: float | None = 1.5
    ) -> Iterator[Chunk]:
        """Yield samples as they arrive, and an empty chunk each 0.1 s while none do.

        A chunk has a `gap` after lost samples, a stall of the amplifier, or a delay of the caller.

        Args:
            seconds: How much to take. By default, all until the source ends.
            max_delay: Samples older than this many seconds are skipped, and a pause of half as
                long is a gap. None keeps every sample, as a recorder should.

        Yields:
            Each `Chunk`, with data (channels, samples) in µV.

        Raises:
            ConnectionError: The amplifier has sent nothing for 10 s.
        """
        fs, rows = checked_rate(self.fs), len(self.channels)
        length = math.inf if seconds is None else positive(seconds, "seconds")
        stop = self.position + (math.inf if seconds is None else max(1, round(length * fs)))
        watch, nothing = _Watch(fs, max_delay), Chunk(np.empty((rows, 0)))
        while self.position < stop:
            asked = perf_counter()
            try:
                chunk = self.read(_TICK)
            except EOFError:
                return
            if not isinstance(chunk := nothing if chunk is None else chunk, Chunk):
                raise ValueError(f"read must return a Chunk or None, not {type(chunk).__name__}")
            data, gap, events, age = chunk
            if len(events):
                events = [checked_event(event) for event in events]
            data, now = np.asarray(data), perf_counter()
            if data.ndim != 2 or len(data) != rows:
                raise ValueError(f"a chunk must be ({rows} channels, samples), not {data.shape}")
            stale, n = 0, data.shape[1]
            if self.realtime:
                if watch.stalled and now - watch.first > length:
                    return
                age = watch.true_age(n / fs if age is None else age) if n else 0.0
                stale, trouble = watch.judge(n, age, asked, now)
                gap = gap or trouble
            if self._shown and n:
                events = [*events, *self._placed(n, now - max(age or 0.0, n / fs))]
            n = int(min(n, stop - self.position))
            self.position += n
            yield Chunk(data[:, stale:n], gap, events, age)

    def _placed(self, n: int, measured: float) -> list[Event]:
        """The cues shown by the end of the next `n` samples, given when the first was measured."""
        placed, waiting = [], []
        for shown, event in self._shown:
            sample = self.position + round((shown - measured) * self.fs)
            if not self.realtime:
                placed.append(event)
            elif sample < self.position + n:
                placed.append(event._replace(sample=max(sample, event.sample)))
            else:
                waiting.append((shown, event))
        self._shown = waiting
        return placed

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class _Watch:
    """Holds the arrival of samples against the clock."""

    def __init__(self, fs: float, max_delay: float | None) -> None:
        self.fs, self.keep_all = fs, max_delay is None
        self.max_delay = 1.5 if max_delay is None else positive(max_delay, "max_delay")
        self.first = self.heard = self.answered = math.inf  # the first and last samples; last read
        self.silence = self.skew = 0.0
        self.ahead = 0.0  # seconds by which the last packet ran ahead of real time
        self.stalled = False
        self.late: tuple[float, float] | None = None  # since when samples are stale, and how old

    def true_age(self, age: float) -> float:
        if abs(age - self.skew) > 3600:  # no buffer is so long: the stamps are on another clock
            self.skew = age
        return age - self.skew

    def judge(self, n: int, age: float, asked: float, now: float) -> tuple[int, str]:
        """How many of `n` new samples are stale, and what went wrong, if that is news."""
        # An amplifier that sends long packets is rightly silent between them.
        pause = self.max_delay / 2 + self.ahead
        away, self.answered, trouble = asked - self.answered, now, ""
        if away > pause:
            self.heard += away
            trouble = "" if self.keep_all else f"fastmi fell {away:.1f} s behind"
        elif now - self.heard > pause and not self.stalled:
            self.stalled, trouble = True, f"the amplifier stalled: nothing for {pause:.1f} s"
        if not n:
            self.silence += min(now - asked, 1.0)  # our own sleep is not the amplifier's silence
            if self.silence > (_PATIENCE if self.first < now else _FIRST_PATIENCE):
                raise ConnectionError(f"the amplifier has sent nothing for {self.silence:.0f} s")
            return 0, trouble
        unspent = max(0.0, self.ahead - 1.1 * max(0.0, now - self.heard))
        self.ahead = min(unspent + n / self.fs, self.max_delay / 2)
        self.first, self.heard, self.silence, self.stalled = min(self.first, now), now, 0.0, False
        if age <= self.max_delay or self.keep_all:
            self.late = None
            return 0, trouble
        if self.late is None:
            self.late, trouble = (now, age), f"fell behind: skipping samples {age:.1f} s old"
        elif now - self.late[0] > 2:
            if abs(age - self.late[1]) < 0.25:  # a backlog would have shrunk or grown
                self.skew += age
                message = f"the time stamps stay {age:.1f} s behind, so their clock must be off"
                warnings.warn(message, DataWarning, stacklevel=3)
            self.late = now, age
        stale = min(n, math.ceil((age - self.max_delay) * self.fs))
        self.late = self.late if stale == n else None
        return stale, trouble
