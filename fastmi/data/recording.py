"""What every reader returns: a continuous `Recording`, or ready-cut `Trials`."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fastmi.data.channels import plain_names


class Event(NamedTuple):
    """A cue or marker. `sample` and `duration` count samples."""

    sample: int
    label: str
    duration: int = 0


class Recording:
    """Continuous EEG.

    Attributes:
        data: (channels, samples), C-contiguous float64, in µV. It may hold NaN.
        fs: The sampling rate in Hz.
        channels: Plain names, such as "C3" or "FC5".
        events: `Event`s in order of time. Tuples are accepted, and codes become text.
        gaps: The index of the first sample after each break in the recording.
        source: Where it came from, for messages.
        notes: What the reader left out or assumed.
    """

    def __init__(
        self,
        data: ArrayLike,
        fs: float,
        channels: Sequence[str],
        events: Iterable[Sequence[Any]] = (),
        gaps: Iterable[int] = (),
        source: str = "",
        notes: Iterable[str] = (),
    ) -> None:
        self.data = _samples(data, ("channels", "samples"))
        self.fs = checked_rate(fs)
        self.channels = _names(channels, self.data.shape, 0)
        self.events = sorted(map(_event, _each(events, "events")), key=lambda e: e.sample)
        breaks = {_whole(gap, "a gap") for gap in _each(gaps, "gaps")}
        self.gaps = sorted(gap for gap in breaks if 0 < gap < self.data.shape[1])
        self.source = str(source)
        self.notes = list(notes)

    def __repr__(self) -> str:
        return (
            f"<Recording: {len(self.channels)} channels, {self.data.shape[1] / self.fs:g} s "
            f"at {self.fs:g} Hz, {len(self.events)} events>"
        )


class Trials:
    """EEG that is already cut into labelled trials.

    Attributes:
        data: (trials, channels, samples), C-contiguous float64, in µV.
        labels: An array of text, one label a trial.
        start: The time of each trial's first sample, in seconds after the cue.
        fs, channels, source, notes: As in `Recording`.
    """

    def __init__(
        self,
        data: ArrayLike,
        labels: ArrayLike,
        fs: float,
        channels: Sequence[str],
        start: float = 0.0,
        source: str = "",
        notes: Iterable[str] = (),
    ) -> None:
        self.data = _samples(data, ("trials", "channels", "samples"))
        given = np.asarray(labels)
        if given.shape != self.data.shape[:1]:
            raise ValueError(f"there are {len(self.data)} trials but labels of shape {given.shape}")
        self.labels = np.array([label_text(label) for label in given.tolist()], dtype=str)
        self.fs = checked_rate(fs)
        self.channels = _names(channels, self.data.shape, 1)
        self.start = _finite(start, "start")
        self.source = str(source)
        self.notes = list(notes)

    def __repr__(self) -> str:
        trials, channels, samples = self.data.shape
        return (
            f"<Trials: {trials} of {samples / self.fs:g} s, {channels} channels at {self.fs:g} Hz>"
        )


Run = Recording | Trials


def label_text(value: object) -> str:
    """An event code as text: 769, 769.0 and b"769" all give "769"."""
    if isinstance(value, bytes):
        value = value.decode("utf-8", "replace")
    if isinstance(value, float | np.floating) and float(value).is_integer():
        value = int(value)
    return str(value).strip()


def checked_rate(fs: Any) -> float:
    """A sampling rate as a float, or a ValueError."""
    rate = _finite(fs, "the sampling rate")
    if rate <= 0:
        raise ValueError(f"the sampling rate must be above 0 Hz, not {rate:g}")
    return rate


def same_rate(first: float, second: float) -> bool:
    """Rates that come from time stamps differ a little from run to run."""
    return abs(first - second) <= 1e-3 * second


def _finite(value: Any, what: str) -> float:
    try:
        if math.isfinite(value):
            return float(value)
    except (TypeError, OverflowError):
        pass
    raise ValueError(f"{what} must be a finite number, not {value!r}")


def _whole(value: Any, what: str) -> int:
    if not _finite(value, what).is_integer():
        raise ValueError(f"{what} must be a whole number of samples, not {value!r}")
    return int(value)


def _each(values: Any, what: str) -> list[Any]:
    if isinstance(values, str | bytes) or not np.iterable(values):
        raise ValueError(f"{what} must be a list, not {values!r}")
    return list(values)


def _event(event: Any) -> Event:
    if not isinstance(event, tuple | list | np.ndarray) or len(event) not in (2, 3):
        raise ValueError(f"an event is (sample, label) or (sample, label, duration), not {event!r}")
    duration = _whole(event[2], "an event's duration") if len(event) == 3 else 0
    if duration < 0:
        raise ValueError(f"an event's duration cannot be negative: {event!r}")
    return Event(_whole(event[0], "an event's position"), label_text(event[1]), duration)


def _samples(data: ArrayLike, axes: tuple[str, ...]) -> np.ndarray:
    array = np.asarray(data)
    if array.dtype.kind not in "iuf":
        raise ValueError(f"data must hold real numbers, not {array.dtype}")
    if array.ndim != len(axes) or array.size == 0:
        raise ValueError(f"data must be ({', '.join(axes)}) and not empty, not {array.shape}")
    return np.ascontiguousarray(array, dtype=np.float64)


def _names(channels: Sequence[str], shape: tuple[int, ...], axis: int) -> list[str]:
    labels = _each(channels, "channels")
    if len(labels) != shape[axis]:
        hint = "; time must be the last axis" if len(labels) == shape[-1] else ""
        raise ValueError(
            f"data of shape {shape} has {shape[axis]} channels, "
            f"but there are {len(labels)} channel names{hint}"
        )
    return plain_names(labels)
