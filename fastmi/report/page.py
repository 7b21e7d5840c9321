"""Writing a report as CSV tables and one self-contained HTML page."""

import base64
import io
import os
import platform
import re
import warnings
from collections.abc import Callable, Iterator, Mapping
from importlib import metadata, resources
from pathlib import Path
from typing import Any

import numpy as np

from fastmi._errors import require
from fastmi._files import write_atomic
from fastmi._version import __version__
from fastmi.report.document import Figure, Report, Table
from fastmi.report.tables import cell_text, numeric_columns, table_csv

_PURPOSE = "The HTML report"
_PIXELS_PER_INCH = 115  # a plot's text is then about the size of the page's
_PLOT_SETTINGS = {
    "font.size": 10.5,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "svg.fonttype": "none",  # the browser has fonts for scripts that matplotlib lacks
    "svg.hashsalt": "fastmi",  # the same report gives the same bytes
}
_WINDOWS_DEVICES = re.compile(r"con|prn|aux|nul|com\d|lpt\d")


def write_report(report: Report, folder: str | os.PathLike[str]) -> Path:
    """Write each table as CSV, then report.html, and return the page's path.

    Everything is drawn before anything is written, so a failed plot leaves the folder as it was.
    """
    jinja2 = require("jinja2", "study", _PURPOSE)
    files: dict[str, str] = {}
    sections = [
        {"title": section.title, "blocks": [_view(block, files) for block in section.blocks]}
        for section in report.sections
    ]
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    template = resources.files("fastmi.report") / "templates" / "report.html.jinja"
    files["report.html"] = environment.from_string(template.read_text("utf-8")).render(
        report=report,
        finding=[report.finding] if isinstance(report.finding, str) else report.finding,
        sections=sections,
        settings=list(_flatten(report.settings)),
        versions=_versions(),
    )
    for name, content in files.items():
        write_atomic(Path(folder, name), content)
    return Path(folder, "report.html")


def _view(block: str | Table | Figure, files: dict[str, str]) -> dict[str, Any]:
    """What the template needs of a block. A table also adds its CSV to ``files``."""
    if isinstance(block, Figure):
        panels = [block.draw] if callable(block.draw) else block.draw
        return {
            "kind": "figure",
            "caption": block.caption,
            "images": [_svg_uri(draw, block.size) for draw in panels],
            "size": [round(inches * _PIXELS_PER_INCH) for inches in block.size],
        }
    if isinstance(block, Table):
        name = _file_name(block.name, files)
        files[name] = table_csv(block)
        specs = [block.formats.get(column) for column in block.header]
        return {
            "kind": "table",
            "caption": block.caption,
            "file": name,
            "header": block.header,
            "numeric": numeric_columns(block),
            "rows": [list(map(cell_text, row, specs)) for row in block.rows],
        }
    return {"kind": "text", "text": block}


def _svg_uri(draw: Callable[[Any], object], size: tuple[float, float]) -> str:
    """Draw one panel without pyplot, and apart from the user's matplotlib settings."""
    style = require("matplotlib.style", "study", _PURPOSE)
    figures = require("matplotlib.figure", "study", _PURPOSE)
    buffer = io.BytesIO()
    with style.context(["default", _PLOT_SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
        figure = figures.Figure(figsize=size, layout="constrained")
        draw(figure.add_subplot())
        figure.savefig(buffer, format="svg", dpi=160, metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(buffer.getvalue()).decode("ascii")


def _file_name(name: str, taken: Mapping[str, str]) -> str:
    """A name that is safe on every file system, and differs from those taken."""
    stem = re.sub(r"[^a-z0-9_]+", "-", name.lower())[:80].strip("-") or "table"
    if _WINDOWS_DEVICES.fullmatch(stem):
        stem += "-table"
    candidate, copy = f"{stem}.csv", 1
    while candidate in taken:
        copy += 1
        candidate = f"{stem}-{copy}.csv"
    return candidate


def _flatten(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in settings.items():
        if isinstance(value, Mapping):
            yield from _flatten(value, f"{prefix}{key}: ")
        else:
            items = value.tolist() if isinstance(value, np.ndarray) else value
            items = items if isinstance(items, list | tuple) else [items]
            # In full, not rounded as in a table: these must be enough to repeat the run.
            texts = [str(x) if isinstance(x, float) else cell_text(x) for x in items]
            yield f"{prefix}{key}", ", ".join(texts) or "–"


def _versions() -> list[str]:
    versions = [f"fastmi {__version__}", f"Python {platform.python_version()}"]
    for package in ("numpy", "numba", "scipy", "matplotlib"):
        try:
            versions.append(f"{package} {metadata.version(package)}")
        except metadata.PackageNotFoundError:
            continue
    return versions
