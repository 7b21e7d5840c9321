"""Drawing a plot into SVG and PDF, without pyplot and apart from the user's settings."""

import io
from collections.abc import Callable
from typing import Any

from fastmi._errors import require, silenced

_SETTINGS = {
    "font.size": 10.5,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "svg.fonttype": "none",  # the browser has fonts for scripts that matplotlib lacks
    "svg.hashsalt": "fastmi",
}
_MISSING_GLYPH = "Glyph .* missing from|Matplotlib currently does not"
# Without dates, the same report gives the same bytes.
_METADATA = {"svg": {"Date": None, "Creator": None}, "pdf": {"CreationDate": None}}


def render(draw: Callable[[Any], object], size: tuple[float, float]) -> dict[str, bytes]:
    """The files' contents by their suffix. `draw` takes the axes, and `size` is in inches."""
    style = require("matplotlib.style", "study", "The HTML report")
    figures = require("matplotlib.figure", "study", "The HTML report")
    images = {}
    with style.context(["default", _SETTINGS]), silenced(UserWarning, _MISSING_GLYPH):
        figure = figures.Figure(figsize=size, layout="constrained")
        draw(figure.add_subplot())
        figure.get_layout_engine().execute(figure)  # once, and not again for each file
        figure.set_layout_engine(None)
        for suffix, metadata in _METADATA.items():
            buffer = io.BytesIO()
            figure.savefig(buffer, format=suffix, dpi=200, metadata=metadata)
            images[suffix] = buffer.getvalue()
    return images
