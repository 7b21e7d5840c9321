"""From a plan's steps to tables of floats and to calls of the functions in the C templates."""

from typing import Any

import numpy as np

from fastmi.export.literals import real
from fastmi.kernels.levinson import MIN_ERROR
from fastmi.plan.operations import REFERENCED, Plan, Step, step_sizes
from fastmi.signal.autoregressive import solve_levinson

_USUAL_FLOOR = 1e-15  # of a logarithm, relative to the variance that it expects


class Translation:
    """The parts of a C program that depend on the plan.

    Attributes:
        operations: Those whose templates it calls.
        recording, scoring: The calls for each sample, and for each decision.
        cursors, history, outputs, scratch: The lengths of arrays in the state. The steps' outputs
            share an array with the scratch.
        scores: The place of the last step's output.
    """

    def __init__(self, plan: Plan, fs: float, hop: int) -> None:
        self._plan, self._fs, self._hop = plan, fs, hop
        self.operations = {step.operation for step in plan.steps}
        self.tables: dict[str, np.ndarray] = {}
        self.recording: list[str] = []
        self.scoring: list[str] = []
        self.rows = self.cursors = self.history = self.outputs = self.scratch = 0

        sources = {i: step for i, step in enumerate(plan.steps) if not step.inputs}
        self._gains = {i: _gains(plan, i) for i in sources}
        weights = [plan.weights(step) * self._gains[i][:, None] for i, step in sources.items()]
        bands = [step.values["band"] for step in sources.values() for _ in step.values["weights"]]
        self.tables |= {"weights": np.vstack(weights), "sections": _springs(plan.sos)[bands]}

        self._sizes, self._places = plan.output_sizes(), list[int]()
        for index, step in enumerate(plan.steps):
            self._translate(index, step)
        self.scores = self._places[-1]

    def _translate(self, index: int, step: Step) -> None:
        if any(self._plan.steps[i].operation == "autocorrelation" for i in step.inputs) and (
            step.operation != "itakura"
        ):
            raise ValueError("in C, an autocorrelation can lead only to Itakura")
        given = self._joined(step.inputs) if step.inputs else 0
        if step.operation == "join":
            self._places.append(given)
            return
        arguments = self._step(index, step, given) if step.inputs else self._source(index, step)
        wide = step.operation == "autocorrelation"
        self._places.append(self._reserve(self._sizes[index] * (2 if wide else 1)))
        function = "logarithm" if step.operation == "log" else step.operation
        self.scoring.append(_call(function, *arguments, f"v + {self._places[-1]}"))

    def _reserve(self, size: int) -> int:
        self.outputs += size
        return self.outputs - size

    def _joined(self, inputs: tuple[int, ...]) -> int:
        """The place of these steps' outputs, side by side."""
        if len(inputs) == 1:
            return self._places[inputs[0]]
        self.operations.add("copy")
        start = self.outputs
        for i in inputs:
            target = f"v + {self._reserve(self._sizes[i])}"
            self.scoring.append(_call("copy", f"v + {self._places[i]}", self._sizes[i], target))
        return start

    def _table(self, index: int, **arrays: np.ndarray) -> list[str]:
        named = {f"{name}{index}": array for name, array in arrays.items()}
        self.tables |= named
        return list(named)

    def _work(self, size: int) -> str:
        self.scratch = max(self.scratch, size)
        return "v + OUTPUTS"

    def _source(self, index: int, step: Step) -> list[Any]:
        values, hop = step.values, self._hop
        rows, length = len(values["weights"]), self._plan.window - values["start"]
        history, cursor = f"state->history + {self.history}", self.cursors
        kept = f"state->rows + {self.rows}", rows, history, f"state->cursors + {cursor}"
        self.rows += rows
        if step.operation == "variance":
            blocks, last_of_block = length // hop, (values["start"] - 1) % hop
            self.recording.append(_call("record_block", *kept, blocks, hop, last_of_block))
            self.history += rows * (4 + 2 * blocks)
            self.cursors += 2
            return [history, rows, blocks, real(length)]
        self.recording.append(_call("record_ring", *kept, length))
        self.history += rows * length
        self.cursors += 1
        ring = [history, rows, length, f"state->cursors[{cursor}]"]
        if step.operation == "autocorrelation":
            return [*ring, values["lags"], values["taper"]]
        shape = values["segment"], values["first"], values["bins"]
        return [*ring, *shape, *self._table(index, **_welch_tables(*shape, length, self._fs))]

    def _step(self, index: int, step: Step, given: int) -> list[Any]:
        """The arguments of a step's function, except for its output."""
        values, x, (n, m) = step.values, f"v + {given}", step_sizes(step)
        powers = self._gains.get(step.inputs[0], np.ones(1)) ** 2
        if step.operation in REFERENCED:
            reference = values["reference"] * powers[:, None]
        match step.operation:
            case "log":
                powers = np.broadcast_to(powers if _scales_its_input(self._plan, step) else 1.0, n)
                floors = values["floor"] * powers
                return [x, n, *self._table(index, floors=floors, shifts=-np.log(powers))]
            case "decibels":
                return [x, n, *self._table(index, reference=reference)]
            case "erd":
                return [x, m, n // m, *self._table(index, rest=reference.sum(axis=1))]
            case "itakura":
                tables = self._table(index, reference=_error_weights(values["reference"]))
                return [x, m, n // m, *tables, self._work(2 * n // m)]
            case "scale":
                return [x, n, *self._table(index, centre=values["centre"], gain=values["gain"])]
            case "affine":
                arrays = {name: values[name] for name in ("centre", "matrix", "offset")}
                return [x, n, m, *self._table(index, **arrays)]
            case "gaussian":
                packed = values["whiteners"][:, *np.tril_indices(n)]
                means, offsets = values["means"], values["offsets"]
                return [x, n, m, *self._table(index, means=means, packed=packed, offsets=offsets)]
            case "neighbours":
                points, k = values["points"], values["k"]
                tables = self._table(index, points=points, labels=np.floor(values["labels"]))
                return [x, n, m, len(points), k, *tables, self._work(2 * k + 2)]
            case "rbf":
                tables = self._table(index, support=values["support"])
                return [x, n, m, *tables, real(values["gamma"])]
            case "vote":
                tables = self._table(index, shares=values["shares"])
                product = "true" if values["product"] else "false"
                return [x, n // m, m, *tables, product, self._work(n)]
        return [x, m]  # share and pairs


def _call(function: str, *arguments: Any) -> str:
    return f"    {function}({', '.join(map(str, arguments))});"


def _scales_its_input(plan: Plan, step: Step) -> bool:
    """Whether a step is the only user of a source, and knows what power to expect of it."""
    source = step.inputs[0]
    expected = (REFERENCED | {"log": "variance"}).get(step.operation)
    users = sum(other.inputs.count(source) for other in plan.steps)
    return len(step.inputs) == users == 1 and plan.steps[source].operation == expected


def _gains(plan: Plan, source: int) -> np.ndarray:
    """Powers of two that bring a source's rows within range, for data in µV or in tesla."""
    power = np.zeros(len(plan.steps[source].values["weights"]))
    for step in plan.steps:
        if step.inputs == (source,) and _scales_its_input(plan, step):
            if step.operation == "log":
                power = step.values["floor"] / _USUAL_FLOOR
            else:
                power = step.values["reference"].max(axis=1)
    # In steps so coarse that most data is left alone.
    return 2.0 ** (-16 * np.round(np.frexp(power)[1] / 32))


def _springs(sos: np.ndarray) -> np.ndarray:
    """Each section's gain, damping and stiffness."""
    b0, b1, b2, _, a1, a2 = np.moveaxis(sos, -1, 0)
    if b1.any() or (b0 + b2).any():
        raise ValueError("only band-pass sections with zeros at DC and Nyquist can be exported")
    return np.stack([b0, 1 - a2, 1 + a1 + a2], axis=-1)


def _welch_tables(
    segment: int, first: int, bins: int, length: int, fs: float
) -> dict[str, np.ndarray]:
    angles = 2 * np.pi * np.arange(segment) / segment
    energy = np.sum((0.5 - 0.5 * np.cos(angles)) ** 2) or 1.0
    segments = (length - segment) // (segment - segment // 2) + 1
    sides = np.where(2 * np.arange(first, first + bins) % segment == 0, 1.0, 2.0)
    circle = np.column_stack([np.cos(angles), np.sin(angles)])
    return {"circle": circle, "scales": sides / (fs * energy * segments)}


def _error_weights(reference: np.ndarray) -> np.ndarray:
    """The reference as itakura.c wants it: (rows, lags, high and low part)."""
    weights = reference * np.where(np.arange(reference.shape[1]), 2.0, 1.0)
    own = [np.correlate(a, a, "full")[len(a) - 1 :] for a in solve_levinson(reference)[0]]
    best = np.maximum((weights * own).sum(axis=1), MIN_ERROR * reference[:, 0])[:, None]
    weights = np.divide(weights, best, out=np.zeros(weights.shape), where=best > 0)
    high = weights.astype(np.float32)
    return np.stack([high, weights - high], axis=-1)
