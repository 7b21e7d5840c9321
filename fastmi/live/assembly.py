"""Laying a plan out in the two flat arrays that the stream's kernel works in."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from fastmi._checks import FLOAT64
from fastmi.kernels import autocorrelation, covariance, eigh, levinson, program, stream
from fastmi.kernels.simd import LANES
from fastmi.plan.operations import FORMS, Plan, Step, held_limit


class Memory(NamedTuple):
    """The arguments of `kernels.stream.push` that belong to one stream."""

    ints: np.ndarray
    reals: np.ndarray
    spectral: bool | None
    autoregressive: bool | None
    geometric: bool | None


class _Arena:
    """Hands out places in one array of floats."""

    def __init__(self) -> None:
        self.size = LANES  # the stream's own settings come first
        self.contents: list[tuple[int, np.ndarray]] = []

    def reserve(self, size: int) -> int:
        place = self.size
        self.size += _padded(size)
        return place

    def put(self, *arrays: Any) -> int:
        flat = np.concatenate([np.zeros(0), *map(np.ravel, arrays)])
        self.contents.append((self.size, flat))
        return self.reserve(len(flat))

    def array(self) -> np.ndarray:
        raw = np.zeros(self.size + 8)
        reals = raw[-raw.__array_interface__["data"][0] % 64 // 8 :][: self.size]
        for place, flat in self.contents:
            reals[place : place + len(flat)] = flat
        return reals


def assemble(plan: Plan, fs: float, picks: Sequence[int], hop: int) -> Memory:
    """Memory for a new stream, whose chunks hold the plan's channels in the rows `picks`."""
    arena, ints = _Arena(), [0] * stream.HEADER
    sources = [step for step in plan.steps if not step.inputs]
    rows = np.vstack([plan.weights(step) for step in sources])
    stride, sections = _padded(len(rows)), plan.sos.shape[1]
    weights, sos = np.zeros((plan.channels, stride)), np.zeros((stride, sections, 5))
    weights[:, : len(rows)] = rows.T
    bands = [step.values["band"] for step in sources for _ in step.values["weights"]]
    sos[: len(rows)] = plan.sos[bands][..., [0, 1, 2, 4, 5]]

    ints[stream.WEIGHTS] = arena.put(weights)
    ints[stream.SOS] = arena.put(sos.reshape(-1, LANES, sections * 5).swapaxes(1, 2))
    ints[stream.MIXED] = arena.reserve((stream.BLOCK + 1) * stride)
    ints[stream.DELAYS] = arena.reserve((2 * sections + 1) * stride)
    ints[stream.RING] = arena.reserve(plan.window * stride + LANES)
    ints[stream.SMOOTHED] = arena.reserve(plan.classes)
    code, tables, scratch = _instructions(plan, fs, arena)
    ints[stream.SCORES], ints[stream.SCRATCH] = code[-1][3], arena.reserve(scratch)
    ints[: stream.WEIGHTS] = (
        plan.channels, stride, sections, plan.window, hop, held_limit(fs), len(code)
    )  # fmt: skip
    ints[stream.DUE_IN] = plan.window

    after = len(code) * program.INSTRUCTION
    for index, table in tables.items():  # found from the instruction that uses it
        code[index][7:] = after - index * program.INSTRUCTION, len(table)
        after += len(table)
    flat = np.concatenate([ints, picks, *code, *tables.values()]).astype(np.int64)
    operations = {step.operation for step in plan.steps}
    needs = (
        operations & {"spectrum"},
        operations & {"autocorrelation"},
        operations & {"covariance", "tangent", "geodesic"},
    )
    return Memory(flat, arena.array(), *(True if need else None for need in needs))


def _instructions(
    plan: Plan, fs: float, arena: _Arena
) -> tuple[list[list[int]], dict[int, np.ndarray], int]:
    """The program, the tables of whole numbers that go after it, and the scratch that it needs."""
    code: list[list[int]] = []
    tables: dict[int, np.ndarray] = {}
    sizes, places = plan.output_sizes(), list[int]()
    row = scratch = 0
    for step, size in zip(plan.steps, sizes, strict=True):
        if not step.inputs:
            source, taken = row, len(step.values["weights"])
            row += taken
        elif len(step.inputs) == 1:
            source, taken = places[step.inputs[0]], sizes[step.inputs[0]]
        else:
            source, taken = arena.reserve(sum(sizes[i] for i in step.inputs)), 0
            for i in step.inputs:
                code.append(
                    [program.JOIN, places[i], sizes[i], source + taken, sizes[i], 0, 0, 0, 0]
                )
                taken += sizes[i]
        operands = _source_operands(plan, fs, step) if not step.inputs else _operands(step, size)
        if operands.table is not None:
            tables[len(code)] = operands.table
        places.append(arena.reserve(size))
        operation, numbers = program.OPERATIONS.index(step.operation), [*operands.numbers, 0, 0, 0]
        constants = arena.put(*operands.constants)
        code.append([operation, source, taken, places[-1], size, constants, *numbers[:3]])
        scratch = max(scratch, operands.scratch)
    return code, tables, scratch


class _Operands(NamedTuple):
    constants: Sequence[Any]
    numbers: Sequence[int] = ()
    scratch: int = 0
    table: np.ndarray | None = None


def _source_operands(plan: Plan, fs: float, step: Step) -> _Operands:
    values = step.values
    rows, samples, start = len(values["weights"]), plan.window - values["start"], [values["start"]]
    if step.operation == "spectrum":
        from fastmi.signal.welch import plan_welch

        band = spectrum_band(step, fs)
        welch = plan_welch(fs, values["segment"], None, None, "hann", "constant", band, FLOAT64)
        constants = len(welch.table), welch.table
        return _Operands(constants, start, rows * samples + welch.scratch[0], welch.layout)
    if step.operation == "autocorrelation":
        own = autocorrelation.scratch_size(samples, values["lags"])
        return _Operands((), [*start, values["taper"]], rows * samples + own)
    if step.operation == "covariance":
        own = covariance.scratch_size(rows, samples)
        return _Operands([values["shrinkage"]], start, rows * samples + own)
    return _Operands((), start)


def _operands(step: Step, size: int) -> _Operands:
    values = step.values
    arrays = [values[name] for name in FORMS[step.operation].arrays]
    if step.operation == "itakura":
        from fastmi.signal.autoregressive import solve_levinson

        scratch = arrays[0].size + levinson.scratch_size(arrays[0].shape[-1])
        return _Operands([*arrays, solve_levinson(arrays[0])[0]], (), scratch)
    if step.operation == "neighbours":
        return _Operands(arrays, (len(arrays[0]), values["k"]), len(arrays[0]))
    if step.operation in ("tangent", "geodesic"):
        whiteners = arrays[0].reshape(-1, *arrays[0].shape[-2:])
        _, rank, channels = whiteners.shape
        scratch = (3 * channels + 1) * rank + eigh.scratch_size(rank)
        return _Operands([whiteners.swapaxes(1, 2)], whiteners.shape, scratch)
    return _Operands(arrays, [values.get("product", 0)], size)


def spectrum_band(step: Step, fs: float) -> tuple[float, float]:
    """The frequencies of a spectrum step's first and last bins."""
    first, spacing = step.values["first"], fs / step.values["segment"]
    return first * spacing, (first + step.values["bins"] - 1) * spacing


def _padded(size: int) -> int:
    """Kernels work on whole vectors."""
    return -(-size // LANES) * LANES
