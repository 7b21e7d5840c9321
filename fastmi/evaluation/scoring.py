"""Scoring one subject with every recipe."""

import zlib
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from fastmi.data.epoching import SubjectRuns, losses
from fastmi.datasets.subject import Subject, load_digital
from fastmi.evaluation.crossval import POOLED, PermutationTest, Scorer, permute, shuffled
from fastmi.evaluation.erd_maps import maps_or_reason
from fastmi.evaluation.fitting import scorer
from fastmi.evaluation.preparation import (
    Choices,
    NotApplicableError,
    PriorSource,
    TrialSet,
    gather,
)
from fastmi.evaluation.results import BenchmarkResult, ControlScore, Problem, SubjectScore
from fastmi.evaluation.splits import Folds, make_folds
from fastmi.models.base import clone
from fastmi.models.compose import Pipeline
from fastmi.models.spatial import CSP
from fastmi.recipes import Recipe

SPLITS = ("trial", "run", "session", "subject")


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
    train_sessions: int | None = None
    controls: bool = False
    map_permutations: int | None = None  # None for no ERD maps, and 0 for untested ones


class Tested(NamedTuple):
    test: PermutationTest
    y: np.ndarray  # of the trials that were tested
    every_class: bool  # whether each fold tested every class
    fold_counts: list[list[int]]  # the test trials of each fold and class, in one repeat
    shuffled: tuple[float | None, str | None] | None  # that control's AUC, or why there is none


Gathered = tuple[dict[str, TrialSet], BenchmarkResult]  # the second holds problems and notes


def gather_subject(
    subject: Subject,
    protocol: Protocol,
    sort_channels: bool = False,
    prior_for: PriorSource | None = None,
) -> Gathered:
    """Read a subject for every recipe."""
    result, choices = BenchmarkResult([]), protocol.choices
    sort_channels |= protocol.split == "subject"
    later = protocol.split == "session"  # a new day is scored as it would stream
    try:
        recorded = SubjectRuns(
            load_digital(subject, choices.channels), choices.classes, subject.sessions
        )
        found = gather(recorded, protocol.recipes, choices, later, sort_channels, prior_for, later)
    except Exception as error:  # one bad subject must not stop the others
        result.problems.append(problem(subject.name, None, error))
        return {}, result
    if protocol.map_permutations is not None:
        maps = maps_or_reason(recorded, protocol.map_permutations, protocol.seed)
        result.erd_maps[subject.name] = maps
    trial_sets = {}
    losers: dict[str, list[str]] = {}
    for name, trial_set in found.items():
        if isinstance(trial_set, Exception):
            result.problems.append(problem(subject.name, name, trial_set))
            continue
        trial_sets[name], trial_set.subject = trial_set, subject.name
        for loss in [] if trial_set.control else losses(trial_set.rejected, trial_set.dropped):
            losers.setdefault(loss, []).append(name)
        if protocol.shuffle:
            rng = np.random.default_rng([protocol.seed, *subject.name.encode("utf-8", "replace")])
            runs = trial_set.runs if protocol.split in ("run", "session") else None
            trial_set.labels = shuffled(trial_set.labels, runs, rng)
    scored = sum(not trial_set.control for trial_set in trial_sets.values())
    for loss, names in losers.items():
        recorded.note(loss if len(names) == scored else f"{loss} for {', '.join(names)}")
    result.notes.extend(recorded.notes)
    return trial_sets, result


def score_subject(
    subject: Subject, protocol: Protocol, prior_for: PriorSource | None = None
) -> BenchmarkResult:
    """Cross-validate within one subject."""
    trial_sets, result = gather_subject(subject, protocol, prior_for=prior_for)
    tests: dict[int, Callable[[], Tested]] = {}  # a control that changes nothing shares its test
    for name, trials in trial_sets.items():
        test = tests.setdefault(id(trials.prepared), cache(partial(_test, trials, protocol)))
        add_score(result, subject.name, name, trials, protocol, test)
    return result


def _test(trials: TrialSet, protocol: Protocol) -> Tested:
    if protocol.split != "session":
        return run_test(trials, protocol, scorer(trials), partial(_within, trials, protocol))
    # The tested sessions are pooled: to the measures, they are one fold.
    folds, each = _later_sessions(trials, protocol.train_sessions), scorer(trials)
    together = Folds(folds.train[:1], np.array([folds.test.any(axis=0)]))
    return run_test(trials, protocol, lambda y, _: each(y, folds), lambda _: together)


def _later_sessions(trials: TrialSet, first: int | None) -> Folds:
    """Each session after the `first`, tested by a model of those; or else of all before it."""
    order = np.unique(trials.sessions, return_inverse=True)[1]
    count, least = order.max() + 1, first or 1
    if count <= least:
        raise ValueError(
            f"testing a later session needs {least + 1} or more sessions with trials, "
            f"and there {'is one' if count == 1 else f'are {count}'}"
        )
    if first:
        return make_folds(trials.classes, trials.y, [(order < first, order >= first)])
    return make_folds(trials.classes, trials.y, [(order < s, order == s) for s in range(1, count)])


def _within(trial_set: TrialSet, protocol: Protocol, y: np.ndarray) -> Folds:
    classes = trial_set.classes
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


def run_test(
    trials: TrialSet, protocol: Protocol, scores: Scorer, split: Callable[[np.ndarray], Folds]
) -> Tested:
    """Score the folds that `split` makes of the labels, then those of shuffled labels."""
    y, groups = trials.y, None if protocol.split == "trial" else trials.runs
    run, test = partial(permute, scores, trials.classes, y, split), None
    control: tuple[float | None, str | None] | None = None  # an AUC, or why there is none
    if protocol.controls and not trials.control:
        # Subjects may share their order of cues, and must not share the luck of one shuffle.
        seed = protocol.seed + zlib.crc32(trials.subject.encode("utf-8", "replace"))
        try:
            test = run(1, groups, seed)
        except Exception as error:  # the true labels may still be scored
            control = None, problem(trials.subject, None, error).reason
        else:
            control = float(test.null_auc[0]), None
    if test is None or protocol.permutations:
        test = run(0 if trials.control else protocol.permutations, groups, protocol.seed)
    folds = split(y)
    once = folds.test[: len(folds.test) // protocol.repeats]
    counts = [np.bincount(y[fold], minlength=len(trials.classes)).tolist() for fold in once]
    return Tested(test, y[folds.test.any(axis=0)], folds.all_test(y), counts, control)


def add_score(
    result: BenchmarkResult,
    subject: str,
    recipe: str,
    own: TrialSet,
    protocol: Protocol,
    run: Callable[[], Tested],
) -> None:
    """Add the score that `run` gives on the subject's `own` trials, or the reason for none."""
    try:
        test, tested, every_class, fold_counts, control = run()
        patterns = [] if protocol.split == "subject" or own.control else _patterns(own, own.y)
    except Exception as error:  # a user's model may raise anything, and must not stop the others
        result.problems.append(problem(subject, recipe, error))
        return
    if not every_class and not own.control and POOLED not in result.notes:
        result.notes.append(POOLED)
    if control and not own.control:
        result.controls.append(ControlScore(subject, recipe, "shuffled", *control))
    as_good = int(np.count_nonzero(test.null_auc >= test.scores.auc - 1e-12))
    score = SubjectScore(
        subject=subject,
        recipe=recipe,
        accuracy=test.scores.accuracy,
        auc=test.scores.auc,
        kappa=test.scores.kappa,
        n_trials=len(tested),
        n_rejected=own.rejected,
        n_dropped=own.dropped,
        chance=int(np.bincount(tested).max()) / len(tested),
        p_value=test.p_value if protocol.permutations else None,
        classes=list(own.layout.classes),
        confusion=test.scores.confusion.tolist(),
        channels=list(own.layout.channels),
        patterns=patterns,
        auc_p_value=(1 + as_good) / (1 + protocol.permutations) if protocol.permutations else None,
        fold_counts=fold_counts,
        cut=_described(own),
    )
    result.scores.append(score)


def _described(trials: TrialSet) -> dict[str, Any]:
    """The filter and the window that were used, in Hz and seconds, as JSON returns them."""
    layout, first = trials.layout, trials.cut.filters[0]
    assert first is not None
    return {
        "fs": layout.fs,
        "bands": [list(band) for band in layout.bands],
        "family": first.family,
        "order": int(first.order),
        "causal": first.causal,
        "window": [trials.cut.start / layout.fs, trials.cut.stop / layout.fs],
        "rest": layout.rest / layout.fs,
    }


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
