"""Stalls, backlogs and cues, against a clock that the test moves."""

import numpy as np
import pytest

import fastmi
from fastmi.acquisition.losses import Counter, Stamps

FS = 100


class Scripted(fastmi.Source):
    """Sample i has the value i. Each packet is (arrival, first sample, samples[, its stamp])."""

    channels, fs = ("C3",), FS

    def __init__(self, monkeypatch, packets):
        self.now, self.packets = 0.0, list(packets)
        monkeypatch.setattr("fastmi.acquisition.source.perf_counter", lambda: self.now)

    def read(self, timeout):
        if not self.packets:
            raise EOFError
        if self.packets[0][0] > self.now + timeout:
            self.now += timeout
            return None
        arrival, first, n, *stamp = self.packets.pop(0)
        self.now = max(self.now, arrival)
        age = self.now - (stamp[0] if stamp else first / FS)
        return fastmi.Chunk(np.arange(first, first + n, dtype=float)[None], age=age)


def steady(start, stop, n=10, delay=0.0):
    return [((i + n) / FS + delay, i, n) for i in range(start * FS, stop * FS, n)]


def taken(source, busy_at=None, **options):
    """The samples, the oldest one's age when it was handed over, and the gaps."""
    samples, oldest, gaps = [], 0, []
    for chunk in source.chunks(**options):
        samples += chunk.data[0].tolist()
        oldest = max([oldest, *(source.now - chunk.data[0, :1] / FS)])
        gaps += [chunk.gap] * bool(chunk.gap)
        source.now += 5 * (source.position == busy_at)
    return samples, round(oldest, 9), gaps


@pytest.mark.parametrize("packet", [1, 10, 50, 100])
def test_packets_of_any_usual_length_make_no_gap(monkeypatch, packet):
    samples, _, gaps = taken(Scripted(monkeypatch, steady(0, 6, packet)))
    assert samples == [*range(600)] and not gaps


def test_a_caller_who_falls_behind_gets_a_gap_and_nothing_stale(monkeypatch):
    source = Scripted(monkeypatch, steady(0, 10))
    samples, oldest, gaps = taken(source, busy_at=200)
    assert samples == [*range(200), *range(550, 1000)] and source.position == 1000
    assert oldest <= 1.5 and len(gaps) == 1 and "behind" in gaps[0]


def test_a_recorder_who_falls_behind_loses_nothing(monkeypatch):
    samples, _, gaps = taken(Scripted(monkeypatch, steady(0, 10)), busy_at=200, max_delay=None)
    assert samples == [*range(1000)] and not gaps


def test_a_stall_is_said_before_it_ends_and_its_backlog_is_skipped(monkeypatch):
    source = Scripted(monkeypatch, [*steady(0, 2), (6, 200, 400), *steady(6, 8)])
    said = next(chunk for chunk in source.chunks() if chunk.gap)
    assert "stalled" in said.gap and not said.data.size and source.now < 3
    assert taken(source)[0] == [*range(450, 800)]


def test_an_amplifier_that_stays_silent_is_lost(monkeypatch):
    source = Scripted(monkeypatch, [*steady(0, 1), (99, 100, 1)])
    with pytest.raises(ConnectionError, match="nothing for 10 s"):
        taken(source)


def test_a_link_that_is_too_slow_is_never_acted_on(monkeypatch):
    source = Scripted(monkeypatch, [(2 * t, first, n) for t, first, n in steady(0, 20)])
    assert taken(source)[1] <= 1.5


@pytest.mark.parametrize("offset", [1.7e9, -1.7e9])
def test_stamps_on_another_clock_are_not_stale(monkeypatch, offset):
    packets = [(t, first, n, first / FS + offset) for t, first, n in steady(0, 3)]
    assert taken(Scripted(monkeypatch, packets))[::2] == ([*range(300)], [])


def test_stamps_that_stay_behind_are_said_and_then_believed(monkeypatch):
    with pytest.warns(fastmi.DataWarning, match="clock must be off"):
        samples = taken(Scripted(monkeypatch, steady(0, 6, delay=4)))[0]
    assert samples[0] >= 200 and samples[-300:] == [*range(300, 600)]


def test_a_cue_is_placed_at_the_moment_shown_and_not_at_the_last_sample_seen(monkeypatch):
    source, events = Scripted(monkeypatch, steady(0, 3, 25, delay=0.33)), []
    for chunk in source.chunks():
        events += chunk.events
        if source.position == 100 and chunk.data.size:
            source.cue("left", 4)
    assert events == [(133, "left", 400)]


def test_a_source_that_breaks_its_contract_is_told(monkeypatch):
    source = Scripted(monkeypatch, steady(0, 1))
    source.channels = "C3", "C4"
    with pytest.raises(ValueError, match=r"\(2 channels, samples\), not \(1, 10\)"):
        taken(source)


def test_even_stamps_show_one_lost_sample_at_any_true_rate():
    stamps = 5e4 + np.delete(np.arange(3000), [1000, *range(2000, 2012)]) / 251.3
    assert [*Stamps(250).gaps(stamps.tolist())] == [1000, 1999]


def test_stamps_at_another_rate_than_the_stated_one_are_said():
    with pytest.warns(fastmi.DataWarning, match="claims 250 Hz, but .* at 125 Hz"):
        assert not Stamps(250).gaps((np.arange(2000) / 125).tolist())


@pytest.mark.parametrize("packet", [1, 12, 40])
def test_jitter_is_no_loss_and_hides_only_short_ones(packet):
    late = np.random.default_rng(0).exponential(0.01, 3000 // packet).repeat(packet)
    stamps = np.arange(3000) / 250 + late
    stamps[1200:] += 0.3
    assert [*Stamps(250).gaps(stamps.tolist())] == [1200]


def test_bursts_stamped_on_arrival_are_no_loss():
    stamps = np.arange(2000) // 125 / 2 + np.arange(2000) % 125 * 1e-5
    assert not Stamps(250).gaps(stamps.tolist())


COUNTERS = {
    "ones": np.arange(2000) % 256,
    "twos": np.arange(7, 4007, 2) % 256,
    "endless": np.arange(2000),
    "by packet": np.arange(2000) // 12 % 65536,
    "ganglion": np.resize([0, *np.arange(101, 201).repeat(2)], 2000),
}


@pytest.mark.parametrize("counts", COUNTERS.values(), ids=COUNTERS)
@pytest.mark.parametrize("lost", [660, 756])  # the second spans the wrap of the first two
def test_counters_show_lost_packets_and_nothing_else(counts, lost):
    assert not Counter().gaps(counts.tolist())
    assert [*Counter().gaps(np.delete(counts, range(lost, lost + 24)).tolist())] == [lost]
