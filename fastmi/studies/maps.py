"""A row of scalp maps."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from fastmi.data.positions import scalp_position
from fastmi.report import plot_scalp
from fastmi.report.document import Figure


def scalp_maps(
    name: str, caption: str, patterns: np.ndarray, channels: Sequence[str], titles: Sequence[str]
) -> Figure | str:
    if not any(scalp_position(channel) for channel in channels):
        return "No scalp maps: no channel has a known 10-10 name."
    panels = [
        partial(plot_scalp, pattern=pattern, channels=channels, title=title)
        for pattern, title in zip(patterns, titles, strict=True)
    ]
    caption += " The nose is up, and the sign is arbitrary."
    return Figure(name, caption, panels, (1.75, 1.95))
