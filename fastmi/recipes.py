"""The table of named recipes: which channels, band and window go into which model."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from itertools import pairwise
from typing import Any, NamedTuple

from fastmi.data.positions import scalp_position
from fastmi.models.compose import Pipeline, Select, Union, Vote
from fastmi.models.gaussian import LDA, QDA, Mahalanobis
from fastmi.models.linear import LogisticRegression
from fastmi.models.priors import TangentWithPriors
from fastmi.models.riemann import MDM, TangentSpace
from fastmi.models.spatial import CSP, CSSD
from fastmi.models.spectral import ERD, PSD, Itakura
from fastmi.models.tables import PCA, RankSumSelect

Band = tuple[float, float]
Kind = tuple[tuple[str, ...], tuple[str, ...]]  # channels and classes, which lenders must share
Borrowed = Mapping[Kind, Any]  # weights that other subjects lend


class Layout(NamedTuple):
    """The trials that a model will be given: `rest` samples of rest, then `samples` of task."""

    fs: float
    channels: tuple[str, ...]
    bands: tuple[Band, ...]
    start: int  # of the task's samples, counted from the cue
    samples: int
    rest: int
    classes: tuple[str, ...]

    @property
    def kind(self) -> Kind:
        return tuple(sorted(self.channels)), self.classes


@dataclass(frozen=True)
class Recipe:
    """A way from recordings to decisions.

    Attributes:
        model: A classifier of trials (trials, channels, samples), or a function that makes one
            from their `Layout`.
        band, order, family: The band-pass, as in `bandpass`.
        window: Seconds after the cue.
        channels: Names, or None for all EEG.
        rest: Seconds from before the cue to put in front of each trial, as `PSD` expects.
        bank: From `band` to the bands of a filter bank. Trials then have a second axis of bands.
        align: Whiten each subject's signals by the covariance of their rest before the cues.
    """

    name: str
    model: Any
    _: KW_ONLY
    band: Band = (8.0, 30.0)
    window: tuple[float, float] = (0.5, 3.0)
    channels: Sequence[str] | None = None
    order: int = 4
    family: str = "butter"
    rest: float = 0.0
    bank: Callable[[Band], Sequence[Band]] | None = None
    align: bool = False

    def build(self, layout: Layout) -> Any:
        """The unfitted model for trials of this layout."""
        makes = callable(self.model) and not hasattr(self.model, "fit")
        return self.model(layout) if makes else self.model


class BorrowingRecipe(Recipe):
    """A recipe whose `model` also takes `borrowed`, which `benchmark` gets from other subjects."""


def _spectral(step: type[PSD], layout: Layout) -> PSD:
    segment = min(round(layout.fs), layout.samples)
    return step(layout.fs, layout.bands[0], segment, layout.rest)


def _psd_mahalanobis(layout: Layout) -> Pipeline:
    return Pipeline([_spectral(PSD, layout), Mahalanobis(shrinkage="oas")])


def _erd_qda(layout: Layout) -> Pipeline:
    return Pipeline([_spectral(ERD, layout), QDA()])


def _itakura_lda(layout: Layout) -> Pipeline:
    return Pipeline([Itakura(6, layout.rest, taper=True), LDA()])


def _narrow_bands(band: Band) -> list[Band]:
    """Equal bands of about 4 Hz."""
    low, high = band
    count = max(1, int((high - low) / 4 + 0.5))
    return list(pairwise([*(low + (high - low) * i / count for i in range(count)), high]))


def _fbcsp_lda(layout: Layout) -> Pipeline:
    bands = [Pipeline([Select(band), CSP(4)]) for band in range(len(layout.bands))]
    return Pipeline([Union(bands), LDA(shrinkage="oas")])


def _rhythms(band: Band) -> list[Band]:
    """The whole band, then as much of mu and of beta as lies within it."""
    parts = [(max(band[0], low), min(band[1], high)) for low, high in ((8.0, 13.0), (13.0, 30.0))]
    return [band, *(part for part in parts if part[1] - part[0] >= 2 and part != band)]


def _ensemble(layout: Layout, borrowed: Borrowed | None = None) -> Vote:
    """All channels over the whole band, and the motor strip in each rhythm once it has begun."""
    lateral = {name.casefold() for name in layout.classes} == {"left", "right"}

    def member(band: int, picks: Sequence[int], start: int, weights: Any = None) -> Pipeline:
        partners = _partners([layout.channels[i] for i in picks])
        mirrored = lateral and any(partner not in (i, -1) for i, partner in enumerate(partners))
        classifier = TangentWithPriors(partners, 0.3 if mirrored else 1.0, weights)
        return Pipeline([Select(band, picks, start), classifier])

    everywhere = [layout.channels.index(name) for name in layout.kind[0]]  # as lenders have them
    motor = [i for i in everywhere if re.fullmatch("(FC|C|CP)[1-6z]", layout.channels[i])]
    onset = min(max(round(0.4 * layout.fs) - layout.start, 0), layout.samples // 2)
    rhythms = range(1, len(layout.bands))
    members = [member(band, motor if motor[1:] else everywhere, onset) for band in rhythms]
    weights = [1.0, *(0.5 / len(rhythms) for _ in rhythms)]
    whole = member(0, everywhere, 0, (borrowed or {}).get(layout.kind))
    return Vote([whole, *members], weights, rule="product")


def _partners(channels: Sequence[str]) -> list[int]:
    """Each channel's counterpart across the midline, or -1."""
    places = [scalp_position(name) for name in channels]
    unique = {place: i for i, place in enumerate(places) if places.count(place) == 1}
    return [unique.get((-p[0], p[1]), -1) if p and p in unique else -1 for p in places]


_CENTRAL = ("C3", "C4")
_MOTOR = tuple(row + column for row in ("FC", "C", "CP") for column in "3124")
_TANGENT_LR = Pipeline([TangentSpace(), LogisticRegression()])

RECIPES = {
    recipe.name: recipe
    for recipe in (
        Recipe("csp-lda", Pipeline([CSP(6), LDA()])),
        Recipe(
            "cssd-vote",
            Pipeline([CSSD(6), PCA(), RankSumSelect(2), Vote([LDA(), QDA(), Mahalanobis()])]),
            band=(9.0, 40.0),
            family="cheby1",
        ),
        Recipe("psd-mahalanobis", _psd_mahalanobis, channels=_CENTRAL, rest=2.0),
        Recipe("erd-qda", _erd_qda, band=(8.0, 12.0), channels=_CENTRAL, rest=2.0),
        # Behind a steep filter, the AR model would describe the filter and not the EEG.
        Recipe("itakura-lda", _itakura_lda, channels=_MOTOR, order=1, rest=2.0),
        Recipe("fbcsp-lda", _fbcsp_lda, bank=_narrow_bands),
        Recipe("mdm", MDM()),
        Recipe("tangent-lr", _TANGENT_LR),
        Recipe("aligned-tangent-lr", _TANGENT_LR, align=True),
        BorrowingRecipe("ensemble", _ensemble, bank=_rhythms),
    )
}
# Fixed for good, so that a new recipe does not change what an existing command prints.
DEFAULT = ("csp-lda", "cssd-vote", "psd-mahalanobis", "erd-qda", "itakura-lda")


def find_recipes(wanted: Any) -> list[Recipe]:
    """Recipes from names ("a,b", or "all"), `Recipe`s, classifiers, or {name: classifier}."""
    if isinstance(wanted, str):
        wanted = [name.strip() for name in wanted.split(",")]
    items = DEFAULT if wanted is None else wanted if isinstance(wanted, list | tuple) else [wanted]
    found: dict[str, Recipe] = {}
    for recipe in (recipe for item in items for recipe in _expand(item)):
        if found.setdefault(recipe.name, recipe) is not recipe:
            raise ValueError(f"two recipes are named {recipe.name!r}: pass {{name: model}}")
    if not found:
        raise ValueError("no recipe is given")
    return list(found.values())


def _expand(item: Any) -> list[Recipe]:
    if isinstance(item, Recipe):
        return [item]
    if isinstance(item, Mapping):
        return [
            replace(recipe, name=str(name))
            for name, value in item.items()
            for recipe in _expand(value)
        ]
    if hasattr(item, "fit") and not isinstance(item, type):
        return [Recipe(type(item).__name__.lower(), item)]
    if not isinstance(item, str) or item not in (*RECIPES, "all"):
        raise ValueError(f"there is no recipe {item!r}; there are {', '.join(RECIPES)}")
    return list(RECIPES.values()) if item == "all" else [RECIPES[item]]
