"""Finding the samples that a driver lost in silence, by time stamps or by a packet counter."""

import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise

import numpy as np

from fastmi._errors import DataWarning

_JITTER = 0.2  # seconds by which a stamp may be late, if it was taken on a sample's arrival


class Stamps:
    """Stamps that an amplifier's clock made show the loss of one sample. Most are taken when a
    packet reaches the computer, and in their jitter only a longer loss can be seen."""

    def __init__(self, fs: float) -> None:
        self._fs, self._last, self._step = fs, math.nan, 1 / fs
        self._even = 0  # how many stamps in a row were evenly spaced
        self._slack = 0.0  # how far they have lately run ahead of the rate, as in a burst

    def gaps(self, stamps: Iterable[float]) -> dict[int, str]:
        """The index of each sample that follows a loss, with the reason."""
        found, period = {}, 1 / self._fs
        for i, stamp in enumerate(stamps):
            step, self._last = stamp - self._last, stamp
            exact = self._even > 2 * self._fs
            late = step - (self._step if exact else period)
            if late > (period / 2 if exact else _JITTER + self._slack):
                found[i], self._slack = f"the amplifier lost {late:.3g} s of samples", 0.0
            elif late < -30:
                found[i], self._slack = "the amplifier's clock started again", 0.0
            elif not math.isnan(step):
                self._even = self._even + 1 if abs(step - self._step) < 5e-6 else 0
                self._step, self._slack = step, max(0.0, self._slack - late - period / 20)
                if (
                    self._even == round(self._fs)
                    and step > period / 8
                    and abs(step / period - 1) > 0.02
                ):
                    rates = f"{self._fs:g} Hz, but its time stamps come at {1 / step:.4g} Hz"
                    warnings.warn(f"the source claims {rates}", DataWarning, stacklevel=2)
        return found


class Counter:
    """Boards count in ones or twos, by sample or by packet, and wrap at different values.
    So the habit is learnt, and only a break in a long run of it is a loss."""

    def __init__(self) -> None:
        self._last, self._run = math.nan, 0
        self._step, self._low, self._high = math.inf, math.inf, -math.inf

    @property
    def counts(self) -> bool:
        return self._step < math.inf

    def gaps(self, values: Iterable[float]) -> dict[int, str]:
        """The index of each sample that follows a loss, with the reason."""
        found = {}
        for i, value in enumerate(values):
            last, self._last = self._last, value
            if value > last:
                self._step = min(self._step, value - last)
            wrapped = last >= self._high and value <= self._low
            # The Ganglion follows packet 0 with 101 when it compresses to 19 bits.
            if value - last == self._step or wrapped or (last, value) == (0, 101):
                self._run += 1
            elif value != last:
                if self._run >= 8:
                    found[i] = f"the amplifier lost the packets between {last:.0f} and {value:.0f}"
                self._run = 0
            self._low, self._high = min(self._low, value), max(self._high, value)
        return found


def split(
    data: np.ndarray, gaps: Mapping[int, str], times: Sequence[float]
) -> list[tuple[np.ndarray, str, float]]:
    """Each stretch between gaps: its samples, the gap before it, and its first sample's time."""
    if not gaps:
        return [(data, "", times[0])]
    edges = pairwise([*sorted({0, *gaps}), len(times)])
    return [(data[:, a:b], gaps.get(a, ""), times[a]) for a, b in edges]
