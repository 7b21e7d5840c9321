"""Collects the timings of one run, and prints them as ratios."""

import functools
import itertools
import os
from pathlib import Path

import pytest
from threadpoolctl import threadpool_limits

import fastmi
from benchmarks import summary

FIGURES = summary.Figures()


@pytest.fixture(autouse=True)
def one_thread():
    fastmi.set_threads(1)
    with threadpool_limits(1):
        yield


@pytest.fixture(scope="session")
def figures():
    return FIGURES


@pytest.fixture
def timed(benchmark):
    """Times a function, and keeps its best time under a name and a role."""

    def timed(name, role, function):
        benchmark(function)
        FIGURES.keep_least(name, role, benchmark.stats.stats.min)

    return timed


@pytest.fixture(scope="session")
def eegmmidb():
    if not os.environ.get("FASTMI_DATA"):
        pytest.skip("set FASTMI_DATA to a folder that holds eegmmidb/")
    return Path(os.environ["FASTMI_DATA"], "eegmmidb").resolve()


@pytest.fixture(scope="session")
def linked(eegmmidb, tmp_path_factory):
    """Makes a folder of so many subjects, which are links to the real ones at hand."""
    real = [
        sorted(folder.glob("*R0[48].edf")) + sorted(folder.glob("*R12.edf"))
        for folder in sorted(eegmmidb.glob("S*"))
    ]

    @functools.cache
    def linked(count):
        folder = tmp_path_factory.mktemp(f"linked{count}-")
        for number, runs in zip(range(1, count + 1), itertools.cycle(filter(None, real))):
            (folder / f"S{number:03}").mkdir()
            for run in runs:
                (folder / f"S{number:03}" / f"S{number:03}{run.name[-7:]}").symlink_to(run)
        return folder

    return linked


def pytest_configure(config):
    config.addinivalue_line("filterwarnings", "ignore:yule_walker currently:FutureWarning")


def pytest_terminal_summary(terminalreporter, config):
    if not FIGURES:
        return
    folder = config.rootpath / ".benchmarks"
    folder.mkdir(exist_ok=True)
    text = summary.tables(FIGURES)
    (folder / "speed.md").write_text(text, "utf-8")
    summary.chart(FIGURES, folder / "speed.svg")
    terminalreporter.write(f"\n{text}\nThese tables and their chart are in {folder}\n")
