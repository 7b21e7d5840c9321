import warnings

import numpy as np
import pytest

import fastmi as fm
from tests.live.cases import KINDS, assert_identical, changed, trained, unseen

WINDOW = 400


def samples(decoder):
    return fm.read(unseen(), channels=decoder.channels).data[:, :2400].copy()


def assert_restarts(decoder, out, data, first_bad, first_good):
    """Windows that touch the fault are invalid, and later ones are those of a new stream."""
    touched = (out.sample > first_bad) & (out.sample < first_good + WINDOW)
    np.testing.assert_array_equal(out.valid, ~touched)
    assert (out.proba[touched] == 0.5).all() and (out.label[touched] == -1).all()
    fresh = decoder.decode(data[:, first_good:], smoothing=0.5)
    np.testing.assert_array_equal(out.proba[out.sample >= first_good + WINDOW], fresh.proba)


@pytest.mark.parametrize("case", KINDS)
@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf, 1e300])
def test_a_bad_value_is_reported_and_the_stream_recovers(case, value):
    decoder = trained(case)
    data, stream = samples(decoder), decoder.stream(smoothing=0.5)
    data[1, 797:800] = value
    with pytest.warns(fm.DataWarning, match="NaN, Inf or a dropout"):
        out = stream.push(data)
    assert stream.faults == 1
    assert_restarts(decoder, out, data, 797, 800)


@pytest.mark.parametrize("case", KINDS)
@pytest.mark.parametrize("filling", ["zeros", "repeats"])
def test_a_dropout_is_reported_and_the_stream_recovers(case, filling):
    decoder = trained(case)
    data, stream = samples(decoder) + 60_000, decoder.stream(smoothing=0.5)
    data[:, 700:800] = 0 if filling == "zeros" else data[:, 700:701]
    with pytest.warns(fm.DataWarning, match="dropout"):
        out = stream.push(data)
    assert stream.faults == 1
    assert_restarts(decoder, out, data, 708, 800)  # the eighth repeat, 50 ms on


@pytest.mark.filterwarnings("error")
def test_a_few_repeats_or_one_still_channel_are_no_dropout():
    data, stream = samples(trained("csp-lda")), trained("csp-lda").stream(guard=False)
    data[:, 700:708] = data[:, 700:701]
    data[3, 1000:] = 5.0
    assert stream.push(data).valid.all() and stream.faults == 0


@pytest.mark.parametrize("case", KINDS)
def test_no_window_spans_a_gap(case):
    decoder = trained(case)
    data = samples(decoder)
    data[:, 800:] += 9000
    recording = changed(unseen(), data, channels=decoder.channels, gaps=[800])
    out = decoder.decode(recording, smoothing=0.5)
    assert_restarts(decoder, out, data, 800, 800)
    stream = decoder.stream(smoothing=0.5)
    before = stream.push(data[:, :800])
    stream.gap()
    np.testing.assert_array_equal(stream.push(data[:, 800:]).proba, out.proba[len(before) :])
    assert stream.faults == 0


def test_a_fault_is_counted_at_the_start_and_straight_after_a_gap():
    stream, spoiled = trained("csp-lda").stream(), samples(trained("csp-lda"))[:, :50]
    spoiled[:, :2] = np.nan
    for count in (1, 2):
        with pytest.warns(fm.DataWarning):
            stream.push(spoiled)
        assert stream.faults == count
        stream.gap()


@pytest.mark.filterwarnings("ignore::fastmi.DataWarning")
def test_a_warning_turned_into_an_error_leaves_the_stream_in_step():
    decoder = trained("csp-lda")
    data, stream, twin = samples(decoder), decoder.stream(), decoder.stream()
    data[0, 500] = np.nan
    twin.push(data[:, :601])
    with pytest.raises(fm.DataWarning), warnings.catch_warnings(action="error"):
        stream.push(data[:, :601])
    assert_identical(stream.push(data[:, 601:]), twin.push(data[:, 601:]))
