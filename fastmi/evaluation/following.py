"""Fitting and scoring a model that re-centres itself, exactly as its stream would run.

A stream takes in a window of the signal once in every window's length, and only if the guard still
trusts it a little later. Each run is a new stream, which starts from the training reference.

Training trials are centred by following their own run from its own beginning. Their features then
need no labels and no fold, and are computed once.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fastmi.data import guard
from fastmi.data.epoching import Batch, Cut, SubjectRuns
from fastmi.data.recording import Run
from fastmi.data.timeline import Timeline
from fastmi.models.adaptive import (
    OWN_WEIGHT,
    STRANGERS_WEIGHT,
    AdaptiveTangentSpace,
    Delays,
    recentred,
    typical_covariance,
)
from fastmi.models.base import Estimator, clone
from fastmi.models.compose import Pipeline
from fastmi.models.composite import Composite
from fastmi.models.foreign import adapt
from fastmi.models.ridge import TangentRidge, balanced

_LATEST_SESSION = 2.0  # its trials' weight: people change with practice


@dataclass(eq=False)
class Passing:
    """The windows of one run that a stream may take in."""

    covs: np.ndarray
    extremes: np.ndarray  # of the channels' levels, up to when each is taken in


class Followed(NamedTuple):
    """What is prepared of each trial."""

    covs: np.ndarray
    extremes: np.ndarray
    passing: np.ndarray  # its run's `Passing`
    seen: np.ndarray  # how many of those windows come before its decision
    features: np.ndarray  # for training,
    references: np.ndarray  # at these references,
    sound: np.ndarray  # if its own run's guard trusts it


class Examples(NamedTuple):
    """All that a model learns from one subject."""

    features: np.ndarray
    y: np.ndarray
    weights: np.ndarray
    reference: np.ndarray
    guard: guard.Guard


def recentring_step(model: Any) -> AdaptiveTangentSpace | None:
    """The step of `model` that follows the signal, if it has one."""
    found = [step for step in _steps_within(model) if isinstance(step, AdaptiveTangentSpace)]
    if not found:
        return None
    if not isinstance(model, Pipeline) or [model._learning()[0]] != found:
        raise ValueError(
            "to follow a recording, AdaptiveTangentSpace must be the first step of a Pipeline "
            "that learns, and the only one of its kind"
        )
    return found[0]


def _steps_within(model: Any) -> Iterator[Any]:
    if isinstance(model, Estimator):
        yield model
        parts = model._parts() if isinstance(model, Composite) else model.get_params().values()
        for part in parts:
            yield from _steps_within(part)


def follow_run(
    recorded: SubjectRuns, run: Run, cut: Cut, model: Pipeline, banked: bool
) -> tuple[Batch, Any]:
    """The run's trials, and their `Followed` if there are any."""
    timeline, window = Timeline(run, recorded.classes), cut.stop - cut.start
    rows = [run.channels.index(name) for name in cut.channels]
    alive = np.array([name not in recorded.dead for name in cut.channels])
    raw = [stretch[rows] for stretch in timeline.stretches]
    step = int(np.prod([part.step for part in model._parts() if isinstance(part, Delays)]))
    filtered = np.zeros((len(cut.filters), len(rows), step + timeline.edges[-1]))
    for signal, start in zip(raw, timeline.edges + step, strict=False):
        for band, out in zip(cut.filters, filtered, strict=True):
            out[:, start : start + signal.shape[1]] = recorded.filtered(signal, band, run, rows)
    filtered[:, ~alive] = 0.0

    def windows(ends: np.ndarray) -> np.ndarray:
        """A stream keeps every `step`-th sample of a stretch, so a window ends on such a one."""
        since = ends - timeline.edges[timeline.edges.searchsorted(ends) - 1]
        starts = ends - (since - 1) % step - window + step
        return np.moveaxis(sliding_window_view(filtered, window, axis=-1), 2, 0)[starts]

    fitting = timeline.fitting(cut.start, cut.stop)
    ends, labels = timeline.cues[fitting] + cut.stop, timeline.labels[fitting]
    if cut.reject is not None and len(ends):
        calm = np.ptp(windows(ends), axis=-1).max(axis=(1, 2)) <= cut.reject
        ends, labels = ends[calm], labels[calm]
    lost = int(fitting.sum()) - len(ends), int((~fitting).sum())
    if not len(ends):
        return Batch(np.empty(0), labels, ends, *lost), None

    spans = zip(timeline.edges, timeline.edges[1:], strict=False)
    captured = np.concatenate([np.arange(a + window, b + 1, window) for a, b in spans])
    block = guard.block_length(recorded.fs, window)
    taken = captured + guard.probation(block, window)
    X = windows(np.append(ends, captured))
    covs, passing = np.split(model._prepare(X if banked else X[:, 0]), [len(ends)])
    levels = guard.levels(raw, block) * alive[:, None]
    own = Passing(passing, guard.extremes(levels, block, captured - window, taken))
    extremes = guard.extremes(levels, block, ends - window, ends)
    seen = taken.searchsorted(ends, "right")

    bounds, recentring = guard.fit_guard(own.extremes), clone(model._learning()[0])
    usable = bounds.trusts(own.extremes)
    recentring._fit((passing[usable] if usable.any() else covs)[:OWN_WEIGHT], None)
    references = recentring.references(passing, usable)[seen]
    training = recentred(covs, references), references, bounds.trusts(extremes)
    followed = Followed(covs, extremes, np.full(len(ends), own), seen, *training)
    return Batch(X[: len(ends)], labels, ends - cut.stop, *lost), followed


def examples(
    trials: Followed, y: np.ndarray, chosen: np.ndarray, sessions: np.ndarray | None = None
) -> Examples:
    """Of the `chosen` trials of one subject. With their `sessions`, the latest counts for more."""
    sound = chosen[trials.sound[chosen]]
    kept = sound if (np.bincount(y[sound], minlength=y.max() + 1) > 1).all() else chosen
    weights = np.ones(len(kept))
    if sessions is not None:
        weights[sessions[kept] == sessions[kept].max()] = _LATEST_SESSION
    weights = balanced(y[kept], weights / weights.mean())
    reference = typical_covariance(trials.references[kept])
    bounds = guard.fit_guard(trials.extremes[chosen])
    return Examples(trials.features[kept], y[kept], weights, reference, bounds)


def start_from(model: Pipeline, subjects: Sequence[Examples], pooled: bool) -> guard.Guard:
    """Set the model's starting reference, and return its guard. `pooled` is for a stranger."""
    recentring = model._learning()[0]
    recentring.reference_ = typical_covariance(np.array([own.reference for own in subjects]))
    recentring.weight_ = STRANGERS_WEIGHT if pooled else OWN_WEIGHT
    return guard.pooled_guard([own.guard for own in subjects])


def classifier_of(model: Pipeline) -> Any:
    """The steps after the re-centring, as one."""
    rest = model._learning()[1:]
    return adapt(rest[0] if len(rest) == 1 else Pipeline(rest))


def fit_classifier(model: Pipeline, subjects: Sequence[Examples]) -> None:
    features, y, weights = (np.concatenate([own[i] for own in subjects]) for i in range(3))
    classifier = classifier_of(model)
    weighted = [weights] if isinstance(classifier, TangentRidge) else []
    classifier._fit(classifier._prepare(features), y, *weighted)


def streamed(
    model: Pipeline, bounds: guard.Guard, trials: Followed, tested: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The features that a stream has for the `tested` trials, and whether they are valid."""
    references, runs = np.empty_like(trials.covs[tested]), trials.passing[tested]
    for run in dict.fromkeys(runs):
        seen = trials.seen[tested[runs == run]]
        usable = bounds.trusts(run.extremes[: seen.max()])
        means = model._learning()[0].references(run.covs[: seen.max()], usable)
        references[runs == run] = means[seen]
    return recentred(trials.covs[tested], references), bounds.trusts(trials.extremes[tested])


def scores_of(model: Pipeline, features: np.ndarray, valid: np.ndarray) -> np.ndarray:
    """Log-scores, all equal for an invalid decision."""
    classifier = classifier_of(model)
    return classifier._scores(classifier._prepare(features)) * valid[:, None]
