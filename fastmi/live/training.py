"""Training a decoder."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from fastmi._checks import whole_number
from fastmi._errors import DataWarning
from fastmi.data.epoching import SubjectRuns, losses
from fastmi.datasets.finding import Subject, find_subjects
from fastmi.evaluation.crossval import make_scorer, score
from fastmi.evaluation.preparation import Choices, TrialSet, difference, gather, pool
from fastmi.evaluation.splits import make_folds
from fastmi.linalg.mean import mean_whitener
from fastmi.live.decoder import Decoder, Validation
from fastmi.models.base import clone
from fastmi.models.foreign import adapt
from fastmi.plan.lowering import lower
from fastmi.recipes import Recipe, find_recipes


def train(
    data: Any,
    recipe: Any = "csp-lda",
    *,
    band: tuple[float, float] | None = None,
    window: tuple[float, float] | None = None,
    channels: Sequence[str] | None = None,
    classes: Mapping[str, Any] | None = None,
    reject: float | None = None,
    folds: int = 5,
    seed: int = 0,
    task: str = "imagery",
    subjects: str | Iterable[int | str] | None = None,
    include_excluded: bool = False,
    **read_options: Any,
) -> Decoder:
    """Cross-validate one recipe through the causal filter of a stream, then fit it on all trials.

    The arguments are those of `benchmark`. Several subjects are pooled, and the folds then hold
    out whole subjects.
    """
    found = find_recipes("csp-lda" if recipe is None else recipe)
    if len(found) > 1:
        raise ValueError(f"a decoder has one recipe, not {len(found)}")
    choices = Choices(band, window, channels, classes, reject).checked()
    count = whole_number(folds, "folds", 2)
    dataset = find_subjects(
        data, task=task, subjects=subjects, include_excluded=include_excluded, **read_options
    )
    notes = ["trained on simulated subjects"] * dataset.simulated + dataset.notes
    trial_set, dead = _trial_set(dataset.subjects, found[0], choices, notes)
    notes += losses(trial_set.rejected, trial_set.dropped)

    layout, names = trial_set.layout, np.array(trial_set.layout.classes)
    y, model = names.searchsorted(trial_set.labels), adapt(clone(trial_set.model))
    pooled = len(dataset.subjects) > 1
    count = min(count, len(dataset.subjects)) if pooled else count
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)  # the channels are named, not numbered, below
        split = make_folds(names, y, count, trial_set.runs if pooled else None, seed)
        model._fit(trial_set.prepared, y)
        plan = lower(model, trial_set, dead)
        scores = score(make_scorer(trial_set.model, trial_set.prepared, names), names, y, split)
    method = f"{count} folds of {'subjects' if pooled else 'trials'}"
    chance = float(np.bincount(y).max() / len(y))
    validation = Validation(scores.accuracy, scores.auc, scores.kappa, len(y), chance, method)
    span = layout.start / layout.fs, (layout.start + plan.window) / layout.fs
    facts = list(layout.channels), layout.fs, list(layout.classes), span
    return Decoder(found[0].name, *facts, validation, list(dict.fromkeys(notes)), plan)


def _trial_set(
    subjects: list[Subject], recipe: Recipe, choices: Choices, notes: list[str]
) -> tuple[TrialSet, set[str]]:
    """The subjects' trials together, and the channels that are dead in all of them."""
    trial_sets: list[TrialSet] = []
    dead_in_each: list[set[str]] = []
    for subject in subjects:
        prefix = f"{subject.name}: " * (len(subjects) > 1)
        try:
            recorded = SubjectRuns(subject.load(choices.channels), choices.classes)
            trial_set = gather(recorded, [recipe], choices, causal=True)[recipe.name]
            if isinstance(trial_set, Exception):
                raise trial_set
            if trial_sets and trial_set.layout != trial_sets[0].layout:
                raise ValueError(difference(trial_set.layout, trial_sets[0].layout))
        except ValueError as error:
            raise ValueError(f"{prefix}{error}") from error
        if dead := recorded.dead.intersection(trial_set.layout.channels):
            message = f"{prefix}flat or railed, so given no weight: {', '.join(sorted(dead))}"
            warnings.warn(message, DataWarning, stacklevel=3)
        notes += [prefix + note for note in recorded.notes]
        trial_sets.append(trial_set)
        dead_in_each.append(dead)
        # Later subjects are read in the first one's order of channels.
        choices = replace(choices, channels=trial_set.layout.channels)
    if len(trial_sets) == 1:
        return trial_sets[0], dead
    pooled = pool(trial_sets)
    if recipe.align:  # until it is calibrated, the decoder assumes the average subject
        rests = np.linalg.inv([m.alignment @ m.alignment for m in trial_sets])  # type: ignore
        pooled.alignment = np.array([mean_whitener(c, 1e-6)[0] for c in rests.swapaxes(0, 1)])
    return pooled, set.intersection(*dead_in_each)
