import numpy as np
import pytest
from pyriemann.estimation import Covariances
from pyriemann.geometry.base import invsqrtm
from pyriemann.geometry.mean import mean_riemann
from pyriemann.tangentspace import TangentSpace
from sklearn.linear_model import LogisticRegression

import fastmi
from fastmi.models.priors import TangentWithPriors
from fastmi.recipes import RECIPES, Layout
from tests.subjects import MOTOR, cohort, runs


def test_the_recipes_find_a_planted_effect():
    result = fastmi.benchmark(cohort(2, n_trials=20), "all")
    # The simulator changes amplitudes, to which the Itakura distance is blind.
    assert {s.recipe for s in result.scores if s.auc < 0.85} <= {"itakura-lda"}
    assert len(result.scores) == 2 * len(RECIPES)


def test_itakura_finds_a_planted_change_of_spectral_shape():
    recordings = runs(0, effect=0, n_trials=20)
    for recording in recordings:
        tone = 15 * np.sin(2 * np.pi * 27 * np.arange(640) / 160)
        for event in recording.events[1::2]:
            recording.data[4 if event.label == "left" else 7, event.sample :][:640] += tone
    assert fastmi.benchmark(recordings, "itakura-lda").scores[0].auc > 0.95


def test_the_ensemble_sees_nothing_outside_its_band_and_window():
    plain, marked = runs(0, effect=0.1), runs(0, effect=0.1)
    t = np.arange(640) / 160
    for recording in marked:
        for event in recording.events[1::2]:
            stretch = recording.data[4 if event.label == "left" else 7, event.sample :][:640]
            stretch += 20 * np.sin(2 * np.pi * 9 * t) * np.hanning(640)
            stretch[480:] += 20 * np.sin(2 * np.pi * 24 * t[:160]) * np.hanning(160)
    result = fastmi.benchmark({"a": plain, "b": marked}, "ensemble", band=(18, 30), window=(0, 2))
    assert result.scores[0].auc < 0.9
    assert result.scores[1].confusion == result.scores[0].confusion
    assert fastmi.benchmark(marked, "ensemble", band=(8, 30), window=(0, 2)).scores[0].auc == 1


@pytest.mark.parametrize("band", [(8, 32), (8, 12), (15, 25), (35, 45), (12, 14)])
@pytest.mark.parametrize("name", ["fbcsp-lda", "ensemble"])
def test_filter_banks_stay_within_the_band(name, band):
    bands = np.array(RECIPES[name].bank(band))
    assert (bands.min(), bands.max()) == band and (np.diff(bands) > 0).all()


def test_the_mirror_prior_is_only_for_left_and_right():
    def first_classifier(channels, classes):
        layout = Layout(160.0, channels, ((8.0, 30.0),), 0, 480, 0, classes)
        return RECIPES["ensemble"].build(layout)[0][1]

    mirrored = first_classifier(("C3", "C4", "Cz", "P3", "ch5"), ("left", "right"))
    assert mirrored.partners == [1, 0, 2, -1, -1] and mirrored.symmetric < 1
    assert first_classifier(("C3", "C4"), ("feet", "fists")).symmetric == 1
    assert first_classifier(("ch1", "Cz"), ("left", "right")).symmetric == 1


def test_the_mirrored_classifier_equals_regression_on_damped_pyriemann_features():
    trials = fastmi.cut_trials(runs(0, effect=0.2), (0, 3), (8, 30))
    partners = [row + 3 - column for row in (0, 4, 8) for column in (0, 1, 2, 3)]
    covs = Covariances("oas").transform(trials.data)
    features = TangentSpace().fit(covs[:16]).transform(covs)
    pairs = list(zip(*np.triu_indices(len(MOTOR)), strict=True))
    flipped = [pairs.index(tuple(sorted((partners[i], partners[j])))) for i, j in pairs]
    damped = features - 0.35 * (features + features[:, flipped])
    expected = LogisticRegression(tol=1e-12, solver="newton-cg").fit(
        damped[:16], trials.labels[:16]
    )
    model = TangentWithPriors(partners, 0.3).fit(trials.data[:16], trials.labels[:16])
    np.testing.assert_allclose(
        model.predict_proba(trials.data[16:]), expected.predict_proba(damped[16:]), rtol=1e-5
    )


def test_every_recipe_survives_an_average_reference_and_a_dead_channel():
    recordings = runs(0, n_trials=20)
    for recording in recordings:
        recording.data[1:] -= recording.data[1:].mean(axis=0)
        recording.data[0] = 187.5
    result = fastmi.benchmark(recordings, "all")
    assert not result.problems and "FC3" in " ".join(result.notes)
    assert {s.recipe for s in result.scores if s.auc < 0.8} <= {"itakura-lda"}


@pytest.mark.parametrize(("scale", "offset"), [(1e-6, 0), (1e-13, 0), (40, 60_000)])
def test_scores_do_not_depend_on_the_unit(scale, offset):
    data = {"plain": runs(0, effect=0.2), "other": runs(0, effect=0.2)}
    for recording in data["other"]:
        recording.data = recording.data * scale + offset
    scores = fastmi.benchmark(data, "all").scores
    confusions = [[s.confusion for s in scores if s.subject == name] for name in data]
    assert confusions[0] == confusions[1] and len(confusions[0]) == len(RECIPES)


def test_align_agrees_with_pyriemann():
    rng = np.random.default_rng(0)
    covs = fastmi.covariances(rng.normal(size=(5, 5)) @ rng.normal(size=(14, 5, 60)))
    for reference in (None, covs[:4]):
        w = invsqrtm(mean_riemann(covs if reference is None else reference, tol=1e-13, maxiter=500))
        np.testing.assert_allclose(fastmi.align(covs, reference), w @ covs @ w, rtol=0, atol=1e-9)
    with pytest.raises(ValueError, match="5 channels, but reference 4"):
        fastmi.align(covs, covs[:, :4, :4])
