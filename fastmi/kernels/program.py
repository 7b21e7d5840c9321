"""The steps of a decoder, one instruction each. `live/plan.py` says what they compute."""

import math
from typing import Any

from numpy import ndarray

from fastmi.kernels.autocorrelation import autocorrelation
from fastmi.kernels.covariance import covariance, oas_weights
from fastmi.kernels.eigh import eigh
from fastmi.kernels.gaussian import score_gaussians
from fastmi.kernels.itakura import itakura
from fastmi.kernels.jit import kernel
from fastmi.kernels.levinson import levinson
from fastmi.kernels.simd import LANES, load, splat, store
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

# An instruction: the operation, the place and size of its input and of its output, the place of
# its constants, and three numbers. The first four operations read rows of the ring instead: their
# input is the first row and the number of rows, and their first number is the first sample.
INSTRUCTION = 9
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
def _variance(reals: ndarray, ring: Any, row: int, rows: int, start: int, target: int) -> None:
    """One pass is exact enough, since a band-pass leaves almost no mean."""
    base, stride, window, oldest = ring
    share = 1.0 / (window - start)
    for r in range(0, rows, LANES):
        sum0 = sum1 = squares0 = squares1 = splat(reals, 0.0)
        for first, stop in ((oldest + start, window), (max(oldest + start - window, 0), oldest)):
            at = base + row + r + first * stride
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
        store(reals, target + r, (squares0 + squares1 - summed * summed * share) * share)


@kernel
def _unroll(reals: ndarray, ring: Any, row: int, start: int, signals: ndarray) -> None:
    """Copy the window to (rows, samples), oldest first."""
    base, stride, window, oldest = ring
    for t in range(window - start):
        position = oldest + start + t
        at = base + row + (position - window * (position >= window)) * stride
        for r in range(len(signals)):
            signals[r, t] = reals[at + r]


@kernel
def cross_product(a: ndarray, b: ndarray, product: ndarray) -> None:
    """product = a' b."""
    for i in range(len(product)):
        row = product[i]
        for j in range(len(row)):
            row[j] = 0.0
        for k in range(len(a)):
            weight, other = a[k, i], b[k]
            for j in range(len(row)):
                row[j] += weight * other[j]


@kernel
def _geometry(x: ndarray, c: ndarray, y: ndarray, work: ndarray, code: ndarray) -> None:
    """The tangent vector at one whitener, or minus the squared distance from each of several."""
    count, rank, size = code[6], code[7], code[8]
    half, square = view(work, 0, (size, rank)), view(work, size * rank, (rank, rank))
    vectors, logs = view(work, 2 * size * rank, (rank, rank)), view(work, 3 * size * rank, (rank,))
    for k in range(count):
        columns = view(c, k * size * rank, (size, rank))
        cross_product(view(x, 0, (size, size)), columns, half)
        cross_product(columns, half, square)
        stack, scratch = view(square, 0, (1, rank, rank)), work[(3 * size + 1) * rank :]
        wanted = view(vectors, 0, (1, rank if code[0] == TANGENT else 0, rank))
        if not eigh(stack, view(logs, 0, (1, rank)), wanted, scratch):
            logs[0] = math.nan
        y[k] = 0.0
        for i in range(rank):
            logs[i] = math.log(max(logs[i], MIN_RATIO))
            y[k] -= logs[i] * logs[i]
    if code[0] == TANGENT:
        for i in range(rank):
            for j in range(rank):
                half[i, j] = logs[i] * vectors[i, j]
        cross_product(vectors, half, square)
        n = 0
        for i in range(rank):
            for j in range(i, rank):
                y[n] = square[i, j] * (1.0 if i == j else math.sqrt(2.0))
                n += 1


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
    code: ndarray,
    reals: ndarray,
    ring: Any,
    scratch: int,
    spectral: Any,
    autoregressive: Any,
    geometric: Any,
) -> None:
    operation, n, m = code[0], code[2], code[4]
    x, y = view(reals, code[1], (n,)), view(reals, code[3], (m,))
    c = view(reals, code[5], (len(reals) - code[5],))
    work = view(reals, scratch, (len(reals) - scratch,))
    if operation == VARIANCE:
        _variance(reals, ring, code[1], n, code[6], code[3])
    elif operation == AFFINE:
        for i in range(m):
            summed, row = c[n + m * n + i], view(c, n + i * n, (n,))
            for j in range(n):
                summed += row[j] * (x[j] - c[j])
            y[i] = summed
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
    elif operation == GAUSSIAN:
        whiteners = view(c, m * n, (m, n, n))
        offsets = view(c, m * n * (n + 1), (m,))
        score_gaussians(
            view(x, 0, (1, n)), view(c, 0, (m, n)), whiteners, offsets, view(y, 0, (1, m))
        )
    elif operation == NEIGHBOURS:
        _neighbours(x, c, y, work, code[6], code[7])
    elif operation == RBF:
        for p in range(m):
            y[p] = math.exp(-c[m * n] * _squared_distance(x, view(c, p * n, (n,))))
    elif operation == PAIRS:
        _pairs(x, y)
    elif operation == VOTE:
        _vote(x, c, y, work, code[6])

    if spectral is not None:
        if operation == SPECTRUM:
            signals = view(work, 0, (n, ring[2] - code[6]))
            _unroll(reals, ring, code[1], code[6], signals)
            layout = view(code, code[7], (code[8],))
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
            signals = view(work, 0, (n, ring[2] - code[6]))
            _unroll(reals, ring, code[1], code[6], signals)
            autocorrelation(signals, view(y, 0, (n, m // n)), work[signals.size :], code[7] > 0)
        elif operation == ITAKURA:
            other = view(work, 0, (m, n // m))
            levinson(view(x, 0, (m, n // m)), other, y, work[n:])
            itakura(view(c, 0, (m, n // m)), view(c, n, (m, n // m)), other, y)
    if geometric is not None:
        if operation == COVARIANCE:
            signals = view(work, 0, (n, ring[2] - code[6]))
            _unroll(reals, ring, code[1], code[6], signals)
            samples, cov = signals.shape[1], view(y, 0, (1, n, n))
            covariance(view(signals, 0, (1, n, samples)), cov, work[signals.size :])
            work[0] = c[0]
            if c[0] < 0.0:
                oas_weights(cov, samples, work)
            ridge = 0.0
            for i in range(n):
                ridge += y[i * (n + 1)] * work[0] / n
            for j in range(m):
                y[j] *= 1.0 - work[0]
            for i in range(n):
                y[i * (n + 1)] += ridge
        elif operation in (TANGENT, GEODESIC):
            _geometry(x, c, y, work, code)
