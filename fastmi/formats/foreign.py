"""Calling another library's reader: quietly, and without changing the program around us."""

import logging
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from fastmi._errors import broken_install, silenced

# MNE sets its log level and the warnings filters and puts them back, which goes wrong when two
# threads overlap. So libraries take turns.
_turn = threading.RLock()


def _forget_turn() -> None:
    global _turn
    _turn = threading.RLock()  # the thread that held it does not exist in a forked child


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_turn)


@contextmanager
def foreign_errors(cause: str) -> Iterator[None]:
    """Turn whatever a parser raises on a bad file into a ValueError."""
    try:
        yield
    except (ValueError, MemoryError, ImportError):  # a broken install is no fault of the file
        raise
    except Exception as error:
        raise ValueError(f"{cause} ({str(error)[:300] or type(error).__name__})") from error


@contextmanager
def calling(module: str, purpose: str, cause: str) -> Iterator[None]:
    """Hide this thread's warnings and `module`'s log, and name the cause of any failure."""
    thread, logger = threading.get_ident(), logging.getLogger(module)

    def from_other_threads(record: logging.LogRecord) -> bool:
        return threading.get_ident() != thread

    with _turn, silenced(Warning), foreign_errors(cause):
        logger.addFilter(from_other_threads)
        try:
            yield
        except ImportError as error:  # libraries import their parts only when these are used
            raise broken_install(module.partition(".")[0], purpose, error) from error
        finally:
            logger.removeFilter(from_other_threads)
