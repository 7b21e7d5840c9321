"""Adapters that let other libraries' estimators stand in for fastmi's steps."""

from typing import Any

import numpy as np

from fastmi._checks import floats
from fastmi.models.base import Classifier, Estimator, Transformer
from fastmi.models.labels import decode


class _Foreign(Estimator):
    _supervised = True

    def __init__(self, estimator: Any) -> None:
        self.estimator = estimator

    def __repr__(self) -> str:
        return repr(self.estimator)

    def _prepare(self, X: np.ndarray) -> np.ndarray:
        return X

    def _fit(self, prepared: Any, y: np.ndarray) -> None:
        labels = decode(y)
        try:
            self.estimator.fit(prepared, labels)
        except (TypeError, ValueError) as error:
            # Some, such as XGBoost's, take no labels but 0 to classes - 1.
            if y is None or labels is y or _names_classes(self.estimator):
                raise
            try:
                self.estimator.fit(prepared, y)
            except (TypeError, ValueError):
                raise error from None


def _names_classes(estimator: Any) -> bool:
    """Whether a parameter may refer to labels, as a class_weight does, so that codes won't do."""
    params = estimator.get_params() if hasattr(estimator, "get_params") else vars(estimator)
    return any(isinstance(value, dict) and value for value in params.values())


class ForeignTransformer(_Foreign, Transformer):
    _supervised = False

    def _transform(self, prepared: Any) -> np.ndarray:
        return floats(self.estimator.transform(prepared), f"the output of {self!r}", 2)

    def _names(self, trial: np.ndarray, inputs: list[str]) -> list[str]:
        if trial.ndim == 2 and hasattr(self.estimator, "get_feature_names_out"):
            return list(self.estimator.get_feature_names_out(inputs))
        name = type(self.estimator).__name__.lower()
        return [f"{name}{i}" for i in range(self._transform(trial).shape[1])]


class ForeignClassifier(_Foreign, Classifier):
    def _scores(self, prepared: Any) -> np.ndarray:
        if hasattr(self.estimator, "predict_proba"):
            return np.log(np.maximum(self.estimator.predict_proba(prepared), 1e-300), dtype=float)
        return ranking_scores(self.estimator, prepared, self.estimator.classes_)


def ranking_scores(estimator: Any, X: Any, classes: np.ndarray) -> np.ndarray:
    """The finest scores (trials, classes) that a fitted classifier offers."""
    if hasattr(estimator, "decision_function"):
        scores = np.asarray(estimator.decision_function(X), float)
    elif hasattr(estimator, "predict_proba"):
        scores = np.log(np.maximum(estimator.predict_proba(X), 1e-300), dtype=float)
    else:
        scores = (np.asarray(estimator.predict(X))[:, None] == classes).astype(float)
    return np.column_stack([np.zeros(len(scores)), scores]) if scores.ndim == 1 else scores


def adapt(step: Any) -> Estimator:
    if isinstance(step, Estimator):
        return step
    if hasattr(step, "fit") and not isinstance(step, type):
        predicts, transforms = hasattr(step, "predict"), hasattr(step, "transform")
        if predicts or transforms:
            return ForeignClassifier(step) if predicts else ForeignTransformer(step)
    raise ValueError(f"a step needs fit, and transform or predict, as in LDA(); {step!r} is none")
