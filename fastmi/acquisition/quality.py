"""How well each electrode sits, judged on its last two seconds."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fastmi._errors import listed
from fastmi.data.channels import suspect_channels

GOOD = "good"
_ADVICE = {
    "missing": "NaN or Inf in {}",
    "flat": "no signal from {}: check the lead, or mark an unused input with - in --channels",
    "railed": "{} at the amplifier's limit: check the contact and the reference",
    "mains": "much 50 or 60 Hz in {}: check the contact and the ground",
    "noisy": "much noise in {}: check the contact",
    "weak": "{} too weak to be in µV: if the source sends volts, pass --unit V",
}


class Quality(NamedTuple):
    channel: str
    microvolts: float  # RMS from 4 to 40 Hz, which leaves out drift and most of a blink
    verdict: str


class Monitor:
    """Judges the electrodes twice a second. `qualities` is empty until it has enough signal."""

    def __init__(self, fs: float, channels: Sequence[str]) -> None:
        self._fs, self._channels = fs, channels
        self._recent, self._due_in = np.empty((len(channels), 0)), 2 * fs
        self.qualities: list[Quality] = []

    @property
    def faulty(self) -> list[Quality]:
        return [quality for quality in self.qualities if quality.verdict != GOOD]

    def add(self, data: np.ndarray) -> None:
        self._recent = np.hstack([self._recent, data])[:, -round(2 * self._fs) :]
        self._due_in -= data.shape[1]
        if self._due_in <= 0:
            self.qualities = signal_quality(self._recent, self._fs, self._channels)
            self._due_in = self._fs / 2

    def advice(self) -> list[str]:
        """A sentence for each kind of fault that there is."""
        names = {kind: [q.channel for q in self.faulty if q.verdict == kind] for kind in _ADVICE}
        return [_ADVICE[kind].format(listed(names[kind])) for kind in _ADVICE if names[kind]]


def signal_quality(data: np.ndarray, fs: float, channels: Sequence[str]) -> list[Quality]:
    """A verdict on each row of (channels, samples), in µV."""
    faults = suspect_channels(data)
    data = np.nan_to_num(data, posinf=0, neginf=0)
    n, window = data.shape[1], np.hanning(data.shape[1] + 2)[1:-1]
    level = data - data.mean(axis=1, keepdims=True)
    power = 2 * np.abs(np.fft.rfft(level * window)) ** 2 / (n * (window**2).sum())
    f = np.fft.rfftfreq(n, 1 / fs)
    signal = np.sqrt(power[:, (f >= 4) & (f <= 40)].sum(axis=1))
    mains = np.sqrt(power[:, (abs(f - 50) <= 2) | (abs(f - 60) <= 2)].sum(axis=1))
    return [
        Quality(name, signal[i], _verdict(faults.get(i, ""), signal[i], mains[i]))
        for i, name in enumerate(channels)
    ]


def _verdict(fault: str, signal: float, mains: float) -> str:
    if fault and "noisy" not in fault:
        return fault if fault in _ADVICE else "missing"
    if mains > max(50, 3 * signal):
        return "mains"
    if fault or signal > 100:
        return "noisy"
    return "weak" if signal < 0.3 else GOOD
