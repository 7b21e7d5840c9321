"""This checkout against an earlier commit: FASTMI_BASELINE=COMMIT tools/speed -k baseline."""

import io
import os
import subprocess
import tarfile
from pathlib import Path

import pytest

from benchmarks.processes import FIRST_DECISION, Run, measured, python

ROOT = Path(__file__).parents[1]
RUNS = [
    Run("csp-lda", subjects=24),
    Run("tangent-lr", subjects=24),
    Run("ensemble", subjects=24),
    Run("tangent-lr", "--split subject", subjects=24, turns=1),
    Run("tangent-lr", "--permutations 100", subjects=3, turns=1),
]
# Saves a decoder, and prints the median seconds of its pushes.
STEP = """
import sys, time, numpy, fastmi
recording = fastmi.read(sys.argv[1])
strip = [name for name in recording.channels if name[:-1] in ("FC", "C", "CP")]
decoder = fastmi.train(recording, sys.argv[2], channels=strip if sys.argv[3] == "21" else None)
decoder.save(sys.argv[4])
data = fastmi.read(recording, channels=decoder.channels).data
stream, times = decoder.stream(0.1), []
for start in 5 * [*range(0, data.shape[1] - 16, 16)]:
    chunk, began = data[:, start : start + 16].copy(), time.perf_counter()
    stream.push(chunk)
    times.append(time.perf_counter() - began)
print(numpy.median(times))
"""


@pytest.fixture(scope="module")
def sides(tmp_path_factory):
    """The environment in which each side is imported."""
    if not (commit := os.environ.get("FASTMI_BASELINE")):
        pytest.skip("set FASTMI_BASELINE to a commit")
    folder = tmp_path_factory.mktemp("baseline")
    packed = subprocess.check_output(["git", "archive", commit, "fastmi"], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(packed)) as archive:
        archive.extractall(folder, filter="data")
    return {"peer": {"PYTHONPATH": str(folder)}, "fastmi": {"PYTHONPATH": str(ROOT)}}


@pytest.mark.parametrize("run", RUNS, ids=lambda run: run.key)
def test_whole_run(figures, sides, linked, tmp_path, run):
    for role, environment in sides.items():
        warm = run._replace(subjects=2, flags=run.flags.replace("100", "2"))
        measured(*warm.command(linked, tmp_path / role), **environment)
        for turn in range(run.turns):
            seconds, _ = measured(*run.command(linked, tmp_path / f"{role}{turn}"), **environment)
            figures.keep_least(f"Baseline: {run.key}", role, seconds)


@pytest.mark.parametrize(
    ("ours", "theirs", "channels"),
    [("csp-lda", "csp-lda", 64), ("tangent-lr", "tangent-lr", 64), ("adaptive", "ensemble", 21)],
)
def test_live_step_and_its_compiling(figures, sides, eegmmidb, tmp_path, ours, theirs, channels):
    name, file = f"{ours} against {theirs}, {channels} channels", eegmmidb / "S001" / "S001R04.edf"
    for turn in range(2):
        for role, recipe in {"fastmi": ours, "peer": theirs}.items():
            model, cold = tmp_path / role, {"NUMBA_CACHE_DIR": str(tmp_path / f"{role}{turn}")}
            step = python("-P", "-c", STEP, file, recipe, channels, model, **sides[role])
            figures.keep_least(f"Baseline: a step of {name}", role, float(step.stdout))
            seconds, _ = measured("-c", FIRST_DECISION, model, **sides[role], **cold)
            figures.keep_least(f"Baseline: nothing compiled, {name}", role, seconds)


def test_first_benchmark(figures, sides, eegmmidb, tmp_path):
    for role, environment in sides.items():
        command = "-m", "fastmi", "benchmark", eegmmidb, "--no-report", "--out", tmp_path / role
        seconds, _ = measured(*command, **environment, NUMBA_CACHE_DIR=str(tmp_path / role / "jit"))
        figures.keep("Baseline: nothing compiled, fastmi benchmark", role, seconds)
