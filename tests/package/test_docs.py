"""The examples in the README and docs/ run, and their links lead somewhere."""

import re
import shlex
import subprocess

import pytest

from fastmi.cli import main
from tests.subjects import ROOT, runs, write_edf

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
pages = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page):
    return re.findall(r"^```(\w*)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def commands(text):
    lines = text.replace("\\\n", " ").splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("fastmi ")]


def place_data(folder):
    """Simulated files under the names that the pages use for the reader's own."""
    for subject in (1, 2):
        for run, recording in zip((4, 8), runs(subject, channels=None), strict=True):
            name = f"S{subject:03}R{run:02}.edf"
            write_edf(recording, folder / "DATA" / "eegmmidb" / name[:4] / name)
    write_edf(runs(3, 1, 40, channels=None)[0], folder / "DATA" / "bcic2-iv" / "trials.edf")
    write_edf(recording, folder / "FILE.edf")


@pages
def test_examples_run(page, tmp_path, monkeypatch):
    """Commands that need a network or an amplifier are only parsed; other tests run them."""
    monkeypatch.chdir(tmp_path)
    place_data(tmp_path)
    names = {"__name__": "__main__"}
    for language, text in blocks(page):
        if language == "python":
            exec(compile(text, page.name, "exec"), names)
        for words in commands(text.replace("FILE", "FILE.edf")) if language != "python" else ():
            with monkeypatch.context() as patch:
                amplifier = any(word.partition(":")[0] in ("lsl", "brainflow") for word in words)
                if words[0] == "download" or {"--scheduler", "--publish"} & {*words} or amplifier:
                    patch.setattr(f"fastmi.cli.{words[0]}.run", lambda _: 0)
                if words[0] == "record" and amplifier:  # the next command needs its file
                    write_edf(
                        runs(0, 1, 40, channels=None)[0], tmp_path / words[words.index("-o") + 1]
                    )
                assert main(words) == 0, words


def test_the_benchmark_script_of_the_readme(tmp_path):
    installed = ROOT / ".venv" / "installed-dev"
    if not installed.exists() or installed.read_bytes() != (ROOT / "pyproject.toml").read_bytes():
        pytest.skip("the script would install packages: run the tests through tools/test")
    assert "\ntools/benchmark" in PAGES[0].read_text("utf-8")
    output = subprocess.check_output([ROOT / "tools" / "benchmark"], cwd=tmp_path, text=True)
    assert "simulated subjects" in output
    assert (tmp_path / "fastmi-results" / "report.html").exists()


@pages
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text("utf-8").lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]
