"""When a stream decides, and how: the same in Python and in C."""

import math
from typing import NamedTuple

from fastmi._checks import fraction, number, positive


class Settings(NamedTuple):
    hop: int  # samples
    smoothing: float  # seconds
    retention: float  # the share of the last probabilities in the next
    threshold: float


def checked_settings(fs: float, hop: float, smoothing: float, threshold: float) -> Settings:
    samples = round(min(positive(hop, "hop") * fs, 2.0**62))
    if samples < 1:
        raise ValueError(f"hop must be at least one sample, {1 / fs:g} s, not {hop:g}")
    seconds = number(smoothing, "smoothing")
    if seconds < 0:
        raise ValueError(f"smoothing must be 0 s or more, not {seconds:g}")
    retention = math.exp(-samples / fs / seconds) if seconds else 0.0
    return Settings(samples, seconds, retention, fraction(threshold, "threshold"))
