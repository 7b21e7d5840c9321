"""Printing to the terminal."""

import codecs
import contextlib
import mmap
import sys
from collections.abc import Iterator, Sequence
from typing import TextIO

_SIGNS = {"µ": "u", "μ": "u", "×": "x", "±": "+/-", "−": "-", "–": "-", "—": "-", "…": "..."}
_SIGNS |= {"²": "^2", "≥": ">=", "≤": "<=", "→": "->", "’": "'", "“": '"', "”": '"', "·": "*"}


def _spell(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    lacking = error.object[error.start : error.end]
    return "".join(_SIGNS.get(c) or ascii(c)[1:-1] for c in lacking), error.end


def fit_to_console(stream: TextIO | None) -> None:
    """Make a stream spell out what its encoding lacks: µV as uV, and letters as escapes."""
    codecs.register_error("fastmi.spell", _spell)
    if stream is not None and hasattr(stream, "reconfigure"):
        stream.reconfigure(errors="fastmi.spell")


def say(text: str, stream: TextIO | None = None) -> None:
    """Print one line. A name from a file must not be able to send control codes."""
    print("".join(c if c.isprintable() else ascii(c)[1:-1] for c in text), file=stream)


def say_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """Print aligned columns: the first to the left, the others to the right."""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    for first, *others in (header, *rows):
        cells = (cell.rjust(width) for cell, width in zip(others, widths[1:], strict=True))
        say("  ".join([first.ljust(widths[0]), *cells]))


@contextlib.contextmanager
def announce_compiling() -> Iterator[None]:
    """Explain the wait if a kernel has to be compiled."""
    from fastmi.kernels.jit import watch_compiling

    unsaid = mmap.mmap(-1, 1)  # shared with forked workers, so that it is said once
    unsaid[0] = True

    def announce() -> None:
        if unsaid[0]:
            unsaid[0] = False
            say("fastmi is compiling for this processor; later runs reuse the result.", sys.stderr)

    with watch_compiling(announce):
        yield
