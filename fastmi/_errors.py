"""The package's warning and error types, and the import of optional dependencies."""

import importlib
import warnings
from collections.abc import Iterable, Sequence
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


def listed(names: Sequence[str], most: int = 16) -> str:
    """Names for a message, cut short if there are many."""
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(name[:60] for name in names[:most]) + rest


def warn_flat(indices: Iterable[object], what: str = "channel") -> None:
    """Name the channels or features that never vary, if there are any."""
    names = [str(index) for index in indices]
    if names:
        subject = f"{what}s {listed(names, 20)} are" if names[1:] else f"{what} {listed(names)} is"
        warnings.warn(f"{subject} constant and given no weight", DataWarning, stacklevel=3)
