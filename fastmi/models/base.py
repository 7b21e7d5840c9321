"""What every step shares: parameters, input checks, and scikit-learn's protocol.

A step's public methods check the input and encode the labels, then call three hooks:

- `_prepare(X)` does the per-trial work that learns nothing, so cross-validation runs it once. It
  returns an array, or a tuple of such, with trials first.
- `_fit(prepared, y)` learns from labels 0 to classes - 1, all of which occur.
- `_transform(prepared)` or `_scores(prepared)` applies what was learnt.
"""

import copy
import functools
import inspect
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from fastmi._checks import check_finite, doubles, floats


class Estimator:
    """A step with parameters. Attributes that end in an underscore are set by `fit`."""

    _supervised = True
    _learns = True
    _kind: ClassVar[str | None] = None

    def fit(self, X: ArrayLike, y: ArrayLike | None = None) -> Self:
        """Learn from trials `X` and one label for each, and return the step itself."""
        X = floats(X, "X", 2)
        vars(self).pop("shape_in_", None)  # a fit that fails leaves no half-fitted model
        codes: Any = None
        if y is not None and self._supervised:
            self.classes_, codes = encode_labels(y, len(X))
        elif self._supervised:
            raise ValueError(f"{type(self).__name__} needs the labels y")
        self._fit(self._prepare(X), codes)
        self._adopt(X.shape[1:], getattr(self, "classes_", None))
        return self

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self._parameter_names()}

    def set_params(self, **params: Any) -> Self:
        names = self._parameter_names()
        for name, value in params.items():
            if name not in names:
                known = ", ".join(self.get_params()) or "none"
                raise ValueError(f"{type(self).__name__} has no parameter {name!r}; it has {known}")
            setattr(self, name, value)
        return self

    @classmethod
    @functools.cache
    def _parameter_names(cls) -> tuple[str, ...]:
        return tuple(inspect.signature(cls).parameters)

    def __repr__(self) -> str:
        defaults = inspect.signature(type(self)).parameters
        changed = (
            f"{name}={value!r}"
            for name, value in self.get_params(deep=False).items()
            if repr(value) != repr(defaults[name].default)
        )
        return f"{type(self).__name__}({', '.join(changed)})"

    def __sklearn_is_fitted__(self) -> bool:
        return not self._learns or hasattr(self, "shape_in_")

    def __sklearn_tags__(self) -> Any:
        from sklearn import utils

        tags = utils.Tags(self._kind, utils.TargetTags(required=self._supervised))
        tags.input_tags.three_d_array = True
        tags.requires_fit = self._learns
        if self._kind == "classifier":
            tags.classifier_tags = utils.ClassifierTags()
        if hasattr(self, "transform"):
            tags.transformer_tags = utils.TransformerTags()
        return tags

    def _prepare(self, X: np.ndarray) -> Any:
        """By default the step takes a table of features."""
        if X.ndim != 2:
            raise ValueError(
                f"{type(self).__name__} takes (trials, features), but X has shape {X.shape}: "
                "put a feature step such as CSP or LogVariance before it"
            )
        check_finite(X, "X", ("trial", "feature"))
        return doubles(X)

    def _fit(self, prepared: Any, y: np.ndarray) -> None:
        pass

    def _adopt(self, shape: tuple[int, ...] | None, classes: np.ndarray | None) -> None:
        """Mark the step as fitted, on trials of this shape if that is known."""
        self.shape_in_ = shape
        if classes is not None and self._supervised:
            self.classes_ = classes

    def _checked(self, X: ArrayLike) -> np.ndarray:
        if not self.__sklearn_is_fitted__():
            raise ValueError(f"this {type(self).__name__} is not fitted: call fit first")
        X = floats(X, "X", 2)
        expected = getattr(self, "shape_in_", None)
        if expected is not None and X.shape[1:] != expected:
            raise ValueError(
                f"{type(self).__name__} was fitted on trials of shape {expected}, "
                f"but X has shape {X.shape}, so trials of shape {X.shape[1:]}"
            )
        return X

    def _in_range(self, result: np.ndarray, X: np.ndarray) -> np.ndarray:
        if not np.isfinite(result).all():
            check_finite(X, "X")
            raise ValueError(
                f"{type(self).__name__} overflows: X, which reaches {np.abs(X).max():.3g}, or the "
                "training data is too large or too small. Rescale both alike"
            )
        return result


class Transformer(Estimator):
    """A step that turns trials or features into features."""

    _supervised = False

    def transform(self, X: ArrayLike) -> np.ndarray:
        """The features of `X`, (trials, features)."""
        X = self._checked(X)
        return self._in_range(self._transform(self._prepare(X)).astype(X.dtype, copy=False), X)

    def fit_transform(self, X: ArrayLike, y: ArrayLike | None = None) -> np.ndarray:
        return self.fit(X, y).transform(X)

    def _transform(self, prepared: Any) -> np.ndarray:
        return prepared

    def _transform_folds(self, prepared: Any, y: np.ndarray, train: np.ndarray) -> Any:
        """All trials' features after a fit on each mask in `train`; None if that is no shortcut."""
        return None

    def _fit_transform(self, prepared: Any, y: np.ndarray) -> np.ndarray:
        self._fit(prepared, y)
        return self._transform(prepared)


class Classifier(Estimator):
    """A step that turns trials or features into classes."""

    _kind = "classifier"

    def predict(self, X: ArrayLike) -> np.ndarray:
        """The most probable label of each trial."""
        X = self._checked(X)
        best = self._in_range(self._scores(self._prepare(X)), X).argmax(axis=1)
        return self.classes_[best]

    def predict_proba(self, X: ArrayLike) -> np.ndarray:
        """Probabilities (trials, classes), in the order of `classes_`."""
        X = self._checked(X)
        scores = self._in_range(self._scores(self._prepare(X)), X)
        return np.exp(log_softmax(scores)).astype(X.dtype, copy=False)

    def decision_function(self, X: ArrayLike) -> np.ndarray:
        """The log-odds (trials,) of the second of two classes, or log-scores (trials, classes)."""
        X = self._checked(X)
        scores = self._scores(self._prepare(X))
        odds = scores[:, 1] - scores[:, 0] if scores.shape[1] == 2 else scores
        return self._in_range(odds.astype(X.dtype, copy=False), X)

    def score(self, X: ArrayLike, y: ArrayLike) -> float:
        """The share of trials whose label is predicted."""
        predicted = self.predict(X)
        return float(np.mean(predicted == label_array(y, len(predicted))))

    def _scores(self, prepared: Any) -> np.ndarray:
        """Log-probabilities (trials, classes), up to a constant for each trial."""
        raise NotImplementedError

    def _score_folds(self, prepared: Any, y: np.ndarray, folds: Any) -> np.ndarray:
        """The scores of each fold's test trials, from a copy fitted on its training trials."""
        scores = []
        for train, test in folds:
            model = clone(self)
            model._fit(take(prepared, train), y[train])
            scores.append(model._scores(take(prepared, test)))
        return np.concatenate(scores)


def clone(model: Any) -> Any:
    """An unfitted copy with the same parameters."""
    if model is None or isinstance(model, int | float | str):
        return model
    if type(model) in (list, tuple):
        return type(model)([clone(item) for item in model])
    if hasattr(model, "__sklearn_clone__") and not isinstance(model, type):
        return model.__sklearn_clone__()
    if hasattr(model, "get_params") and not isinstance(model, type):
        params = model.get_params(deep=False)
        return type(model)(**{name: clone(value) for name, value in params.items()})
    return copy.deepcopy(model)


def take(prepared: Any, trials: np.ndarray) -> Any:
    """Some trials of what `_prepare` returned."""
    if type(prepared) is tuple:
        return tuple([take(part, trials) for part in prepared])
    return prepared[trials]


def log_softmax(scores: np.ndarray) -> np.ndarray:
    shifted = scores - scores.max(axis=1, keepdims=True)
    return shifted - np.log(np.exp(shifted).sum(axis=1, keepdims=True))


def label_array(y: ArrayLike, trials: int, name: str = "y") -> np.ndarray:
    labels = np.asarray(y)
    if labels.shape == (trials, 1):
        return labels[:, 0]
    if labels.shape != (trials,):
        found = f"{len(labels)} labels" if labels.ndim == 1 else f"shape {labels.shape}"
        raise ValueError(f"X has {trials} trials, but {name} has {found}")
    return labels


def encode(values: ArrayLike, trials: int, name: str) -> tuple[np.ndarray, np.ndarray]:
    """The distinct values in order, and each trial's index among them."""
    labels = label_array(values, trials, name)
    if labels.dtype.kind in "fO" and (labels != labels).any():
        raise ValueError(f"{name} holds NaN at trial {(labels != labels).argmax()}")
    try:
        ordered = np.sort(labels)
    except TypeError:
        raise ValueError(f"{name} mixes values that cannot be ordered, such as None") from None
    first = np.ones(trials, bool)
    first[1:] = ordered[1:] != ordered[:-1]
    distinct = ordered[first]
    return distinct, distinct.searchsorted(labels)


def encode_labels(y: ArrayLike, trials: int) -> tuple[np.ndarray, np.ndarray]:
    classes, codes = encode(y, trials, "y")
    counts = np.bincount(codes).tolist()
    if len(counts) < 2:
        raise ValueError(f"y holds only one class, {classes.tolist()[0]!r}: two or more are needed")
    if 1 in counts:
        lonely = classes.tolist()[counts.index(1)]
        raise ValueError(f"class {lonely!r} has only one trial: each class needs two or more")
    return classes, codes


def check_trials(step: Estimator, X: np.ndarray) -> None:
    if X.ndim != 3:
        raise ValueError(
            f"{type(step).__name__} takes (trials, channels, samples), but X has shape {X.shape}"
        )
