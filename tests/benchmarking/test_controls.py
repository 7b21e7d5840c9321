"""Each artefact is planted in simulated imagery, and its control must be the one that is named."""

import csv
import re
from collections import Counter

import numpy as np
import pytest

import fastmi
from fastmi.cli import main
from fastmi.datasets import subject
from fastmi.evaluation.controls import CONTROLS
from fastmi.evaluation.verdict import control_means, verdict
from tests.benchmarking.models import Loudest
from tests.subjects import runs, write_cohort

FRONTAL, OCCIPITAL, MOTOR = ["Fp1", "Fp2", "F7"], ["O1", "O2", "POz"], ["C3", "Cz", "C4", "CP3"]
HEAD = [*FRONTAL, *MOTOR, *OCCIPITAL, "T7"]
ARTEFACTS = {
    "before-cue": ("T7", -1.8, -0.3),
    "cue": ("T7", 0.0, 0.4),
    "eyes": ("Fp1", 0.8, 3.0),
    "visual": ("O1", 0.8, 3.0),
}


def planted(channel=None, start=0.0, stop=0.0, effect=0.38, subjects=3, trials=20):
    """Imagery, with a burst of noise on one channel in every trial of the left hand."""
    data = {f"s{s}": runs(s, 2, trials, channels=HEAD, effect=effect) for s in range(subjects)}
    rng = np.random.default_rng(0)
    for run in (run for own in data.values() for run in own if channel):
        for cue in (event.sample for event in run.events if event.label == "left"):
            first, last = cue + round(start * run.fs), cue + round(stop * run.fs)
            run.data[HEAD.index(channel), first:last] += rng.normal(0, 40, last - first)
    return data


def doubts(result):
    """The controls that the sentence names."""
    return re.findall(r"\(([a-z-]+): AUC", verdict(control_means(result)))


def aucs(result):
    return {(row.subject, row.recipe, row.control): row.auc for row in result.controls}


@pytest.mark.parametrize("effect", [0.0, 0.38])
@pytest.mark.parametrize("control", ARTEFACTS)
def test_a_planted_artefact_is_the_one_that_is_named(control, effect):
    data = planted(*ARTEFACTS[control], effect=effect)
    assert doubts(fastmi.benchmark(data, controls=True, jobs=1)) == [control]


@pytest.mark.parametrize("effect", [0.0, 0.38, 0.9])
def test_clean_imagery_raises_no_doubt(effect):
    result = fastmi.benchmark(planted(effect=effect), "all", controls=True, jobs=1)
    sentence = verdict(control_means(result))
    assert sentence.startswith("No control raises a doubt")
    assert ("sensorimotor electrodes from 0.5 s give" in sentence) == (effect > 0)


def test_one_subject_with_30_trials_shows_a_strong_artefact():
    run = planted(*ARTEFACTS["eyes"], subjects=1, trials=30)["s0"][0]
    assert doubts(fastmi.benchmark(run, controls=True)) == ["eyes"]


class Leaking(Loudest):
    """Remembers the labels that its copies were fitted on in other folds."""

    seen = {}  # noqa: RUF012

    def fit(self, X, y):
        self.seen.update(zip(X[:, 0, 0].tolist(), y, strict=True))
        return super().fit(X, y)

    def decision_function(self, X):
        return np.array([self.seen.get(key) == self.classes_[1] for key in X[:, 0, 0]]) - 0.5


def test_a_leak_between_folds_is_named():
    assert "shuffled" in doubts(fastmi.benchmark(planted(), Leaking(), controls=True, jobs=1))


def test_subjects_with_one_order_of_cues_get_different_shuffles():
    data = dict.fromkeys("abc", planted(subjects=1)["s0"])
    found = aucs(fastmi.benchmark(data, "csp-lda", controls=True, jobs=1))
    assert len({found[name, "csp-lda", "shuffled"] for name in data}) == 3


@pytest.mark.parametrize("split", ["trial", "run", "session", "subject"])
def test_the_controls_change_no_score_and_are_the_scores_of_their_own_trials(split):
    data, recipes = planted(subjects=2), "csp-lda,adaptive"
    options = {"split": split, "jobs": 1}
    result = fastmi.benchmark(data, recipes, window=(0, 3), controls=True, **options)
    plain = fastmi.benchmark(data, recipes, window=(0, 3), **options)
    assert (result.scores, result.notes, result.problems) == (plain.scores, plain.notes, [])
    assert len(result.controls) == 4 * len(CONTROLS) and None not in aucs(result).values()
    for control, channels, start in [
        ("eyes", FRONTAL, 0), ("visual", OCCIPITAL, 0), ("motor", MOTOR, 0.5)
    ]:  # fmt: skip
        alone = fastmi.benchmark(data, recipes, channels=channels, window=(start, 3), **options)
        for score in alone.scores:
            assert aucs(result)[score.subject, score.recipe, control] == pytest.approx(score.auc)


def test_nothing_after_the_cue_reaches_the_time_before_it():
    clean, loud = planted(subjects=1), planted("T7", 0.0, 0.1, subjects=1)
    first, second = (
        aucs(fastmi.benchmark(data, "csp-lda", band=(8, 12), controls=True))
        for data in (clean, loud)
    )
    assert first["s0", "csp-lda", "before-cue"] == second["s0", "csp-lda", "before-cue"]


def test_a_control_that_cannot_be_given_has_a_reason():
    data = {
        "cut": fastmi.cut_trials(runs(0, 1, 20, channels=MOTOR)[0], (0.25, 3)),
        "whole": runs(1, 1, 20, channels=HEAD),
        "numbered": runs(2, 1, 20, channels=["1", "2", "3"]),
    }
    result = fastmi.benchmark(data, "csp-lda,erd-qda", controls=True, jobs=1)
    reasons = {(r.subject, r.recipe, r.control): r.reason for r in result.controls if r.auc is None}
    assert len(result.controls) == len(result.scores) * len(CONTROLS) and all(reasons.values())
    assert [(p.subject, p.recipe) for p in result.problems] == [("numbered", "erd-qda")]
    for key, reason in {
        ("cut", "csp-lda", "before-cue"): "do not hold the last half second",
        ("cut", "csp-lda", "cue"): "do not hold the first half second",
        ("cut", "csp-lda", "visual"): "name of an occipital electrode",
        ("numbered", "csp-lda", "motor"): "name of a sensorimotor electrode",
        ("whole", "erd-qda", "before-cue"): "its baseline",
        ("whole", "erd-qda", "eyes"): "uses no frontal electrode",
    }.items():
        assert reason in reasons[key]


def test_the_command_reads_each_file_once_and_resumes(tmp_path, monkeypatch, capsys):
    data, out = write_cohort(tmp_path / "data", 2, channels=[*FRONTAL, *MOTOR]), tmp_path / "out"
    reads, read = Counter(), subject.read_run

    def counted(run, options):
        reads[run] += 1
        return read(run, options)

    monkeypatch.setattr(subject, "read_run", counted)
    words = ["benchmark", str(data), "--recipes", "csp-lda", "--out", str(out), "--jobs", "1"]
    assert main([*words, "--controls"]) == 0
    printed, table = capsys.readouterr().out, (out / "controls.csv").read_text()
    rows = list(csv.DictReader(table.splitlines()))
    assert table.startswith("subject,recipe,control,auc\n") and len(rows) == 10
    motor = np.mean([float(row["auc"]) for row in rows if row["control"] == "motor"])
    page = (out / "report.html").read_text("utf-8")
    for text in (f"give an AUC of {motor:.1%}", "name of an occipital electrode"):
        assert text in printed and text in page
    maps = (out / "figures" / "erd-maps.svg").read_bytes()
    assert (out / "figures" / "controls.pdf").exists()

    assert main([*words, "--controls"]) == 0
    assert list(reads.values()) == [1] * 4 and (out / "controls.csv").read_text() == table
    assert (out / "figures" / "erd-maps.svg").read_bytes() == maps

    assert main([*words, "--no-report"]) == 0
    assert {path.name for path in out.iterdir()} == {"scores.csv", "results.json", "subjects"}


def test_on_eegmmidb_the_first_half_second_does_as_well(data_dir):
    result = fastmi.benchmark(data_dir / "eegmmidb", "csp-lda", controls=True, jobs=1)
    assert "cue" in doubts(result) and not {"shuffled", "before-cue"} & set(doubts(result))


def test_output_among_the_data_is_not_taken_for_a_recording(tmp_path):
    data = write_cohort(tmp_path, 2, channels=MOTOR)
    options = {"controls": True, "erd_maps": True, "out": data, "jobs": 1}
    first, second = (fastmi.benchmark(data, "csp-lda", **options) for _ in range(2))
    assert (first.scores, first.controls, []) == (second.scores, second.controls, second.problems)
    expected = fastmi.erd_maps(sorted(data.glob("s1/*.edf")))
    np.testing.assert_allclose(1 + second.erd_maps["s1"].change, 1 + expected.change, rtol=1e-5)
