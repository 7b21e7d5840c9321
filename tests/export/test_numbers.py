"""The C decides as Python does."""

import functools

import numpy as np
import pytest
from scipy import signal

import fastmi as fm
from fastmi.export.literals import identifiers
from fastmi.recipes import RECIPES
from tests.export.toolchain import compare, needs, on_host
from tests.live.cases import (
    CASES,
    CLASSIFIERS,
    MOTOR,
    changed,
    simulated,
    trained,
    unseen,
)

pytestmark = needs("gcc")
PLAIN = ["-O0"]  # without sanitizers, for long inputs
THREE_CLASSES = ["qda/3", "ssp/3", "knn/3", "svm-linear/3", "vote/3", "votes/3", "mdm/3"]
OWN_STEPS = ["range", "window", "band", "aligned-csp", "odd-order", "tangent-svm", "plain-mdm"]
IN_C = [*RECIPES, *THREE_CLASSES, *OWN_STEPS, *CLASSIFIERS, "union", "logvariance"]


def own_rows(decoder, recording):
    return fm.read(recording, channels=decoder.channels).data


@functools.cache
def real_runs(data_dir):
    return [fm.read(data_dir / f"eegmmidb/S002/S002R{run:02}.edf") for run in (4, 8, 12)]


@pytest.mark.parametrize("case", [*RECIPES, *CLASSIFIERS])
def test_on_a_real_recording(case, data_dir, tmp_path):
    *runs, later = real_runs(data_dir)
    decoder = fm.train(runs, CASES[case], folds=2)
    compare(decoder, tmp_path, own_rows(decoder, later)[:, :8000], hop=0.7, flags=PLAIN)


@pytest.mark.parametrize("case", [*THREE_CLASSES, *OWN_STEPS])
def test_on_a_simulated_recording(case, tmp_path):
    compare(trained(case), tmp_path, own_rows(trained(case), unseen())[:, :3000], hop=0.45)


@pytest.mark.parametrize("case", ["csp-lda", "cssd-vote", "union", "adaptive"])
@pytest.mark.parametrize(("unit", "offset"), [(1e-6, 0), (1e-13, 0), (1, 60_000)])
def test_in_any_unit_and_on_a_drifting_offset(case, unit, offset, data_dir, tmp_path):
    runs = [fm.read(run, channels=MOTOR) for run in real_runs(data_dir)]
    drift = offset * np.linspace(1, 1.5, runs[0].data.shape[1])
    *runs, later = (changed(run, run.data * unit + drift) for run in runs)
    decoder = fm.train(runs, CASES[case], folds=2)
    compare(decoder, tmp_path, later.data[:, :8000], flags=PLAIN, hop=1.0)


@pytest.mark.parametrize(
    "case", ["erd-qda", "itakura-lda", "logvariance", "tangent-lr", "adaptive"]
)
def test_powers_beyond_the_range_of_floats_are_rescaled(case, tmp_path):
    first, later = (changed(r, r.data * 1e-25) for r in (simulated(), unseen()))
    decoder = fm.train(first, CASES[case], folds=2)
    compare(decoder, tmp_path, own_rows(decoder, later), flags=PLAIN, hop=1.0)


@functools.cache
def at_1000_hz(data_dir):
    def resampled(run):
        data = signal.resample_poly(fm.read(run, channels=MOTOR).data, 25, 4, axis=1)
        return fm.Recording(data, 1000, MOTOR, [(e.sample * 25 // 4, e.label) for e in run.events])

    return [*map(resampled, real_runs(data_dir))]


@pytest.mark.parametrize("case", ["csp-lda", "psd-mahalanobis", "itakura-lda"])
@pytest.mark.parametrize("band", [(10, 11), (0.5, 3)])
def test_a_narrow_band_at_1000_hz(case, band, data_dir, tmp_path):
    *runs, later = at_1000_hz(data_dir)
    decoder = fm.train(runs, case, band=band, folds=2)
    compare(decoder, tmp_path, own_rows(decoder, later)[:, :40_000], flags=PLAIN, hop=0.5)


@pytest.mark.parametrize(
    ("case", "hop"), [*(("members", hop) for hop in (1, 7, 310, 401)), ("mdm", 7), ("mdm", 33)]
)
def test_any_hop(case, hop, tmp_path):
    compare(trained(case), tmp_path, unseen().data[:, : 500 + 9 * hop], hop=hop / 160)


@pytest.mark.parametrize("case", ["lda/3", "union"])
def test_faults_gaps_smoothing_and_threshold(case, tmp_path):
    data = simulated(run=2, n_trials=6).data + 60_000
    data[:, 0], data[3, 900], data[0, 1700:1703], data[5, 4000] = np.nan, np.nan, -np.inf, np.nan
    data[:, 2500:2600], data[:, 3300:3307] = 0.0, data[:, 3299:3300]
    data[:, 5000:5008] = data[:, 4999:5000]
    data[:, 6007:] -= 20_000
    settings = {"hop": 0.2, "smoothing": 0.8, "threshold": 0.7}
    _, got = compare(trained(case), tmp_path, data, gaps=[4000, 6007], **settings)
    assert got["faults"] == 6
    assert {-1, 0, 1} <= set(got["label"][got["valid"] == 1])


@pytest.mark.parametrize("case", ["knn", "union"])
def test_a_sample_that_overflows_floats_spoils_nothing_for_good(case, tmp_path):
    data = unseen().data[:, :3200].copy()
    data[4, 800:802] = 3e38, -3e38
    trained(case).export(tmp_path, 0.5)
    got, expected = on_host(tmp_path, [data]), trained(case).decode(unseen().data[:, :3200], 0.5)
    assert not got["valid"][(got["sample"] > 800) & (got["sample"] <= 1200)].any()
    np.testing.assert_allclose(got["proba"][-5:], expected.proba[-5:], atol=1e-3)


def test_a_share_of_neighbours_reaches_an_equal_threshold(tmp_path):
    decoder = fm.train(simulated(), fm.Pipeline([fm.CSP(4), fm.KNN(20)]))
    _, got = compare(decoder, tmp_path, unseen().data, flags=PLAIN, threshold=0.85)
    np.testing.assert_array_equal(got["label"] >= 0, got["proba"].max(axis=1) > 0.825)


def test_a_calibration_and_a_dead_channel_are_exported(tmp_path):
    data = simulated().data * (np.array(MOTOR) != "C1")[:, None]
    with pytest.warns(fm.DataWarning):
        decoder = fm.train(changed(simulated(), data), "itakura-lda", folds=2).calibrate(unseen())
    compare(decoder, tmp_path, own_rows(decoder, unseen()), hop=2.0)


def test_an_hour_brings_no_drift(tmp_path):
    data = np.tile(unseen().data, 100) + np.linspace(0, 60_000, 576_000)
    compare(trained("csp-lda"), tmp_path, data, flags=["-O1"], smoothing=600.0)


def test_accented_letters_keep_their_place_in_a_constant():
    assert identifiers(["Füße", "détente", "detente"]) == ["FUSSE", "DETENTE", "DETENTE_2"]
