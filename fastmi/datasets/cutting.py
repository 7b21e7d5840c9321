"""Trials from recordings or files, in one call."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

from fastmi._checks import interval, positive
from fastmi._errors import DataWarning
from fastmi.data.epoching import Band, Cut, Filter, SubjectRuns, join, losses
from fastmi.data.recording import Trials
from fastmi.formats.read import read


def cut_trials(
    recordings: Any,
    window: tuple[float, float],
    band: Band | None = None,
    *,
    classes: Mapping[str, Any] | None = None,
    channels: Sequence[str] | None = None,
    order: int = 4,
    family: str = "butter",
    causal: bool = False,
    reject: float | None = None,
) -> Trials:
    """Band-pass one or a list of recordings, then cut `window` seconds after each cue.

    `classes` maps names to events, as {"left": 769, "right": 770}. Trials that cross a gap or the
    end, or that span more than `reject` µV after filtering, are left out and counted in `notes`.
    """
    runs = recordings if isinstance(recordings, list | tuple) else [recordings]
    recorded = SubjectRuns(map(read, runs), classes)
    chosen = None if band is None else Filter(interval(band, "band"), order, family, causal)
    limit = None if reject is None else positive(reject, "reject")
    cut = Cut((chosen,), recorded.pick(channels), *recorded.samples(window), reject=limit)
    trials = join([batches[cut] for batches in recorded.batches([cut])])
    if dead := recorded.dead.intersection(cut.channels):
        message = f"flat or railed, so set to zero: {', '.join(sorted(dead))}"
        warnings.warn(message, DataWarning, stacklevel=2)
    notes = recorded.notes + losses(trials.rejected, trials.dropped)
    if not len(trials.labels):
        raise ValueError("; ".join(["no trial is left", *notes]))
    start = cut.start / recorded.fs
    return Trials(trials.data[:, 0], trials.labels, recorded.fs, cut.channels, start, notes=notes)
