"""The C templates: which ones a decoder needs, and the memory that it then takes."""

from collections.abc import Iterable
from importlib import resources
from pathlib import Path
from typing import NamedTuple

from fastmi.export.program import Program
from fastmi.plan.operations import Plan


class _Part(NamedTuple):
    code: int  # bytes; those of common include decoder.c and the self-test
    needs: tuple[str, ...] = ()


# In the order of the C file. Bytes are upper bounds for a Cortex-M4 with its FPU, from GCC at -Os
# with newlib-nano. The tests compare their totals with linked images.
_PARTS = {
    "exponential": _Part(200),
    "ln": _Part(280),
    "common": _Part(2020, ("exponential",)),
    "copy": _Part(40),
    "dot": _Part(80),
    "mix": _Part(200),
    "pick": _Part(80),
    "blocks": _Part(200),
    "sum_blocks": _Part(50),
    "variance": _Part(300, ("sum_blocks",)),
    "wrap": _Part(20),
    "ring": _Part(200, ("wrap",)),
    "spectrum": _Part(450, ("ring",)),
    "wide": _Part(200),
    "autocorrelation": _Part(500, ("ring", "wide")),
    "itakura": _Part(600, ("ln", "wide")),
    "shrink": _Part(300),
    "products": _Part(300, ("sum_blocks",)),
    "tile": _Part(500),
    "covariance": _Part(900, ("tile", "wrap")),
    "whiten": _Part(500, ("tile",)),
    "fractions": _Part(1300),
    "restore_basis": _Part(150, ("fractions",)),
    "matrix_log": _Part(220, ("ln", "fractions")),
    "inverse_root": _Part(280, ("restore_basis",)),
    "tangent": _Part(200, ("whiten", "matrix_log", "restore_basis")),
    "geodesic": _Part(200, ("whiten", "matrix_log")),
    "log": _Part(100, ("ln",)),
    "shift": _Part(40),
    "share": _Part(100),
    "decibels": _Part(120, ("ln",)),
    "erd": _Part(140),
    "scale": _Part(60),
    "project": _Part(90),
    "linear": _Part(70, ("dot",)),
    "affine": _Part(90, ("project",)),
    "gaussian": _Part(160, ("project",)),
    "distance": _Part(90),
    "neighbours": _Part(300, ("ln", "distance")),
    "rbf": _Part(90, ("distance",)),
    "pairs": _Part(200),
    "vote": _Part(400, ("ln", "dot")),
    "rest_powers": _Part(500),
    "rest_lags": _Part(700, ("itakura",)),
    "alignment": _Part(
        1600, ("copy", "dot", "shrink", "products", "whiten", "matrix_log", "inverse_root")
    ),
    "triangle": _Part(70),
    "guard": _Part(600),
    "no_guard": _Part(10),
    "rest_guard": _Part(200, ("ln",)),
    "recentre": _Part(500, ("copy", "inverse_root")),
    "adapt": _Part(550, ("triangle", "ln")),
    "commands": _Part(700, ("ln",)),
    "no_commands": _Part(20),
}
CONTROLS = list(_PARTS)[list(_PARTS).index("guard") :]  # these work on the whole state
_CALL_CODE = 24
_STACK, _DEEP_STACK = 320, 420
_ERRNO = 112  # the static data that libm brings


class Export(NamedTuple):
    """A decoder's two files, and the bytes that they need on a Cortex-M4.

    Attributes:
        header, source: Their paths.
        state: The size of the state struct.
        stack: An upper bound, during a push.
        ram: Both, and the static data of the C library.
        flash: An upper bound for all code and constants, with the self-test and what they use of
            the C library.
    """

    header: Path
    source: Path
    state: int
    stack: int
    ram: int
    flash: int


def template(name: str) -> str:
    return resources.files(__package__).joinpath("templates", *name.split("/")).read_text("utf-8")


def needed_parts(parts: Iterable[str]) -> list[str]:
    wanted = {"common", *parts}
    for name in reversed(_PARTS):  # each comes after those that it needs
        if name in wanted:
            wanted.update(_PARTS[name].needs)
    return [name for name in _PARTS if name in wanted]


def memory(plan: Plan, program: Program, names: Iterable[str]) -> tuple[int, int, int, int]:
    """The bytes of state, stack, RAM and flash."""
    parts = needed_parts(program.parts)
    words = 10 + 2 * plan.channels + 2 * plan.classes  # the fields that decoder.h lists
    state = (
        -(-(4 * words + sum(program.size[s] for s in ("state", "settings", "learned"))) // 8) * 8
    )
    stack = _STACK + 4 * plan.channels + _DEEP_STACK * any(p in parts for p in ("tile", "wide"))
    texts = sum(5 + len(name.encode("utf-8", "backslashreplace")) for name in names)
    code = sum(_PARTS[name].code for name in parts) + _CALL_CODE * program.calls
    return state, stack, state + stack + _ERRNO, program.size["tables"] + texts + code
