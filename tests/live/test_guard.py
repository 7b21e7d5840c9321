import functools

import numpy as np
import pytest

import fastmi as fm
from tests.live.cases import EIGHT, assert_identical, simulated

pytestmark = pytest.mark.filterwarnings("ignore::fastmi.DataWarning")
recipes = pytest.mark.parametrize("recipe", ["adaptive", "csp-lda"])
START, STOP = 3210, 6000
NOISE = np.random.default_rng(0).normal(size=STOP - START)
FAULTS = {
    "flat": lambda x: x[0] + 0 * x,
    "nearly flat": lambda x: x[0] + 0.2 * NOISE,
    "railed": lambda x: 187_500 + 0 * x,
    "loose": lambda x: x + 150 * NOISE,
    "mains": lambda x: x + 200 * np.sin(np.arange(len(x)) * 2 * np.pi * 50 / 160),
}


@functools.cache
def decoder_of(recipe):
    return fm.train(simulated(0, EIGHT[:7]), recipe, folds=2)


def samples():
    return simulated(1, EIGHT[:7], n_trials=10).data.copy()


@recipes
@pytest.mark.parametrize("fault", FAULTS)
def test_a_bad_electrode_is_named_and_stops_decisions_within_a_second(recipe, fault):
    data, stream = samples(), decoder_of(recipe).stream(false_per_minute=16)
    data[2, START:STOP] = FAULTS[fault](data[2, START:STOP])
    assert stream.push(data[:, :START]).valid.all() and stream.suspect == []
    with pytest.warns(fm.DataWarning, match="bad signal in C3"):
        stream.push(data[:, START : START + 128])
    during = stream.push(data[:, START + 128 : STOP])
    assert stream.suspect == ["C3"] and stream.faults == 1
    assert not during.valid.any() and (during.command == -1).all() and (during.proba == 0.5).all()
    after = stream.push(data[:, STOP:])
    assert after.valid[after.sample > STOP + 480].all() and stream.suspect == []
    assert not after.valid[after.sample < STOP + 320].any()


@recipes
def test_a_stream_in_volts_gives_no_decision(recipe):
    stream = decoder_of(recipe).stream()
    with pytest.warns(fm.DataWarning, match="another unit"):
        assert not stream.push(samples() * 1e-6).valid.any()
    assert stream.suspect == list(EIGHT[:7])
    assert decoder_of(recipe).decode(samples() * 1e-6, guard=False).valid.all()


@pytest.mark.parametrize("start", [3150, 3190, 3210, 3400])
def test_adaptation_learns_nothing_from_a_fault(start):
    """However near to a window's end the fault begins, what it holds leaves no trace."""
    outs = []
    for size in (300, 3000):
        data = samples()
        data[2, start:STOP] += size * np.resize(NOISE, STOP - start)
        outs.append(decoder_of("adaptive").decode(data))
    late = outs[0].sample > STOP + 800
    np.testing.assert_allclose(outs[0].proba[late], outs[1].proba[late], rtol=1e-4)


@recipes
def test_ordinary_disturbances_change_nothing(recipe):
    data = samples() * np.geomspace(0.5, 2, 7)[:, None] + 60_000
    data[:, 1000:1064] += 300 * np.hanning(64)  # a blink
    data[:, 2000:2160] += np.random.default_rng(0).normal(0, 12, (7, 160))  # a swallow
    data[:, 8000:] = (data[:, 8000:] - 60_000) * 2 + 60_000
    guarded = decoder_of(recipe).decode(data)
    assert guarded.valid.all()
    assert_identical(guarded, decoder_of(recipe).decode(data, guard=False))


def test_a_channel_that_the_decoder_does_not_use_may_be_bad():
    model = fm.Pipeline([fm.Select(channels=[2, 4]), fm.LogVariance(), fm.LDA()])
    data = samples()
    data[0, START:] = 0
    assert fm.train(simulated(0, EIGHT[:7]), model, folds=2).decode(data).valid.all()


def test_a_channel_of_nan_is_named():
    data, stream = samples(), decoder_of("csp-lda").stream()
    data[4, START:] = np.nan
    stream.push(data[:, : START + 80])
    assert stream.suspect == ["C4"]
