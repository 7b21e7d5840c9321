import numpy as np
import pytest
from scipy import stats

from fastmi.evaluation.results import BenchmarkResult, Problem, SubjectScore
from fastmi.report.benchmark import benchmark_report
from fastmi.report.document import Table
from fastmi.report.page import write_report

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
    assert "good is ahead of poor" in verdict
    assert tables(report)["comparisons"][0][5] == pytest.approx(stats.ttest_rel(GOOD, POOR).pvalue)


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
