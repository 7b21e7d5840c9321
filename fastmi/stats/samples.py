"""Input checks that the statistics share, and the lazy import of SciPy."""

from collections.abc import Mapping
from types import ModuleType

import numpy as np
from numpy.typing import ArrayLike

from fastmi._errors import require

# A spread this small, relative to the values, is rounding error and counts as none.
ROUNDING = 1e-13


def special() -> ModuleType:
    """SciPy's distribution functions; they load several times faster than scipy.stats."""
    return require("scipy.special", "study", "This statistical test")


def finite(values: ArrayLike, name: str, ndim: int | None = None) -> np.ndarray:
    """The values as float64, all finite."""
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise ValueError(f"{name} must be a rectangular array of numbers") from error
    if array.dtype.kind not in "biuf":
        raise ValueError(f"{name} must hold real numbers, not {array.dtype}")
    if ndim is not None and array.ndim != ndim:
        raise ValueError(f"{name} must be {ndim}-dimensional, but has shape {array.shape}")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must not hold NaN or infinity")
    return array.astype(np.float64, copy=False)


def check_fraction(value: float, name: str) -> None:
    if not 0 < value < 1:
        raise ValueError(f"{name} must lie between 0 and 1, not {value}")


def is_rounding(sum_squares: float, values: np.ndarray) -> bool:
    """Whether a sum of squares is no more than the rounding error of these values."""
    return bool(sum_squares <= ROUNDING**2 * np.sum(values**2))


def named_groups(groups: Mapping[str, ArrayLike], smallest: int) -> dict[str, np.ndarray]:
    """Two or more groups, flattened, each of at least ``smallest`` values."""
    if not isinstance(groups, Mapping):
        raise ValueError("the groups must be a mapping from each name to its values")
    if len(groups) < 2:
        raise ValueError(f"a comparison needs at least 2 groups, not {len(groups)}")
    arrays = {name: finite(values, repr(name)).ravel() for name, values in groups.items()}
    for name, array in arrays.items():
        if array.size < smallest:
            raise ValueError(f"{name!r} needs at least {smallest} value(s), but has {array.size}")
    return arrays
