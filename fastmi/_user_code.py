"""Loading an object from a user's own Python file, named as in mine.py:model."""

import hashlib
import inspect
import os
import re
import sys
import traceback
from pathlib import Path
from types import ModuleType
from typing import Any

from fastmi._errors import listed

_PREFIX = "fastmi_user_"


def names_a_file(text: object) -> bool:
    return isinstance(text, str) and bool(re.search(r"\.py(:[^:/\\]*)?$", text))


def load_object(reference: str) -> tuple[str, Any]:
    """Run the file, and return a short name for the object, and the object.

    A class, or a function without parameters, is called to make the object.
    """
    file, _, name = reference.rpartition(":")
    if not name or not file.endswith(".py"):
        raise ValueError(f"name the model after its file, as in {reference.rstrip(':')}:model")
    path = Path(file).expanduser().absolute()
    try:
        source = path.read_bytes()
    except OSError as error:
        raise ValueError(f"cannot read {file}: {error.strerror}") from None
    try:
        defined = vars(_run(path, source))
        found = defined.get(name)
        if isinstance(found, type) or (inspect.isfunction(found) and _takes_nothing(found)):
            found = found()
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [f", line {frame.lineno}" for frame in frames if frame.filename == str(path)]
        cause = f"{type(error).__name__}: {error}"
        raise ValueError(f"{file}{''.join(lines[-1:])}: {cause}") from error
    if name not in defined:
        names = [n for n, v in defined.items() if n[0] != "_" and not inspect.ismodule(v)]
        raise ValueError(f"{file} defines no {name!r}; it has {listed(names) or 'nothing'}")
    return f"{path.name}:{name}", found


def _takes_nothing(function: Any) -> bool:
    return not inspect.signature(function).parameters


def _run(path: Path, source: bytes) -> ModuleType:
    """The file as a module, whose name changes with its text, and hides no other module."""
    name = _PREFIX + hashlib.sha256(os.fsencode(path) + source).hexdigest()[:16]
    if name in sys.modules:
        return sys.modules[name]
    module = sys.modules[name] = ModuleType(name)
    module.__file__ = str(path)
    sys.path.insert(0, str(path.parent))  # as for a script, so that it finds its neighbours
    try:
        exec(compile(source, str(path), "exec"), vars(module))
    except BaseException:
        del sys.modules[name]
        raise
    finally:
        sys.path.remove(str(path.parent))
    # A benchmark resumes only while the versions of its models' modules stay the same.
    texts = sorted(Path(str(other.__file__)).read_bytes() for other in _neighbours(path.parent))
    vars(module)["__version__"] = hashlib.sha256(b"\0".join(texts)).hexdigest()
    return module


def _neighbours(folder: Path) -> list[ModuleType]:
    """The loaded modules that were found in this folder."""
    found = []
    for name, module in list(sys.modules.items()):
        file = vars(module).get("__file__") if type(module) is ModuleType else None
        top = name.partition(".")[0]
        if isinstance(file, str) and file.endswith(".py") and top != "fastmi":
            own = file == f"{folder / top}.py" or file.startswith(f"{folder / top}{os.sep}")
            if own and os.path.isfile(file):
                found.append(module)
    return found


def user_modules() -> list[ModuleType]:
    """The modules that were loaded from users' files, which other machines cannot import."""
    loaded = [module for name, module in list(sys.modules.items()) if name.startswith(_PREFIX)]
    folders = {Path(str(module.__file__)).parent for module in loaded}
    return loaded + [other for folder in folders for other in _neighbours(folder)]
