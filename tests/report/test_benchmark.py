from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import fastmi
from fastmi.evaluation.results import BenchmarkResult, Problem, SubjectScore
from fastmi.report.benchmark import benchmark_report
from fastmi.report.document import Table
from fastmi.report.page import write_report
from tests.subjects import runs

GOOD, POOR = [0.9, 0.8, 0.85, 0.6, 0.75], [0.6, 0.55, 0.5, 0.4, 0.5]


def scores(recipe, accuracies, first=0, **changes):
    fields = {
        "auc": 0.7,
        "kappa": 0.3,
        "n_trials": 100,
        "n_rejected": 0,
        "n_dropped": 0,
        "chance": 0.5,
        "p_value": None,
        "classes": ["left", "right"],
        "confusion": [],
        "channels": ["C3", "C4"],
        "patterns": [],
    }
    return [
        SubjectScore(f"S{i}", recipe, accuracy, **fields | changes)
        for i, accuracy in enumerate(accuracies, first)
    ]


def tables(report):
    blocks = [block for section in report.sections for block in section.blocks]
    return {block.name: block.rows for block in blocks if isinstance(block, Table)}


def test_the_finding_names_the_best_recipe_and_pairs_by_subject():
    report = benchmark_report(BenchmarkResult(scores("poor", POOR) + scores("good", GOOD)[::-1]))
    low, high = stats.t.interval(0.95, 4, np.mean(GOOD), stats.sem(GOOD))
    headline, above, verdict = report.finding
    assert headline.startswith("good scores highest, with 78.0%")
    assert f"{low:.1%} to {high:.1%}" in headline
    assert "4 of 5" in above  # 60% is the edge of the band
    assert verdict.startswith("The two recipes differ in accuracy at the 5% level.")
    assert "good is ahead of poor in accuracy." in verdict
    assert tables(report)["comparisons"][0][5] == pytest.approx(stats.ttest_rel(GOOD, POOR).pvalue)


def test_auc_gets_its_own_interval_and_comparison():
    def with_auc(recipe, aucs):
        return [replace(s, auc=auc) for s, auc in zip(scores(recipe, GOOD), aucs, strict=True)]

    report = benchmark_report(BenchmarkResult(with_auc("a", GOOD) + with_auc("b", POOR)))
    low, high = stats.t.interval(0.95, 4, np.mean(POOR), stats.sem(POOR))
    assert tables(report)["summary-auc"][1][1:4] == pytest.approx([np.mean(POOR), low, high])
    assert tables(report)["comparisons-auc"][0][5] == pytest.approx(stats.ttest_rel(GOOD, POOR)[1])
    assert "Its AUC is 78.0%" in report.finding[1]
    assert "a is ahead of b in AUC." in report.finding[2]


def test_a_mean_over_unequal_folds_is_held_to_their_band():
    pooled, unequal = (
        benchmark_report(BenchmarkResult(scores("a", [0.64], fold_counts=counts))).finding[1]
        for counts in ([[50, 50]], [[45, 45], [5, 5]])
    )
    assert "That is above" in pooled and "That is not above" in unequal


def text_of(report, title):
    (block,) = next(section for section in report.sections if section.title == title).blocks
    return block if isinstance(block, str) else getattr(block, "text", None) or block.caption


@pytest.mark.parametrize(
    ("options", "phrases"),
    [
        (
            {"folds": 3, "repeats": 2, "seed": 7, "reject": 900, "permutations": 2},
            ["3 shuffled, stratified folds, repeated 2 times (seed 7)", "900 µV", "2 permutations"],
        ),
        ({"split": "run", "band": (9, 25)}, ["runs were left out in turn (3 folds)", "9–25 Hz"]),
        ({"split": "session"}, ["on all before it", "order 4, causal", "tested 24 trials"]),
        ({"split": "session", "train_sessions": 2}, ["first 2 sessions", "tested 12 trials"]),
        ({"split": "subject", "shuffle": True}, ["on the other subjects", "labels were shuffled"]),
        ({"window": (1, 2.5), "channels": ["C3", "C4"]}, ["1 to 2.5 s", "band-passed C3 and C4"]),
        ({"recipes": "ensemble"}, ["8–30, 8–13 and 13–30 Hz", "also learns from the run's other"]),
        ({"recipes": {"mdm": fastmi.MDM(shrinkage=0.5)}}, ["mdm (MDM(shrinkage=0.5))"]),
    ],
)
def test_the_methods_follow_the_settings(options, phrases):
    data = {f"s{subject}": runs(subject, 3) for subject in range(2)}
    result = fastmi.benchmark(data, **{"recipes": "csp-lda", "jobs": 1} | options)
    methods = text_of(benchmark_report(result), "Methods")
    assert [phrase for phrase in [*phrases, "2 subjects", "160 Hz"] if phrase not in methods] == []


def test_the_methods_and_maps_of_trials_that_start_at_the_cue():
    result = fastmi.benchmark(fastmi.cut_trials(runs(0), (0, 2)), "csp-lda", erd_maps=True)
    report = benchmark_report(result)
    assert "from 0.5 to 2 s after the cue" in text_of(report, "Methods")
    assert "No maps: there is no baseline before the cue" in text_of(report, "ERD/ERS maps")


def test_a_large_run_maps_the_group_and_counts_a_copy_once(tmp_path):
    data = {f"s{s}": runs(s % 8, 1, channels=["C3", "C4"]) for s in range(9)}
    assert not fastmi.benchmark(data, "mdm", jobs=1, out=tmp_path).erd_maps
    done = []
    result = fastmi.benchmark(
        data, "mdm", jobs=1, out=tmp_path, erd_maps=True, progress=lambda n, _: done.append(n)
    )
    assert done == [9]  # wanting the maps scores nothing again
    assert_allclose(
        result.erd_maps["s0"].t, fastmi.erd_maps(data["s0"], permutations=1).t, rtol=1e-6
    )
    assert "median over 8 subjects of 9" in text_of(benchmark_report(result), "ERD/ERS maps")


def test_rounding_does_not_lift_a_score_out_of_the_band():
    report = benchmark_report(BenchmarkResult(scores("a", [np.nextafter(0.6, 1)])))
    assert "not above" in report.finding[1]


def test_a_recipe_with_one_subject_does_not_stop_the_comparison():
    result = BenchmarkResult(scores("a", GOOD) + scores("b", POOR[1:], 1) + scores("rare", [1.0]))
    report = benchmark_report(result)
    (row,) = tables(report)["comparisons"]
    assert row[:3] == ["a", "b", pytest.approx(np.mean(GOOD[1:]) - np.mean(POOR[1:]))]
    assert "too few shared subjects: rare" in report.finding[-1]
    assert "different subjects" in report.notes[0]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ([], "No subject could be scored"),
        (scores("a", [0.9]) + scores("b", [0.5]), "One subject gives no interval"),
        (scores("a", GOOD) + scores("b", POOR, 5), "at least 2 subjects in common"),
        (scores("a", [1.0] * 3) + scores("b", [1.0] * 3), "No two recipes differ"),
        (scores("a", GOOD, auc=np.nan), "Only one recipe"),
        (scores("a", GOOD, channels=["x"], patterns=[[1.0]]), "No scalp maps"),
        (scores("a", GOOD, patterns=[[1.0, -1.0]]), "S2, 85.0% accuracy"),
        (scores("a", GOOD, p_value=0.01), "5 of 5 with a"),
    ],
)
def test_any_run_gives_a_page_that_explains_itself(tmp_path, given, message):
    result = BenchmarkResult(given, [Problem("S99", None, "the file is cut short", True)])
    page = write_report(benchmark_report(result), tmp_path).read_text("utf-8")
    assert message in page
    assert "the file is cut short" in page
    assert "nan%" not in page and ">nan<" not in page
    assert (tmp_path / "summary.csv").exists() == bool(given)
    assert not (tmp_path / "scores.csv").exists()
