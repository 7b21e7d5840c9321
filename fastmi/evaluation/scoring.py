"""Scoring one subject with every recipe."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastmi.evaluation.crossval import POOLED, make_scorer, permute, shuffled
from fastmi.evaluation.material import (
    Choices,
    Material,
    NotApplicableError,
    difference,
    gather,
    pool,
)
from fastmi.evaluation.results import BenchmarkResult, Problem, SubjectScore
from fastmi.evaluation.splits import Folds, make_folds
from fastmi.io.copies import originals
from fastmi.io.dataset import Subject
from fastmi.io.epoching import Session, losses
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


Gathered = tuple[dict[str, Material], BenchmarkResult]  # the second holds problems and notes


def gather_subject(subject: Subject, protocol: Protocol, sort_channels: bool = False) -> Gathered:
    """Read a subject for every recipe."""
    result, choices = BenchmarkResult([]), protocol.choices
    try:
        session = Session(subject.load(choices.channels), choices.classes)
        sort_channels |= protocol.split == "subject"
        found = gather(session, protocol.recipes, choices, sort_channels=sort_channels)
    except Exception as error:  # one bad subject must not stop the others
        result.problems.append(problem(subject.name, None, error))
        return {}, result
    materials = {}
    losers: dict[str, list[str]] = {}
    for name, material in found.items():
        if isinstance(material, Exception):
            result.problems.append(problem(subject.name, name, material))
            continue
        materials[name] = material
        for loss in losses(material.rejected, material.dropped):
            losers.setdefault(loss, []).append(name)
        if protocol.shuffle:
            rng = np.random.default_rng([protocol.seed, *subject.name.encode("utf-8", "replace")])
            runs = material.runs if protocol.split == "run" else None
            material.labels = shuffled(material.labels, runs, rng)
    for loss, names in losers.items():
        session.note(loss if len(names) == len(materials) else f"{loss} for {', '.join(names)}")
    result.notes.extend(session.notes)
    return materials, result


def score_subject(subject: Subject, protocol: Protocol) -> BenchmarkResult:
    """Cross-validate within one subject."""
    materials, result = gather_subject(subject, protocol)
    for name, material in materials.items():
        _record(result, subject.name, name, material, material, protocol, _within)
    return result


def _within(material: Material, protocol: Protocol, y: np.ndarray) -> Folds:
    classes = np.array(material.layout.classes)
    if protocol.split == "trial":
        return make_folds(classes, y, protocol.folds, None, protocol.seed, protocol.repeats)
    runs = np.unique(material.runs)
    if len(runs) < 2:
        raise ValueError("leaving out a run needs 2 or more runs with trials, and there is one")
    held = set(zip(material.runs.tolist(), y.tolist(), strict=True))
    if len(held) == len(runs):  # one class a run: leaving out one alone would bias against it
        count = min(Counter(label for _, label in held).values())
        return make_folds(classes, y, max(count, 2), material.runs, protocol.seed)
    return make_folds(classes, y, [(material.runs != r, material.runs == r) for r in runs])


class Cohort:
    """Every subject's material, pooled for leaving one subject out."""

    def __init__(self, gathered: Mapping[str, Gathered], protocol: Protocol) -> None:
        self.protocol = protocol
        self.results = {subject: result for subject, (_, result) in gathered.items()}
        self.pools: dict[str, tuple[Material, dict[str, Material], np.ndarray]] = {}
        for recipe in protocol.recipes:
            own = {s: m.pop(recipe.name) for s, (m, _) in gathered.items() if recipe.name in m}
            if members := dict(self._poolable(recipe.name, own)):
                first = originals([material.signatures for material in members.values()])
                self.pools[recipe.name] = pool(list(members.values())), members, first
                for material in members.values():
                    material.prepared = None  # the pool has a copy

    def _poolable(self, recipe: str, own: dict[str, Material]) -> Iterator[tuple[str, Material]]:
        for usual, count in Counter(m.layout for m in own.values()).most_common(1):
            for subject, material in own.items():
                if count > 1 and material.layout == usual:
                    yield subject, material
                    continue
                reason = "leaving out a subject needs 2 or more with the same rate and channels"
                if material.layout != usual:
                    reason = difference(material.layout, usual)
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
            material: Material, _: Protocol, y: np.ndarray, pair: Any = (trained, tested)
        ) -> Folds:
            return make_folds(np.array(material.layout.classes), y, [pair])

        _record(result, subject, name, pooled, members[subject], cohort.protocol, split)
    return result


def _record(
    result: BenchmarkResult,
    subject: str,
    recipe: str,
    material: Material,
    own: Material,
    protocol: Protocol,
    split: Callable[[Material, Protocol, np.ndarray], Folds],
) -> None:
    """Add the score of the subject's `own` trials, which are all or part of `material`."""
    classes = np.array(material.layout.classes)
    y = classes.searchsorted(material.labels)
    try:
        test = permute(
            make_scorer(material.model, material.prepared, classes),
            classes,
            y,
            lambda labels: split(material, protocol, labels),
            protocol.permutations,
            None if protocol.split == "trial" else material.runs,
            protocol.seed,
        )
        patterns = _patterns(material, y) if own is material else []
    except Exception as error:  # a user's model may raise anything, and must not stop the others
        result.problems.append(problem(subject, recipe, error))
        return
    if POOLED not in result.notes and not split(material, protocol, y).all_test(y):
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


def _patterns(material: Material, y: np.ndarray) -> list[list[float]]:
    """Patterns from all trials, for display only, if the model begins with CSP."""
    if not isinstance(material.model, Pipeline) or not isinstance(material.model[0], CSP):
        return []
    step = clone(material.model[0])
    step._fit(material.prepared, y)
    shown = step.patterns_[:4]
    return (shown / np.abs(shown).max(axis=1, keepdims=True)).round(3).tolist()


def problem(subject: str, recipe: str | None, error: BaseException) -> Problem:
    reason = str(error) if isinstance(error, ValueError) else f"{type(error).__name__}: {error}"
    return Problem(subject, recipe, reason, not isinstance(error, NotApplicableError))
