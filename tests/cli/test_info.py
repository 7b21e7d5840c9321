import argparse

import numpy as np

from fastmi.cli import info
from tests.formats.writers import edf, noise, tal


def show(capsys, *line):
    parser = argparse.ArgumentParser()
    info.add_arguments(parser)
    assert info.run(parser.parse_args(map(str, line))) == 0
    return [" ".join(row.split()) for row in capsys.readouterr().out.splitlines()[1:]]


def test_a_recording(put, capsys):
    signals = {"C3..": noise(200), "C4..": np.zeros(200), "EOG\x1b[2J": noise(200)}
    notes = [tal(0, (0.5, "T1")), tal(5, (5.5, "T2"))]
    assert show(capsys, put("a.edf", edf(signals, notes=notes, kind="EDF+D"))) == [
        "Channels 2: C3, C4",
        "Rate 100 Hz",
        "Length 2 s (200 samples)",
        "Events 'T1' (1), 'T2' (1)",
        "Classes left=T1, right=T2",
        "Gaps 1, at 1 s",
        "Suspect C4: flat",
        r"Note left out EOG\x1b[2J: not EEG",
    ]


def test_trials_with_reading_flags(tmp_path, capsys):
    np.savez(tmp_path / "a.npz", X=noise(50, 3, 3), cue=[1, 2, 1])
    flags = "--fs=100", "--axes=samples,trials,channels", "--label-column=cue", "--unit=V"
    assert show(capsys, tmp_path / "a.npz", "--channels=ch2", *flags) == [
        "Channels 1: ch2",
        "Rate 100 Hz",
        "Trials 3 of 0.5 s (50 samples), from 0 s",
        "Labels '1' (2), '2' (1)",
        "Suspect none",
    ]
