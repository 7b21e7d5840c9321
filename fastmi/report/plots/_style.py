"""The look that the plots share, and the safe drawing of users' text."""

from __future__ import annotations

from collections.abc import Sequence
from types import ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from fastmi._errors import require

if TYPE_CHECKING:
    from matplotlib.axes import Axes

INK, MUTED, GRID, BAND = "#1f2933", "#616e7c", "#e4e7eb", "#dde1e6"
BLUE, ORANGE = "#0072b2", "#d55e00"
# Colour-blind readers can tell most of these apart; the markers cover the rest.
_COLORS = (BLUE, ORANGE, "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#5d3a9b", "#4d4d4d")
_MARKERS = "osD^vPX*<"


def matplotlib(module: str) -> ModuleType:
    return require(f"matplotlib.{module}", "study", "Plotting")


def series(index: int) -> dict[str, Any]:
    """The colour and marker of a recipe, class or method."""
    return {"color": _COLORS[index % len(_COLORS)], "marker": _MARKERS[index % len(_MARKERS)]}


def plain(text: object, limit: int = 28) -> str:
    """Text that matplotlib draws as it is, on one line, cut in the middle if it is long."""
    line = "".join(c if c.isprintable() else " " for c in str(text))
    if len(line) > limit:
        line = f"{line[: limit // 2]}…{line[-((limit - 1) // 2) :]}"
    return line.replace("$", r"\$")


def legend(ax: Axes, handles: Sequence[Any], labels: Sequence[object]) -> None:
    """A legend above the axes, where it hides no data."""
    texts = [plain(label) for label in labels]
    columns = max(1, min(4, 64 // (max(map(len, texts)) + 6)))
    if sum(len(text) + 6 for text in texts) <= 70:
        columns = len(texts)
    # Labels are set afterwards, because matplotlib drops those that start with "_".
    box = ax.legend(
        handles,
        ["x"] * len(handles),
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        ncols=columns,
        frameon=False,
        fontsize="small",
        columnspacing=1.2,
        handlelength=1.4,
        handletextpad=0.5,
    )
    for artist, text in zip(box.get_texts(), texts, strict=True):
        artist.set_text(text)


def tidy(ax: Axes, xlabel: str = "", ylabel: str = "", grid: Any = "y") -> None:
    ax.set_xlabel(plain(xlabel, 60), color=INK)
    ax.set_ylabel(plain(ylabel, 60), color=INK)
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(MUTED)
    ax.tick_params(color=MUTED, labelcolor=INK)
    ax.set_axisbelow(True)
    if grid:
        ax.grid(True, axis=grid, color=GRID, linewidth=0.7)


def percent(axis: Any) -> None:
    """Show an axis of fractions as percentages."""
    axis.set_major_locator(matplotlib("ticker").MaxNLocator(7, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(lambda value, _: f"{round(100 * value, 6) + 0:g}%")


def edges(centres: np.ndarray) -> np.ndarray:
    """The edges of a heat map's cells."""
    half = np.diff(centres) / 2 if centres.size > 1 else np.array([0.5])
    return np.r_[centres[0] - half[0], centres[:-1] + half, centres[-1] + half[-1]]


def array(values: ArrayLike, name: str, *shape: int | None, gaps: bool = False) -> np.ndarray:
    """A non-empty float array of this shape, where None is any length. ``gaps`` allows NaN."""
    try:
        x = np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be a rectangular array of numbers") from error
    if x.ndim != len(shape) or any(n not in (None, m) for n, m in zip(shape, x.shape, strict=True)):
        wanted = ", ".join("any" if n is None else str(n) for n in shape)
        raise ValueError(f"{name} must have shape ({wanted}), not {x.shape}")
    if x.size == 0:
        raise ValueError(f"{name} is empty")
    if np.isinf(x).any() or (not gaps and np.isnan(x).any()):
        raise ValueError(f"{name} must not hold {'infinity' if gaps else 'NaN or infinity'}")
    return x


def fractions(values: ArrayLike, name: str, *shape: int | None) -> np.ndarray:
    """Like `array`, for scores. NaN is a missing score."""
    x = array(values, name, *shape, gaps=True)
    if ((x < 0) | (x > 1)).any():
        raise ValueError(f"{name} must hold fractions between 0 and 1, not percentages")
    return x
