"""Scoring several classifiers on features that are fitted once for all of them."""

from collections.abc import Iterable, Sequence

import numpy as np

from fastmi.models.base import Classifier, Transformer, take


def shared_accuracy(
    features: Transformer,
    classifiers: Sequence[Classifier],
    X: np.ndarray,
    y: np.ndarray,
    folds: Iterable[tuple[np.ndarray, np.ndarray]],
) -> np.ndarray:
    """(classifiers,): what `cross_validate` gives for a Pipeline of `features` and each of them."""
    prepared, accuracy = features._prepare(X), []
    for train, test in folds:
        training = features._fit_transform(take(prepared, train), y[train])
        testing = features._transform(take(prepared, test))
        for model in classifiers:
            model._fit(model._prepare(training), y[train])
            accuracy.append(np.mean(model._scores(model._prepare(testing)).argmax(1) == y[test]))
    return np.reshape(accuracy, (-1, len(classifiers))).mean(axis=0)
