import numpy as np
import pytest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import StratifiedKFold, cross_val_score

import fastmi
from fastmi import LDA, LogVariance, Pipeline

MODEL = Pipeline([LogVariance(), LDA()])


@pytest.fixture(scope="module")
def trials():
    return fastmi.cut_trials(fastmi.simulate(n_trials=60, effect=0.7), (-2, 2), (8, 13))


def test_accuracy_over_time_is_scikit_learns_and_rises_after_the_cue(trials):
    X, y = trials.data[:, [8, 12]], trials.labels  # C3 and C4
    folds = list(StratifiedKFold(5).split(X, y))
    curve = fastmi.accuracy_over_time(MODEL, X, y, 160, hop=1.25, start=-2, cv=iter(folds))
    assert curve.points.tolist() == [-0.5, 0.75, 2.0]
    expected = [
        cross_val_score(
            LinearDiscriminantAnalysis(), np.log(X[..., end - 160 : end].var(-1)), y, cv=folds
        )
        for end in (240, 440, 640)
    ]
    np.testing.assert_allclose(curve.fold_accuracy, expected)
    assert curve.accuracy[0] <= fastmi.stats.chance_band(60)[1] < curve.accuracy[-1]


@pytest.mark.parametrize("method", ["patterns", "pca"])
def test_the_electrode_curve_is_the_cross_validated_pipeline(trials, method):
    X, y, groups = trials.data[..., 400:], trials.labels, np.arange(60) // 5
    options = {"cv": 4, "groups": groups, "seed": 3}
    curve = fastmi.accuracy_by_electrodes(MODEL, X, y, method=method, **options)
    assert curve.points.tolist() == [1, 2, 3, 4, 6, 8, 12, 16, 27]
    for count, accuracy in zip(curve.points, curve.fold_accuracy, strict=True):
        model = Pipeline([fastmi.SelectElectrodes(count, method), MODEL])
        expected = fastmi.cross_validate(model, X, y, **options).fold_accuracy
        np.testing.assert_allclose(accuracy, expected)


def test_two_electrodes_hold_the_planted_effect(trials):
    X = trials.data[..., 400:]
    assert fastmi.accuracy_by_electrodes(MODEL, X, trials.labels, counts=[2]).accuracy[0] > 0.85


def test_bad_input_names_its_cause(trials):
    given = MODEL, trials.data, trials.labels
    for options, message in [({"length": 5}, "to 4 s"), ({"hop": 1e-4}, "at least one sample")]:
        with pytest.raises(ValueError, match=message):
            fastmi.accuracy_over_time(*given, 160, **options)
    for counts, message in [([28], "from 1 to 27"), ([], "one or more")]:
        with pytest.raises(ValueError, match=message):
            fastmi.accuracy_by_electrodes(*given, counts=counts)
