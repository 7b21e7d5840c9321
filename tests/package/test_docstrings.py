"""Every public callable describes its arguments and its result, and every example is true."""

import doctest
import importlib
import inspect
import re

import numpy as np
import pytest

import fastmi
from tests.package.test_surface import MADE_BY_FASTMI, PUBLIC
from tests.subjects import ROOT


def callables():
    for value in PUBLIC.values():
        if value not in MADE_BY_FASTMI:  # nobody else calls their constructors
            yield value
        for name, method in inspect.getmembers(value, inspect.isfunction):
            if not name.startswith("_") and method.__module__.startswith("fastmi"):
                yield method


def section(text, heading):
    return "".join(re.findall(rf"^(?:{heading}):\n((?:    .*\n)+)", text + "\n", re.M))


def faults(value):
    """What the docstring leaves out, and arguments that it has but the signature has not."""
    text, signature = inspect.cleandoc(value.__doc__ or ""), inspect.signature(value)

    def named(heading):
        heads = re.findall(r"^    (\w[\w, ]*):", section(text, heading), re.M)
        return {name for head in heads for name in head.split(", ")}

    parameters, is_class = signature.parameters.keys() - {"self"}, inspect.isclass(value)
    found = [] if text else ["no docstring"]
    missing = parameters - named("Args|Attributes" if is_class else "Args")
    found += [f"{name} is not described" for name in sorted(missing)]
    found += [f"{name} is no argument" for name in sorted(named("Args") - parameters)]
    gives = not is_class and signature.return_annotation not in (None, "None")
    return found + ["no result"] * (gives and not section(text, "Returns|Yields"))


def examples():
    for file in sorted((ROOT / "fastmi").rglob("*.py")):
        if ">>> " in file.read_text("utf-8"):
            name = ".".join(file.relative_to(ROOT).with_suffix("").parts)
            module = importlib.import_module(name.removesuffix(".__init__"))
            found = doctest.DocTestFinder().find(module, globs={"fastmi": fastmi, "np": np})
            yield from (test for test in found if test.examples)


@pytest.mark.parametrize("value", dict.fromkeys(callables()), ids=lambda value: value.__qualname__)
def test_arguments_and_result_are_described(value):
    assert not faults(value)


def test_a_poor_docstring_is_noticed():
    def scale(x: float, gain: float) -> float:
        """Multiply `x` by `gain`.

        Args:
            x, factor: Numbers.
        """

    assert faults(scale) == ["gain is not described", "factor is no argument", "no result"]


@pytest.mark.parametrize("example", list(examples()), ids=lambda example: example.name)
def test_the_example_is_true(example):
    """Examples take `import fastmi` and `import numpy as np` for granted."""
    report = []
    failed, _ = doctest.DocTestRunner(verbose=False).run(example, out=report.append)
    assert not failed, "".join(report)
