"""What recipes make of the names of electrodes and classes."""

import re
from collections.abc import Sequence

import numpy as np

from fastmi.data.positions import scalp_position


def motor_strip(channels: Sequence[str]) -> list[str]:
    """The sensorimotor electrodes, rows FC, C and CP; or all, if there are not two of those."""
    motor = [name for name in channels if re.fullmatch("(FC|C|CP)[1-6z]", name)]
    return motor if motor[1:] else list(channels)


def positions(channels: Sequence[str]) -> np.ndarray:
    """(channels, 2), with NaN where a name gives no place."""
    return np.array([scalp_position(name) or (np.nan, np.nan) for name in channels])


def is_lateral(classes: Sequence[str]) -> bool:
    return {name.casefold() for name in classes} == {"left", "right"}
