"""The heat map of the search for a time window."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from fastmi.report.plots import _style as style

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_window_map(
    ax: Axes,
    starts: ArrayLike,
    lengths: ArrayLike,
    index: ArrayLike,
    *,
    chosen: tuple[float, float] | None = None,
    unit: str = "samples",
) -> None:
    """The Davies-Bouldin index of each time window, as a heat map.

    Args:
        ax: The matplotlib axes to draw on.
        starts, lengths: The windows' starts and lengths, each rising.
        index: (starts, lengths), such as a fitted `SelectWindow`'s `index_`. A NaN or infinite
            cell stays blank.
        chosen: The (start, length) to mark, by default that of the lowest index.
        unit: That of the starts and lengths, for the axes' labels.
    """
    x, y = style.array(starts, "starts", None), style.array(lengths, "lengths", None)
    if (np.diff(x) <= 0).any() or (np.diff(y) <= 0).any():
        raise ValueError("starts and lengths must each be increasing")
    cells = np.asarray(index, dtype=float)
    cells = style.array(
        np.where(np.isinf(cells), np.nan, cells), "index", x.size, y.size, gaps=True
    )
    known = cells[~np.isnan(cells)]
    if known.size == 0:
        raise ValueError("index holds no finite value: there is no window to show")
    if chosen is None:
        i, j = np.unravel_index(np.nanargmin(cells), cells.shape)
        chosen = x[i], y[j]
    start, length = style.array(chosen, "chosen", 2)

    # The index has no upper bound, and a few poor windows would take the whole colour scale.
    ceiling = np.quantile(known, 0.9, method="higher")
    mesh = ax.pcolormesh(
        style.edges(x), style.edges(y), cells.T, cmap="viridis_r", vmax=ceiling, rasterized=True
    )
    extend = "max" if known.max() > ceiling else "neither"
    bar = ax.figure.colorbar(mesh, ax=ax, extend=extend)
    bar.set_label("Davies-Bouldin index (lower is better)", fontsize="small")
    mark = ax.plot(start, length, "*", color=style.ORANGE, mec="white", ms=16, clip_on=False)
    style.tidy(ax, f"Window start ({unit})", f"Window length ({unit})", grid=None)
    style.legend(ax, mark, [f"Start {start:.4g}, length {length:.4g}"])
