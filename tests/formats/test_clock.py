"""Rates and gaps from counters, and from time stamps that are times of arrival."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fastmi.formats.clock import rate_and_gaps
from fastmi.formats.counters import read_counter
from fastmi.formats.options import Options

N = 6000


def taken(losses):
    """The number of each sample that arrived. `losses` maps a row to the samples lost before it."""
    lost = np.zeros(N, int)
    lost[list(losses)] = list(losses.values())
    return np.arange(N) + np.cumsum(lost)


def arrivals(numbers, fs, seed=0, burst=1, stalls=0, pace=0.05):
    """Samples wait for their burst, the link stalls at random, and a queue drains at `pace`."""
    rng = np.random.default_rng(seed)
    ready = (numbers // burst + 1) * burst / fs + rng.uniform(0, 0.2 / fs, N)
    for row in rng.integers(50, N - 50, stalls):
        ready[row] += rng.uniform(0.05, 0.7)
    queue = np.arange(N) * pace / fs
    return 1.7e9 + np.maximum.accumulate(ready - queue) + queue


def timing(times, counter=None, stated=None, board=()):
    count = None if counter is None else read_counter(counter.astype(float))
    fs, gaps = rate_and_gaps(times, "time", stated, Options(), [], count, board)
    return fs, gaps.tolist()


LINKS = {
    "seed": st.integers(0, 999),
    "fs": st.sampled_from([125, 200, 250, 256]),
    "burst": st.sampled_from([1, 1, 10, 60]),
    "stalls": st.sampled_from([0, 3, 12]),
    "pace": st.sampled_from([0.0, 0.05, 0.3]),
}


@given(**LINKS, step=st.sampled_from([1, 2]), lost=st.sampled_from([1, 7, 50, 100]))
def test_the_counter_decides_the_gaps(fs, step, lost, **link):
    numbers = taken({900: lost, 2560: 3, 4000: lost})
    found = timing(arrivals(numbers, fs, **link), (77 + numbers) * step % 256)
    assert found == (fs, [900, 2560, 4000])


@given(**LINKS)
def test_stalls_are_no_gaps_without_a_counter_either(fs, **link):
    assert timing(arrivals(taken({}), fs, **link)) == (fs, [])


@given(**LINKS)
def test_a_long_loss_shows_among_stalls(fs, **link):
    rate, gaps = timing(arrivals(taken({3000: 600}), fs, **link))
    assert rate == fs and gaps == [3000]


@pytest.mark.parametrize("every", [10, 500])
def test_an_even_clock_shows_each_lost_sample(every):
    losses = dict.fromkeys(range(every, N, every), 1)
    assert timing(np.round(taken(losses) / 256, 3)) == (256, list(losses))


def test_a_loss_of_whole_turns_shows_in_the_clock_alone():
    numbers = taken({1000: 256, 4000: 512})
    assert timing(arrivals(numbers, 250, stalls=4), numbers % 256) == (250, [1000, 4000])


def test_a_clock_that_is_set_forward_is_no_gap_where_the_counter_runs_on():
    numbers = taken({})
    times = arrivals(numbers, 250) + 1.5 * (numbers >= 3000)
    assert timing(times, numbers % 256) == (250, [])
    assert timing(times, numbers) == (250, [3000])  # these only number the rows


def test_one_stray_stamp_is_no_gap():
    times = np.arange(N) / 250
    times[[1000, 2000]] += -2, 2
    assert timing(times) == (250, [])


def test_the_boards_rate_outranks_a_slow_clock():
    times = arrivals(taken({}), 243, burst=10)
    assert timing(times, board=(250, 1000))[0] == timing(times, stated=250)[0] == 250
    assert timing(arrivals(taken({}), 500), board=(250,))[0] == 500
    assert timing(None, board=(250,))[0] == 250


@pytest.mark.parametrize(
    "counter",
    [
        lambda i: i % 129,
        lambda i: i % 32,
        lambda i: (i + 65000) % 65536,
        lambda i: (2 * i + 1) % 256,
        lambda i: i // 2 % 100 + 101,
        lambda i: i // 12 + 900,
        lambda i: i % 120,
        lambda i: i + 5001,
    ],
    ids=["Emotiv", "Crown", "16 bits", "Daisy", "Ganglion", "Muse", "another", "Unicorn"],
)
def test_counters(counter):
    assert read_counter(counter(taken({})).astype(float)).gaps.tolist() == []
    count = read_counter(counter(taken({1212: 24})).astype(float))
    assert (count.gaps.tolist(), count.advance.sum()) == ([1212], N - 1 + 24)


@pytest.mark.parametrize(("row", "lost"), [(256, 1), (255, 1), (250, 6), (250, 20)])
def test_a_loss_at_the_wrap(row, lost):
    assert read_counter(taken({row: lost}) % 256.0).gaps.tolist() == [row]
