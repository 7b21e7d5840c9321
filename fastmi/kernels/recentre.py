"""A running mean of covariances, as the reference of a tangent space."""

import math
from typing import Any

from numpy import ndarray

from fastmi.kernels.eigh import eigh
from fastmi.kernels.jit import kernel
from fastmi.kernels.memory import NEVER
from fastmi.kernels.product import cross_product
from fastmi.kernels.views import view

MAX_RATIO = 2.0  # an artefact counts as a window of at most twice the usual power
CHANCE_RATIO = 1.5  # by which one window's power in a row may well differ from the mean


@kernel
def _take_in(reference: ndarray, cov: ndarray, count: int, fresh: bool) -> bool:
    """Make `cov` one of `count` windows in `reference`. False if it is flat or overflows.

    A `fresh` reference is from another recording, whose gains may be far off. It takes on this
    one's common gain, and each row's own as far as that differs by more than chance would.
    """
    size, ratio, logs = len(cov), 0.0, 0.0
    for i in range(size):
        ratio += cov[i, i] / reference[i, i] / size
        logs += math.log(cov[i, i] / reference[i, i]) / size
    if not math.isfinite(logs + ratio):
        return False
    for i in range(size * fresh):
        own = cov[i, i] / reference[i, i]
        gain = math.sqrt(min(max(math.exp(logs), own / CHANCE_RATIO), own * CHANCE_RATIO))
        for j in range(size):
            reference[i, j] *= gain
            reference[j, i] *= gain
    added = (1.0 if fresh else min(1.0, MAX_RATIO / ratio)) / count
    for i in range(size):
        for j in range(size):
            reference[i, j] += added * cov[i, j] - reference[i, j] / count
    return True


@kernel
def follow(covs: ndarray, usable: ndarray, references: ndarray, weight: int, memory: int) -> None:
    """Fill references[i + 1] with references[0], worth `weight` windows, after covs[: i + 1]."""
    count, fresh = weight, True
    for index in range(len(covs)):
        reference, grown = references[index + 1], min(count + 1, memory)
        for i in range(len(reference)):
            for j in range(len(reference)):
                reference[i, j] = references[index, i, j]
        if usable[index] and _take_in(reference, covs[index], grown, fresh):
            count, fresh = grown, False


@kernel
def _capture(cov: int, state: Any, reals: ndarray) -> None:
    """Set a stream's latest covariance aside. A fault before the countdown ends discards it."""
    for i in range(state.size * state.size):
        reals[state.pending + i] = reals[cov + i]
    state.countdown = state.probation


@kernel
def _commit(samples: int, state: Any, reals: ndarray) -> None:
    """Count down. At the end, take the pending covariance in, and renew the whitener."""
    state.countdown -= samples * (state.countdown < NEVER)
    if state.countdown:
        return
    state.countdown, size, count = NEVER, state.size, min(state.count + 1, state.memory)
    reference = view(reals, state.reference, (size, size))
    if not _take_in(reference, view(reals, state.pending, (size, size)), count, state.fresh > 0):
        return
    state.count, state.fresh = count, 0
    vectors, values = (
        view(reals, state.pending, (size, size)),
        view(reals, state.scratch, (1, size)),
    )
    stacks = view(reference, 0, (1, size, size)), view(vectors, 0, (1, size, size))
    if eigh(stacks[0], values, stacks[1], reals[state.scratch + size :]):
        for i in range(size):
            scale = values[0, i] ** -0.25
            for j in range(size):
                vectors[i, j] *= scale
        cross_product(vectors, vectors, view(reals, state.whitener, (size, size)))
