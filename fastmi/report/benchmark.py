"""The report of `fastmi benchmark`."""

from functools import lru_cache, partial

import numpy as np

from fastmi.data.positions import scalp_position
from fastmi.evaluation.results import BenchmarkResult, SubjectScore
from fastmi.report import plot_scalp, plot_scores
from fastmi.report.document import Figure, Report, Section, Table
from fastmi.report.tables import comparison_table
from fastmi.stats import Comparison, chance_band, compare_paired, confidence_interval
from fastmi.stats.intervals import above_band

_ALPHA = 0.05
_MAPPED_SUBJECTS = 2
_cached_band = lru_cache(maxsize=1024)(chance_band)  # most subjects share a trial count

# Each recipe's scores by subject; the recipe with the highest mean accuracy comes first.
_Ranked = dict[str, dict[str, SubjectScore]]


def benchmark_report(result: BenchmarkResult) -> Report:
    """Describe a benchmark run. A part that the scores cannot support says why."""
    ranked = _rank(result.scores)
    subjects = list(dict.fromkeys(score.subject for score in result.scores))
    notes = list(result.notes)
    if failed := sum(problem.failed for problem in result.problems):
        notes.append(f"{_count(failed, 'failure')} left scores missing: see Problems.")
    if any(len(scores) < len(subjects) for scores in ranked.values()):
        notes.append(
            "The recipes were scored on different subjects, so their means are not directly "
            "comparable. Paired comparisons use only subjects that the compared recipes share."
        )

    finding, sections = ["No subject could be scored."], []
    if ranked:
        verdict, comparisons = _compare(ranked)
        finding = [*_headline(ranked), verdict]
        sections = [
            Section("Recipes", [_summary(ranked)]),
            Section("Subjects", _per_subject(ranked, subjects)),
            Section("Paired comparisons", comparisons),
            Section("Permutation test", _permutations(ranked, subjects)),
            Section("Spatial patterns", _patterns(ranked)),
        ]
    sections.append(Section("Problems", _problems(result)))
    filled = [section for section in sections if section.blocks]
    return Report("fastmi benchmark", finding, filled, notes, result.settings, result.simulated)


def _rank(scores: list[SubjectScore]) -> _Ranked:
    recipes: _Ranked = {}
    for score in scores:
        if score.subject in recipes.setdefault(score.recipe, {}):
            raise ValueError(f"{score.recipe} has two scores for subject {score.subject}")
        recipes[score.recipe][score.subject] = score
    return dict(sorted(recipes.items(), key=lambda item: -_mean(item[1], "accuracy")))


def _headline(ranked: _Ranked) -> list[str]:
    name, scores = next(iter(ranked.items()))
    lead = f"{name} scores {'highest, with ' if len(ranked) > 1 else ''}"
    lead += f"{_mean(scores, 'accuracy'):.1%} held-out accuracy"
    if len(scores) == 1:
        (score,) = scores.values()
        low, high = _band(score)
        return [
            f"{lead} on one subject, {score.subject}.",
            f"That is {'above' if _above(scores) else 'not above'} the chance band of "
            f"{low:.1%} to {high:.1%} for {_count(score.n_trials, 'trial')}. "
            "One subject gives no interval.",
        ]
    low, high = _interval(scores)
    return [
        f"{lead} over {len(scores)} subjects (95% interval {low:.1%} to {high:.1%}).",
        f"It is above the chance band for {_above(scores)} of {len(scores)} subjects.",
    ]


def _compare(ranked: _Ranked) -> tuple[str, list[str | Table]]:
    """A sentence on whether the recipes differ, and the section that backs it."""
    if len(ranked) == 1:
        return "Only one recipe was scored, so there is nothing to compare it with.", []
    # A recipe that applies to hardly any subject must not stop the others being compared.
    names = sorted(ranked, key=lambda name: -len(ranked[name]))
    shared, compared = set(ranked[names[0]]), set()
    for name in names:
        if len(common := shared & set(ranked[name])) >= 2:
            shared = common
            compared.add(name)
    if len(compared) < 2:
        return "The recipes are not compared: that needs at least 2 subjects in common.", []

    pairs = compare_paired(
        {r: [ranked[r][s].accuracy for s in sorted(shared)] for r in ranked if r in compared},
        alpha=_ALPHA,
    )
    caption = (
        f"Accuracy of the first recipe minus the second on {len(shared)} shared subjects, by "
        "paired t-tests with Holm's correction. The 95% intervals are not corrected."
    )
    blocks: list[str | Table] = [comparison_table("comparisons", caption, pairs)]
    verdict = _verdict(next(iter(ranked)), pairs)
    if left_out := [name for name in ranked if name not in compared]:
        verdict += f" Not compared, for too few shared subjects: {', '.join(left_out)}."
    return verdict, blocks


def _verdict(best: str, pairs: list[Comparison]) -> str:
    differ = [pair for pair in pairs if pair.significant]
    if not differ:
        return (
            f"No two recipes differ at the {_ALPHA:.0%} level after Holm's correction, "
            "so their order may be luck."
        )
    text = (
        f"After Holm's correction, the recipes differ at the {_ALPHA:.0%} level in "
        f"{len(differ)} of {_count(len(pairs), 'pair')}."
    )
    if beaten := [pair.second for pair in differ if pair.first == best and pair.difference > 0]:
        text += f" {best} is ahead of {', '.join(beaten)}."
    return text


def _summary(ranked: _Ranked) -> Table:
    header = ["Recipe", "Accuracy", "Low", "High", "AUC", "Kappa", "Subjects", "Above chance"]
    rows = [
        [
            name,
            _mean(scores, "accuracy"),
            *_interval(scores),
            _mean(scores, "auc"),
            _mean(scores, "kappa"),
            len(scores),
            _above(scores),
        ]
        for name, scores in ranked.items()
    ]
    formats = dict.fromkeys(header[1:4], ".1%") | {"AUC": ".3f", "Kappa": ".2f"}
    caption = "Means over subjects. Low and High bound the 95% interval of the mean accuracy."
    return Table("summary", caption, header, rows, formats)


def _per_subject(ranked: _Ranked, subjects: list[str]) -> list[Figure | Table]:
    grid = [[scores.get(subject) for scores in ranked.values()] for subject in subjects]
    accuracy = [[s.accuracy if s else np.nan for s in row] for row in grid]
    bands = [[_band(s) if s else (np.nan, np.nan) for s in row] for row in grid]
    figure = Figure(
        "accuracy",
        "Each marker is a subject, filled if it is above that subject's chance band: the "
        "accuracies that guessing gives 95% of the time. Where bands differ, the median is shaded.",
        lambda ax: plot_scores(ax, accuracy, subjects, list(ranked), bands),
        (6.4, max(3.4, 1.2 + 0.45 * len(ranked))),
    )
    rows = [[subject, *row] for subject, row in zip(subjects, accuracy, strict=True)]
    formats = dict.fromkeys(ranked, ".1%")
    return [figure, Table("accuracy", "Held-out accuracy.", ["Subject", *ranked], rows, formats)]


def _permutations(ranked: _Ranked, subjects: list[str]) -> list[str | Table]:
    tested = {
        name: p
        for name, scores in ranked.items()
        if (p := {subject: s.p_value for subject, s in scores.items() if s.p_value is not None})
    }
    if not tested:
        return []
    counts = [
        f"{sum(value <= _ALPHA for value in p.values())} of {len(p)} with {name}"
        for name, p in tested.items()
    ]
    rows = [[subject, *(p.get(subject) for p in tested.values())] for subject in subjects]
    caption = "p-values from rerunning the whole pipeline on shuffled labels, uncorrected."
    return [
        f"Subjects with p ≤ {_ALPHA}: {'; '.join(counts)}.",
        Table("permutations", caption, ["Subject", *tested], rows, dict.fromkeys(tested, "p")),
    ]


def _patterns(ranked: _Ranked) -> list[str | Figure]:
    """Scalp maps of the best subjects, for the best recipe that has patterns."""
    candidates = [
        score
        for scores in ranked.values()
        for score in sorted(scores.values(), key=lambda s: -s.accuracy)
        if score.patterns
    ]
    placed = [s for s in candidates if any(scalp_position(name) for name in s.channels)]
    if not placed:
        return ["No scalp maps: no channel has a known 10-10 name."] if candidates else []
    recipe = placed[0].recipe
    blocks: list[str | Figure] = [
        f"The first patterns of {recipe}, for the subjects it decodes best. The nose is up, and "
        "a pattern's sign is arbitrary. Hand imagery shows near C3 and C4; a pattern at the "
        "forehead or the rim points to eye or muscle activity."
    ]
    for score in [s for s in placed if s.recipe == recipe][:_MAPPED_SUBJECTS]:
        panels = [
            partial(plot_scalp, pattern=pattern, channels=score.channels, title=f"Pattern {i}")
            for i, pattern in enumerate(score.patterns[:4], 1)
        ]
        caption = f"{score.subject}, {score.accuracy:.1%} accuracy."
        blocks.append(Figure(f"patterns-{score.subject}", caption, panels, (1.75, 1.95)))
    return blocks


def _problems(result: BenchmarkResult) -> list[Table]:
    rows = [
        [p.subject, p.recipe or "all", "failed" if p.failed else "skipped", p.reason]
        for p in result.problems
    ]
    header = ["Subject", "Recipe", "Outcome", "Reason"]
    return [Table("problems", "What has no score, and why.", header, rows)] if rows else []


def _mean(scores: dict[str, SubjectScore], measure: str) -> float:
    return float(np.mean([getattr(score, measure) for score in scores.values()]))


def _interval(scores: dict[str, SubjectScore]) -> tuple[float, float]:
    """The interval of the mean accuracy, cut to the possible range; NaN for one subject."""
    if len(scores) < 2:
        return np.nan, np.nan
    low, high = confidence_interval([score.accuracy for score in scores.values()])
    return max(low, 0.0), min(high, 1.0)


def _band(score: SubjectScore) -> tuple[float, float]:
    return _cached_band(score.n_trials, score.chance)


def _above(scores: dict[str, SubjectScore]) -> int:
    return sum(bool(above_band(score.accuracy, _band(score)[1])) for score in scores.values())


def _count(n: int, noun: str) -> str:
    return f"{n} {noun}{'' if n == 1 else 's'}"
