import numpy as np
import pytest
from scipy import signal

import fastmi as fm
from tests.live.cases import (
    CASES,
    MOTOR,
    assert_identical,
    changed,
    simulated,
    trained,
    unseen,
)
from tests.live.offline import Offline

REFERENCED = ["psd-mahalanobis", "erd-qda", "itakura-lda"]


def rest(samples=20 * 320 + 77):
    calm = fm.simulate(run=2, n_trials=6, channels=MOTOR, effect=0)
    return changed(calm, calm.data[:, :samples], events=[])


@pytest.mark.parametrize("case", [*REFERENCED, "aligned-tangent-lr", "aligned-csp"])
def test_the_reference_comes_from_the_calibration(case):
    offline = Offline(CASES[case], simulated())
    pieces = np.array(np.split(offline.filtered(rest())[..., 77:], 20, axis=-1))
    if CASES[case].align:
        offline.align(pieces)
    elif case == "itakura-lda":
        offline.model[0].reference_ = fm.Itakura(6, taper=True).fit(pieces[:, 0]).reference_
    else:
        (low, high), (freqs, psd) = CASES[case].band, signal.welch(pieces[:, 0], 160, nperseg=160)
        offline.model[0].reference_ = psd[..., (freqs >= low) & (freqs <= high)].mean(axis=0)
    before = trained(case).decode(unseen(), 0.5)
    out = trained(case).calibrate(rest()).decode(unseen(), 0.5)
    np.testing.assert_allclose(out.proba, offline.proba(unseen(), out.sample), atol=1e-5)
    assert abs(out.proba - before.proba).max() > 0.01
    assert_identical(trained(case).decode(unseen(), 0.5), before)


@pytest.mark.parametrize("case", ["psd-mahalanobis", "erd-qda"])
def test_calibration_undoes_a_change_of_gain(case):
    gains = np.geomspace(0.1, 30, len(MOTOR))[:, None]
    calm, task = (changed(r, gains * r.data + 500) for r in (rest(), unseen()))
    expected = trained(case).calibrate(rest()).decode(unseen()).proba
    assert abs(trained(case).decode(task).proba - expected).mean() > 0.2
    np.testing.assert_allclose(
        trained(case).calibrate(calm).decode(task).proba, expected, atol=1e-8
    )


def test_calibration_rescues_a_change_of_mixing():
    decoder, later = trained("aligned-tangent-lr"), simulated(run=3)
    mixing = np.diag([3.0 if name.endswith(("1", "3")) else 1.0 for name in MOTOR])
    mixing += np.random.default_rng(0).normal(0, 0.03, mixing.shape)
    calm, task = (changed(r, mixing @ r.data) for r in (rest(), later))
    cues = [event for event in later.events if event.label != "rest"]

    def accuracy(model):
        out = model.decode(task, 0.5)
        labels = out.label[out.sample.searchsorted([cue.sample + 480 for cue in cues])]
        return np.mean(np.take(model.classes, labels) == [cue.label for cue in cues])

    assert accuracy(decoder) <= 0.6
    assert accuracy(decoder.calibrate(calm)) >= 0.8


def test_a_decoder_with_no_reference_needs_no_calibration():
    assert trained("csp-lda").calibrate(rest()) is trained("csp-lda")


def test_no_piece_of_rest_spans_a_gap():
    decoder, calm = trained("erd-qda"), rest(1280)
    stepped = changed(calm, calm.data + 5000 * (np.arange(1280) >= 640), gaps=[640])
    outs = [decoder.calibrate(r).decode(unseen()) for r in (stepped, changed(calm, gaps=[640]))]
    np.testing.assert_allclose(outs[0].proba, outs[1].proba, atol=1e-8)


@pytest.mark.parametrize("case", [*REFERENCED, "aligned-tangent-lr"])
def test_a_bad_calibration_is_refused(case):
    spoiled = rest().data.copy()
    spoiled[MOTOR.index("C4"), 9] = np.nan
    for calm, cause in [
        (rest(319), "at least 2 s of unbroken rest"),
        (changed(rest(600), gaps=[300]), "at least 2 s of unbroken rest"),
        (changed(rest(), spoiled), "NaN or Inf in channel C4"),
        (changed(rest(), np.ones_like(spoiled)), "flat"),
        (changed(rest(), fs=250), "for 160 Hz"),
    ]:
        with pytest.raises(ValueError, match=cause):
            trained(case).calibrate(calm)
