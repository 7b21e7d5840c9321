"""What scikit-learn expects of a step: its errors, their wording, and tables with named columns.

None of it imports scikit-learn. Its own classes are used only if the program has loaded them.
"""

import importlib
import sys
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastmi._checks import floats
from fastmi._errors import listed

CONTAINERS = ("default", "pandas", "polars")


class derived:
    """An attribute computed from fitted ones. Unlike a property, a subclass may assign to it."""

    def __init__(self, compute: Callable[[Any], Any]) -> None:
        self.compute, self.__doc__ = compute, compute.__doc__

    def __get__(self, step: Any, owner: type | None = None) -> Any:
        return self if step is None else self.compute(step)


def checked_input(X: ArrayLike) -> np.ndarray:
    """`X` as trials of floats. A refusal also has the words that scikit-learn looks for."""
    try:
        return floats(X, "X", 2)
    except ValueError as error:
        raise type(error)(f"{error}{_hint(X)}") from None


def _hint(X: Any) -> str:
    if hasattr(X, "toarray"):
        return " Sparse input is not supported: pass X.toarray()"
    try:
        array = np.asarray(X)
    except (TypeError, ValueError):
        return ""
    if array.dtype.kind == "c":
        return " (Complex data not supported)"
    if array.ndim == 1:
        return ". Reshape your data: X[None] is one trial, and X[:, None] one feature"
    if array.shape[1:] == (0,):
        return f", so 0 feature(s) (shape={array.shape}) while a minimum of 1 is required."
    return ""


def not_fitted(step: object) -> ValueError:
    kind = getattr(sys.modules.get("sklearn.exceptions"), "NotFittedError", ValueError)
    return kind(f"this {type(step).__name__} is not fitted: call fit first")


def other_shape(step: object, expected: tuple[int, ...], X: np.ndarray) -> ValueError:
    name = type(step).__name__
    message = f"{name} was fitted on trials of shape {expected}, but X has shape {X.shape}"
    if X.ndim == 2 and len(expected) == 1:
        sizes = f"X has {X.shape[1]} features, but {name} is expecting {expected[0]} features"
        return ValueError(f"{message}: {sizes} as input")
    return ValueError(f"{message}, so trials of shape {X.shape[1:]}")


def warn_of_column(y: ArrayLike) -> None:
    if np.asarray(y).ndim == 2 and (exceptions := sys.modules.get("sklearn.exceptions")):
        message = "A column-vector y was passed when a 1d array was expected: pass y.ravel()"
        warnings.warn(message, exceptions.DataConversionWarning, stacklevel=4)


def column_names(X: Any) -> np.ndarray | None:
    """The names of a data frame's columns, if all are text."""
    columns = getattr(X, "columns", None)
    if columns is None or not all(isinstance(name, str) for name in columns):
        return None
    return np.array(list(columns), object)


def refuse_reordered(X: Any, fitted: np.ndarray) -> None:
    names = column_names(X)
    if names is not None and sorted(names) == sorted(fitted) and (names != fitted).any():
        raise ValueError(f"X's columns must be in the order of the fit: {listed(fitted.tolist())}")


def input_names(step: Any, given: ArrayLike | None) -> list[str]:
    """The `given` names of a fitted step's inputs, those that it saw, or x0, x1 and so on."""
    seen, count = getattr(step, "feature_names_in_", None), step.n_features_in_
    if given is None:
        return [f"x{i}" for i in range(count)] if seen is None else list(seen)
    names = [str(name) for name in np.ravel(given)]
    if seen is not None and names != list(seen):
        raise ValueError("input_features is not equal to feature_names_in_")
    if len(names) != count:
        raise ValueError(f"input_features should have length equal to {count}, not {len(names)}")
    return names


def data_frame(library: str, features: np.ndarray, names: list[str], X: Any) -> Any:
    """The features of `X` as a table of pandas or polars. pandas keeps the index of `X`."""
    frame = importlib.import_module(library).DataFrame
    if library == "polars":
        return frame(features, schema=names, orient="row")
    return frame(features, columns=names, index=X.index if isinstance(X, frame) else None)
