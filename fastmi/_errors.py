"""The package's warning and error types, and the import of optional dependencies."""

import contextlib
import importlib
import re
import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextvars import ContextVar
from types import ModuleType
from typing import Any

_silent: ContextVar[tuple[tuple[type, type], ...]] = ContextVar("silent", default=())
_unconverged: ContextVar[list[str] | None] = ContextVar("unconverged", default=None)


class DataWarning(UserWarning):
    """The data is usable, but part of it is not: a flat channel, say."""


class MissingExtraError(ImportError):
    """A feature needs an optional dependency that is not installed."""


class BrokenExtraError(MissingExtraError):
    """An optional dependency is installed, but importing it fails."""


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say how to install or mend it."""
    package = module.partition(".")[0]
    try:
        return importlib.import_module(module)
    except MemoryError:
        raise
    except Exception as error:  # a binary that does not fit its system can raise anything
        absent = isinstance(error, ModuleNotFoundError) and error.name in (package, module)
        if not absent or sys.modules.get(package) is not None:
            raise broken_install(package, purpose, error) from error
        raise MissingExtraError(
            f"{purpose} needs {package}, from the '{extra}' extra. "
            f'In a clone of fastmi, run: pip install ".[{extra}]"'
        ) from error


def broken_install(package: str, purpose: str, error: BaseException) -> BrokenExtraError:
    """The error for a package that is there, but fails to import itself or one of its parts."""
    return BrokenExtraError(
        f"{purpose} needs {package}, which is installed but cannot be imported "
        f"({type(error).__name__}: {' '.join(str(error).split())}). Repair or reinstall {package}"
    )


class _WhereSilenced(type):
    """A filter's category that matches only in the thread that asked for silence."""

    def __subclasscheck__(cls, category: type) -> bool:
        return any(own is cls and issubclass(category, wanted) for own, wanted in _silent.get())


class _AnyMessage(Warning, metaclass=_WhereSilenced):
    pass


class _SomeMessages(Warning, metaclass=_WhereSilenced):
    pass


@contextlib.contextmanager
def silenced(category: type[Warning] = DataWarning, message: str = "") -> Iterator[None]:
    """Ignore this thread's warnings of a category, or only those that match the pattern `message`.

    `warnings.catch_warnings` would silence every thread, and where two overlap, one leaves the
    other's filters behind for good. Do not yield from a generator inside the block.
    """
    marker = _SomeMessages if message else _AnyMessage
    entry = ("ignore", re.compile(message, re.I) if message else None, marker, None, 0)
    filters: Any = warnings.filters
    token = _silent.set((*_silent.get(), (marker, category)))
    filters.insert(0, entry)
    try:
        yield
    finally:
        with contextlib.suppress(ValueError):  # the host has reset its filters
            filters.remove(entry)
        _silent.reset(token)


@contextlib.contextmanager
def filters_kept() -> Iterator[None]:
    """Put the warnings filters back if other libraries, run in our threads, leave a copy behind.

    Such a copy is known by the entries of `silenced` in it, which have outlived their blocks.
    """

    def marked(filters: Any) -> bool:
        return any(isinstance(entry[2], _WhereSilenced) for entry in list(filters))

    original = None if marked(warnings.filters) else warnings.filters
    try:
        yield
    finally:
        if original is not None and marked(warnings.filters):
            warnings.filters = original


def warn_unconverged(message: str) -> None:
    """Say that a solver gave up: in a RuntimeWarning, or to `collect_unconverged`."""
    if (messages := _unconverged.get()) is None:
        warnings.warn(message, RuntimeWarning, stacklevel=4)
    else:
        messages.append(message)


@contextlib.contextmanager
def collect_unconverged() -> Iterator[list[str]]:
    """A list that takes the place of this thread's warnings that a solver gave up."""
    messages: list[str] = []
    token = _unconverged.set(messages)
    try:
        yield messages
    finally:
        _unconverged.reset(token)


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
