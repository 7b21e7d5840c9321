"""Loading mine.py:model."""

import pickle
import sys

import pytest

from fastmi._user_code import load_object, names_a_file

MINE = """
import dataclasses

@dataclasses.dataclass
class Own:
    size: int = 3

model = Own(5)

def make():
    return Own(7)

if __name__ == "__main__":
    raise SystemExit("only as a script")
"""


def test_objects_classes_and_factories(put):
    file, path = put("a folder/json.py", MINE), list(sys.path)
    loaded = dict(load_object(f"{file}:{name}") for name in ("model", "Own", "make"))
    sizes = {name: pickle.loads(pickle.dumps(value)).size for name, value in loaded.items()}
    assert sizes == {"json.py:model": 5, "json.py:Own": 3, "json.py:make": 7}
    assert sys.path == path and list(file.parent.iterdir()) == [file]


def test_an_edit_is_seen(put):
    assert [load_object(f"{put('mine.py', f'x = {x}')}:x")[1] for x in (1, 2)] == [1, 2]


@pytest.mark.parametrize(
    ("source", "suffix", "message"),
    [
        ("model = 1", "", r"as in .*mine\.py:model"),
        ("model = 1", ":", r"as in .*mine\.py:model$"),
        ("import os\nmodel = 1", ":modle", "defines no 'modle'; it has model$"),
        ("model = 1", ".gone.py:model", "cannot read .*: No such file"),
        ("\nmodel = LDA()", ":model", r"mine\.py, line 2: NameError"),
        ("def model():\n    1 / 0", ":model", "line 2: ZeroDivisionError"),
        ("model = (", ":model", "SyntaxError.*line 1"),
        ("raise SystemExit(0)", ":model", "line 1: SystemExit"),
    ],
)
def test_mistakes_are_explained(put, source, suffix, message):
    reference = f"{put('mine.py', source)}{suffix}"
    assert names_a_file(reference) and not names_a_file("csp-lda")
    with pytest.raises(ValueError, match=message):
        load_object(reference)
