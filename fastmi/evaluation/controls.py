"""Controls: each recipe again, on shuffled labels, at another time or on one region of the scalp.

A control runs as a recipe of its own, under a marked name. It thus shares the reading and the
filtering with the others, and works with every split. `set_apart` sorts out its score afterwards.
Shuffled labels are scored along with the true ones, since much of a fold's work needs no labels.
"""

from collections.abc import Sequence
from dataclasses import replace

from fastmi.data.channels import are_sockets
from fastmi.data.epoching import Cut, SubjectRuns
from fastmi.data.regions import in_region
from fastmi.evaluation.results import BenchmarkResult, ControlScore
from fastmi.recipes import Recipe

CONTROLS = {
    "shuffled": "shuffled labels",
    "before-cue": "the time before the cue",
    "cue": "the first half second",
    "eyes": "frontal electrodes",
    "visual": "occipital electrodes",
    "motor": "sensorimotor electrodes from 0.5 s",
}
_REGIONS = {"eyes": "frontal", "visual": "occipital", "motor": "sensorimotor"}
_CUE_RESPONSE, _LONGEST_BEFORE = 0.5, 2.0  # seconds
_MARK = "\0control\0"


def with_controls(recipes: Sequence[Recipe]) -> list[Recipe]:
    marks = [_MARK + control for control in CONTROLS if control != "shuffled"]
    return [*recipes, *(replace(r, name=r.name + mark) for r in recipes for mark in marks)]


def unmarked(name: str) -> tuple[str, str]:
    """The recipe's own name, and its control or else ""."""
    recipe, _, control = name.partition(_MARK)
    return recipe, control


def set_apart(result: BenchmarkResult) -> BenchmarkResult:
    """One subject's result, with its marked scores and problems as controls."""
    found: dict[tuple[str, str], tuple[float | None, str | None]] = {
        **{unmarked(score.recipe): (score.auc, None) for score in result.scores},
        **{unmarked(p.recipe or ""): (None, p.reason) for p in result.problems},
        **{(row.recipe, row.control): (row.auc, row.reason) for row in result.controls},
    }
    scores = [score for score in result.scores if _MARK not in score.recipe]
    controls = [
        ControlScore(score.subject, score.recipe, control, *found[score.recipe, control])
        for score in scores
        for control in CONTROLS
        if (score.recipe, control) in found
    ]
    problems = [p for p in result.problems if _MARK not in (p.recipe or "")]
    return replace(result, scores=scores, problems=problems, controls=controls)


def control_cut(recipe: Recipe, cut: Cut, recorded: SubjectRuns) -> Cut:
    """The recipe's `cut` as its control changes it, or a ValueError that says why there is none."""
    control = unmarked(recipe.name)[1]
    if not control:
        return cut
    half, extent = round(_CUE_RESPONSE * recorded.fs), recorded.extent()
    if control == "before-cue":
        if recipe.rest and cut.rest:
            raise ValueError("the recipe takes that time as its baseline")
        length = min(max(cut.stop - cut.start, half), round(_LONGEST_BEFORE * recorded.fs))
        if extent and (-extent[0] < half or extent[1] < 0):
            raise ValueError("the trials do not hold the last half second before the cue")
        return _causal(cut, max(-length, extent[0]) if extent else -length, 0)
    if control == "cue":
        if extent and (extent[0] > 0 or extent[1] < half):
            raise ValueError("the trials do not hold the first half second")
        return _causal(cut, 0, half)
    # A recipe that picks its channels from whatever it is given can pick from any region.
    anywhere = callable(recipe.channels) and control != "motor"
    offered = recorded.channels if anywhere else cut.channels
    cut = replace(cut, channels=_electrodes(_REGIONS[control], offered, recorded))
    if control == "motor" and cut.start < half:
        if cut.stop < half + half // 2:
            raise ValueError("the window holds less than 0.25 s after the first half second")
        return replace(cut, start=half)
    return cut


def _causal(cut: Cut, start: int, stop: int) -> Cut:
    """A filter that also runs backwards would carry what follows into the window."""
    filters = tuple(each and each._replace(causal=True) for each in cut.filters)
    return replace(cut, filters=filters, start=start, stop=stop)


def _electrodes(region: str, offered: Sequence[str], recorded: SubjectRuns) -> tuple[str, ...]:
    there = {name for name in recorded.channels if in_region(name, region)} - recorded.dead
    if not there or are_sockets(recorded.channels):
        raise ValueError(
            f"no usable channel has the name of a{'n' * (region[0] == 'o')} {region} electrode"
        )
    if there.isdisjoint(offered):
        raise ValueError(f"the recipe uses no {region} electrode")
    return tuple(name for name in offered if name in there)
