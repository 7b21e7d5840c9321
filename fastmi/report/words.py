"""Numbers and lists as they are written in a sentence."""

from collections.abc import Iterable


def count(n: int, noun: str) -> str:
    return f"{n} {noun}{'' if n == 1 else 's'}"


def joined(items: Iterable[str]) -> str:
    """Items as in "a, b and c"."""
    *first, last = items
    return f"{', '.join(first)} and {last}" if first else last


def spread(values: Iterable[float]) -> str:
    """The one value that all share, or else their range."""
    ordered = sorted(values)
    low, high = f"{ordered[0]:g}", f"{ordered[-1]:g}"
    return low if low == high else f"{low} to {high}"
