"""Recognising a recording that was given twice, whose copy would put test trials into training."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from fastmi.data.digital import samples_of
from fastmi.data.recording import Recording, Run

_POINTS = 64
_ALIKE = 0.9999  # as a cosine: this leaves room for another format's rounding


def signatures(trials: np.ndarray) -> np.ndarray:
    """Some values from all over each trial, as a unit vector."""
    flat = trials.reshape(len(trials), -1)
    values = flat[:, np.linspace(0, flat.shape[1] - 1, _POINTS).astype(int)]
    # The root keeps one broken electrode from making all trials look alike.
    return _unit(np.copysign(np.sqrt(np.abs(values)), values)).astype(np.float32)


def originals(subjects: Sequence[np.ndarray]) -> np.ndarray:
    """From each subject's signatures, the first subject to whom shared trials link it."""
    first, stacked = np.arange(len(subjects)), np.concatenate(subjects)
    owner = np.repeat(first, [len(own) for own in subjects])
    for i, own in enumerate(subjects):
        earlier = stacked[: owner.searchsorted(i)]
        shared = np.zeros(len(earlier), bool)
        for start in range(0, len(own), 256):
            shared |= (own[start : start + 256] @ earlier.T > _ALIKE).any(axis=0)
        linked = first[[i, *np.flatnonzero(np.bincount(owner[: len(shared)][shared]) > 1)]]
        first[np.isin(first, linked)] = linked.min()
    return first


def without_copies(runs: list[Run], classes: Mapping[str, str], notes: list[str]) -> list[Run]:
    """The runs that repeat no earlier one, in any unit, offset or order of channels."""
    by_cues: dict[Any, list[int]] = {}
    for i, run in enumerate(runs):
        if isinstance(run, Recording):
            cues = [(e.sample, classes[e.label]) for e in run.events if e.label in classes]
            by_cues.setdefault((Recording, *cues), []).append(i)
        else:
            by_cues.setdefault(tuple(map(classes.get, run.labels.tolist())), []).append(i)
    copies = set()
    for group in (group for group in by_cues.values() if len(group) > 1):
        alike = [runs[i] for i in group]
        for copy, original in _repeats(alike).items():
            repeated = alike[original].source or "an earlier one"
            notes.append(f"skipped {alike[copy].source or 'a run'}: it repeats {repeated}")
            copies.add(group[copy])
    return [run for i, run in enumerate(runs) if i not in copies]


def _repeats(runs: Sequence[Run]) -> dict[int, int]:
    """Each run whose samples repeat an earlier one's, and which."""
    length = min(samples_of(run).shape[-1] for run in runs)  # a format may pad the end
    names = sorted(set.intersection(*(set(run.channels) for run in runs)))[:8]
    if not names or length < 2:
        return {}
    at = np.linspace(0, length - 2, _POINTS).astype(int)

    def steps(run: Run) -> np.ndarray:
        rows = np.array([run.channels.index(name) for name in names])[:, None]
        data = samples_of(run) if isinstance(run, Recording) else run.data[:8]
        return (data[..., rows, at + 1] - data[..., rows, at]).ravel()

    with np.errstate(all="ignore"):
        vectors = _unit(np.nan_to_num([steps(run) for run in runs]))
    alike = np.tril(vectors @ vectors.T > _ALIKE, -1)
    return {i: int(row.argmax()) for i, row in enumerate(alike) if row.any()}


def _unit(rows: np.ndarray) -> np.ndarray:
    return rows / np.linalg.norm(rows, axis=1, keepdims=True).clip(1e-300)
