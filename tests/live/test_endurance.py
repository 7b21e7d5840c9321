"""Long runs, memory and threads."""

import sys
import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import fastmi as fm
from tests.export.toolchain import run
from tests.live.cases import KINDS, assert_identical, pushed, trained, unseen


def samples(decoder):
    return fm.read(unseen(), channels=decoder.channels).data


@pytest.mark.parametrize("case", KINDS)
def test_ten_hours_bring_no_drift_and_no_growth(case):
    decoder = trained(case)
    lap = samples(decoder) + 60_000  # 36 s, so a thousand laps are ten hours
    stream = decoder.stream(hop=1.5, smoothing=1.0)
    stream.push(lap)
    stream.push(lap)
    early, out = stream.push(lap), stream.push(lap)
    tracemalloc.start()
    try:
        for _ in range(996):
            stream.push(lap, out=out)
        held, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert held < 500 and peak < 1000  # less than a byte a push, and no array of samples
    assert out.valid.all() and np.ptp(out.proba) > 0.1
    np.testing.assert_array_equal(out.sample, early.sample + 997 * lap.shape[1])
    np.testing.assert_allclose(out.proba, early.proba, rtol=0, atol=1e-10)


_COUNT_ALLOCATIONS = """
import numba, numpy as np
from numba.core.runtime import rtsys
from tests.live.cases import KINDS, trained, unseen

allocate = numba.njit(lambda: np.ones(3))
allocate()
streams = [trained(case).stream(channels=unseen().channels) for case in KINDS]
for work in (allocate, lambda: [stream.push(unseen().data) for stream in streams]):
    before = rtsys.get_allocation_stats().alloc
    work()
    print(rtsys.get_allocation_stats().alloc - before)
"""


def test_kernels_allocate_nothing(monkeypatch, request):
    monkeypatch.setenv("NUMBA_NRT_STATS", "1")
    counts = run(sys.executable, "-c", _COUNT_ALLOCATIONS, cwd=request.config.rootpath).split()
    assert [int(count) for count in counts] == [1, 0]


def test_another_thread_runs_during_a_push():
    """It sees the first decision written and the last one not yet, which the GIL would prevent."""
    decoder = trained("tangent-lr")
    data = np.tile(samples(decoder), 4)
    for _ in range(20):  # a busy machine may not schedule this thread in time
        buffer = np.full((data.shape[1] - 399, 2), np.nan)
        pusher = threading.Thread(target=decoder.stream(1 / 160).push, args=(data, buffer))
        pusher.start()
        midway = False
        while pusher.is_alive() and not midway:
            midway = not np.isnan(buffer[0, 0]) and np.isnan(buffer[-1, 0])
        pusher.join()
        if midway:
            return
    pytest.fail("no other thread ran during a push")


def test_streams_in_threads_are_independent():
    jobs = [
        (trained(case), np.roll(samples(trained(case)), n, 1)) for case in KINDS for n in (0, 9)
    ]
    together = threading.Barrier(len(jobs))

    def follow(job):
        stream = job[0].stream(0.025, smoothing=0.2)
        together.wait(60)
        return pushed(stream, job[1], [37] * 150)

    with ThreadPoolExecutor(len(jobs)) as pool:
        for (decoder, data), got in zip(jobs, pool.map(follow, jobs), strict=True):
            assert_identical(got, decoder.decode(data, 0.025, smoothing=0.2))
