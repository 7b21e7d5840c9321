"""From a plan's steps to named tables, and to calls of the functions in the C templates."""

from collections import Counter
from typing import Any

import numpy as np

from fastmi.export import conditioning
from fastmi.export.conditioning import triangle
from fastmi.export.program import Program
from fastmi.export.sources import Sources
from fastmi.plan.operations import REFERENCED, Plan, Step, step_sizes

_LOG = 110  # instructions for a logarithm or an exponential, with its call
_OUTPUTS = {
    "variance": "variances",
    "spectrum": "spectra",
    "autocorrelation": "autocorrelations",
    "covariance": "covariances",
    "delayed": "covariances",
    "join": "features",
    "log": "logarithms",
    "share": "shares",
    "decibels": "levels",
    "erd": "desynchronisations",
    "itakura": "distances",
    "scale": "scaled",
    "affine": "weighted",
    "gaussian": "likelihoods",
    "neighbours": "counts",
    "rbf": "similarities",
    "pairs": "wins",
    "tangent": "tangent_vector",
    "recentred": "tangent_vector",
    "geodesic": "closeness",
    "vote": "votes",
}


def function_instructions(n: int) -> float:
    """An upper bound for the logarithm or the inverse root of an (n, n) matrix, on a Cortex-M4."""
    return 9.5 * n**3 + 105 * n**2 + 750 * n + 600


def _whitening_instructions(n: int, rank: int) -> float:
    down, across = -(-rank // 4), -(-n // 4)
    return (down * across + triangle(down)) * (620 + 44 * n)


class Translation:
    """Writes the C function `score`, in which each step's output has a name and a place.

    Attributes:
        labels: For each step, the start of the names of its constants.
        outputs: For each step, the name of its output.
    """

    def __init__(self, program: Program, plan: Plan, fs: float, hop: int) -> None:
        self.program, self.plan = program, plan
        self.labels = _numbered([step.operation for step in plan.steps])
        self.outputs = _numbered([_OUTPUTS[step.operation] for step in plan.steps[:-1]])
        self.outputs.append("scores")
        self.sources = Sources(program, plan, fs, hop, self.labels)
        self.sizes = plan.output_sizes()
        self._taken: dict[int | str, range] = {}  # the stretches of `work` that are in use

    def translate(self, index: int) -> None:
        """Write one step. Its inputs' memory is free afterwards, unless a later step needs them."""
        program, steps, step = self.program, self.plan.steps, self.plan.steps[index]
        lags = any(steps[i].operation == "autocorrelation" for i in step.inputs)
        if lags and step.operation != "itakura":
            raise ValueError("in C, an autocorrelation can lead only to Itakura")
        y, count = self.outputs[index], self.size(index)
        floats = self.sizes[index] * (2 if step.operation == "autocorrelation" else 1)
        program.define(count, floats)
        place: Any = self._reserve(index, floats)
        if y == "scores":
            place = program.define("scores_at", place)
        program.add("scoring", f"float *{y} = state->work + {place};")
        if not step.inputs:
            measure = self.sources.measures[index]
            measure.emit("scoring", y, self._scratch(measure.scratch) if measure.scratch else "")
            program.need(decision=measure.instructions)
        elif step.operation == "join":
            self._join(step, y)
        else:
            self._apply(index, step, y)
        program.add("scoring", f"if (!all_finite({y}, {count}))", "    return false;")
        program.need(decision=60 + 7 * floats)
        needed = {i for later in steps[index + 1 :] for i in later.inputs} | {index}
        self._taken = {key: stretch for key, stretch in self._taken.items() if key in needed}

    def size(self, index: int) -> str:
        return f"{self.outputs[index].upper()}_SIZE"

    def _reserve(self, key: int | str, size: int) -> int:
        start = 0
        for stretch in sorted(self._taken.values(), key=lambda stretch: stretch.start):
            if stretch.start - start >= size:
                break
            start = stretch.stop
        self._taken[key] = range(start, start + size)
        self.program.need(work=start + size)
        return start

    def _scratch(self, size: int) -> str:
        return f"state->work + {self._reserve('scratch', size)}"

    def _join(self, step: Step, y: str) -> None:
        before = [y]
        for i in step.inputs:
            self.program.call("scoring", "copy", self.outputs[i], self.size(i), " + ".join(before))
            self.program.need("copy", decision=20 + 6 * self.sizes[i])
            before.append(self.size(i))

    def _apply(self, index: int, step: Step, y: str) -> None:
        label, x = self.labels[index], self.outputs[step.inputs[0]]
        taken = " + ".join(map(self.size, step.inputs))
        if len(step.inputs) > 1:
            x = f"{label}_inputs"
            place = self._reserve("inputs", step_sizes(step)[0])
            self.program.add("scoring", f"float *{x} = state->work + {place};")
            self._join(step, x)
            taken = self.program.define(f"{x}_size", taken)
        rule = self._geometric if step.operation in conditioning.GEOMETRIC else self._simple
        part, arguments, instructions = rule(index, step, taken, self.size(index))
        self.program.call("scoring", "logarithm" if part == "log" else part, x, *arguments, y)
        self.program.need(part, decision=instructions)
        if part == "log" and ((powers := self.powers(step)) != 1).any():
            shifts = self.program.table(f"{label}_shifts", -np.log(powers))
            self.program.call("scoring", "shift", shifts, taken, y)
            self.program.need("shift", decision=10 * len(powers))

    def powers(self, step: Step) -> np.ndarray:
        """What the gains of its source have multiplied a step's input by."""
        return self.sources.gains.get(step.inputs[0], np.ones(1)) ** 2

    def _simple(self, index: int, step: Step, taken: str, given: str) -> tuple[str, list, float]:
        """A step's template, its arguments between input and output, and its instructions."""
        program, label, values = self.program, self.labels[index], step.values
        operation, (n, m) = step.operation, step_sizes(step)

        def tables(**arrays: np.ndarray) -> list[str]:
            return [program.table(f"{label}_{name}", array) for name, array in arrays.items()]

        def own(*names: str) -> list[str]:
            return tables(**{name: values[name] for name in names})

        if operation in REFERENCED:
            return self._referenced(index, step, taken, given)
        match operation:
            case "log":
                floors = values["floor"] * (self.powers(step) if len(step.inputs) == 1 else 1)
                return operation, [taken, *tables(floors=floors)], _LOG * n
            case "share":
                return operation, [taken], 16 * n
            case "scale":
                return operation, [taken, *own("centre", "gain")], 10 * n
            case "affine" if not values["centre"].any():
                return "linear", [taken, given, *own("matrix", "offset")], m * (40 + 22 * n)
            case "affine":
                arguments = [taken, given, *own("centre", "matrix", "offset")]
                return operation, arguments, m * (40 + 24 * n)
            case "gaussian":
                packed = tables(whiteners=values["whiteners"][:, *np.tril_indices(n)])
                arguments = [taken, given, *own("means"), *packed, *own("offsets")]
                return operation, arguments, m * (30 + 60 * n + 24 * triangle(n))
            case "neighbours":
                points, k = len(values["points"]), values["k"]
                counts = program.define(f"{label}_known", points), program.define(f"{label}_k", k)
                known = *own("points"), *tables(labels=np.floor(values["labels"]))
                arguments = [taken, given, *counts, *known, self._scratch(2 * k + 2)]
                return operation, arguments, points * (60 + 24 * n + 16 * k) + _LOG * m
            case "rbf":
                gamma = program.define(f"{label}_gamma", float(values["gamma"]))
                return operation, [taken, given, *own("support"), gamma], m * (_LOG + 30 + 24 * n)
            case "vote":
                product = "true" if values["product"] else "false"
                arguments = [f"{taken} / {given}", given, *own("shares"), product, self._scratch(n)]
                return operation, arguments, _LOG * (3 * n + m)
        return "pairs", [given], 50 * m * m

    def _referenced(
        self, index: int, step: Step, taken: str, given: str
    ) -> tuple[str, list, float]:
        name, (n, m) = f"{self.labels[index]}_reference", step_sizes(step)
        reference = step.values["reference"] * self.powers(step)[:, None]
        store = self.program.learn if self.plan.rest else self.program.table
        source = self.labels[step.inputs[0]].upper()
        if step.operation == "decibels":
            return "decibels", [taken, store(name, reference)], _LOG * n
        if step.operation == "erd":
            arguments = [given, f"{source}_BINS", store(name, reference.sum(axis=1))]
            return "erd", arguments, 30 * m + 22 * n
        weights, lags = store(name, conditioning.error_weights(reference)), n // m
        arguments = [given, f"{source}_LAGS", weights, self._scratch(2 * lags)]
        return "itakura", arguments, m * (_LOG + 250 * lags + 130 * lags**2)

    def _geometric(self, index: int, step: Step, _: str, given: str) -> tuple[str, list, float]:
        program, label = self.program, self.labels[index]
        (whiteners,) = (value for value in step.values.values() if isinstance(value, np.ndarray))
        rank, n = whiteners.shape[-2:]
        order = program.define(f"{label}_order", n)
        kept = order if rank == n else program.define(f"{label}_rank", rank)
        instructions = _whitening_instructions(n, rank) + function_instructions(rank)
        if step.operation == "recentred":
            table = program.field("state", "whitener", n * n)
        else:
            table = program.table(f"{label}_whiteners", whiteners / self.powers(step)[0] ** 0.5)
        if step.operation == "geodesic":
            arguments = [order, table, kept, given, self._scratch(2 * triangle(rank) + 9 * n)]
            return "geodesic", arguments, len(whiteners) * (instructions - 4 * rank**3)
        return "tangent", [order, table, kept, self._scratch(triangle(rank) + 9 * n)], instructions


def _numbered(names: list[str]) -> list[str]:
    """A name that occurs more than once gets a number each time."""
    total, seen = Counter(names), Counter[str]()
    numbered = []
    for name in names:
        seen[name] += 1
        numbered.append(f"{name}_{seen[name]}" if total[name] > 1 else name)
    return numbered
