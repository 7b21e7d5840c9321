"""A recording that keeps its file's integers, a quarter the size, until floats are asked for."""

import functools
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from fastmi.data.recording import Recording, Run


@dataclass(frozen=True)
class Digital:
    """Samples as they lie in a file. A few can be picked as from an array (channels, samples)."""

    records: np.ndarray  # (records, values), of integers
    per_record: int  # samples of each channel
    places: np.ndarray  # of each channel's first value in a record
    calibration: np.ndarray  # (channels, 2): the gain and the offset that give µV

    ndim = 2

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.places), len(self.records) * self.per_record

    @property
    def size(self) -> int:
        return self.shape[0] * self.shape[1]

    def __getitem__(self, index: tuple[Any, ...]) -> np.ndarray:
        rows, samples = (
            np.arange(*part.indices(count)) if isinstance(part, slice) else np.asarray(part)
            for part, count in zip(index[-2:], self.shape, strict=True)
        )
        if rows.ndim and any(isinstance(part, slice) for part in index[-2:]):
            rows = rows[:, None]
        record, within = np.divmod(samples, self.per_record)
        values = self.records.take(record * self.records.shape[1] + within + self.places[rows])
        return values * self.calibration[rows, 0] + self.calibration[rows, 1]

    def convert(self, out: np.ndarray) -> None:
        """Fill `out`, (channels, records, samples of a record), in µV."""
        breaks = np.flatnonzero(np.diff(self.places) != self.per_record) + 1
        for a, b in pairwise([0, *breaks, len(self.places)]):  # neighbours go together
            values = self.records[:, self.places[a] :][:, : (b - a) * self.per_record]
            out[a:b] = values.reshape(len(values), b - a, -1).swapaxes(0, 1)
        if (self.calibration != (1, 0)).any():
            out *= self.calibration[:, 0, None, None]
            out += self.calibration[:, 1, None, None]


class DigitalRecording(Recording):
    """What scoring reads, where the format allows. `read` itself always converts."""

    def _keep(self, data: Any) -> tuple[int, ...]:
        self.digital = data
        return data.shape

    @functools.cached_property
    def data(self) -> np.ndarray:  # type: ignore[override]
        digital = vars(self).pop("digital")
        data = np.empty(digital.shape)
        digital.convert(data.reshape(len(data), -1, digital.per_record))
        return data


def samples_of(run: Run) -> Any:
    """A run's `Digital` if it has not been converted yet, or else its data."""
    return vars(run).get("digital") or run.data
