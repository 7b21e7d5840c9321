"""Calibration from rest in C, and keeping what it taught."""

import numpy as np
import pytest

import fastmi as fm
from tests.export.toolchain import (
    CALIBRATE,
    GAP,
    RESET,
    assert_same_decisions,
    compare,
    needs,
    on_host,
)
from tests.live.cases import CASES, MOTOR, changed, simulated, trained, unseen

pytestmark = needs("gcc")
CALIBRATED = ["psd-mahalanobis", "erd-qda", "itakura-lda", "aligned-tangent-lr", "adaptive"]


def another_day(decoder):
    """Samples whose channels have other gains than in training."""
    data = fm.read(unseen(), channels=decoder.channels).data
    return (data * np.linspace(0.6, 1.8, len(data))[:, None] + 500).astype(np.float32)


@pytest.mark.parametrize("case", [*CALIBRATED, "aligned-csp"])
def test_it_calibrates_as_python_does(case, tmp_path):
    decoder, data = trained(case), another_day(trained(case))
    _, got = compare(decoder, tmp_path, data[:, 1500:3500], rest=data[:, :1500], hop=0.5)
    uncalibrated = decoder.decode(data[:, 1500:3500], 0.5)
    assert abs(got["proba"] - uncalibrated.proba).max() > 0.02


@pytest.mark.parametrize("case", ["erd-qda", "aligned-tangent-lr"])
def test_in_tesla_with_a_window_shorter_than_the_rest(case, tmp_path):
    first = changed(simulated(), simulated().data * 1e-13)
    decoder = fm.train(first, CASES[case], window=(0.5, 1.75), folds=2)
    data = another_day(decoder) * 1e-13
    compare(decoder, tmp_path, data[:, 1000:2500], rest=data[:, :1000], flags=["-O0"], hop=0.5)


def test_a_failure_changes_nothing(tmp_path):
    decoder = trained("erd-qda")
    data = another_day(decoder)[:, :1200]
    flat, broken = data[:, :700] * [[1], [0]], data[:, :700].copy()
    broken[0, -1] = np.nan
    decoder.export(tmp_path, 0.5)
    for script in (
        [CALIBRATE, 319],
        [CALIBRATE, 700, flat],
        [CALIBRATE, 700, broken],
        [CALIBRATE, 700, data[:, :699], GAP, data[:, :1]],
    ):
        got = on_host(tmp_path, [*script, data], ["-O0"])
        assert got["rest_left"] == -1
        assert_same_decisions(got, decoder.decode(data, 0.5))


def test_a_calibration_survives_a_reset(tmp_path):
    decoder = trained("itakura-lda")
    rest, data = np.split(another_day(decoder)[:, :1700], [700], axis=1)
    decoder.export(tmp_path, 0.5)
    got = on_host(tmp_path, [CALIBRATE, 700, rest, RESET, data], ["-O0"])
    assert_same_decisions(got, decoder.calibrate(rest).decode(data, 0.5))


def test_an_alignment_with_a_reference_is_left_to_python(tmp_path):
    model = fm.Pipeline([fm.ERD(160, (8, 12), 160), fm.LDA()])
    recipe = fm.Recipe("both", model, channels=MOTOR[4:7], align=True)
    decoder = fm.train(simulated(), recipe, folds=2)
    made, _ = compare(decoder, tmp_path, another_day(decoder)[:, :1200], flags=["-O0"], hop=0.5)
    assert on_host(tmp_path, [CALIBRATE, 700], ["-O0"])["rest_left"] == -1
    assert "calibrate in Python" in made.source.read_text()
