"""A decoder as plain numbers, which model files store and which streams and C programs run.

A plan is a list of steps. A source step weighs the channels into rows, band-passes them, and
measures the last `window` samples, from `start` on. Any other step maps the joined outputs of
earlier ones. The last step gives each class's log-score. Stored plans rely on these meanings:

    variance         each row's, less its mean
    spectrum         Welch's, with Hann segments that overlap by half: `bins` bins from `first`
    autocorrelation  biased, less the mean: `lags` lags from 0; with `taper`, of the samples
                     times 4 u (1 - u), where u = (index + 1/2) / length, and lag 0 times 1 + 1e-6
    covariance       shrunk by the fraction `shrinkage`, or by OAS if that is negative
    delayed          the same, of `delays` copies of the rows, each `lag` kept samples older than
                     the one before; kept are the filter's first sample and every `step`-th after
    join             x
    log              log(x + floor)
    share            x / sum(x)
    decibels         10 log10(x / reference), at least -120; 0 where the reference is 0
    erd              1 - each row's sum / the reference's; 0 where the reference is 0
    itakura          each row's distance from the reference autocorrelation
    scale            (x - centre) gain
    affine           matrix (x - centre) + offset
    gaussian         offsets[k] - |whiteners[k] (x - means[k])|² / 2, with triangular whiteners
    neighbours       the log of each class's count among the `k` nearest points
    rbf              exp(-gamma |x - support[p]|²)
    pairs            each class's wins over the margins of all pairs, plus lead / (3 (|lead| + 1))
    tangent          the upper triangle of log(w x w'), with √2 off the diagonal
    recentred        the same, where w is the inverse root of a running mean of x: it starts at
                     `reference`, worth `weight` windows, and takes in one window after another, up
                     to a time constant of `memory` of them, as `kernels/recentre.py` does
    geodesic         -|log(w x w')|² for each whitener w
    vote             the weighted mean of probabilities, or with `product` of their logs
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from fastmi.data.guard import Guard

_MAX_VALUES = 1 << 26  # in a window, or in all steps' outputs


class Step(NamedTuple):
    operation: str
    inputs: tuple[int, ...]  # earlier steps
    values: dict[str, Any]  # whole numbers and float64 arrays, by name


class Commands(NamedTuple):
    """A linear detector of task against rest, and thresholds for `kernels/commands.py`."""

    inputs: tuple[int, ...]  # the steps whose joined outputs it reads
    weights: np.ndarray
    offset: float
    spreads: np.ndarray  # the variances of the classes' scores and of the detector's
    release: float  # the mean evidence at rest
    budgets: np.ndarray  # false commands a minute, rising,
    thresholds: np.ndarray  # and the evidence that keeps to each

    def threshold(self, false_per_minute: float) -> float:
        return float(np.interp(math.log(false_per_minute), np.log(self.budgets), self.thresholds))


class _Form(NamedTuple):
    """A step's whole numbers, its arrays' axes, and the sizes of its input and output."""

    numbers: str
    arrays: dict[str, str]
    sizes: Callable[..., tuple[int, int]]


_SOURCE = {"weights": "rows channels"}
FORMS = {
    "variance": _Form("band start", _SOURCE, lambda rows, **_: (0, rows)),
    "spectrum": _Form(
        "band start segment first bins", _SOURCE, lambda rows, bins, **_: (0, rows * bins)
    ),
    "autocorrelation": _Form(
        "band start lags taper", _SOURCE, lambda rows, lags, **_: (0, rows * lags)
    ),
    "covariance": _Form("band start", _SOURCE | {"shrinkage": ""}, lambda rows, **_: (0, rows**2)),
    "delayed": _Form(
        "band start step delays lag",
        _SOURCE | {"shrinkage": ""},
        lambda rows, delays, **_: (0, (rows * delays) ** 2),
    ),
    "join": _Form("n", {}, lambda n: (n, n)),
    "log": _Form("", {"floor": "n"}, lambda n: (n, n)),
    "share": _Form("n", {}, lambda n: (n, n)),
    "decibels": _Form("", {"reference": "m n"}, lambda m, n: (m * n, m * n)),
    "erd": _Form("", {"reference": "m n"}, lambda m, n: (m * n, m)),
    "itakura": _Form("", {"reference": "m n"}, lambda m, n: (m * n, m)),
    "scale": _Form("", {"centre": "n", "gain": "n"}, lambda n: (n, n)),
    "affine": _Form("", {"centre": "n", "matrix": "m n", "offset": "m"}, lambda m, n: (n, m)),
    "gaussian": _Form(
        "", {"means": "m n", "whiteners": "m n n", "offsets": "m"}, lambda m, n: (n, m)
    ),
    "neighbours": _Form(
        "k classes", {"points": "p n", "labels": "p"}, lambda n, classes, **_: (n, classes)
    ),
    "rbf": _Form("", {"support": "m n", "gamma": ""}, lambda m, n: (n, m)),
    "pairs": _Form("classes", {}, lambda classes: (math.comb(classes, 2), classes)),
    "tangent": _Form("", {"whitener": "r n"}, lambda r, n: (n * n, math.comb(r + 1, 2))),
    "recentred": _Form(
        "memory weight", {"reference": "n n"}, lambda n, **_: (n * n, math.comb(n + 1, 2))
    ),
    "geodesic": _Form("", {"whiteners": "m r n"}, lambda m, n, **_: (n * n, m)),
    "vote": _Form(
        "classes product", {"shares": "m"}, lambda m, classes, **_: (m * classes, classes)
    ),
}
REFERENCED = {"decibels": "spectrum", "erd": "spectrum", "itakura": "autocorrelation"}


@dataclass(frozen=True, eq=False)
class Plan:
    """Checked on creation, since kernels trust every size in it."""

    channels: int
    classes: int
    window: int
    rest: int  # samples in each piece of rest that calibration takes; or 0 if it has no use
    sos: np.ndarray  # (bands, sections, 6)
    alignment: np.ndarray | None  # (bands, channels, channels): applied before a source's weights
    steps: tuple[Step, ...]
    guard: Guard | None = None
    commands: Commands | None = None

    def __post_init__(self) -> None:
        sizes = {"channels": self.channels, "six": 6}
        _require(all(_is_count(n) for n in (self.channels, self.classes, self.window, self.rest)))
        _match(self.sos, "bands sections six", sizes)
        if self.alignment is not None:
            _match(self.alignment, "bands channels channels", sizes)
        outputs = self.output_sizes()
        _require(self.classes > 1 and outputs[-1:] == [self.classes])
        sources = (step.values for step in self.steps if not step.inputs)
        rows = sum(len(values["weights"]) * values.get("delays", 1) for values in sources)
        _require(max(rows * self.window, sum(outputs)) <= _MAX_VALUES)
        _require(sum(step.operation == "recentred" for step in self.steps) <= 1)
        for bound in self.guard or ():
            _match(bound, "channels", sizes)
        if self.commands is not None:
            _check_commands(self.commands, outputs)

    def output_sizes(self) -> list[int]:
        sizes: list[int] = []
        for step in self.steps:
            _require(all(_is_count(i) and i < len(sizes) for i in step.inputs))
            self._check(step)
            taken, given = step_sizes(step)
            _require(taken == sum(sizes[i] for i in step.inputs) and 0 < given <= _MAX_VALUES)
            _require(bool(step.inputs) != ("weights" in step.values))
            sizes.append(given)
        return sizes

    def weights(self, step: Step) -> np.ndarray:
        """A source's rows (rows, channels), with the alignment applied."""
        weights: np.ndarray = step.values["weights"]
        return weights if self.alignment is None else weights @ self.alignment[step.values["band"]]

    def _check(self, step: Step) -> None:
        values, sizes = step.values, _dimensions(step)
        if "weights" in values:
            samples = self.window - sizes["start"]
            _require(sizes["channels"] == self.channels and sizes["band"] < len(self.sos))
            _require(max(2, sizes.get("segment", 0), sizes.get("lags", 0)) <= samples)
        if step.operation == "delayed":
            _require(min(sizes["step"], sizes["delays"], sizes["lag"]) > 0)
            _require(samples // sizes["step"] - (sizes["delays"] - 1) * sizes["lag"] >= 2)
        elif step.operation == "recentred":
            _require(len(step.inputs) == 1 and "shrinkage" in self.steps[step.inputs[0]].values)
            reference = values["reference"]
            _require(sizes["memory"] > 0 and np.linalg.eigvalsh(reference).min() > 0)
        elif step.operation == "spectrum":
            _require(sizes["segment"] > 0)
            _require(0 < sizes["first"] + sizes["bins"] <= sizes["segment"] // 2 + 1)
        elif step.operation in REFERENCED:
            source = self.steps[step.inputs[0]] if len(step.inputs) == 1 else step
            _require(source.operation == REFERENCED[step.operation])
            _require(len(source.values["weights"]) == sizes["m"])
        elif step.operation == "neighbours":
            labels = values["labels"]
            _require(0 < sizes["k"] <= len(labels) and labels.min() >= 0)
            _require(labels.max() < sizes["classes"])
        elif "r" in sizes:
            _require(sizes["r"] <= sizes["n"])


def _check_commands(commands: Commands, outputs: list[int]) -> None:
    _require(all(_is_count(i) and i < len(outputs) for i in commands.inputs))
    sizes = {"features": sum(outputs[i] for i in commands.inputs), "two": 2}
    _require(sizes["features"] <= _MAX_VALUES)
    _match(commands.weights, "features", sizes)
    _match(commands.spreads, "two", sizes)
    _match(commands.budgets, "budgets", sizes)
    _match(commands.thresholds, "budgets", sizes)
    _require(math.isfinite(commands.offset) and math.isfinite(commands.release))
    _require(commands.spreads.min() > 0 and np.diff(commands.budgets, prepend=0).min() > 0)


def step_sizes(step: Step) -> tuple[int, int]:
    """How many values a step takes and gives."""
    return FORMS[step.operation].sizes(**_dimensions(step))


def _dimensions(step: Step) -> dict[str, int]:
    """A step's whole numbers, and the lengths of its arrays' axes."""
    _require(step.operation in FORMS)
    form, values = FORMS[step.operation], step.values
    _require(values.keys() == {*form.numbers.split(), *form.arrays})
    sizes = {name: values[name] for name in form.numbers.split()}
    _require(all(map(_is_count, sizes.values())))
    for name, axes in form.arrays.items():
        _match(values[name], axes, sizes)
    return sizes


def held_limit(fs: float) -> int:
    """How often a sample must repeat, on all channels, to count as a dropout."""
    return max(4, round(0.05 * fs))


def _is_count(value: Any) -> bool:
    return type(value) is int and 0 <= value <= _MAX_VALUES


def _match(array: Any, axes: str, sizes: dict[str, int]) -> None:
    _require(isinstance(array, np.ndarray) and array.ndim == len(axes.split()) and array.size > 0)
    _require(bool(np.isfinite(array).all()))
    for axis, size in zip(axes.split(), array.shape, strict=True):
        _require(sizes.setdefault(axis, size) == size)


def _require(condition: bool) -> None:
    if not condition:
        raise ValueError("the decoder's steps do not fit together")
