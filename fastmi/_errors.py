"""The package's warning and error types, and the import of optional dependencies."""

import importlib
import warnings
from collections.abc import Iterable
from types import ModuleType


class DataWarning(UserWarning):
    """The data is usable, but part of it is not: a flat channel, say."""


class MissingExtraError(ImportError):
    """A feature needs an optional dependency that is not installed."""


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"{purpose} needs {module.partition('.')[0]}, from the '{extra}' extra. "
            f'In a clone of fastmi, run: pip install ".[{extra}]"'
        ) from error


def warn_flat(indices: Iterable[object], what: str = "channel") -> None:
    """Name the channels or features that never vary, if there are any."""
    names = [str(index) for index in indices]
    if names:
        listed = ", ".join(names[:20]) + (f" and {len(names) - 20} more" if names[20:] else "")
        subject = f"{what}s {listed} are" if names[1:] else f"{what} {listed} is"
        warnings.warn(f"{subject} constant and given no weight", DataWarning, stacklevel=3)
