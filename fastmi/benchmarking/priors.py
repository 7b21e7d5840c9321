"""What other subjects teach a recipe that borrows: a linear model in the tangent space.

Each lender's trials are centred on its own mean, which makes subjects comparable. Lenders are
dealt into groups, and each borrows a model fitted without its own group.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from fastmi.data.copies import originals
from fastmi.datasets.finding import Subject
from fastmi.evaluation import scoring
from fastmi.evaluation.results import BenchmarkResult
from fastmi.linalg.riemann import from_upper_triangles, upper_triangles
from fastmi.models.riemann import MDM
from fastmi.models.spatial import data_subspace
from fastmi.recipes import Borrowed, BorrowingRecipe, Kind

MAX_LENDERS = 110  # with the next limit, this bounds the memory whatever the size of the run
_MAX_VALUES = 200_000  # from one lender: 96 trials of 64 channels
_GROUPS = 12
_PENALTY = 20.0  # one Newton step of logistic regression at C = 0.1
_MAX_STEPS, _TOLERANCE = 100, 1e-4


class Loan(NamedTuple):
    kind: Kind
    vectors: np.ndarray  # (trials, features), float32
    y: np.ndarray
    signatures: np.ndarray  # of all its trials


Priors = dict[str | None, Borrowed]  # by lender; None stands for every other subject


def lend(subject: Subject, protocol: scoring.Protocol) -> Loan | None:
    """Some of the subject's trials as tangent vectors, or None if it cannot be scored either."""
    recipe = next(r for r in protocol.recipes if isinstance(r, BorrowingRecipe))
    step = MDM()  # any classifier that starts from covariances
    plain = replace(protocol, recipes=[replace(recipe, model=step, bank=None)])
    for trial_set in scoring.gather_subject(subject, plain, sort_channels=True)[0].values():
        size = len(trial_set.layout.channels)
        count = min(len(trial_set.labels), 2 * _MAX_VALUES // (size * (size + 1)))
        kept = np.linspace(0, len(trial_set.labels) - 1, max(count, 2)).astype(int)
        try:
            basis = data_subspace(trial_set.prepared[0].mean(axis=0))
            logs = step._centre(step._shrunk(trial_set.prepared)[kept], basis)[1]
        except ValueError:  # scoring the subject reports it
            break
        vectors = upper_triangles(logs if basis is None else basis.T @ logs @ basis)
        y = np.searchsorted(trial_set.layout.classes, trial_set.labels[kept])
        return Loan(trial_set.layout.kind, vectors.astype(np.float32), y, trial_set.signatures)
    return None


def fit_priors(loans: Mapping[str, Loan]) -> Priors:
    """The weights that each subject may borrow, from the subjects of its kind."""
    kinds: dict[Kind, dict[str, Loan]] = defaultdict(dict)
    for name, loan in loans.items():
        kinds[loan.kind][name] = loan
    priors: Priors = {}
    others: dict[Kind, np.ndarray] = {}
    for kind, own in kinds.items():
        first = originals([loan.signatures for loan in own.values()])
        distinct = [loan for i, loan in enumerate(own.values()) if first[i] == i]
        groups = np.unique(first, return_inverse=True)[1] % _GROUPS
        with threadpool_limits(1):  # more threads could change the rounding
            *held_out, others[kind] = _ridge(distinct, len(kind[1]))
        for name, group in zip(own, groups, strict=True):
            priors[name] = {kind: held_out[group]} if len(distinct) > 1 else {}
    return priors | {None: others}


def score_subject(subject: Subject, shared: tuple[scoring.Protocol, Priors]) -> BenchmarkResult:
    protocol, priors = shared
    borrowed = priors.get(subject.name, priors[None])
    recipes = [
        replace(r, model=partial(r.model, borrowed=borrowed))
        if isinstance(r, BorrowingRecipe)
        else r
        for r in protocol.recipes
    ]
    return scoring.score_subject(subject, replace(protocol, recipes=recipes))


def _ridge(loans: Sequence[Loan], classes: int) -> np.ndarray:
    """Weights (models, classes, channels, channels): without each group, then with all.

    Conjugate gradients solve all at once, with no matrix of features by features.
    """
    models = min(len(loans), _GROUPS) + 1
    model_of = np.repeat(np.arange(models), classes)[:, None]
    used = [(model_of != i % _GROUPS).astype(np.float32) for i in range(len(loans))]
    residual = np.zeros((len(model_of), loans[0].vectors.shape[1]), np.float32)
    for loan, mask in zip(loans, used, strict=True):
        members = loan.y == np.arange(classes)[:, None]
        targets = np.tile(members - members.mean(axis=1, keepdims=True), (models, 1))
        residual += (mask * targets) @ loan.vectors
    weights, direction = np.zeros_like(residual), residual.copy()
    initial = remaining = np.square(residual).sum(axis=1, keepdims=True)
    for _ in range(_MAX_STEPS):
        # Each stops on its own, so that not even its rounding depends on the group left out.
        active = remaining > _TOLERANCE**2 * initial
        if not active.any():
            break
        product = _PENALTY * direction
        for loan, mask in zip(loans, used, strict=True):
            product += (direction @ loan.vectors.T * (mask / classes)) @ loan.vectors
        curvature = (direction * product).sum(axis=1, keepdims=True)
        length = active * remaining / np.where(active, curvature, 1)
        weights += length * direction
        residual -= length * product
        last, remaining = remaining, np.square(residual).sum(axis=1, keepdims=True)
        direction = residual + active * remaining / np.where(active, last, 1) * direction
    return from_upper_triangles(weights.reshape(models, classes, -1))
