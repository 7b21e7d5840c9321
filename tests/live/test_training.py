from dataclasses import replace

import numpy as np
import pytest

import fastmi as fm
from fastmi.recipes import RECIPES
from tests.live.cases import (
    CASES,
    EIGHT,
    KINDS,
    MOTOR,
    changed,
    simulated,
    trained,
    training_set,
    unseen,
)
from tests.live.offline import Offline


@pytest.mark.parametrize("case", [case for case in CASES if "adaptive" not in case])
def test_a_stream_gives_the_probabilities_of_the_offline_model(case):
    decoder, offline = trained(case), Offline(CASES[case], *training_set(case))
    out = decoder.decode(unseen(), hop=0.33)
    # SelectWindow lets a decoder decide before the recipe's window is over.
    ends = out.sample + offline.length - out.sample[0]
    kept = ends <= unseen().data.shape[1]
    assert out.valid.all() and kept.sum() > 90
    assert decoder.classes == offline.model.classes_.tolist()
    assert np.ptp(out.proba[:, 0]) > 0.1
    tolerance = 1e-5 if CASES[case].align else 1e-8  # a Riemannian mean is iterated to 1e-6
    np.testing.assert_allclose(out.proba[kept], offline.proba(unseen(), ends[kept]), atol=tolerance)


def test_a_decoder_knows_what_it_was_trained_on():
    decoder = fm.train(simulated(), "csp-lda", channels=["c4", "C3", "Cz"], window=(1, 2.5))
    assert (decoder.recipe, decoder.fs, decoder.window) == ("csp-lda", 160, (1, 2.5))
    assert (decoder.channels, decoder.classes) == (["C4", "C3", "Cz"], ["left", "right"])
    assert decoder.decode(unseen()).sample[:2].tolist() == [240, 256]


def test_a_chosen_window_becomes_the_decoders():
    step = Offline(CASES["window"], simulated()).model[0]
    assert trained("window").window == (0.5, 0.5 + (step.start_ + step.length_) / 160)


def test_the_score_is_cross_validated_through_the_causal_filter():
    offline = Offline(RECIPES["csp-lda"], simulated())
    expected = fm.cross_validate(offline.model, offline.trials, offline.labels, cv=4, seed=3)
    score = fm.train(simulated(), folds=4, seed=3).score
    assert (score.accuracy, score.auc) == pytest.approx((expected.accuracy, expected.auc))
    assert (score.n_trials, score.chance, score.method) == (36, 0.5, "4 folds of trials")


def test_the_score_of_noise_is_near_chance():
    noise = fm.simulate(n_trials=60, effect=0)
    assert fm.train(noise).score.accuracy < 0.68


@pytest.mark.parametrize("recipe", ["csp-lda", "aligned-tangent-lr"])
def test_subjects_are_pooled_by_channel_name_and_held_out_whole(recipe):
    people = {f"s{n}": simulated(channels=EIGHT, n_trials=20, subject=n) for n in range(3)}
    decoder = fm.train(people, recipe)
    assert (decoder.score.n_trials, decoder.score.method) == (60, "3 folds of subjects")
    reordered = changed(people["s1"], people["s1"].data[::-1], channels=EIGHT[::-1])
    stranger = simulated(channels=EIGHT, n_trials=20, subject=5)
    out = decoder.decode(stranger)
    again = fm.train(people | {"s1": reordered}, recipe).decode(stranger)
    np.testing.assert_allclose(again.proba, out.proba, atol=1e-6)
    cues = [event for event in stranger.events if event.label != "rest"]
    labels = out.label[out.sample.searchsorted([cue.sample + 480 for cue in cues])]
    assert np.mean(np.take(decoder.classes, labels) == [cue.label for cue in cues]) >= 0.75


def test_a_subject_that_cannot_be_pooled_is_named():
    people = {"ann": simulated(1, EIGHT, 160.0, 4), "bob": simulated(1, EIGHT, 128.0, 4)}
    with pytest.raises(ValueError, match=r"bob: it is at 128 Hz.* 160"):
        fm.train(people)


@pytest.mark.parametrize("case", [*KINDS, "logvariance", "ensemble", "aligned-tangent-lr"])
def test_a_channel_that_was_dead_in_training_has_no_say(case):
    def with_c3(recording, samples):
        data = recording.data.copy()
        data[MOTOR.index("C3")] = samples
        return changed(recording, data)

    with pytest.warns(fm.DataWarning, match="no weight: C3"):
        decoder = fm.train(with_c3(simulated(), 187.5), CASES[case], folds=2)
    rattling = 3000 * np.sign(unseen().data[0])
    still, loud = (decoder.decode(with_c3(unseen(), x), 1.0) for x in (187.5, rattling))
    assert still.valid.all()
    np.testing.assert_allclose(loud.proba, still.proba, atol=1e-8)


def test_what_cannot_run_live_is_refused():
    class OwnLDA(fm.LDA):
        pass

    windows = [fm.SelectWindow(fm.CSP(2), [0], [length]) for length in (100, 200)]
    for recipe, cause in [
        (fm.Pipeline([fm.CSP(), OwnLDA()]), "OwnLDA.* cannot run in a decoder"),
        (fm.Pipeline([fm.Union(windows), fm.LDA()]), "must end together"),
        (replace(RECIPES["csp-lda"], rest=1.0), "only PSD, ERD and Itakura"),
        ("csp-lda,mdm", "one recipe"),
        ("csp", "there is no recipe 'csp'"),
    ]:
        with pytest.raises(ValueError, match=cause):
            fm.train(simulated(), recipe)


@pytest.mark.parametrize("step", [fm.CSP(4), fm.LogVariance(), fm.TangentSpace()], ids=repr)
def test_delays_stream_before_any_step_that_starts_from_covariances(step):
    recipe = fm.Recipe(
        "own", fm.Pipeline([fm.Delays(3, 2), step, fm.LDA("oas")]), channels=EIGHT[2:5]
    )
    out = fm.train(simulated(), recipe, folds=2).decode(unseen(), hop=1.0)
    expected = Offline(recipe, simulated()).proba(unseen(), out.sample)
    np.testing.assert_allclose(out.proba, expected, atol=1e-8)
