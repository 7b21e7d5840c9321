"""Compiling kernels ahead of their use, by running them on a little noise."""

import os
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

import fastmi
from fastmi._errors import silenced

if TYPE_CHECKING:
    from fastmi.live.decoder import Decoder

_LABELS = np.arange(12) % 2


def warmup(decoder: "Decoder | str | os.PathLike[str] | None" = None) -> None:
    """Compile kernels, or load them from the cache, so that no later call has to.

    Args:
        decoder: A `Decoder` or a model file, to compile only what its streams need. By default
            everything is compiled, which takes many times as long.

    Example:
        >>> fastmi.warmup(fastmi.train(fastmi.simulate()))
    """
    if decoder is None:
        run_tasks(*TASKS)
    elif isinstance(decoder, fastmi.Decoder):
        _start_streams(decoder)
    else:
        _start_streams(fastmi.load(decoder))


def run_tasks(*names: str) -> None:
    with silenced():
        for name in names:
            TASKS[name]()


def _start_streams(decoder: "Decoder") -> None:
    for adapt in (True, False):
        decoder.stream(adapt=adapt)


def _trials(dtype: type = np.float64) -> np.ndarray:
    return np.random.default_rng(0).standard_normal((12, 3, 64)).astype(dtype)


def _scores() -> None:
    fastmi.cross_validate(fastmi.LDA(), _trials()[:, :, 0], _LABELS, cv=2)


def _eigenvectors() -> None:
    from fastmi.linalg.symmetric import eigh

    eigh(np.diag([1.0, 2.0, 3.0]))


def _logarithms() -> None:
    fastmi.tangent_space(np.diag([1.0, 2.0, 3.0]), np.eye(3))


def _functions() -> None:
    from fastmi.signal.windows import Window, filter_windows

    for dtype in (np.float64, np.float32):
        trials = _trials(dtype)
        fastmi.welch(fastmi.bandpass(trials, 100, 8, 30), 100, 32)
        fastmi.burg(trials, 2)
        fastmi.burg(np.arange(64, dtype=dtype), 4)  # which needs its poles pulled in
        fastmi.itakura(trials, trials, 2)
        covs = fastmi.covariances(trials, "oas")
        fastmi.joint_diagonalize(covs)
        fastmi.mahalanobis(trials[:, :, 0], trials[0, :, 0], covs[0])
    fastmi.cross_validate(fastmi.SVM(), trials[:, :, 0], _LABELS, cv=2)
    samples = np.zeros((1, 64), np.int16), 64, np.zeros(1, np.int64), np.ones((1, 2))
    sos = fastmi.design_bandpass(100, 8, 30)
    filter_windows(samples, sos, False, (0, 64), [Window(0, 64, 0, 0)], np.empty((1, 64)))


def _recipes() -> None:
    from fastmi.recipes import RECIPES

    recording = fastmi.simulate(n_trials=10)
    for recipe in RECIPES:
        _start_streams(fastmi.train(recording, recipe))


# The first three are what a benchmark needs last, and need nothing that it compiles before.
TASKS: dict[str, Callable[[], None]] = {
    "scores": _scores,
    "eigenvectors": _eigenvectors,
    "logarithms": _logarithms,
    "functions": _functions,
    "recipes": _recipes,
}
