"""Filling in the templates, and writing the two files."""

import os
import re
import textwrap
import zlib
from pathlib import Path
from string import Template
from typing import Any

from fastmi._files import check_path, write_atomic
from fastmi._version import __version__
from fastmi.export import literals
from fastmi.export.parts import Export, memory, needed_parts, template
from fastmi.export.translation import Translation
from fastmi.plan.description import Description
from fastmi.plan.operations import Plan, held_limit
from fastmi.plan.settings import Settings

_REFUSED = {"tangent": "TangentSpace", "geodesic": "MDM", "covariance": "a covariance"}
_MAX_HOP = 2**30
# With the folder on the include path, a header of one of these names would hide the system's.
_SYSTEM_HEADERS = (
    "alloca assert complex ctype endian errno features fenv float inttypes iso646 limits locale "
    "math newlib setjmp signal stdarg stdbool stddef stdint stdio stdlib string strings tgmath "
    "time unistd wchar wctype"
).split()


def export(
    decoder: Description, plan: Plan, folder: str | os.PathLike[str], name: str, settings: Settings
) -> Export:
    _check(decoder, plan, folder, name, settings)
    program = Translation(plan, decoder.fs, settings.hop)
    fields = _names(decoder, name) | _numbers(decoder, plan, program, settings) | _code(program)
    fields["fingerprint"] = f"0x{zlib.crc32(repr(fields).encode()):08x}"
    paths = Path(folder, f"{name}.h"), Path(folder, f"{name}.c")
    texts = [Template(template(f"decoder{path.suffix}")).substitute(fields) for path in paths]
    for path in paths:
        if path.exists() and not path.is_file():  # before either is replaced
            raise ValueError(f"cannot write {path}: it exists and is not an ordinary file")
    for path, text in zip(paths, texts, strict=True):
        write_atomic(path, text)
    return Export(*paths, *memory(plan, program, decoder.channels + decoder.classes))


def _check(decoder: Description, plan: Plan, folder: Any, name: Any, settings: Settings) -> None:
    used = {step.operation for step in plan.steps}
    if refused := [step for operation, step in _REFUSED.items() if operation in used]:
        steps = " and ".join(refused[:-1] if "covariance" in used and refused[1:] else refused)
        raise ValueError(
            f"the recipe {decoder.recipe!r} uses {steps}, which cannot be exported to C: "
            "train one that is built on CSP, CSSD, LogVariance, PSD, ERD or Itakura"
        )
    check_path(folder, "the folder")
    if os.path.exists(folder) and not os.path.isdir(folder):
        raise ValueError(f"cannot write to {folder}: it is not a folder")
    if not isinstance(name, str) or not re.fullmatch("[A-Za-z][A-Za-z0-9_]{0,47}", name):
        raise ValueError(
            f"the name must be a letter and up to 47 more letters, digits or _, not {name!r}"
        )
    if name.lower() in _SYSTEM_HEADERS:
        raise ValueError(f"the name {name!r} would hide the C library's {name.lower()}.h")
    if settings.hop > _MAX_HOP:
        raise ValueError(f"in C, hop can be at most {_MAX_HOP / decoder.fs:g} s")


def _names(decoder: Description, name: str) -> dict[str, Any]:
    fields = {"name": name, "NAME": name.upper(), "recipe": literals.text(decoder.recipe)}
    for kind, names in (("channel", decoder.channels), ("class", decoder.classes)):
        texts = [literals.text(each) for each in names]
        fields[f"{kind}_names"] = "\n".join(f"    {text}," for text in texts)
        lines = textwrap.wrap(", ".join(texts), 92, break_long_words=False, break_on_hyphens=False)
        fields[f"{kind}_list"] = "\n".join(f" *     {line}" for line in lines)
    return fields | {"version": __version__}


def _numbers(
    decoder: Description, plan: Plan, program: Translation, settings: Settings
) -> dict[str, Any]:
    return {
        "channels": plan.channels,
        "classes": plan.classes,
        "rate": f"{float(decoder.fs)!r}f",
        "window": plan.window,
        "hop": settings.hop,
        "held_limit": held_limit(decoder.fs),
        "smoothing": f"{settings.smoothing:g}",
        "renewal": literals.real(1 - settings.retention),
        "threshold": f"{settings.threshold:g}",
        "least": literals.real(settings.threshold * (1 - 1e-6)),  # 17 votes of 20 reach 0.85
        "sections": plan.sos.shape[1],
        "rows": program.rows,
        "delays": 2 * plan.sos.shape[1] * program.rows,
        "cursors": program.cursors,
        "history": program.history,
        "outputs": program.outputs,
        "values": program.outputs + program.scratch,
        "scores": program.scores,
    }


def _code(program: Translation) -> dict[str, Any]:
    functions = (template(f"{part}.c") for part in needed_parts(program.operations))
    return {
        "tables": "\n".join(literals.table(*item) for item in program.tables.items()),
        "functions": "\n".join(functions).rstrip(),
        "recording": "\n".join(program.recording),
        "scoring": "\n".join(program.scoring),
    }
