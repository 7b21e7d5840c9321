"""The methods paragraph, written from what a run did."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

from fastmi._version import __version__
from fastmi.evaluation.controls import CONTROLS
from fastmi.evaluation.results import BenchmarkResult, SubjectScore
from fastmi.report.benchmark.scores import Ranked
from fastmi.report.words import count, joined, spread

_FAMILIES = {"butter": "Butterworth", "cheby1": "Chebyshev type I"}
_LEARNS = ("also learns", "uses")
_MOST_NAMED = 4  # channels


def methods(result: BenchmarkResult, ranked: Ranked, compared: bool) -> str:
    settings = result.settings
    return " ".join([
        *_data(result),
        *_recipes(ranked, settings.get("models", {})),
        *_losses(result.scores, settings),
        *_splitting(result),
        *_statistics(result, compared),
    ])  # fmt: skip


def _data(result: BenchmarkResult) -> Iterator[str]:
    scores, settings = result.scores, result.settings
    names = {score.subject for score in scores}
    subjects = count(len(names), "simulated subject" if result.simulated else "subject")
    source = f" of eegmmidb ({settings['task']} runs)" if "task" in settings else ""
    classes = joined(sorted({name for score in scores for name in score.classes}))
    rates = [score.cut["fs"] for score in scores if score.cut]
    yield (
        f"With fastmi {__version__}, we analysed the EEG of {subjects}{source}"
        f"{f', sampled at {spread(rates)} Hz' if rates else ''}. We tested "
        f"{spread(score.n_trials for score in scores)} trials{' a subject' * (len(names) > 1)}, "
        f"of the classes {classes}."
    )
    if unscored := {problem.subject for problem in result.problems} - names:
        yield f"{count(len(unscored), 'further subject')} could not be scored."


def _recipes(ranked: Ranked, models: Mapping[str, str]) -> Iterator[str]:
    users: dict[str, list[str]] = {}
    for name, scores in ranked.items():
        cuts = Counter(_cut(score, list(scores.values())) for score in scores.values() if score.cut)
        for text, n in cuts.items():
            users.setdefault(text, []).append(name + f" ({count(n, 'subject')})" * (len(cuts) > 1))
    for text, names in users.items():
        yield f"For {joined(names)}, {text}."
    if described := [f"{name} ({models[name]})" for name in ranked if name in models]:
        yield f"The recipe{'s were' if len(described) > 1 else ' was'} {joined(described)}."


def _cut(score: SubjectScore, alike: list[SubjectScore]) -> str:
    cut: Any = score.cut
    channels = f"{spread(len(other.channels) for other in alike)} channels"
    if max(len(other.channels) for other in alike) <= _MOST_NAMED:
        channels = joined(score.channels)
    bands = joined(f"{low:.3g}–{high:.3g}" for low, high in cut["bands"])
    start, stop = (round(time, 2) for time in cut["window"])
    return (
        f"we band-passed {channels} at {bands} Hz ({_FAMILIES.get(cut['family'], cut['family'])} "
        f"of order {cut['order']}, {'causal' if cut['causal'] else 'forwards and backwards'}), and "
        f"cut trials from {start:g} to {stop:g} s after the cue"
    ) + (f", with the {cut['rest']:.2g} s before it as a baseline" if cut["rest"] else "")


def _losses(scores: list[SubjectScore], settings: Mapping[str, Any]) -> Iterator[str]:
    if "reject" in settings:
        yield (
            f"Trials that spanned more than {settings['reject']:g} µV after filtering were "
            f"rejected ({spread(score.n_rejected for score in scores)} a subject)."
        )
    else:
        yield "No trial was rejected for its amplitude."
    if any(score.n_dropped for score in scores):
        yield (
            "Trials that crossed a gap or an end of the recording were left out "
            f"({spread(score.n_dropped for score in scores)} a subject)."
        )


def _splitting(result: BenchmarkResult) -> Iterator[str]:
    scores, settings = result.scores, result.settings
    if settings.get("shuffle"):
        yield "As a control, the labels were shuffled before anything was fitted."
    split, folds = settings.get("split"), spread(len(s.fold_counts or [0]) for s in scores)
    if split == "trial":
        repeats = f", repeated {settings['repeats']} times" * (settings["repeats"] > 1)
        yield (
            f"Each subject's trials were cross-validated in {settings['folds']} shuffled, "
            f"stratified folds{repeats} (seed {settings['seed']})."
        )
    elif split == "run":
        yield f"Within each subject, whole runs were left out in turn ({folds} folds)."
    elif split == "session":
        design = "Each session after the first was tested by a model trained on all before it"
        if first := settings.get("train_sessions"):
            sessions = f"{first} sessions" if first > 1 else "session"
            design = f"A model trained on the first {sessions} was tested on the later ones"
        yield f"{design}, and each subject's test trials were scored together, as one fold."
    elif split == "subject":
        yield "Each subject was tested with a model trained on the other subjects."
    yield "No label of a test trial was used in fitting."
    # Notes that begin with a recipe's name say what else it learns from.
    for note in result.notes:
        if note.startswith(tuple(f"{s.recipe} {verb} " for s in scores for verb in _LEARNS)):
            yield f"The recipe {note}."


def _statistics(result: BenchmarkResult, compared: bool) -> Iterator[str]:
    several = any(len(score.classes) > 2 for score in result.scores)
    yield (
        "Accuracy and the area under the ROC curve "
        f"(AUC{', of each class against the rest' * several}) are means over the test folds. Each "
        "was held against the 95% band of guessing on those folds, from the binomial distribution "
        "and from the normal approximation to Mann and Whitney's U."
    )
    if len({score.subject for score in result.scores}) > 1:
        yield "The 95% intervals of means over subjects are by Student's t."
    if compared:
        yield "Recipes were compared by two-sided paired t-tests at 5%, with Holm's correction."
    if permutations := result.settings.get("permutations"):
        yield (
            "Each subject's p-values come from refitting everything on "
            f"{count(permutations, 'permutation')} of the labels."
        )
    scored = {row.control for row in result.controls if row.auc is not None}
    if controls := [what for name, what in CONTROLS.items() if name in scored]:
        yield f"As controls, the recipes were scored again on {joined(controls)}."
