"""The C templates: which ones a decoder needs, and the memory that it then takes."""

from collections.abc import Iterable
from importlib import resources
from pathlib import Path
from typing import NamedTuple

from fastmi.export.translation import Translation
from fastmi.plan.operations import Plan


class _Part(NamedTuple):
    code: int  # bytes, with expf and logf in the first
    needs: tuple[str, ...] = ()


# In the order of the C file. Bytes are upper bounds for a Cortex-M4 with its FPU, from GCC at -Os
# with newlib-nano. The tests compare their totals with linked images.
_PARTS = {
    "common": _Part(2500),
    "copy": _Part(40),
    "variance": _Part(400),
    "ring": _Part(200),
    "spectrum": _Part(450, ("ring",)),
    "wide": _Part(200),
    "autocorrelation": _Part(500, ("ring", "wide")),
    "itakura": _Part(600, ("wide",)),
    "log": _Part(100),
    "share": _Part(100),
    "decibels": _Part(120),
    "erd": _Part(140),
    "scale": _Part(60),
    "project": _Part(90),
    "affine": _Part(90, ("project",)),
    "gaussian": _Part(160, ("project",)),
    "distance": _Part(90),
    "neighbours": _Part(300, ("distance",)),
    "rbf": _Part(90, ("distance",)),
    "pairs": _Part(200),
    "vote": _Part(400),
}
_CALL_CODE, _CALL_STACK = 40, 16  # a compiler may keep a call's arguments at hand
_STACK = 256
_ERRNO = 112  # the static data that libm brings


class Export(NamedTuple):
    """The two files, and the bytes that they need on a Cortex-M4.

    Attributes:
        state: The size of the state struct.
        stack: An upper bound, during a push.
        ram: Both, and the static data of the C library.
        flash: An upper bound for code, constants and what they use of the C library.
    """

    header: Path
    source: Path
    state: int
    stack: int
    ram: int
    flash: int


def template(name: str) -> str:
    return (resources.files(__package__) / "templates" / name).read_text("utf-8")


def needed_parts(operations: Iterable[str]) -> list[str]:
    wanted = {"common", *operations} - {"join"}
    wanted |= {helper for name in wanted for helper in _PARTS[name].needs}
    return [name for name in _PARTS if name in wanted]


def memory(plan: Plan, program: Translation, names: Iterable[str]) -> tuple[int, int, int, int]:
    """The bytes of state, stack, RAM and flash."""
    filters = program.rows * (1 + 2 * plan.sos.shape[1])
    arrays = program.cursors + program.history + program.outputs + program.scratch
    words = 8 + 2 * plan.channels + 2 * plan.classes + filters + arrays
    constants = 4 * sum(table.size for table in program.tables.values())
    texts = sum(5 + len(name.encode("utf-8", "backslashreplace")) for name in names)
    code = sum(_PARTS[name].code for name in needed_parts(program.operations))
    calls = len(program.recording) + len(program.scoring)
    state, stack = 4 * (words + words % 2), _STACK + _CALL_STACK * calls
    return state, stack, state + stack + _ERRNO, constants + texts + code + _CALL_CODE * calls
