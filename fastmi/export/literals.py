"""Numbers and text as C literals."""

import re
import string
import textwrap
import unicodedata
from collections.abc import Iterable
from typing import Any

import numpy as np

_PLAIN = frozenset((string.ascii_letters + string.digits + " _-+.,:;#()<>=").encode())
_MAX_TEXT = 4095  # the longest string that C99 promises


def text(value: str) -> str:
    """A string literal that is also safe inside a comment."""
    encoded = value.encode("utf-8", "backslashreplace")
    if len(encoded) > _MAX_TEXT:
        raise ValueError(f"the name {value[:20]!r}... is longer than C's {_MAX_TEXT} bytes")
    return '"' + "".join(chr(b) if b in _PLAIN else f"\\{b:03o}" for b in encoded) + '"'


def real(value: Any) -> str:
    """The nearest float, in the fewest digits that give it back."""
    if not abs(value) <= float(np.finfo(np.float32).max):
        raise ValueError(f"the decoder holds the number {value:g}, which float32 cannot")
    plain = value == 0 or 1e-3 <= abs(value) < 1e7
    written = np.format_float_positional if plain else np.format_float_scientific
    return written(np.float32(value), trim="0") + "f"


def listing(items: Iterable[str]) -> str:
    """The lines of an initialiser. No item may hold a space."""
    lines = textwrap.wrap(", ".join(items), 96, break_long_words=False, break_on_hyphens=False)
    return textwrap.indent("\n".join(lines), "    ")


def identifiers(names: Iterable[str]) -> list[str]:
    """A different ending for a C constant for each name: its letters and digits, or its index."""
    taken: dict[str, None] = {}
    for index, name in enumerate(names):
        letters = unicodedata.normalize("NFKD", name.upper())
        bare = "".join(c for c in letters if not unicodedata.combining(c))
        word = "_".join(re.findall("[A-Za-z0-9]+", bare))[:40].upper() or str(index)
        while word in taken:
            word += f"_{index}"
        taken[word] = None
    return list(taken)


def statements(lines: Iterable[str]) -> str:
    """The body of a function. Long lines are broken after commas."""
    body = []
    for line in lines:
        first, *arguments = line.split(", ")
        indent = " " * (len(line) - len(line.lstrip()) + 8)
        body.append(f"    {first}")
        for argument in arguments:
            if len(body[-1]) + len(argument) > 96:
                body[-1] += ","
                body.append(indent + argument)
            else:
                body[-1] += f", {argument}"
    return "\n".join(body)
