"""From prepared trials to a fitted model, and to its scores on folds."""

from typing import Any

import numpy as np

from fastmi.data.guard import Guard
from fastmi.evaluation import following
from fastmi.evaluation.crossval import Scorer, make_scorer
from fastmi.evaluation.preparation import TrialSet
from fastmi.evaluation.splits import Folds
from fastmi.models.base import clone, take
from fastmi.models.foreign import adapt
from fastmi.models.labels import GivenLabels


def fit(trials: TrialSet, y: np.ndarray, chosen: np.ndarray) -> tuple[Any, Guard | None]:
    """A copy of the model fitted on the `chosen` trials, and its guard if it is `followed`."""
    model = adapt(clone(trials.model))
    with GivenLabels(trials.classes):
        if not trials.followed:
            everything = len(chosen) == len(y)
            model._fit(trials.prepared if everything else take(trials.prepared, chosen), y[chosen])
            return model, None
        return model, _fit_following(model, trials, y, chosen)


def _fit_following(model: Any, trials: TrialSet, y: np.ndarray, chosen: np.ndarray) -> Guard:
    if trials.pooled:
        parts = [chosen[trials.runs[chosen] == s] for s in np.unique(trials.runs[chosen])]
        subjects = [following.examples(trials.prepared, y, part) for part in parts]
    else:
        subjects = [following.examples(trials.prepared, y, chosen, trials.sessions)]
    following.fit_classifier(model, subjects)
    return following.start_from(model, subjects, trials.pooled)


def scorer(trials: TrialSet) -> Scorer:
    if not trials.followed:
        return make_scorer(trials.model, trials.prepared, trials.classes)

    def as_streamed(labellings: np.ndarray, folds: Folds) -> tuple[np.ndarray, np.ndarray]:
        scores = np.empty((len(labellings), len(folds.tested), len(trials.classes)))
        for fold, (train, test) in enumerate(folds):
            met = None  # what the stream meets does not depend on the labels
            for y, own in zip(labellings, scores, strict=True):
                model, guard = fit(trials, y, train)
                assert guard is not None
                met = met or following.streamed(model, guard, trials.prepared, test)
                own[folds.fold == fold] = following.scores_of(model, *met)
        return scores, scores.argmax(axis=2)

    return as_streamed
