"""Each help page ends with an example that parses, and lists the recipes where they are of use."""

import re
import shlex
import subprocess
import sys

import pytest

from fastmi import cli
from fastmi.recipes import RECIPES, summary


@pytest.fixture
def page(monkeypatch, capsys):
    def read(command, columns=80):
        monkeypatch.setenv("COLUMNS", str(columns))
        with pytest.raises(SystemExit, match="0"):
            cli.main([*command.split(), "--help"])
        return capsys.readouterr().out

    return read


@pytest.mark.parametrize("command", ["", *cli._COMMANDS])
def test_the_example_parses(page, command):
    lines = page(command).partition("\nexample:\n")[2].splitlines()
    assert lines
    for line in lines:
        program, *words = shlex.split(line.partition("|")[0])
        assert program == "fastmi"
        assert command in ("", words[0])
        args = cli.make_parser(cli._COMMANDS).parse_args(words)
        assert args.run.__module__ == f"fastmi.cli.{words[0]}"


@pytest.mark.parametrize("columns", [20, 80, 200])
@pytest.mark.parametrize("command", ["", "benchmark", "train"])
def test_the_listed_recipes_are_those_of_the_table(page, command, columns):
    section = re.search(r"^recipes \(.*?\):\n(.*?)\n\n", page(command, columns), re.M | re.S)[1]
    assert re.findall(r"^  (\S+)", section, re.M) == list(RECIPES)
    expected = "".join(name + summary(recipe) for name, recipe in RECIPES.items())
    assert "".join(section.split()) == "".join(expected.split())
    assert max(map(len, section.splitlines())) <= max(columns, 48)


def test_help_loads_no_numpy():
    script = "import sys; from fastmi import cli; cli.make_parser(cli._COMMANDS).print_help()"
    script += "; print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).endswith("False\n")
