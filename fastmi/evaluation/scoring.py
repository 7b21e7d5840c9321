"""Scoring one subject with every recipe."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastmi.data.copies import originals
from fastmi.data.epoching import SubjectRuns, losses
from fastmi.datasets.finding import Subject
from fastmi.evaluation.crossval import POOLED, make_scorer, permute, shuffled
from fastmi.evaluation.preparation import (
    Choices,
    NotApplicableError,
    TrialSet,
    difference,
    gather,
    pool,
)
from fastmi.evaluation.results import BenchmarkResult, Problem, SubjectScore
from fastmi.evaluation.splits import Folds, make_folds
from fastmi.models.base import clone
from fastmi.models.compose import Pipeline
from fastmi.models.spatial import CSP
from fastmi.recipes import Recipe

SPLITS = ("trial", "run", "subject")
_REPEATED = "other subjects repeat its trials, and were left out of its training"


@dataclass(frozen=True)
class Protocol:
    """Everything but the data that decides a score."""

    recipes: Sequence[Recipe]
    choices: Choices
    split: str
    folds: int
    repeats: int
    permutations: int
    shuffle: bool
    seed: int


Gathered = tuple[dict[str, TrialSet], BenchmarkResult]  # the second holds problems and notes


def gather_subject(subject: Subject, protocol: Protocol, sort_channels: bool = False) -> Gathered:
    """Read a subject for every recipe."""
    result, choices = BenchmarkResult([]), protocol.choices
    try:
        recorded = SubjectRuns(subject.load(choices.channels), choices.classes)
        sort_channels |= protocol.split == "subject"
        found = gather(recorded, protocol.recipes, choices, sort_channels=sort_channels)
    except Exception as error:  # one bad subject must not stop the others
        result.problems.append(problem(subject.name, None, error))
        return {}, result
    trial_sets = {}
    losers: dict[str, list[str]] = {}
    for name, trial_set in found.items():
        if isinstance(trial_set, Exception):
            result.problems.append(problem(subject.name, name, trial_set))
            continue
        trial_sets[name] = trial_set
        for loss in losses(trial_set.rejected, trial_set.dropped):
            losers.setdefault(loss, []).append(name)
        if protocol.shuffle:
            rng = np.random.default_rng([protocol.seed, *subject.name.encode("utf-8", "replace")])
            runs = trial_set.runs if protocol.split == "run" else None
            trial_set.labels = shuffled(trial_set.labels, runs, rng)
    for loss, names in losers.items():
        recorded.note(loss if len(names) == len(trial_sets) else f"{loss} for {', '.join(names)}")
    result.notes.extend(recorded.notes)
    return trial_sets, result


def score_subject(subject: Subject, protocol: Protocol) -> BenchmarkResult:
    """Cross-validate within one subject."""
    trial_sets, result = gather_subject(subject, protocol)
    for name, trial_set in trial_sets.items():
        _record(result, subject.name, name, trial_set, trial_set, protocol, _within)
    return result


def _within(trial_set: TrialSet, protocol: Protocol, y: np.ndarray) -> Folds:
    classes = np.array(trial_set.layout.classes)
    if protocol.split == "trial":
        return make_folds(classes, y, protocol.folds, None, protocol.seed, protocol.repeats)
    runs = np.unique(trial_set.runs)
    if len(runs) < 2:
        raise ValueError("leaving out a run needs 2 or more runs with trials, and there is one")
    held = set(zip(trial_set.runs.tolist(), y.tolist(), strict=True))
    if len(held) == len(runs):  # one class a run: leaving out one alone would bias against it
        count = min(Counter(label for _, label in held).values())
        return make_folds(classes, y, max(count, 2), trial_set.runs, protocol.seed)
    return make_folds(classes, y, [(trial_set.runs != r, trial_set.runs == r) for r in runs])


class Cohort:
    """Every subject's trial_set, pooled for leaving one subject out."""

    def __init__(self, gathered: Mapping[str, Gathered], protocol: Protocol) -> None:
        self.protocol = protocol
        self.results = {subject: result for subject, (_, result) in gathered.items()}
        self.pools: dict[str, tuple[TrialSet, dict[str, TrialSet], np.ndarray]] = {}
        for recipe in protocol.recipes:
            own = {s: m.pop(recipe.name) for s, (m, _) in gathered.items() if recipe.name in m}
            if members := dict(self._poolable(recipe.name, own)):
                first = originals([trial_set.signatures for trial_set in members.values()])
                self.pools[recipe.name] = pool(list(members.values())), members, first
                for trial_set in members.values():
                    trial_set.prepared = None  # the pool has a copy

    def _poolable(self, recipe: str, own: dict[str, TrialSet]) -> Iterator[tuple[str, TrialSet]]:
        for usual, count in Counter(m.layout for m in own.values()).most_common(1):
            for subject, trial_set in own.items():
                if count > 1 and trial_set.layout == usual:
                    yield subject, trial_set
                    continue
                reason = "leaving out a subject needs 2 or more with the same rate and channels"
                if trial_set.layout != usual:
                    reason = difference(trial_set.layout, usual)
                self.results[subject].problems.append(Problem(subject, recipe, reason, count < 2))


def score_left_out(subject: str, cohort: Cohort) -> BenchmarkResult:
    """Train on the other subjects, and test on this one."""
    known = cohort.results[subject]
    result = BenchmarkResult([], list(known.problems), list(known.notes))
    for name, (pooled, members, first) in cohort.pools.items():
        if subject not in members:
            continue
        position = list(members).index(subject)
        trained, tested = (first != first[position])[pooled.runs], pooled.runs == position
        if not trained.any():
            result.problems.append(Problem(subject, name, "all the others repeat its trials", True))
            continue
        if not (trained | tested).all() and _REPEATED not in result.notes:
            result.notes.append(_REPEATED)

        def split(
            trial_set: TrialSet, _: Protocol, y: np.ndarray, pair: Any = (trained, tested)
        ) -> Folds:
            return make_folds(np.array(trial_set.layout.classes), y, [pair])

        _record(result, subject, name, pooled, members[subject], cohort.protocol, split)
    return result


def _record(
    result: BenchmarkResult,
    subject: str,
    recipe: str,
    trial_set: TrialSet,
    own: TrialSet,
    protocol: Protocol,
    split: Callable[[TrialSet, Protocol, np.ndarray], Folds],
) -> None:
    """Add the score of the subject's `own` trials, which are all or part of `trial_set`."""
    classes = np.array(trial_set.layout.classes)
    y = classes.searchsorted(trial_set.labels)
    try:
        test = permute(
            make_scorer(trial_set.model, trial_set.prepared, classes),
            classes,
            y,
            lambda labels: split(trial_set, protocol, labels),
            protocol.permutations,
            None if protocol.split == "trial" else trial_set.runs,
            protocol.seed,
        )
        patterns = _patterns(trial_set, y) if own is trial_set else []
    except Exception as error:  # a user's model may raise anything, and must not stop the others
        result.problems.append(problem(subject, recipe, error))
        return
    if POOLED not in result.notes and not split(trial_set, protocol, y).all_test(y):
        result.notes.append(POOLED)
    score = SubjectScore(
        subject=subject,
        recipe=recipe,
        accuracy=test.scores.accuracy,
        auc=test.scores.auc,
        kappa=test.scores.kappa,
        n_trials=len(own.labels),
        n_rejected=own.rejected,
        n_dropped=own.dropped,
        chance=max(Counter(own.labels.tolist()).values()) / len(own.labels),
        p_value=test.p_value if protocol.permutations else None,
        classes=classes.tolist(),
        confusion=test.scores.confusion.tolist(),
        channels=list(own.layout.channels),
        patterns=patterns,
    )
    result.scores.append(score)


def _patterns(trial_set: TrialSet, y: np.ndarray) -> list[list[float]]:
    """Patterns from all trials, for display only, if the model begins with CSP."""
    if not isinstance(trial_set.model, Pipeline) or not isinstance(trial_set.model[0], CSP):
        return []
    step = clone(trial_set.model[0])
    step._fit(trial_set.prepared, y)
    shown = step.patterns_[:4]
    return (shown / np.abs(shown).max(axis=1, keepdims=True)).round(3).tolist()


def problem(subject: str, recipe: str | None, error: BaseException) -> Problem:
    reason = str(error) if isinstance(error, ValueError) else f"{type(error).__name__}: {error}"
    return Problem(subject, recipe, reason, not isinstance(error, NotApplicableError))
