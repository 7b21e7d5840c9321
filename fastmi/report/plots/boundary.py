"""A classifier's decision regions over two features."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from fastmi.report.plots import _style as style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STEPS = 120


def plot_decision_boundary(
    ax: Axes,
    model: Any,
    X: ArrayLike,
    y: ArrayLike,
    *,
    features: Sequence[str] = ("Feature 1", "Feature 2"),
) -> None:
    """Trials over the decision regions of a classifier of two features.

    Args:
        ax: The matplotlib axes to draw on.
        model: A fitted classifier. The columns of its `predict_proba` follow its `classes_` if it
            has them, and the sorted labels otherwise.
        X: (trials, 2).
        y: (trials,) labels.
        features: The two axes' names.
    """
    points, labels = style.array(X, "X", None, 2), np.asarray(y)
    if labels.shape != (len(points),):
        raise ValueError(f"y needs a label for each of {len(points)} trials, not {labels.shape}")
    if len(features) != 2:
        raise ValueError(f"features must hold 2 names, not {len(features)}")
    classes = np.asarray(getattr(model, "classes_", np.unique(labels))).tolist()
    if len(classes) < 2 or not set(labels.tolist()) <= set(classes):
        raise ValueError(f"y must hold labels of the model's two or more classes, {classes}")

    span = np.ptp(points, axis=0)
    margin = np.where(span > 0, 0.07 * span, 1)
    u, v = np.linspace(points.min(axis=0) - margin, points.max(axis=0) + margin, _STEPS).T
    grid = np.stack(np.meshgrid(u, v), axis=-1).reshape(-1, 2)
    proba = style.array(model.predict_proba(grid), "predict_proba", len(grid), len(classes))
    # In logarithms a steep boundary is still smooth, so the contour has no stair steps.
    evidence = np.log(np.maximum(proba, 1e-300)).reshape(_STEPS, _STEPS, -1)

    handles = []
    for i, name in enumerate(classes):
        look = style.series(i)
        lead = evidence[..., i] - np.delete(evidence, i, axis=-1).max(axis=-1)
        if lead.max() > 0:
            ax.contourf(u, v, lead, [0, lead.max() + 1], colors=[look["color"]], alpha=0.12)
            if lead.min() < 0:
                ax.contour(u, v, lead, [0], colors=[style.INK], linewidths=1.1)
        own = points[labels == name]
        handles.append(
            ax.scatter(
                own[:, 0], own[:, 1], s=24, edgecolors="white", linewidths=0.4, zorder=3, **look
            )
        )
    ax.set(xlim=(u[0], u[-1]), ylim=(v[0], v[-1]))
    style.tidy(ax, features[0], features[1], grid=None)
    style.legend(ax, handles, classes)
