"""fastmi benchmark: cross-validated scores for each subject and recipe."""

import argparse
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from fastmi._errors import MissingExtraError
from fastmi.cli.console import announce_compiling, say, say_table
from fastmi.cli.trials import add_trial_arguments, trial_options

if TYPE_CHECKING:
    from fastmi.evaluation.results import BenchmarkResult, SubjectScore

HELP = "cross-validate recipes on each subject"
_KEYWORDS = ["repeats", "split", "permutations", "shuffle", "jobs", "scheduler", "out"]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("data", metavar="DATA", nargs="?", help="a file or folder (default: simulated subjects)")
    add("--recipes", metavar="A,B", help="names, or all (default: the five from the studies)")
    add("--out", metavar="DIR", default="fastmi-results", help="default: fastmi-results")
    add("--no-report", action="store_true", help="write no report.html")
    add("--split", choices=["trial", "run", "subject"], default="trial", help="what to hold out")
    add("--repeats", type=int, default=1, help="deal the folds this many times")
    add("--permutations", type=int, default=0, metavar="N", help="shuffles for a p-value")
    add("--shuffle", action="store_true", help="shuffle the labels first, as a control")
    add("--jobs", type=int, metavar="N", help="local workers (default: one a core)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")
    add_trial_arguments(parser)


def run(args: argparse.Namespace) -> int:
    from tqdm import tqdm

    from fastmi.benchmarking.benchmark import benchmark

    options = trial_options(args) | {key: getattr(args, key) for key in _KEYWORDS}
    tqdm.monitor_interval = 0  # no thread, since workers are forked
    pace = 0.1 if sys.stderr.isatty() else 5.0  # a log file needs few lines
    bar = tqdm(desc="Subjects", unit="subject", leave=False, mininterval=pace, delay=0.3)
    with bar, announce_compiling():

        def show(done: int, total: int) -> None:
            if bar.total is None and done:
                say(f"Resuming: {done} of {total} subjects are in {args.out}.", sys.stderr)
            bar.total = total
            bar.update(done - bar.n)

        result = benchmark(args.data, args.recipes, progress=show, **options)

    _say_scores(result)
    for note in result.notes:
        say(f"Note: {note}")
    _say_problems(result)
    if result.scores:
        say(f"Scores for each subject: {Path(args.out, 'scores.csv')}")
    _write_report(result, Path(args.out), wanted=not args.no_report)
    return int(not result.scores or any(problem.failed for problem in result.problems))


def _say_scores(result: "BenchmarkResult") -> None:
    if not result.scores:
        return
    by_recipe = {
        name: scores
        for name in result.settings["recipes"]
        if (scores := [score for score in result.scores if score.recipe == name])
    }
    count = len({score.subject for score in result.scores})
    kind = "simulated subject" if result.simulated else "subject"
    method = f"leaving out one {result.settings['split']} at a time"
    if result.settings["split"] == "trial":
        repeats = result.settings["repeats"]
        method = f"{result.settings['folds']} folds{f' × {repeats}' * (repeats > 1)}"
    say(f"Held-out scores on {count} {kind}{'s' * (count > 1)}, {method}")
    header = ["Recipe", "Subjects", "Accuracy", "95% interval", "AUC", "95% interval", "Kappa"]
    header += ["Above chance", *(["p ≤ 0.05"] if result.settings["permutations"] else [])]
    say_table(header, [[name, *_summary(scores)] for name, scores in by_recipe.items()])
    if 0 < (permutations := result.settings["permutations"]) < 19:
        say(f"With {permutations} permutations no p-value can reach 0.05; that takes 19.")
    if count == 1:
        from fastmi.stats import chance_band

        first = result.scores[0]
        low, high = chance_band(first.n_trials, first.chance)
        say(
            f"On {first.n_trials} trials, guessing scores {low:.1%} to {high:.1%}, 95% of the time."
        )


def _summary(scores: "list[SubjectScore]") -> list[str]:
    from fastmi.stats import chance_band, confidence_interval

    cells = [str(len(scores))]
    for measure, style in (("accuracy", ".1%"), ("auc", ".3f")):
        values = [getattr(score, measure) for score in scores]
        cells += [format(sum(values) / len(values), style), "-"]
        if len(values) > 1:
            low, high = confidence_interval(values)
            cells[-1] = f"{max(low, 0):{style}} to {min(high, 1):{style}}"
    cells.append(f"{sum(score.kappa for score in scores) / len(scores):.2f}")
    ceilings = {key: chance_band(*key)[1] for key in {(s.n_trials, s.chance) for s in scores}}
    cells.append(str(sum(s.accuracy > ceilings[s.n_trials, s.chance] + 1e-9 for s in scores)))
    p_values = [score.p_value for score in scores if score.p_value is not None]
    return cells + ([str(sum(p <= 0.05 for p in p_values))] if p_values else [])


def _say_problems(result: "BenchmarkResult") -> None:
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


def _write_report(result: "BenchmarkResult", folder: Path, wanted: bool) -> None:
    """An earlier run's report would contradict the new scores, so it goes in any case."""
    from fastmi.benchmarking.store import remove_report

    remove_report(folder)
    if wanted and result.scores:
        sys.stdout.flush()
        try:
            from fastmi.report.benchmark import benchmark_report
            from fastmi.report.page import write_report

            say(f"Report: {write_report(benchmark_report(result), folder)}")
        except MissingExtraError:
            say('For report.html, install the study extra: pip install ".[study]"')
