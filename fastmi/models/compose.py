"""Steps made of other steps."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from fastmi._checks import check_finite, choice, floats, whole_number
from fastmi.models.base import Classifier, Estimator, Transformer, log_softmax
from fastmi.models.foreign import adapt

_FOLDS_AT_ONCE = 16  # bounds the memory of steps that fit several folds together


class Composite(Estimator):
    """Holds a list of steps, each alone or as (name, step), and exposes their parameters."""

    _list: ClassVar[str] = "steps"

    @property
    def named_steps(self) -> dict[str, Any]:
        """The steps by name: the given one, or the class's in lower case."""
        items = self._items()
        names = [i[0] if isinstance(i, tuple) else type(i).__name__.lower() for i in items]
        totals, seen = Counter(names), Counter[str]()
        for position, name in enumerate(names):
            seen[name] += 1
            names[position] = f"{name}-{seen[name]}" if totals[name] > 1 else name
        return {n: i[-1] if isinstance(i, tuple) else i for n, i in zip(names, items, strict=True)}

    def __getitem__(self, key: int | str) -> Any:
        steps = self.named_steps
        return steps[key] if isinstance(key, str) else list(steps.values())[key]

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        params = super().get_params()
        for name, step in self.named_steps.items() if deep else ():
            params[name] = step
            if hasattr(step, "get_params"):
                params |= {f"{name}__{key}": value for key, value in step.get_params().items()}
        return params

    def set_params(self, **params: Any) -> Self:
        # The list first, then whole steps, then their parameters.
        for key in sorted(params, key=lambda key: (key != self._list, "__" in key)):
            name, _, inner = key.partition("__")
            steps = {} if key == self._list else self.named_steps
            if name not in steps:
                super().set_params(**{key: params[key]})
            elif inner:
                steps[name].set_params(**{inner: params[key]})
            else:
                setattr(self, self._list, list((steps | {name: params[key]}).items()))
        return self

    def _items(self) -> Sequence[Any]:
        items = getattr(self, self._list)
        if not isinstance(items, list | tuple) or not items:
            raise ValueError(f"{type(self).__name__} takes a list of one or more steps")
        return items

    def _parts(self, kind: type | None = None) -> list[Any]:
        parts = [adapt(item[-1] if isinstance(item, tuple) else item) for item in self._items()]
        for part in parts if kind else ():
            check_role(part, kind is Classifier, f"every step of a {type(self).__name__}")
        return parts

    def _adopt(self, shape: tuple[int, ...] | None, classes: np.ndarray | None) -> None:
        super()._adopt(shape, classes)
        for part in self._parts():
            own = getattr(part, "shape_in_", None) if isinstance(self, Pipeline) else shape
            part._adopt(own, classes)

    @property
    def _supervised(self) -> bool:  # type: ignore[override]
        return any(part._supervised for part in self._parts())

    def _prepare(self, X: np.ndarray) -> Any:
        parts = self._parts(Classifier if isinstance(self, Classifier) else Transformer)
        return tuple(part._prepare(X) for part in parts)


def classifies(step: Any) -> bool:
    return classifies(step._parts()[-1]) if isinstance(step, Pipeline) else hasattr(step, "_scores")


def check_role(step: Any, classifier: bool, where: str) -> None:
    if classifies(step) != classifier:
        role = "a classifier" if classifier else "a feature step"
        raise ValueError(f"{where} must be {role}, but {step!r} is not")


class Pipeline(Composite, Classifier, Transformer):  # type: ignore[override]
    """Feature steps in order, usually followed by a classifier.

    `transform` gives the features that reach the classifier. Steps are fitted in place, and
    scikit-learn's are accepted too.
    """

    def __init__(self, steps: Sequence[Any]) -> None:
        self.steps = steps

    @property
    def _kind(self) -> str | None:  # type: ignore[override]
        return "classifier" if classifies(self) else None

    def _learning(self) -> list[Any]:
        """The steps from the first that learns on; `_prepare` has run the others."""
        parts = self._parts()
        return parts[next((i for i, part in enumerate(parts) if part._learns), -1) :]

    def _prepare(self, X: np.ndarray) -> Any:
        parts = self._parts()
        for part in parts[:-1]:
            check_role(part, False, "every step of a Pipeline but the last")
        first = len(parts) - len(self._learning())
        selected = X
        for part in parts[:first]:
            selected = part._transform(part._prepare(selected))
        try:
            return parts[first]._prepare(selected)
        except ValueError:
            if first and not np.isfinite(selected).all():
                check_finite(X, "X")  # names the caller's channel, not the selection's
            raise

    def _fit(self, prepared: Any, y: np.ndarray) -> None:
        last, prepared = self._fit_before_last(prepared, y)
        last._fit(prepared, y)

    def _fit_transform(self, prepared: Any, y: np.ndarray) -> np.ndarray:
        last, prepared = self._fit_before_last(prepared, y)
        return last._fit_transform(prepared, y)

    def _fit_before_last(self, prepared: Any, y: np.ndarray) -> tuple[Any, Any]:
        part, *rest = self._learning()
        for following in rest:
            features = part._fit_transform(prepared, y)
            part, prepared = following, following._prepare(features)
            part.shape_in_ = features.shape[1:]
        return part, prepared

    def _through(self, parts: list[Any], prepared: Any) -> Any:
        for part, following in pairwise(parts):
            features = part._transform(prepared)
            expected = getattr(following, "shape_in_", None)
            if features.ndim == 2 and expected not in (None, features.shape[1:]):
                raise ValueError(
                    f"{following!r} was last fitted on features of shape {expected}, not "
                    f"{features.shape[1:]}: steps are fitted in place and cannot be shared"
                )
            prepared = following._prepare(features)
        return prepared

    def _transform(self, prepared: Any) -> np.ndarray:
        parts = self._learning()
        if classifies(self):
            parts.pop()
        if parts:
            return parts[-1]._transform(self._through(parts, prepared))
        if not isinstance(prepared, np.ndarray):
            raise ValueError("this Pipeline has no feature step before its classifier")
        return prepared

    def _scores(self, prepared: Any) -> np.ndarray:
        parts = self._learning()
        check_role(parts[-1], True, "to predict, a Pipeline's last step")
        return parts[-1]._scores(self._through(parts, prepared))

    def _score_folds(self, prepared: Any, y: np.ndarray, folds: Any) -> np.ndarray:
        parts = self._learning()
        if len(parts) == 1 and isinstance(parts[0], Classifier):
            return parts[0]._score_folds(prepared, y, folds)
        tail, scores = parts[-1] if len(parts) == 2 else Pipeline(parts[1:]), []
        for group in folds.groups(_FOLDS_AT_ONCE):
            features = parts[0]._transform_folds(prepared, y, group.train)
            if features is None:
                return super()._score_folds(prepared, y, folds)
            for own, fold in zip(features, group.groups(1), strict=True):
                scores.append(tail._score_folds(tail._prepare(own), y, fold))
        return np.concatenate(scores)

    def _transform_folds(self, prepared: Any, y: np.ndarray, train: np.ndarray) -> Any:
        first, *others = self._learning()
        return None if others else first._transform_folds(prepared, y, train)

    def _adopt(self, shape: tuple[int, ...] | None, classes: np.ndarray | None) -> None:
        self._parts()[0].shape_in_ = shape
        super()._adopt(shape, classes)


class Union(Composite, Transformer):  # type: ignore[override]
    """The features of several steps, side by side."""

    def __init__(self, steps: Sequence[Any]) -> None:
        self.steps = steps

    def _fit(self, prepared: Any, y: np.ndarray) -> None:
        for part, own in zip(self._parts(), prepared, strict=True):
            part._fit(own, y)

    def _fit_transform(self, prepared: Any, y: np.ndarray) -> np.ndarray:
        pairs = zip(self._parts(), prepared, strict=True)
        return np.hstack([part._fit_transform(own, y) for part, own in pairs])

    def _transform(self, prepared: Any) -> np.ndarray:
        pairs = zip(self._parts(), prepared, strict=True)
        return np.hstack([part._transform(own) for part, own in pairs])

    def _transform_folds(self, prepared: Any, y: np.ndarray, train: np.ndarray) -> Any:
        pairs = zip(self._parts(), prepared, strict=True)
        found = [part._transform_folds(own, y, train) for part, own in pairs]
        return None if None in found else [np.hstack(fold) for fold in zip(*found, strict=True)]


class Vote(Composite, Classifier):
    """Classifiers joined by a weighted mean of their probabilities.

    With rule="product" their log-probabilities are averaged instead.
    """

    _list = "classifiers"

    def __init__(
        self, classifiers: Sequence[Any], weights: ArrayLike | None = None, rule: str = "sum"
    ) -> None:
        self.classifiers = classifiers
        self.weights = weights
        self.rule = rule

    def _fit(self, prepared: Any, y: np.ndarray) -> None:
        parts = self._parts()
        choice(self.rule, "rule", ("sum", "product"))
        weights = floats([1] * len(parts) if self.weights is None else self.weights, "weights")
        check_finite(weights, "weights")
        if weights.shape != (len(parts),) or weights.min() < 0 or not weights.any():
            raise ValueError(f"weights must be {len(parts)} numbers, none negative, not all zero")
        self.weights_ = weights / weights.sum(dtype=float)
        for part, own in zip(parts, prepared, strict=True):
            part._fit(own, y)

    def _scores(self, prepared: Any) -> np.ndarray:
        pairs = zip(self._parts(), prepared, strict=True)
        logs = np.stack([log_softmax(part._scores(own)) for part, own in pairs], axis=-1)
        if self.rule == "product":
            return logs @ self.weights_
        return np.log(np.maximum(np.exp(logs) @ self.weights_, 1e-300))


class Select(Transformer):
    """Part of each trial: one `band` of a filter bank, some `channels`, the samples from `start`.

    With `band`, trials are (trials, bands, channels, samples). All three are indices.
    """

    _learns = False

    def __init__(
        self, band: int | None = None, channels: Sequence[int] | None = None, start: int = 0
    ) -> None:
        self.band = band
        self.channels = channels
        self.start = start

    def _prepare(self, X: np.ndarray) -> np.ndarray:
        if X.ndim != (3 if self.band is None else 4):
            axes = "trials" if self.band is None else "trials, bands"
            raise ValueError(f"this Select takes ({axes}, channels, samples), not {X.shape}")
        if self.band is not None:
            X = X[:, whole_number(self.band, "band", 0, X.shape[1] - 1)]
        X = X[..., whole_number(self.start, "start", 0, X.shape[2] - 1) :]
        if self.channels is not None:
            if not np.iterable(self.channels):
                raise ValueError(f"channels must be a list of indices, not {self.channels!r}")
            X = X[:, [whole_number(c, "a channel", 0, X.shape[1] - 1) for c in self.channels]]
        return floats(X, "the selection")

    def transform(self, X: ArrayLike) -> np.ndarray:
        """The selected part of `X`, (trials, channels, samples)."""
        return super().transform(X)
