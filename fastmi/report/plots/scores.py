"""Scores against chance: per subject, and per evaluation protocol."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from fastmi.report.plots import _style as style
from fastmi.stats.intervals import above_band

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_GOLDEN = (5**0.5 - 1) / 2


def plot_scores(
    ax: Axes,
    accuracy: ArrayLike,
    subjects: Sequence[str],
    recipes: Sequence[str],
    band: ArrayLike,
    *,
    label: str = "Accuracy",
) -> None:
    """Each subject's score against the chance band; a filled marker is above its band.

    A few subjects are shown by name, and many as one row of dots for each recipe.

    Args:
        ax: The matplotlib axes to draw on.
        accuracy: (subjects, recipes), as fractions, with NaN for no score.
        subjects, recipes: Their names.
        band: (low, high) for all, or else (subjects, 2) or (subjects, recipes, 2).
        label: What the scores are, such as "AUC".

    Example:
        >>> from matplotlib.figure import Figure
        >>> ax, band = Figure(layout="constrained").add_subplot(), fastmi.stats.chance_band(45)
        >>> fastmi.report.plot_scores(ax, [[0.82], [0.56]], ["S1", "S2"], ["csp-lda"], band)
    """
    scores = style.fractions(accuracy, "accuracy", len(subjects), len(recipes))
    ndim = np.ndim(band)
    limits = style.fractions(band, "band", *scores.shape[: max(ndim - 1, 0)], 2)
    limits = np.broadcast_to(limits[:, None] if ndim == 2 else limits, (*scores.shape, 2))
    if np.isnan(limits[~np.isnan(scores)]).any():
        raise ValueError("band must not be NaN where there is a score")
    if 1 < len(subjects) <= 24 and scores.size <= 64:
        _by_subject(ax, scores, limits, subjects, recipes)
        ax.set_ylabel(style.plain(label, 60))
    else:
        _by_recipe(ax, scores, limits, recipes)
        ax.set_xlabel(style.plain(label, 60))


def _by_subject(
    ax: Axes,
    scores: np.ndarray,
    limits: np.ndarray,
    subjects: Sequence[str],
    recipes: Sequence[str],
) -> None:
    n, k = scores.shape
    x = np.arange(n)[:, None] + (np.arange(k) - (k - 1) / 2) * min(0.7 / k, 0.2)
    for i, (low, high) in enumerate(map(_median_band, limits)):
        ax.fill_between([i - 0.46, i + 0.46], low, high, color=style.BAND, linewidth=0)
    handles = []
    for j in range(k):
        look = style.series(j)
        faces = np.where(above_band(scores[:, j], limits[:, j, 1]), look["color"], "white")
        ax.scatter(
            x[:, j], scores[:, j], s=30, c=faces, marker=look["marker"], edgecolors=look["color"]
        )
        handles.append(style.matplotlib("lines").Line2D([], [], linestyle="", **look))
    names = [style.plain(name, 16) for name in subjects]
    if n * (max(map(len, names)) + 1) > 56:
        ax.set_xticks(range(n), names, rotation=50, ha="right", rotation_mode="anchor")
    else:
        ax.set_xticks(range(n), names)
    ax.set(xlim=(-0.6, n - 0.4), ylim=_score_range(scores, limits))
    style.tidy(ax)
    style.percent(ax.yaxis)
    patch = style.matplotlib("patches").Patch(color=style.BAND)
    style.legend(ax, [*handles, patch], [*recipes, "Chance band"])


def _by_recipe(ax: Axes, scores: np.ndarray, limits: np.ndarray, recipes: Sequence[str]) -> None:
    n, k = scores.shape
    # Evenly spread and the same on every run, which random jitter is not.
    jitter = ((np.arange(n) * _GOLDEN + 0.5) % 1 - 0.5) * 0.62
    size = float(np.clip(2500 / n, 5, 32))
    counts = []
    for j, column in enumerate(scores.T):
        scored, above = ~np.isnan(column), above_band(column, limits[:, j, 1])
        counts.append(f"{above.sum()}/{scored.sum()}")
        if not scored.any():
            continue
        low, high = _median_band(limits[scored, j])
        ax.fill_betweenx([j - 0.46, j + 0.46], low, high, color=style.BAND, linewidth=0)
        color = style.series(j)["color"]
        for chosen, face in ((scored & ~above, "white"), (above, color)):
            ax.scatter(
                column[chosen],
                j + jitter[chosen],
                s=size,
                c=face,
                edgecolors=color,
                linewidths=size**0.5 / 6,
                rasterized=scores.size > 1000,  # thousands of vector dots slow a page down
            )
        mean = column[scored].mean()
        ax.vlines(mean, j - 0.42, j + 0.42, style.INK, linewidth=1.8, zorder=2 if n > 24 else 1)
    ax.set_yticks(range(k), [style.plain(name, 20) for name in recipes])
    ax.set(xlim=_score_range(scores, limits), ylim=(k - 0.45, -0.55))
    style.tidy(ax, grid="x")
    style.percent(ax.xaxis)
    for j, count in enumerate(counts):
        ax.text(1.01, j, count, transform=ax.get_yaxis_transform(), va="center", color=style.MUTED)
    line = style.matplotlib("lines").Line2D
    dot = {"marker": "o", "linestyle": "", "color": style.MUTED}
    handles = [
        line([], [], **dot),
        line([], [], marker="|", markersize=11, markeredgewidth=2, linestyle="", color=style.INK),
        style.matplotlib("patches").Patch(color=style.BAND),
    ]
    style.legend(ax, handles, ["Above chance", "Mean", "A subject's chance band"])


def _median_band(limits: np.ndarray) -> np.ndarray:
    known = limits[~np.isnan(limits).any(axis=1)]
    return np.median(known, axis=0) if len(known) else np.full(2, np.nan)


def _score_range(scores: np.ndarray, limits: np.ndarray) -> tuple[float, float]:
    return float(np.nanmin(np.r_[scores.ravel(), limits.ravel(), 0.5])) - 0.04, 1.02


def percent_text(low: float, high: float) -> str:
    """A figure, or a range of them, as a percentage."""
    if high > low:
        return f"{100 * low:.3g}–{100 * high:.3g}%"
    return "–" if np.isnan(low) else f"{low:.1%}"


def plot_protocols(
    ax: Axes,
    methods: Sequence[str],
    *,
    published: ArrayLike,
    protocol: ArrayLike,
    shuffled: ArrayLike,
    held_out: ArrayLike,
    chance: float | tuple[float, float] | None = 0.5,
    label: str = "Accuracy",
) -> None:
    """Four bars per method: published, paper's protocol, shuffled labels and held out.

    A dashed line carries the published figure across the other bars, so a shuffled bar that
    reaches it stands out.

    Args:
        ax: The matplotlib axes to draw on.
        methods: Their names.
        published: (methods,) fractions, with NaN for none; or ranges, (methods, 2), whose low end
            gets the line.
        protocol, shuffled, held_out: (methods,) fractions, with NaN for none.
        chance: A level to mark, or a pair: that of the protocol, and that of the held-out trials.
        label: What the figures are.
    """
    n = len(methods)
    shape = (n, 2) if np.ndim(published) == 2 else (n,)
    low, high = style.fractions(published, "published", *shape).reshape(n, -1).T[[0, -1]]
    bars = (
        ("Published", low, "#9aa5b1"),
        ("Paper's protocol", protocol, "#f0b98d"),
        ("Shuffled labels", shuffled, style.ORANGE),
        ("Held out", held_out, style.BLUE),
    )
    values = [style.fractions(figures, name.lower(), n) for name, figures, _ in bars]
    top = 5.6 * np.arange(n)
    for row, ((_, _, color), figures) in enumerate(zip(bars, values, strict=True)):
        ax.barh(top + row, np.nan_to_num(figures), 0.82, color=color)
        for y, value, upper in zip(top + row, figures, figures if row else high, strict=True):
            ax.text(
                1.13,
                y,
                percent_text(value, upper),
                ha="right",
                va="center",
                color=color if row >= 2 else style.INK,
                fontweight="bold" if row >= 2 else "normal",
            )
    ranged = high > low
    ax.barh(top[ranged], (high - low)[ranged], 0.82, left=low[ranged], color=style.BAND)
    for y, method in zip(top, methods, strict=True):
        ax.text(0.008, y - 1.05, style.plain(method, 44), va="center", fontweight="bold")
    marks = [ax.vlines(values[0], top - 0.5, top + 3.5, style.INK, "dashed", linewidth=1.4)]
    names = ["Published figure"]
    if chance is not None:
        levels = np.repeat(np.broadcast_to(chance, 2), n)
        starts, stops = np.r_[top - 0.5, top + 2.5], np.r_[top + 2.5, top + 3.5]
        marks.append(ax.vlines(levels, starts, stops, style.INK, "dotted", lw=1.1))
        names.append("Chance")
    ax.set_yticks((top[:, None] + np.arange(4)).ravel(), [name for name, _, _ in bars] * n)
    ax.set(xlim=(0, 1.13), ylim=(top[-1] + 3.9, -1.7))
    style.tidy(ax, xlabel=label, grid=None)
    style.percent(ax.xaxis)
    ax.set_xticks(np.linspace(0, 1, 5))
    ax.tick_params(axis="y", length=0)
    ax.spines["bottom"].set_bounds(0, 1)
    ax.spines["left"].set_visible(False)
    style.legend(ax, marks, names)
