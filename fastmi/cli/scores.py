"""Printing what `fastmi benchmark` found."""

import sys
from collections.abc import Mapping
from typing import Any

from fastmi._errors import listed
from fastmi.cli.console import say, say_table
from fastmi.evaluation.chance import accuracy_band
from fastmi.evaluation.controls import CONTROLS
from fastmi.evaluation.results import BenchmarkResult, SubjectScore
from fastmi.stats.intervals import above_band, confidence_interval


def say_scores(result: BenchmarkResult) -> None:
    if not result.scores:
        return
    count = len({score.subject for score in result.scores})
    kind = "simulated subject" if result.simulated else "subject"
    say(f"Held-out scores on {count} {kind}{'s' * (count > 1)}, {_method(result.settings)}")
    header = ["Recipe", "Subjects", "Accuracy", "95% interval", "AUC", "95% interval", "Kappa"]
    header += ["Above chance", *(["p ≤ 0.05"] if result.settings["permutations"] else [])]
    say_table(header, [[name, *_summary(scores)] for name, scores in _by_recipe(result).items()])
    if 0 < (permutations := result.settings["permutations"]) < 19:
        say(f"With {permutations} permutations no p-value can reach 0.05; that takes 19.")
    if count == 1:
        n, (low, high) = result.scores[0].n_trials, accuracy_band(result.scores[0])
        say(f"On these {n} trials, guessing scores {low:.1%} to {high:.1%}, 95% of the time.")


def _by_recipe(result: BenchmarkResult) -> dict[str, list[SubjectScore]]:
    return {
        name: scores
        for name in result.settings["recipes"]
        if (scores := [score for score in result.scores if score.recipe == name])
    }


def _method(settings: Mapping[str, Any]) -> str:
    if settings["split"] == "trial":
        return f"{settings['folds']} folds" + f" × {settings['repeats']}" * (
            settings["repeats"] > 1
        )
    if first := settings.get("train_sessions"):
        return f"training on the first {f'{first} sessions' if first > 1 else 'session'}"
    if settings["split"] == "session":
        return "each later session by a model of those before it"
    return f"leaving out one {settings['split']} at a time"


def _summary(scores: list[SubjectScore]) -> list[str]:
    cells = [str(len(scores))]
    for measure in ("accuracy", "auc"):
        values = [getattr(score, measure) for score in scores]
        cells += [f"{sum(values) / len(values):.1%}", "-"]
        if len(values) > 1:
            low, high = confidence_interval(values)
            cells[-1] = f"{max(low, 0):.1%} to {min(high, 1):.1%}"
    cells.append(f"{sum(score.kappa for score in scores) / len(scores):.2f}")
    cells.append(str(sum(bool(above_band(s.accuracy, accuracy_band(s)[1])) for s in scores)))
    p_values = [score.p_value for score in scores if score.p_value is not None]
    return cells + ([str(sum(p <= 0.05 for p in p_values))] if p_values else [])


def say_controls(result: BenchmarkResult) -> None:
    if not result.controls:
        return
    from fastmi.evaluation.verdict import control_means, missing_controls, verdict

    means = control_means(result)
    cells = {(mean.recipe, mean.control): f"{mean.auc:.1%}" for mean in means}
    rows = [
        [name, f"{sum(score.auc for score in scores) / len(scores):.1%}"]
        + [cells.get((name, control), "-") for control in CONTROLS]
        for name, scores in _by_recipe(result).items()
    ]
    say("")
    say_table(["Mean AUC", "As scored", *CONTROLS], rows)
    say(verdict(means))
    for control, recipes, subjects, reason in missing_controls(result):
        say(f"No {control} control for {', '.join(recipes)} on {listed(subjects, 4)}: {reason}")
    say("")


def say_problems(result: BenchmarkResult) -> None:
    """Each reason once, with the subjects and recipes that it stopped."""
    groups: dict[tuple[bool, str], tuple[dict[str, None], dict[str, None]]] = {}
    for problem in result.problems:
        subjects, recipes = groups.setdefault((problem.failed, problem.reason), ({}, {}))
        subjects[problem.subject] = recipes[problem.recipe or "every recipe"] = None
    for (failed, reason), (subjects, recipes) in groups.items():
        where = f"{', '.join(recipes)} on {', '.join(subjects)}"
        if failed or not result.scores:
            say(f"fastmi: error: {where}: {reason}", sys.stderr)
        else:
            say(f"Skipped {where}: {reason}")
