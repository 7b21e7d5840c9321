"""Lab Streaming Layer: EEG and markers in, commands out."""

import os
import warnings
from bisect import bisect_left
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from time import monotonic, sleep
from types import ModuleType
from typing import Any

import numpy as np

from fastmi._errors import DataWarning, require
from fastmi.acquisition.losses import Stamps, split
from fastmi.acquisition.naming import choose_named
from fastmi.acquisition.source import Chunk, Source
from fastmi.data.recording import Event, label_text
from fastmi.formats.options import Options
from fastmi.formats.signals import Signal

_WAIT = 5.0  # seconds to find a stream, and for each of its answers
_POWERS = {"0": "V", "-3": "mV", "-6": "uV", "-9": "nV"}  # MNE-LSL gives units as powers of ten
_NOT_EEG = "aux acc eog ecg emg misc stim trigger marker markers ppg gyro".split()
_CONFIGS = "lsl_api.cfg", "~/lsl_api/lsl_api.cfg", "/etc/lsl_api/lsl_api.cfg"


def _pylsl() -> ModuleType:
    return require("pylsl", "lsl", "Lab Streaming Layer")


def quieten() -> None:
    """Keep liblsl's log off the terminal, unless its configuration has a say on the log.

    It takes one configuration for the whole process, so the user's is passed on with it.
    """
    paths = [Path(os.path.expanduser(p)) for p in (os.environ.get("LSLAPICFG"), *_CONFIGS) if p]
    with suppress(OSError, UnicodeError, AttributeError, NotImplementedError):
        text = next((path.read_text("utf-8") for path in paths if path.exists()), "")
        if "[log]" not in text:
            _pylsl().set_config_content(f"{text}\n[log]\nlevel = -3\n")


class LSLSource(Source):
    """One EEG stream, and perhaps a stream of markers."""

    def __init__(
        self, name: str, channels: Sequence[str] | None, options: Options, markers: str | None
    ) -> None:
        self._lsl, self._inlet = _pylsl(), _Inlet(_find(name))
        info = self._inlet.info
        try:
            if info.channel_format() == self._lsl.cf_string:
                raise ValueError("it holds text, not EEG")
            self.fs = options.rate(info.nominal_srate() or None)
            choice = choose_named(_signals(info), channels, options.unit)
        except ValueError as error:
            raise ValueError(f"cannot use the LSL stream {info.name()!r}: {error}") from None
        self.channels, self._rows = choice.names, np.array(choice.indices)
        self._scales, self._layout = np.array(choice.scales)[:, None], _layout(info)
        whole = choice.indices == [*range(info.channel_count())]
        self._as_sent = whole and set(choice.scales) == {1}
        self._buffer = np.empty((1024, info.channel_count()), self._inlet.inlet.value_type)
        self._stamps, self._pulled = Stamps(self.fs), 0
        self._ready: deque[tuple[np.ndarray, str, float]] = deque()
        self._markers = None if markers is None else _Markers(markers, self.fs)
        self.cued = markers is not None

    def read(self, timeout: float) -> Chunk | None:
        news = "" if self._ready else self._pull(timeout)
        events = self._markers.placed() if self._markers and len(self._ready) <= 1 else ()
        if not self._ready:
            return Chunk(np.empty((len(self._rows), 0)), news, events)
        data, gap, stamp = self._ready.popleft()
        return Chunk(data, gap, events, self._lsl.local_clock() - stamp - self._inlet.offset())

    def close(self) -> None:
        self._inlet.close()
        if self._markers:
            self._markers.inlet.close()

    def _pull(self, timeout: float) -> str:
        """Make ready what has arrived, or say what has become of the stream."""
        if self._inlet.lost:
            if not self._inlet.recover():
                sleep(timeout)
                return ""
            if _layout(self._inlet.info) != self._layout:
                raise ConnectionError("the LSL stream came back with other channels, units or rate")
            self._stamps = Stamps(self.fs)
            return "the LSL stream has restarted"
        # `pull_chunk` waits for all that was asked for: if in doubt, one sample and then the rest.
        room = len(self._buffer)
        stamps = self._inlet.pull(timeout, min(self._wanted or 1, room), self._buffer)[1]
        if not stamps:
            return "the LSL stream has gone" * self._inlet.lost
        if not self._wanted:
            stamps += self._inlet.pull(0.0, room - 1, self._buffer[1:])[1]
        data = self._buffer[: len(stamps)].T.astype(float)
        if not self._as_sent:
            data = data.take(self._rows, 0) * self._scales
        self._ready += split(data, self._stamps.gaps(stamps), stamps)
        self._pulled += len(stamps)
        if self._markers:
            offset = self._inlet.offset()
            self._markers.follow([stamp + offset for stamp in stamps], self._pulled)
        return ""


class Publisher:
    """Commands as a stream of markers: the name of each one's class."""

    def __init__(self, name: str) -> None:
        if not name.strip():
            raise ValueError("the stream to publish needs a name")
        lsl = _pylsl()
        info = lsl.StreamInfo(name, "Markers", 1, lsl.IRREGULAR_RATE, "string", f"fastmi {name}")
        self._outlet = lsl.StreamOutlet(info)

    def send(self, command: str) -> None:
        self._outlet.push_sample([command])

    def finish(self) -> None:
        """Let the last command leave: an outlet drops what it holds when it goes."""
        sleep(0.2 * self._outlet.have_consumers())


class _Inlet:
    """An inlet that owns up to losing its stream, which by default it would hide."""

    def __init__(self, found: Any) -> None:
        self._lsl, self._search, self.lost = _pylsl(), None, False
        try:
            self._open(found)
        except RuntimeError:
            raise ConnectionError(
                f"the LSL stream {found.name()!r} was found, but does not answer: "
                "is a firewall in the way?"
            ) from None

    def _open(self, found: Any) -> None:
        self.inlet = self._lsl.StreamInlet(found, recover=False)
        self.info = self.inlet.info(_WAIT)  # only this has the channels' labels
        self._offset, self._corrected = self.inlet.time_correction(_WAIT), monotonic()

    def pull(self, timeout: float, most: int, into: np.ndarray | None = None) -> tuple[Any, Any]:
        try:
            return self.inlet.pull_chunk(timeout, most, into)
        except RuntimeError:  # all of pylsl's errors
            self.lost, self._lost_at = True, self._lsl.local_clock()
            return [], []

    def offset(self) -> float:
        """What to add to its stamps to put them on this computer's clock."""
        if monotonic() - self._corrected > 5:
            self._corrected = monotonic()
            with suppress(RuntimeError):
                self._offset = self.inlet.time_correction(0.0)
        return float(self._offset)

    def recover(self) -> bool:
        """Connect to the same sender, if it is back. The search runs in the background."""
        self._search = self._search or self._lsl.ContinuousResolver(forget_after=1.0)
        same = self.info.name(), self.info.type(), self.info.hostname()
        back = [s for s in self._search.results() if (s.name(), s.type(), s.hostname()) == same]
        # Ids often change on a restart. But a namesake that was running already is someone else.
        own, since = self.info.source_id(), self._lost_at - self._offset - 1
        back = [s for s in back if (own and s.source_id() == own) or s.created_at() > since]
        with suppress(RuntimeError):
            if back:
                self._open(back[0])
                self._search, self.lost = None, False
        return not self.lost

    def close(self) -> None:
        self._search = None
        self.inlet.close_stream()


class _Markers:
    """Places markers on samples by their corrected times, however early or late they arrive."""

    def __init__(self, name: str, fs: float) -> None:
        self.inlet, self._fs, self._end = _Inlet(_find(name, "Markers")), fs, 0
        if self.inlet.info.nominal_srate() and self.inlet.info.type().lower() != "markers":
            raise ValueError(f"the LSL stream {name!r} holds a signal, not markers")
        self._times: deque[float] = deque(maxlen=round(60 * fs))
        self._waiting: list[tuple[float, str]] = []
        self._collect()  # which subscribes

    def follow(self, times: Sequence[float], end: int) -> None:
        """Take the times of the samples up to index `end`."""
        self._times += times
        self._end = end

    def placed(self) -> list[Event]:
        self._collect()
        times, events = self._times, []
        if not (times and self._waiting):
            return []
        for time, label in (marker for marker in self._waiting if marker[0] <= times[-1]):
            after = bisect_left(times, time)
            nearest = min(max(after - 1, 0), after, key=lambda i: abs(times[i] - time))
            if abs(times[nearest] - time) < 0.25:
                events.append(Event(self._end - len(times) + nearest, label))
            else:
                _warn(f"left out the marker {label!r}: there are no samples at its time")
        self._waiting = [marker for marker in self._waiting if marker[0] > times[-1]]
        return events

    def _collect(self) -> None:
        if self.inlet.lost and not self.inlet.recover():
            return
        try:
            samples, stamps = self.inlet.pull(0.0, 64)
        except UnicodeDecodeError:
            return _warn("left out markers whose text is not UTF-8")
        if self.inlet.lost:
            _warn(f"the marker stream {self.inlet.info.name()!r} has gone")
        for sample, stamp in zip(samples, stamps, strict=True):
            time = stamp + self.inlet.offset()
            if self._times and time > self._times[-1] + 3600:
                _warn("left out markers whose time stamps are not on the clock of the EEG")
            elif label := label_text(sample[0]):
                self._waiting.append((time, label))


def _find(name: str, kind: str = "EEG") -> Any:
    """The one stream with this name or source id, or without one, the only stream of its kind."""
    lsl, deadline = _pylsl(), monotonic() + _WAIT
    while True:
        seen = sorted(lsl.resolve_streams(1.0), key=_described)
        if name:
            found = [s for s in seen if name in (s.name(), s.source_id())]
        else:
            found = [s for s in seen if s.type().lower() == kind.lower()]
        if len(found) == 1:
            return found[0]
        if found:
            raise ValueError(
                f"there are {len(found)} such LSL streams: {_list(found)}. "
                f"Choose one by its name or id, as in {'lsl:' * (kind == 'EEG')}NAME"
            )
        if monotonic() > deadline:
            wanted = f"named {name!r}" if name else f"of type {kind}"
            others = f"there are only {_list(seen)}" if seen else "is the sender running?"
            raise ConnectionError(f"found no LSL stream {wanted}: {others}")


def _described(info: Any) -> str:
    return f"{info.name()!r} ({info.type()}, id {info.source_id()!r}, on {info.hostname()})"


def _list(streams: Sequence[Any]) -> str:
    return ", ".join(map(_described, streams))


def _signals(info: Any) -> list[Signal]:
    """Each channel's description. A sender may give fewer, or none."""
    signals, node = [], info.desc().child("channels").child("channel")
    for _ in range(info.channel_count()):
        label, unit, kind = (node.child_value(key).strip() for key in ("label", "unit", "type"))
        unit, other = _POWERS.get(unit, unit), kind.lower() in _NOT_EEG
        signals.append(Signal(label or node.child_value("name"), unit, kind="other" * other))
        node = node.next_sibling("channel")
    return signals


def _layout(info: Any) -> tuple[Any, ...]:
    return _signals(info), info.nominal_srate(), info.channel_format()


def _warn(message: str) -> None:
    warnings.warn(message, DataWarning, stacklevel=2)
