"""A user's own model from the command line: --recipes mine.py:model."""

import subprocess

import pytest

import fastmi
from fastmi.cli import main
from fastmi.recipes import find_recipes
from tests.benchmarking.test_cluster import scheduler  # noqa: F401
from tests.subjects import start_python, write_cohort

MINE = """
import fastmi
from beside import TakeSome
from fastmi.models.base import Classifier

class Centroid(Classifier):
    def _fit(self, X, y):
        self.means_ = [X[y == k].mean(axis=0) for k in (0, 1)]

    def _scores(self, X):
        return SIGN * ((X[:, None] - self.means_) ** 2).sum(axis=2)

SIGN = -1
model = fastmi.Pipeline([fastmi.CSP(4), TakeSome(), Centroid()])
"""
OF_LAYOUT = """
import fastmi

def plain(layout):
    return fastmi.Pipeline([fastmi.CSP(6), fastmi.LDA()])
"""
BESIDE = """
from fastmi.models.base import Transformer

class TakeSome(Transformer):
    def _transform(self, X):
        return X[:, :2]
"""


@pytest.fixture
def scores(put, tmp_path):
    """From flags to the AUCs of mine.py:model, and whether the command resumed."""
    data, file = write_cohort(tmp_path / "data"), put("code/mine.py", MINE)
    put("code/beside.py", BESIDE)

    def run(*flags, out="out"):
        words = ["benchmark", data, "--recipes", f"{file}:model", "--no-report", *flags]
        process = start_python(
            "-m", "fastmi", *words, "--out", tmp_path / out, stderr=subprocess.PIPE
        )
        errors = process.communicate(timeout=600)[1]
        assert process.returncode == 0, errors
        found = fastmi.load_results(tmp_path / out).scores
        assert [score.recipe for score in found] == ["mine.py:model"] * 3
        return [score.auc for score in found], "Resuming" in str(errors)

    return run


def test_resuming_notices_an_edit_to_the_file_or_one_beside_it(scores, put):
    first, resumed = scores("--jobs", 2)
    assert min(first) > 0.5 and not resumed and scores("--jobs", 1) == (first, True)
    put("code/mine.py", MINE.replace("SIGN = -1", "SIGN = +1"))
    assert scores() == (pytest.approx([1 - auc for auc in first]), False)
    put("code/beside.py", BESIDE.replace(":2]", ":3] "))
    assert not scores()[1]


def test_a_cluster_that_lacks_the_files_gets_their_code(scores, scheduler):  # noqa: F811
    far = scores("--split", "subject", "--scheduler", scheduler, out="far")
    assert far == scores("--split", "subject", "--jobs", 2)


def test_threads_and_training(put, tmp_path, monkeypatch):
    monkeypatch.setattr("sys.platform", "darwin")
    data, own = write_cohort(tmp_path / "data"), f"{put('own.py', OF_LAYOUT)}:plain"
    found = fastmi.benchmark(data, f"csp-lda,{own}", jobs=2).scores
    assert [s.auc for s in found[::2]] == [s.auc for s in found[1::2]]
    assert main(["train", str(data / "s0"), "--recipe", own, "-o", str(tmp_path / "model")]) == 0
    (tmp_path / "own.py").unlink()
    assert fastmi.load(tmp_path / "model").score == fastmi.train(data / "s0", "csp-lda").score


def test_an_object_that_is_no_model_is_refused(put, capsys):
    assert main(["benchmark", "--recipes", f"{put('own.py', 'model = 3')}:model"]) == 1
    assert "own.py:model is of type int" in capsys.readouterr().err


def test_a_file_may_give_a_list_of_recipes(put):
    file = put("own.py", "import fastmi\nboth = ['csp-lda', fastmi.MDM()]")
    assert [recipe.name for recipe in find_recipes(f"{file}:both")] == ["csp-lda", "mdm"]
