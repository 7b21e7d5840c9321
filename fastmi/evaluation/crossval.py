"""Cross-validation and the permutation test."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastmi._checks import floats, whole_number
from fastmi._errors import DataWarning
from fastmi.evaluation.splits import Folds, make_folds
from fastmi.kernels import metrics
from fastmi.models.base import Estimator, clone, encode, encode_labels
from fastmi.models.compose import check_role
from fastmi.models.foreign import adapt, ranking_scores

POOLED = "some folds do not test every class, so the AUC is pooled over folds, which biases it low"

# From labels and folds to the test trials' scores and predicted labels.
Scorer = Callable[[np.ndarray, Folds], tuple[np.ndarray, np.ndarray]]


@dataclass(frozen=True)
class Scores:
    """Held-out scores, as fractions."""

    accuracy: float  # the mean over folds
    auc: float  # the mean over folds; of each class against the rest if there are more than two
    kappa: float  # Cohen's, from `confusion`
    confusion: np.ndarray  # (true class, predicted class), summed over folds
    classes: np.ndarray
    fold_accuracy: np.ndarray
    fold_auc: np.ndarray  # a fold that lacks a class has the AUC of all folds' trials together


@dataclass(frozen=True)
class PermutationTest:
    """Held-out scores beside those that shuffled labels reach."""

    scores: Scores
    null_accuracy: np.ndarray
    null_auc: np.ndarray
    p_value: float  # of the accuracy: (1 + shuffles at least as good) / (1 + shuffles)


def cross_validate(
    model: Any,
    X: ArrayLike,
    y: ArrayLike,
    cv: Any = 10,
    groups: ArrayLike | None = None,
    seed: int = 0,
    repeats: int = 1,
    test_size: float | None = None,
) -> Scores:
    """Score copies of `model`, a classifier of fastmi or scikit-learn, on trials they never saw.

    `cv` is a number of shuffled, stratified folds, dealt anew `repeats` times. With `groups`, one
    value a trial, each group stays in one fold. With `test_size`, a fraction, the folds are
    independent random splits. `cv` may also be a scikit-learn splitter, or (train, test) pairs
    of indices. Steps that learn nothing run once, outside the folds.
    """
    X = floats(X, "X", 2)
    classes, codes = encode_labels(y, len(X))
    folds = make_folds(classes, codes, cv, groups, seed, repeats, test_size)
    return score(make_scorer(model, prepare(model, X), classes), classes, codes, folds)


def permutation_test(
    model: Any,
    X: ArrayLike,
    y: ArrayLike,
    permutations: int = 100,
    cv: Any = 10,
    groups: ArrayLike | None = None,
    seed: int = 0,
    repeats: int = 1,
    test_size: float | None = None,
) -> PermutationTest:
    """`cross_validate`, then again with everything refitted on each of many shuffles of `y`.

    With `groups`, labels are shuffled within each group; if every group holds one class, as
    windows of one trial do, whole groups swap labels.
    """
    X = floats(X, "X", 2)
    classes, codes = encode_labels(y, len(X))
    if hasattr(cv, "__next__"):
        cv = list(cv)
    return permute(
        make_scorer(model, prepare(model, X), classes),
        classes,
        codes,
        lambda labels: make_folds(classes, labels, cv, groups, seed, repeats, test_size),
        whole_number(permutations, "permutations", 1),
        None if groups is None else encode(groups, len(X), "groups")[1],
        whole_number(seed, "seed", 0),
    )


def prepare(model: Any, X: np.ndarray) -> Any:
    """The part of the model's work that learns nothing."""
    step = adapt(model)
    check_role(step, True, "the model")
    return step._prepare(X)


def make_scorer(model: Any, prepared: Any, classes: np.ndarray) -> Scorer:
    def own(y: np.ndarray, folds: Folds) -> tuple[np.ndarray, np.ndarray]:
        scores = model._score_folds(prepared, y, folds)
        return scores, scores.argmax(axis=1)

    def foreign(y: np.ndarray, folds: Folds) -> tuple[np.ndarray, np.ndarray]:
        scores, predicted = [], []
        for train, test in folds:
            fitted = clone(model)
            fitted.fit(prepared[train], classes[y[train]])
            scores.append(ranking_scores(fitted, prepared[test], classes))
            predicted.append(fitted.predict(prepared[test]))
        labels, stacked = np.concatenate(predicted), np.concatenate(scores)
        expected = len(folds.tested), len(classes)
        if (
            stacked.shape != expected
            or labels.shape != expected[:1]
            or not np.isin(labels, classes).all()
        ):
            raise ValueError(f"{model!r} must predict one of the classes for each trial")
        return stacked, classes.searchsorted(labels)

    return own if isinstance(model, Estimator) else foreign


def score(scorer: Scorer, classes: np.ndarray, y: np.ndarray, folds: Folds) -> Scores:
    scores, predicted = scorer(y, folds)
    if not np.isfinite(scores).all():
        raise ValueError("the model gave scores that are not finite")
    truth, count = y[folds.tested], len(folds.train)
    accuracy, confusion = np.empty(count), np.zeros((len(classes), len(classes)), np.int64)
    kappa = metrics.tally(truth, predicted, folds.bounds, accuracy, confusion)
    auc = _auc(scores, truth, folds.fold, folds.bounds)
    mean_auc = sum(auc.tolist()) / count
    if mean_auc != mean_auc:
        pooled = _auc(scores, truth, np.zeros_like(truth), np.array([0, len(truth)]))[0]
        if pooled != pooled:
            raise ValueError("some class is never tested, so there is no AUC: test more trials")
        warnings.warn(POOLED, DataWarning, stacklevel=3)
        auc[np.isnan(auc)] = pooled
        mean_auc = float(auc.mean())
    mean_accuracy = sum(accuracy.tolist()) / count
    return Scores(mean_accuracy, mean_auc, kappa, confusion, classes, accuracy, auc)


def _auc(scores: np.ndarray, truth: np.ndarray, fold: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    def of_class(keys: np.ndarray, positive: int) -> np.ndarray:
        auc = np.empty(len(bounds) - 1)
        metrics.fold_auc(keys, np.lexsort((keys, fold)), truth, positive, bounds, auc)
        return auc

    if scores.shape[1] == 2:
        return of_class(scores[:, 1] - scores[:, 0], 1)
    # Log-odds do not saturate as probabilities do, and rounding keeps equal votes tied.
    rests = (np.logaddexp.reduce(np.delete(scores, k, 1), axis=1) for k in range(scores.shape[1]))
    return np.mean([of_class((scores[:, k] - r).round(10), k) for k, r in enumerate(rests)], axis=0)


def permute(
    scorer: Scorer,
    classes: np.ndarray,
    y: np.ndarray,
    split: Callable[[np.ndarray], Folds],
    permutations: int,
    group: np.ndarray | None,
    seed: int,
) -> PermutationTest:
    observed = score(scorer, classes, y, split(y))
    rng = np.random.default_rng([seed, 1])
    accuracy, auc = np.empty((2, permutations))
    for i in range(permutations):
        labels = shuffled(y, group, rng)
        null = score(scorer, classes, labels, split(labels))
        accuracy[i], auc[i] = null.accuracy, null.auc
    as_good = np.count_nonzero(accuracy >= observed.accuracy - 1e-12)
    return PermutationTest(observed, accuracy, auc, (1 + int(as_good)) / (1 + permutations))


def shuffled(y: np.ndarray, group: np.ndarray | None, rng: np.random.Generator) -> np.ndarray:
    if group is None:
        return rng.permutation(y)
    group_label = np.zeros(group.max() + 1, y.dtype)
    group_label[group] = y
    if (group_label[group] == y).all():
        return rng.permutation(group_label)[group]
    labels = np.empty_like(y)
    labels[np.argsort(group, kind="stable")] = y[np.argsort(group + rng.random(len(y)))]
    return labels
