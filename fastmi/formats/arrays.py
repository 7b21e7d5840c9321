"""Ready-cut trials in .npz and .mat files."""

import math
import re
import warnings
import zipfile
from collections.abc import Iterator
from itertools import permutations
from pathlib import Path
from typing import Any

import numpy as np

from fastmi._errors import listed, require
from fastmi.data.recording import Trials, label_text
from fastmi.data.size import check_shape
from fastmi.formats.limits import check_expansion, foreign_errors
from fastmi.formats.matfile import check_matfile
from fastmi.formats.options import AXES, Options
from fastmi.formats.signals import Signal, choose

# Variable names in order of preference, in lower case and without underscores.
_DATA = "x xtrain trainx data traindata trials epochs eeg signals signal"
_LABELS = "y ytrain trainy labels label trainlabels classlabel classes class targets target"
_RATE = "fs sfreq srate samplingrate samplerate samplingfrequency fsample rate"
_CHANNELS = "channels chnames channelnames clab channellabels chanlabels chans electrodes"

Variables = dict[str, np.ndarray]


def read_arrays(path: Path, kind: str, options: Options) -> Trials:
    variables, pickled = _load_npz(path) if kind == "NumPy" else (load_mat(path), [])
    notes = []
    if options.fs is None and _is_graz_2b(path, variables):
        sides = np.array(["left", "right"])[variables["label"].ravel().astype(int) - 1]
        variables |= {"label": sides, "fs": np.array(250), "channels": np.array(["C3", "Cz", "C4"])}
        notes.append("taken as BCI Competition IV 2b: C3, Cz and C4 at 250 Hz, 1 left and 2 right")
    if pickled:
        notes.append(f"left out {listed(pickled)}: Python objects are never unpickled")
    shapes = listed([f"{name} {value.shape}" for name, value in variables.items()])
    contents = "; ".join([f"it holds {shapes or 'no arrays'}", *notes])

    cubes = {name: v for name, v in variables.items() if v.ndim == 3 and v.dtype.kind in "iuf"}
    data_name = _find(cubes, _DATA) or (next(iter(cubes)) if len(cubes) == 1 else None)
    if data_name is None:
        raise ValueError(f"it needs one 3-D array of trials, named X; {contents}")
    if others := [name for name in cubes if name != data_name]:
        notes.append(f"read {data_name} and left out {listed(others)}")
    vectors = {name: v.ravel() for name, v in variables.items() if v.size in (*v.shape, 1)}
    label_name = _find(vectors, options.label_column or _LABELS)
    if label_name is None:
        wanted = options.label_column or "y, or one named with --label-column"
        raise ValueError(f"it needs a vector of labels {wanted}; {contents}")
    cube, labels = cubes[data_name], vectors[label_name]
    listing = vectors.get(_find(vectors, _CHANNELS) or "")
    names = None if listing is None else listing.tolist()

    order = _order(cube.shape, len(labels), None if names is None else len(names), kind, options)
    if options.axes is None and order != (0, 1, 2):
        notes.append(f"its axes are {', '.join(AXES[order.index(i)] for i in range(3))}")
    cube = cube.transpose(order)
    check_shape(cube.shape[1], cube.shape[0] * cube.shape[2])
    if names is None or listing is None or listing.dtype.kind not in "SU":
        names = [f"ch{i + 1}" for i in range(cube.shape[1])]
    unit = vectors.get(_find(vectors, "unit units") or "", np.array([]))
    stated = label_text(unit[0]) if unit.size == 1 else ""
    choice = choose([Signal(label_text(n), stated) for n in names], options.channels, options.unit)
    if len(choice.indices) < len(names) or choice.indices != sorted(choice.indices):
        cube = cube[:, choice.indices]
    if labels.dtype.kind == "f" and (unlabelled := np.isnan(labels)).any():
        notes.append(f"left out {unlabelled.sum()} trials with NaN for a label")
        cube, labels = cube[~unlabelled], labels[~unlabelled]
    data = np.multiply(cube, np.array(choice.scales)[:, None], dtype=float, order="C")
    fs = options.rate(_scalar(vectors, _RATE))
    start = _scalar(vectors, "tmin start") or 0.0
    return Trials(data, labels, fs, choice.names, start, str(path), notes + choice.notes)


def _is_graz_2b(path: Path, variables: Variables) -> bool:
    """Whether this is a widely shared copy of data set 2b, cut into trials and nothing more."""
    return (
        re.fullmatch(r"B0\d0[1-5][TE]", path.stem) is not None
        and set(variables) == {"data", "label"}
        and variables["data"].shape[:2] == (1000, 3)
        and set(variables["label"].ravel().tolist()) <= {1, 2}
    )


def _find(variables: Variables, names: str) -> str | None:
    """The first variable with one of these names, at the top level or in a struct."""
    if names in variables:
        return names
    keys = {name.rpartition(".")[2].lower().replace("_", ""): name for name in reversed(variables)}
    return next((keys[n] for n in names.lower().replace("_", "").split() if n in keys), None)


def _scalar(vectors: Variables, names: str) -> float | None:
    name = _find(vectors, names)
    if name is None:
        return None
    if vectors[name].size != 1 or vectors[name].dtype.kind not in "iuf":
        raise ValueError(f"its variable {name} must be one number")
    return float(vectors[name][0])


def _order(
    shape: tuple[int, ...], trials: int, channels: int | None, kind: str, options: Options
) -> tuple[int, ...]:
    """The axes that hold trials, channels and samples."""
    given = tuple(options.axis_order.index(name) for name in AXES) if options.axes else None
    fitting = [
        order
        for order in ([given] if given else permutations(range(3)))
        if shape[order[0]] == trials and channels in (None, shape[order[1]])
    ]
    if not fitting:
        named = "" if channels is None else f" and {channels} channel names"
        axes = f" as {options.axes}" if given else ""
        raise ValueError(f"its trials of shape {shape}{axes} do not fit its {trials} labels{named}")
    if len(fitting) == 2 and channels is None:
        # Unnamed channels: accept only time that is far the longer axis, or our own order.
        fitting = [
            order
            for order in fitting
            if shape[order[2]] >= 4 * shape[order[1]]
            or (kind == "NumPy" and order == (0, 1, 2) and shape[2] > shape[1])
        ] or fitting
    if len(fitting) > 1:
        options_text = " or ".join(",".join(AXES[o.index(i)] for i in range(3)) for o in fitting)
        raise ValueError(
            f"the order of the axes in its shape {shape} is ambiguous: "
            f"give --axes (axes= in Python) as {options_text}"
        )
    return fitting[0]


def _load_npz(path: Path) -> tuple[Variables, list[str]]:
    """The plain arrays, and the names of those that would need unpickling."""
    variables, pickled = {}, []
    with foreign_errors("it is truncated or damaged"), zipfile.ZipFile(path) as archive:
        members = [item for item in archive.infolist() if item.filename.endswith(".npy")]
        check_expansion(sum(item.file_size for item in members), path.stat().st_size)
        for item in members:
            name = item.filename.removesuffix(".npy")
            if item.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise ValueError(f"its array {name} is not compressed as NumPy does it")
            with archive.open(item) as file:
                old = np.lib.format.read_magic(file) == (1, 0)
                formats = np.lib.format
                read_header = (
                    formats.read_array_header_1_0 if old else formats.read_array_header_2_0
                )
                shape, _, dtype = read_header(file)
                if dtype.hasobject:
                    pickled.append(name)
                    continue
                if math.prod(shape) * max(1, dtype.itemsize) > item.file_size:
                    raise ValueError(f"its array {name} claims a shape {shape} that it cannot hold")
                file.seek(0)
                variables[name] = np.lib.format.read_array(file, allow_pickle=False)
    return variables, pickled


def load_mat(path: Path) -> Variables:
    scipy_io = require("scipy.io", "study", "Reading a .mat file")
    check_matfile(path)
    with foreign_errors("it is damaged"), warnings.catch_warnings(action="ignore"):
        loaded = scipy_io.loadmat(path, appendmat=False)
    return dict(pair for name, value in loaded.items() for pair in _flatten(name, value))


def _flatten(name: str, value: Any) -> Iterator[tuple[str, np.ndarray]]:
    """Plain arrays, with the fields of structs as name.field and cells of text as text."""
    if not isinstance(value, np.ndarray) or name.startswith("__"):
        return
    if value.dtype.names:
        for field in value.dtype.names if value.size == 1 else ():
            yield from _flatten(f"{name}.{field}", value[field].flat[0])
    elif not value.dtype.hasobject:
        yield name, value
    elif all(
        isinstance(c, np.ndarray) and c.size == 1 and c.dtype.kind in "iufU" for c in value.flat
    ):
        yield name, np.array([label_text(cell.item()) for cell in value.flat], dtype=str)
