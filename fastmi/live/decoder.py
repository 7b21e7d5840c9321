"""A trained decoder."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from fastmi._checks import floats, positive
from fastmi.data.channels import find_channels
from fastmi.data.recording import Recording, Trials, same_rate
from fastmi.plan import modelfile
from fastmi.plan.description import Description, Validation
from fastmi.plan.operations import Plan
from fastmi.plan.settings import checked_settings

if TYPE_CHECKING:
    from fastmi.export.parts import Export
    from fastmi.live.stream import Decisions, Stream


@dataclass(frozen=True, eq=False)
class Decoder(Description):
    """Turns EEG into decisions. `train` and `load` make one; it never changes.

    Attributes:
        fs: The sampling rate in Hz.
        window: The seconds after the cue that it was trained on. A decision looks back that long.
        notes: What training left out or assumed.
    """

    _plan: Plan = field(repr=False)

    def stream(
        self,
        hop: float = 0.1,
        *,
        smoothing: float = 0.0,
        threshold: float = 0.0,
        channels: Sequence[str] | None = None,
        fs: float | None = None,
    ) -> "Stream":
        """A new stream that decides every `hop` seconds, rounded to samples, once it has a window.

        Args:
            smoothing: The time constant, in seconds, of a running mean of the probabilities.
            threshold: The probability that a class needs; below it the label is -1.
            channels: The names of the chunks' rows, if they are not the decoder's in its order.
            fs: The source's rate, to be checked against the decoder's.
        """
        from fastmi.live.stream import Stream

        picks = self._picks(channels, fs)
        rows = len(picks if channels is None else channels)
        settings = checked_settings(self.fs, hop, smoothing, threshold)
        return Stream(self._plan, self.fs, picks, rows, settings)

    def decode(
        self, recording: Any, hop: float = 0.1, *, smoothing: float = 0.0, threshold: float = 0.0
    ) -> "Decisions":
        """The decisions of a stream on a whole `Recording`, file, MNE `Raw` or array."""
        from fastmi.live.stream import concatenate

        data, channels, fs, gaps = self._continuous(recording)
        stream = self.stream(
            hop, smoothing=smoothing, threshold=threshold, channels=channels, fs=fs
        )
        parts = []
        for start, stop in pairwise([0, *gaps, data.shape[1]]):
            parts.append(stream.push(data[:, start:stop]))
            stream.gap()
        return concatenate(parts)

    def calibrate(self, rest: Any) -> "Decoder":
        """A copy whose rest reference or alignment comes from `rest`, given as to `decode`.

        Until then they are those of the rest before the training cues. A decoder that has
        neither is returned as it is.
        """
        from fastmi.live.calibration import calibrate

        data, channels, fs, gaps = self._continuous(rest)
        stretches = np.split(data[self._picks(channels, fs)], gaps, axis=1)
        if not self._plan.rest:
            return self
        return replace(self, _plan=calibrate(self._plan, self.fs, self.channels, stretches))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one model file, atomically."""
        facts = {name: value for name, value in vars(self).items() if name != "_plan"}
        modelfile.write(path, facts | {"score": vars(self.score)}, self._plan)

    def export(
        self,
        folder: str | os.PathLike[str],
        hop: float = 0.1,
        *,
        name: str = "decoder",
        smoothing: float = 0.0,
        threshold: float = 0.0,
    ) -> "Export":
        """Write `name`.c and `name`.h, which decide as a `stream` with these settings does.

        Returns their paths, `source` and `header`, and the bytes that they need: `ram`, which
        includes `state` and `stack`, and `flash`. `TangentSpace` and `MDM` are refused.
        """
        from fastmi.export.writing import export

        settings = checked_settings(self.fs, hop, smoothing, threshold)
        return export(self, self._plan, folder, name, settings)

    def _picks(self, channels: Sequence[str] | None, fs: float | None) -> list[int]:
        if fs is not None and not same_rate(positive(fs, "fs"), self.fs):
            raise ValueError(f"the decoder is for {self.fs:g} Hz, but the data is at {fs:g} Hz")
        if channels is None:
            return list(range(self._plan.channels))
        if isinstance(channels, str) or not hasattr(channels, "__len__"):
            raise ValueError(f"channels must be a list of names, not {channels!r}")
        picks = find_channels(list(channels), self.channels)
        if len(picks) != self._plan.channels:
            raise ValueError(f"the decoder was trained on {self._plan.channels} channels")
        return picks

    def _continuous(self, source: Any) -> tuple[np.ndarray, Any, float | None, list[int]]:
        """The samples, their channels' names and rate if those are known, and the gaps."""
        if isinstance(source, np.ndarray | list | tuple):
            data = floats(source, "the recording")
            if data.ndim != 2 or len(data) != len(self.channels):
                expected = f"({len(self.channels)} channels, samples)"
                raise ValueError(f"the recording must be {expected}, not {data.shape}")
            return data, None, None, []
        if not isinstance(source, Recording):
            from fastmi.formats.read import read

            source = read(source, channels=self.channels)
        if isinstance(source, Trials):
            raise ValueError("a decoder takes a continuous recording, not ready-cut trials")
        return source.data, source.channels, source.fs, source.gaps


def load(path: str | os.PathLike[str]) -> Decoder:
    """The decoder in a model file. No code in the file is run."""
    return modelfile.read(path, _decoder)


def _decoder(facts: dict[str, Any], plan: Plan) -> Decoder:
    channels, classes, notes = ([*map(str, facts[k])] for k in ("channels", "classes", "notes"))
    if (len(channels), len(classes)) != (plan.channels, plan.classes):
        raise ValueError("its names do not fit its steps")
    (start, stop), score = map(float, facts["window"]), Validation(**facts["score"])
    fs = positive(facts["fs"], "its rate")
    if not 1e-6 <= fs <= 1e12:  # further out, a spectrum's bins can no longer be told apart
        raise ValueError(f"its rate is {fs:g} Hz")
    return Decoder(str(facts["recipe"]), channels, fs, classes, (start, stop), score, notes, plan)
