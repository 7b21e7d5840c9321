"""Approximate 2-D positions of 10-10 and 10-05 electrodes, computed from their names."""

import math
import re

# The 10-20 names that the 10-10 system replaced.
OLD_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}

# Steps of 10% of the nasion-inion arc, in front of Cz.
_ROWS = {
    row: steps
    for steps, rows in [
        (5, "N"), (4, "FP"), (3.5, "AFP"), (3, "AF"), (2.5, "AFF FAF"), (2, "F"),
        (1.5, "FFC FFT"), (1, "FC FT"), (0.5, "FCC FTT CFC"), (0, "C T"),
        (-0.5, "CCP TTP"), (-1, "CP TP"), (-1.5, "CPP TPP PCP"), (-2, "P"), (-2.5, "PPO"),
        (-3, "PO"), (-3.5, "POO OPO"), (-4, "O"), (-4.5, "OI"), (-5, "I"),
    ]
    for row in rows.split()
}  # fmt: skip
_NAME = r"([A-Z]{1,3}?)(?:Z|(10|[1-9])(H?))"


def scalp_position(name: str) -> tuple[float, float] | None:
    """Where an electrode lies seen from above, or None for a name that gives no place.

    `name` is a plain name such as "FC5". x points right and y to the front. The outline of
    radius 1 passes through the nasion and the inion, so Fpz, T7, Oz and T8 lie at radius 0.8.
    """
    name = name.upper()
    match = re.fullmatch(_NAME, OLD_NAMES.get(name, name))
    if not match or match[1] not in _ROWS:
        return None
    steps = _ROWS[match[1]]
    if not match[2]:
        return 0.0, 0.2 * steps
    number = int(match[2])
    if match[1] == "T" and number < 7:
        return None
    side = -1 if number % 2 else 1
    column = (number + 1) // 2 - (0.5 if match[3] else 0)
    radius = 0.2 * max(4, column, abs(steps))
    angle = math.radians(18 * max(-4, min(4, steps)))
    x, y = radius * math.cos(angle), radius * math.sin(angle)
    if column >= 4 or abs(steps) >= 4:
        return side * x, y
    along = column / 4  # a row bends from the midline to its place on the ring
    return side * along * x, 0.2 * steps + (y - 0.2 * steps) * along**2
