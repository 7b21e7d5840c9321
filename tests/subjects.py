"""Small simulated subjects, as objects and as EDF files."""

import os
import subprocess
import sys
import time
from pathlib import Path

import edfio

import fastmi

MOTOR = [row + column for row in ("FC", "C", "CP") for column in "3124"]
ROOT = Path(__file__).parents[1]


def runs(subject, count=2, n_trials=12, **options):
    options = {"channels": MOTOR, "effect": 0.6} | options
    return [
        fastmi.simulate(subject=subject, run=r, n_trials=n_trials, **options) for r in range(count)
    ]


def cohort(count=3, **options):
    return {f"s{subject}": runs(subject, **options) for subject in range(count)}


def write_edf(recording, path):
    signals = [
        edfio.EdfSignal(row, recording.fs, label=name, physical_dimension="uV")
        for name, row in zip(recording.channels, recording.data, strict=True)
    ]
    cues = [edfio.EdfAnnotation(e.sample / recording.fs, None, e.label) for e in recording.events]
    path.parent.mkdir(parents=True, exist_ok=True)
    edfio.Edf(signals, annotations=cues).write(path)


def write_cohort(folder, count=3, **options):
    """A folder for each subject."""
    for name, recordings in cohort(count, **options).items():
        for run, recording in enumerate(recordings):
            write_edf(recording, folder / name / f"run{run}.edf")
    return folder


def start_python(*arguments, **options):
    """A Python process that can import the tests' modules."""
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    return subprocess.Popen([sys.executable, *map(str, arguments)], env=environment, **options)


def wait_for(condition):
    deadline = time.monotonic() + 240  # only so that a failure cannot hang
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)
