"""BCI Competition II, data set IV, whose file states neither its rate nor its test labels."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from fastmi.data.recording import Trials
from fastmi.formats.arrays import load_mat
from fastmi.formats.read import read

NAME = "Set IV"
_FILE, _LABELS = "sp1s_aa.mat", "labels_data_set_iv.txt"
_FS, _START = 100.0, -0.63  # each trial ends 130 ms before the key press
_HANDS = {"0": "left", "1": "right"}


def find(data: Any) -> Path | None:
    """The set's .mat file, if `data` is that file or its folder."""
    if not isinstance(data, str | os.PathLike) or not os.fspath(data):
        return None
    path = Path(os.path.expanduser(data))
    file = path / _FILE if path.is_dir() else path
    return file if file.name == _FILE and file.is_file() else None


def training_trials(file: Path) -> Trials:
    trials = read(file, fs=_FS)
    if not isinstance(trials, Trials):
        raise ValueError(f"{file} holds no trials")
    hands = _hands(trials.labels.tolist(), file)
    return Trials(trials.data, hands, _FS, trials.channels, _START, str(file))


def competition_trials(file: Path, channels: list[str]) -> Trials:
    """The test trials. Some copies of the .mat hold a y_test, which is wrong and never used."""
    listing = file.with_name(_LABELS)
    if not listing.is_file():
        raise ValueError(f"the true test labels are missing: put {_LABELS} beside {file}")
    hands = _hands(listing.read_text("utf-8-sig", "replace").split(), listing)
    cube = load_mat(file).get("x_test", np.empty(0)).T
    if cube.shape[:-1] != (len(hands), len(channels)):
        raise ValueError(
            f"{listing} holds {len(hands)} labels, which do not fit x_test of shape {cube.T.shape}"
        )
    return Trials(cube, hands, _FS, channels, _START, str(file))


def _hands(labels: list[str], source: Path) -> list[str]:
    if other := [label for label in labels if label not in _HANDS]:
        raise ValueError(f"the labels in {source} must be 0 or 1, not {other[0][:20]!r}")
    return [_HANDS[label] for label in labels]
