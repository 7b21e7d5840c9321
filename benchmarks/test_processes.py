"""Whole processes: runs over many subjects, start-up, and compiling."""

import itertools
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import fastmi
from benchmarks.cases import MONTAGE
from fastmi.recipes import DEFAULT

ONE_THREAD = dict.fromkeys(["OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"], "1")
SETTINGS = "--band 8 32 --window 0 3 --no-report --include-excluded".split()
# A child inherits its parent's peak memory, so a small process stands between it and pytest.
MEASURE = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True);"
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def python(*arguments, **environment):
    command = [sys.executable, *map(str, arguments)]
    # The peers were installed with bytecode, which an editable fastmi must write for itself.
    environment = os.environ | ONE_THREAD | {"PYTHONDONTWRITEBYTECODE": ""} | environment
    return subprocess.run(command, env=environment, capture_output=True, text=True, check=True)


@pytest.fixture(scope="module")
def linked(eegmmidb, tmp_path_factory):
    """Folders of 103 and 1,030 subjects, which are links to the real ones at hand."""
    real = [
        sorted(folder.glob("*R0[48].edf")) + sorted(folder.glob("*R12.edf"))
        for folder in sorted(eegmmidb.glob("S*"))
    ]
    folders = {count: tmp_path_factory.mktemp(f"linked{count}") for count in (103, 1030)}
    for count, folder in folders.items():
        for number, runs in zip(range(1, count + 1), itertools.cycle(filter(None, real))):
            (folder / f"S{number:03}").mkdir()
            for run in runs:
                (folder / f"S{number:03}" / f"S{number:03}{run.name[-7:]}").symlink_to(run)
    return folders


RUNS = {
    "fastmi": (103, "csp-lda", 1),
    "two jobs": (103, "csp-lda", 2),
    "default recipes": (103, ",".join(DEFAULT), 1),
    "default recipes, two jobs": (103, ",".join(DEFAULT), 2),
    "more subjects": (1030, "csp-lda", 2),
    "all recipes": (103, "all", 2),
}


@pytest.mark.parametrize(
    ("turn", "role"), [(turn, role) for turn in range(7) for role in list(RUNS)[: 4 if turn else 6]]
)
def test_whole_run(benchmark, figures, linked, tmp_path, turn, role):
    """`fastmi benchmark` from a warm cache, each time into a new folder, or it would resume."""
    count, recipes, jobs = RUNS[role]
    command = ["-m", "fastmi", "benchmark", linked[count], *SETTINGS, "--recipes", recipes]
    command += ["--jobs", jobs, "--out"]
    if turn == 0:
        python(*command, tmp_path / "warm", "--subjects", 1)
        sized = python("-c", MEASURE, sys.executable, *command, tmp_path / "sized")
        unit = 1 if sys.platform == "darwin" else 1024
        figures.keep("Memory", role, int(sized.stdout.split()[-1]) * unit)
    benchmark.pedantic(python, (*command, tmp_path / "timed"))
    result = fastmi.load_results(tmp_path / "timed")
    scores = [score.auc for score in result.scores if score.recipe == "csp-lda"]
    assert len(scores) == count and not result.problems
    figures.keep_least("Whole run", role, benchmark.stats.stats.min)
    figures.keep("Whole run", "flops", 103 * 64 * (3 * 20_000 * 2 * 4 * 5 + 45 * 480 * 64))
    figures.keep("AUC", role, np.mean(scores))


def test_whole_run_of_the_peer(benchmark, figures, linked):
    script = Path(__file__).with_name("peer_run.py")
    auc = float(benchmark.pedantic(python, (script, linked[103]), rounds=2).stdout)
    figures.keep("Whole run", "peer", benchmark.stats.stats.min)
    if "AUC" in figures:  # they deal different folds
        assert auc == pytest.approx(figures["AUC"]["fastmi"], abs=0.05)


@pytest.mark.parametrize("role", ["fastmi", "peer", "bare"])
@pytest.mark.parametrize("turn", range(8))
def test_start_up(benchmark, figures, tmp_path, turn, role):
    fastmi.train(fastmi.simulate(channels=MONTAGE)).save(tmp_path / "model")
    script = {
        "fastmi": (
            "import sys, numpy, fastmi; stream = fastmi.load(sys.argv[1]).stream();"
            "assert stream.push(numpy.sin(numpy.arange(25600.0).reshape(64, 400))).valid[0]"
        ),
        "peer": (
            "from mne.decoding import CSP;"
            "from sklearn.discriminant_analysis import LinearDiscriminantAnalysis"
        ),
        "bare": "import numba",
    }[role]
    benchmark.pedantic(
        python, ("-c", script, tmp_path / "model"), rounds=2, warmup_rounds=turn == 0
    )
    figures.keep_least("Start-up", role, benchmark.stats.stats.min)


def test_cold_cache(benchmark, figures, eegmmidb, tmp_path):
    command = "-m", "fastmi", "benchmark", eegmmidb, "--subjects", "1-12", "--no-report"
    run = benchmark.pedantic(
        python, (*command, "--out", tmp_path), {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    )
    assert "compiling" in run.stderr
    figures.keep("Cold cache", "fastmi", benchmark.stats.stats.min)
