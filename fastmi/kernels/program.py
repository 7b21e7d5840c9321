"""The steps of a decoder, one instruction each. `plan/operations.py` says what they compute."""

import math
from typing import Any

from numpy import ndarray

from fastmi.kernels.autocorrelation import autocorrelation
from fastmi.kernels.covariance import covariance, oas_weights
from fastmi.kernels.gaussian import score_gaussians
from fastmi.kernels.itakura import itakura
from fastmi.kernels.jit import kernel
from fastmi.kernels.levinson import levinson
from fastmi.kernels.logarithm import whitened_logs
from fastmi.kernels.simd import LANES, gather_transposed, lane_positions, load, splat, store, total
from fastmi.kernels.views import view
from fastmi.kernels.welch import welch

OPERATIONS = [
    "variance",
    "spectrum",
    "autocorrelation",
    "covariance",
    "join",
    "log",
    "share",
    "decibels",
    "erd",
    "itakura",
    "scale",
    "affine",
    "gaussian",
    "neighbours",
    "rbf",
    "pairs",
    "tangent",
    "geodesic",
    "vote",
]
(
    VARIANCE, SPECTRUM, AUTOCORRELATION, COVARIANCE, JOIN, LOG, SHARE, DECIBELS, ERD, ITAKURA,
    SCALE, AFFINE, GAUSSIAN, NEIGHBOURS, RBF, PAIRS, TANGENT, GEODESIC, VOTE,
) = range(len(OPERATIONS))  # fmt: skip

MIN_RATIO = 1e-12  # of a power to its reference, and of an eigenvalue after whitening
NO_VOTES = -690.0  # the log-score of a class with no neighbour: a probability of about 1e-300


@kernel
def _normalise(scores: ndarray, classes: int) -> float:
    """Turn log-scores into probabilities, and return the log of what they were divided by."""
    highest, summed = scores[0], 0.0
    for k in range(classes):
        highest = max(highest, scores[k])
    for k in range(classes):
        scores[k] = math.exp(scores[k] - highest)
        summed += scores[k]
    for k in range(classes):
        scores[k] /= summed
    return highest + math.log(summed)


@kernel
def _variance(code: Any, state: Any, reals: ndarray) -> None:
    """One pass is exact enough, since a band-pass leaves almost no mean."""
    stride, window, oldest, start = state.stride, state.window, state.oldest, code.start
    share = 1.0 / (window - start)
    for r in range(0, code.taken, LANES):
        sum0 = sum1 = squares0 = squares1 = splat(reals, 0.0)
        for first, stop in ((oldest + start, window), (max(oldest + start - window, 0), oldest)):
            at = state.ring + code.source + r + first * stride
            for _ in range((stop - first) >> 2):  # in pairs, which halves what each sum waits for
                a, b = load(reals, at), load(reals, at + stride)
                c, d = load(reals, at + 2 * stride), load(reals, at + 3 * stride)
                sum0, squares0 = sum0 + (a + b), squares0 + (a * a + b * b)
                sum1, squares1 = sum1 + (c + d), squares1 + (c * c + d * d)
                at += 4 * stride
            for _ in range(max(stop - first, 0) & 3):
                a = load(reals, at)
                sum0, squares0, at = sum0 + a, squares0 + a * a, at + stride
        summed = sum0 + sum1
        store(reals, code.target + r, (squares0 + squares1 - summed * summed * share) * share)


@kernel
def _unroll(code: Any, state: Any, reals: ndarray) -> Any:
    """Copy the window to the scratch, oldest first, and return (delays × rows, samples)."""
    rows, window, step, span = code.taken, state.window, code.step, (code.delays - 1) * code.lag
    samples = (window - code.start) // step - span
    newest = window - 1 - (state.clean - 1) % step  # of the samples that are kept
    slots = lane_positions(reals)
    for copy in range(code.delays):
        first = state.oldest + newest - (copy * code.lag + samples - 1) * step
        for block in range(0, samples, LANES):
            t = max(min(block, samples - LANES), 0)  # the last block overlaps the one before
            for lane in range(LANES):
                position = first + min(t + lane, samples - 1) * step
                slots[lane] = (position - window * (position >= window)) * state.stride
            for r in range(0, rows, LANES):
                columns = gather_transposed(reals, state.ring + code.source + r, slots)
                at = state.scratch + (copy * rows + r) * samples + t
                for i in range(min(LANES, rows - r)):
                    store(reals, at + i * samples, columns[i])
    return code.delays * rows, samples


@kernel
def _covariance(signals: ndarray, shrinkage: float, y: ndarray, work: ndarray) -> None:
    size, samples = signals.shape
    cov = view(y, 0, (1, size, size))
    covariance(view(signals, 0, (1, size, samples)), cov, work)
    work[0] = shrinkage
    if shrinkage < 0.0:
        oas_weights(cov, samples, work)
    ridge, kept = 0.0, 1.0 - work[0]
    for i in range(size):
        ridge += cov[0, i, i] * work[0] / size
    for j in range(len(y)):
        y[j] *= kept
    for i in range(size):
        cov[0, i, i] += ridge


@kernel
def _geometry(code: Any, x: ndarray, c: ndarray, y: ndarray, work: ndarray) -> None:
    """The tangent vector at one whitener, or minus the squared distance from each of several."""
    size, rank, distances = code.size, code.rank, code.operation == GEODESIC
    vector = view(work if distances else y, 0, (1, rank * (rank + 1) // 2))
    condition, scratch = view(work, vector.size, (1,)), work[vector.size + 1 :]
    for k in range(code.count):
        cov, columns = view(x, 0, (1, size, size)), view(c, k * size * rank, (size, rank))
        whitened_logs(cov, vector, condition, scratch, columns, MIN_RATIO, distances)
        if distances:
            y[k] = 0.0
            for j in range(vector.size):
                y[k] -= vector[0, j] ** 2


@kernel
def _projection(x: ndarray, centre: ndarray, row: ndarray) -> float:
    whole, sums = len(x) & -LANES, splat(x, 0.0)
    for j in range(0, whole, LANES):
        sums += (load(x, j) - load(centre, j)) * load(row, j)
    summed = total(sums)
    for j in range(whole, len(x)):
        summed += (x[j] - centre[j]) * row[j]
    return summed


@kernel
def _squared_distance(x: ndarray, point: ndarray) -> float:
    distance = 0.0
    for j in range(len(x)):
        distance += (x[j] - point[j]) ** 2
    return distance


@kernel
def _neighbours(x: ndarray, c: ndarray, y: ndarray, work: ndarray, points: int, k: int) -> None:
    for p in range(points):
        work[p] = _squared_distance(x, view(c, p * len(x), x.shape))
    for label in range(len(y)):
        y[label] = 0.0
    for _ in range(k):
        nearest = 0
        for p in range(points):
            nearest = p if work[p] < work[nearest] else nearest
        work[nearest] = math.inf
        y[int(c[points * len(x) + nearest])] += 1.0
    for label in range(len(y)):
        y[label] = math.log(y[label]) if y[label] else NO_VOTES


@kernel
def _pairs(x: ndarray, y: ndarray) -> None:
    for k in range(len(y)):
        votes = lead = 0.0
        for other in range(len(y)):
            if other != k:
                low, high = min(k, other), max(k, other)
                margin = x[low * (2 * len(y) - low - 1) // 2 + high - low - 1]
                votes += (margin > 0.0) == (k == high)
                lead += margin if k == high else -margin
        y[k] = votes + lead / (3.0 * (abs(lead) + 1.0))


@kernel
def _vote(x: ndarray, weights: ndarray, y: ndarray, work: ndarray, product: int) -> None:
    classes = len(y)
    for k in range(classes):
        y[k] = 0.0
    for member in range(len(x) // classes):
        for k in range(classes):
            work[k] = x[member * classes + k]
        level = _normalise(work, classes)
        for k in range(classes):
            y[k] += weights[member] * (x[member * classes + k] - level if product else work[k])
    for k in range(0 if product else classes):
        y[k] = math.log(y[k] + 1e-300)


@kernel
def _run(
    code: Any,
    state: Any,
    ints: ndarray,
    reals: ndarray,
    nonlinear: Any,
    spectral: Any,
    autoregressive: Any,
    geometric: Any,
) -> None:
    """One instruction, from n values `x` to m values `y`, with the constants `c`."""
    operation, n, m = code.operation, code.taken, code.given
    x, y = view(reals, code.source, (n,)), view(reals, code.target, (m,))
    c = view(reals, code.constants, (len(reals) - code.constants,))
    work = view(reals, state.scratch, (len(reals) - state.scratch,))
    if operation == VARIANCE:
        _variance(code, state, reals)
    elif operation == AFFINE:
        for i in range(m):
            y[i] = c[n + m * n + i] + _projection(x, c, view(c, n + i * n, (n,)))
    elif operation == LOG:
        for j in range(n):
            y[j] = math.log(abs(x[j]) + c[j])
    elif operation in (JOIN, SHARE):
        summed = 1e-300
        for j in range(n):
            summed += abs(x[j])
        for j in range(n):
            y[j] = x[j] / summed if operation == SHARE else x[j]
    elif operation == SCALE:
        for j in range(n):
            y[j] = (x[j] - c[j]) * c[n + j]

    if nonlinear is not None:
        if operation == GAUSSIAN:
            whiteners = view(c, m * n, (m, n, n))
            offsets = view(c, m * n * (n + 1), (m,))
            score_gaussians(
                view(x, 0, (1, n)), view(c, 0, (m, n)), whiteners, offsets, view(y, 0, (1, m))
            )
        elif operation == NEIGHBOURS:
            _neighbours(x, c, y, work, code.count, code.size)
        elif operation == RBF:
            for p in range(m):
                y[p] = math.exp(-c[m * n] * _squared_distance(x, view(c, p * n, (n,))))
        elif operation == PAIRS:
            _pairs(x, y)
        elif operation == VOTE:
            _vote(x, c, y, work, code.flag)
    if spectral is not None:
        if operation == SPECTRUM:
            signals = view(work, 0, _unroll(code, state, reals))
            layout = view(ints, code.table, (code.table_size,))
            table = view(c, 1, (int(c[0]),))
            if not welch(signals, view(y, 0, (n, m // n)), work[signals.size :], layout, table, n):
                y[0] = math.nan
        elif operation == DECIBELS:
            for j in range(n):
                y[j] = 10.0 * math.log10(max(x[j] / c[j], MIN_RATIO)) if c[j] > 0.0 else 0.0
        elif operation == ERD:
            for i in range(m):
                task = rest = 0.0
                for j in range(i * (n // m), (i + 1) * (n // m)):
                    task, rest = task + x[j], rest + c[j]
                y[i] = 1.0 - task / rest if rest > 0.0 else 0.0
    if autoregressive is not None:
        if operation == AUTOCORRELATION:
            signals = view(work, 0, _unroll(code, state, reals))
            autocorrelation(signals, view(y, 0, (n, m // n)), work[signals.size :], code.flag > 0)
        elif operation == ITAKURA:
            other = view(work, 0, (m, n // m))
            levinson(view(x, 0, (m, n // m)), other, y, work[n:])
            itakura(view(c, 0, (m, n // m)), view(c, n, (m, n // m)), other, y)
    if geometric is not None:
        if operation == COVARIANCE:
            signals = view(work, 0, _unroll(code, state, reals))
            _covariance(signals, c[0], y, work[signals.size :])
        elif operation in (TANGENT, GEODESIC):
            _geometry(code, x, c, y, work)
