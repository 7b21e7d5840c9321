"""One subject's recordings, turned into what each recipe's model needs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fastmi._checks import interval, number, positive
from fastmi._errors import listed
from fastmi.data.channels import MissingChannelsError, are_sockets
from fastmi.data.copies import signatures
from fastmi.data.epoching import Batch, Cut, Filter, SubjectRuns, losses
from fastmi.evaluation.crossval import prepare
from fastmi.linalg.alignment import rest_whitener
from fastmi.linalg.covariance import covariances
from fastmi.recipes import RECIPES, Layout, Recipe

ALIGNMENT_SECONDS = 2.0  # of rest before each cue


class NotApplicableError(ValueError):
    """The recording is sound, but lacks something that the recipe needs."""


@dataclass(frozen=True)
class Choices:
    """What the user sets for all recipes alike. None leaves a recipe its own."""

    band: tuple[float, float] | None = None
    window: tuple[float, float] | None = None
    channels: Sequence[str] | None = None
    classes: Mapping[str, Any] | None = None
    reject: float | None = None

    def checked(self) -> "Choices":
        band, window = (
            None if value is None else interval(value, name)
            for value, name in ((self.band, "the band"), (self.window, "the window"))
        )
        if band and not 0 < band[0] < band[1]:
            raise ValueError(f"the band must satisfy 0 < low < high, not {band[0]:g} {band[1]:g}")
        if window and window[0] == window[1]:
            raise ValueError("the window must end after it starts")
        channels = self.channels.split(",") if isinstance(self.channels, str) else self.channels
        if channels is not None and not np.iterable(channels):
            raise ValueError(f"channels must be a list of names, not {channels!r}")
        names = None if channels is None else [str(name).strip() for name in channels]
        reject = None if self.reject is None else positive(self.reject, "reject")
        return Choices(band, window, names, self.classes, reject)


@dataclass
class TrialSet:
    """A recipe's trials, after the work that learns nothing."""

    model: Any
    cut: Cut
    layout: Layout
    prepared: Any
    labels: np.ndarray
    runs: np.ndarray  # of each trial
    signatures: np.ndarray  # by which a copy of a trial is recognised
    rejected: int
    dropped: int
    alignment: np.ndarray | None  # (bands, channels, channels)


def gather(
    recorded: SubjectRuns,
    recipes: Sequence[Recipe],
    choices: Choices,
    causal: bool = False,
    sort_channels: bool = False,
) -> dict[str, TrialSet | Exception]:
    """Each recipe's trial_set, or what prevents it. A filter that recipes share runs once."""
    found: dict[str, Any] = {}
    cuts: dict[str, Cut] = {}
    for recipe in recipes:
        try:
            cut = _cut(recipe, recorded, choices, causal)
        except ValueError as error:
            found[recipe.name] = error
        else:
            order = tuple(sorted(cut.channels)) if sort_channels else cut.channels
            cuts[recipe.name] = replace(cut, channels=order)
    builders = {r.name: _Builder(r, cuts[r.name], recorded) for r in recipes if r.name in cuts}
    for batches in recorded.batches(list(cuts.values())):
        for name, builder in builders.items():
            if name not in found and (error_ := _attempt(builder.add, batches[builder.cut])):
                found[name] = error_
    return {r.name: found.get(r.name) or _attempt(builders[r.name].finish) for r in recipes}


def _attempt(function: Any, *arguments: Any) -> Any:
    try:
        return function(*arguments)
    except Exception as error:  # a user's model may raise anything, and must not stop the others
        return error


def _cut(recipe: Recipe, recorded: SubjectRuns, choices: Choices, causal: bool) -> Cut:
    try:
        channels = recorded.pick(recipe.channels if choices.channels is None else choices.channels)
    except MissingChannelsError as error:
        raise NotApplicableError(f"{error}; --channels chooses others") from None
    own_electrodes = choices.channels is None and recipe.channels and recipe.name in RECIPES
    if own_electrodes and are_sockets(recorded.channels):
        raise NotApplicableError(
            f"{listed(channels)} are sockets here, and not electrodes; --channels chooses some"
        )
    if recorded.dead.issuperset(channels):
        fault = ValueError if recorded.dead.issuperset(recorded.channels) else NotApplicableError
        raise fault(f"all its channels are flat or railed: {listed(channels)}")
    band = choices.band or interval(recipe.band, "the band")
    if choices.band is None and band[1] >= recorded.fs / 2:
        raise NotApplicableError(
            f"its band reaches {band[1]:g} Hz, past the Nyquist frequency of {recorded.fs / 2:g} Hz"
        )
    bands = [band] if recipe.bank is None else recipe.bank(band)
    filters = [Filter(interval(b, "a band"), recipe.order, recipe.family, causal) for b in bands]
    for each in filters:
        each.sections(recorded.fs)  # a bad band fails this recipe alone

    extent, window = recorded.extent(), choices.window or interval(recipe.window, "the window")
    if extent and choices.window is None:
        first, last = (sample / recorded.fs for sample in extent)
        shared = max(window[0], first), min(window[1], last)
        fitted = (
            shared if shared[1] - shared[0] >= min(1.0, window[1] - window[0]) else (first, last)
        )
        if fitted != window:
            window = fitted
            recorded.note(f"the window is {window[0]:g} to {window[1]:g} s, to fit the trials")
    start, stop = recorded.samples(window)
    if stop - start > recorded.spacing():
        recorded.note("some windows overlap the next trial's, which can raise the scores")

    seconds = ALIGNMENT_SECONDS if recipe.align else number(recipe.rest, "rest")
    if seconds < 0 or (recipe.align and recipe.rest):
        raise ValueError("rest cannot be negative, or be combined with align")
    rest = round(seconds * recorded.fs)
    if rest and extent and -extent[0] < rest:
        rest = -extent[0] if -extent[0] >= recorded.fs else 0
        if not rest and recipe.align:
            raise NotApplicableError("the trials hold less than 1 s of rest before the cue")
        if not rest:
            recorded.note("with no rest before the cue, the reference is the mean training trial")
    return Cut(tuple(filters), channels, start, stop, rest, choices.reject)


class _Builder:
    """Collects a recipe's trials run by run, and keeps only what its model makes of them."""

    def __init__(self, recipe: Recipe, cut: Cut, recorded: SubjectRuns) -> None:
        self.recipe, self.cut = recipe, cut
        self.layout = Layout(
            recorded.fs,
            cut.channels,
            tuple(each.band for each in cut.filters if each),
            cut.start,
            cut.stop - cut.start,
            0 if recipe.align else cut.rest,
            tuple(sorted(set(recorded.classes.values()))),
        )
        self.model: Any = None
        self.parts: list[Any] = []
        self.labels: list[np.ndarray] = []
        self.signatures: list[np.ndarray] = []
        self.rejected = self.dropped = 0

    def add(self, batch: Batch) -> None:
        if self.model is None:
            self.model = self.recipe.build(self.layout)
        self.labels.append(batch.labels)
        self.rejected += batch.rejected
        self.dropped += batch.dropped
        if len(batch.labels):
            self.signatures.append(signatures(batch.data))
            self.parts.append(batch.data if self.recipe.align else self._prepare(batch.data))

    def _prepare(self, data: np.ndarray) -> Any:
        return prepare(self.model, data[:, 0] if self.recipe.bank is None else data)

    def finish(self) -> TrialSet:
        labels = np.concatenate(self.labels)
        for name in self.layout.classes:
            if (count := int(np.count_nonzero(labels == name))) < 2:
                need = f"class {name!r} has {count} trial{'s' * (count != 1)}, and needs 2 or more"
                raise ValueError("; ".join([need, *losses(self.rejected, self.dropped)]))
        alignment, rest = None, self.cut.rest
        if self.recipe.align:
            covs = np.concatenate([covariances(part[..., :rest], "oas") for part in self.parts])
            alignment = np.array([rest_whitener(band) for band in covs.swapaxes(0, 1)])
            self.parts = [self._prepare(alignment @ part[..., rest:]) for part in self.parts]
        runs = np.repeat(np.arange(len(self.labels)), [len(run) for run in self.labels])
        trials = concatenate(self.parts), labels, runs, np.concatenate(self.signatures)
        lost = self.rejected, self.dropped
        return TrialSet(self.model, self.cut, self.layout, *trials, *lost, alignment)


def concatenate(parts: Sequence[Any]) -> Any:
    """Join what `prepare` returned for several sets of trials."""
    if type(parts[0]) is tuple:
        return tuple(concatenate(column) for column in zip(*parts, strict=True))
    return np.concatenate(parts)


def pool(trial_sets: Sequence[TrialSet]) -> TrialSet:
    """Several subjects' trial_set of one layout as one, in which each subject is a run."""
    return replace(
        trial_sets[0],
        prepared=concatenate([m.prepared for m in trial_sets]),
        labels=np.concatenate([m.labels for m in trial_sets]),
        runs=np.repeat(np.arange(len(trial_sets)), [len(m.labels) for m in trial_sets]),
        signatures=np.concatenate([m.signatures for m in trial_sets]),
        rejected=sum(m.rejected for m in trial_sets),
        dropped=sum(m.dropped for m in trial_sets),
    )


def difference(own: Layout, usual: Layout) -> str:
    """Why a subject cannot be pooled with the others."""
    if own.fs != usual.fs:
        return f"it is at {own.fs:g} Hz, and the other subjects at {usual.fs:g}"
    if odd := set(own.channels) ^ set(usual.channels):
        return f"it differs from the other subjects in {', '.join(sorted(odd))}: use --channels"
    return "its classes or the length of its trials differ from the other subjects'"
