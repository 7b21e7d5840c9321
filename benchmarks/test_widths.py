"""The same jobs with fastmi compiled for narrower vectors. The peers keep their full width."""

import json
import platform
import timeit

import pytest

import fastmi
from benchmarks import cases
from benchmarks.processes import python
from benchmarks.strongest import STRONGEST

# Without AVX, x86 has 128 bits as ARM does, but unlike ARM no fused multiply-add.
PROCESSORS = {256: "x86-64-v3", 128: "x86-64-v2"}


def best_time(function):
    number = max(1, int(2e-4 / timeit.timeit(function, number=1)))
    repeat = max(1, min(int(0.1 / timeit.timeit(function, number=number)), 200))
    return min(timeit.repeat(function, number=number, repeat=repeat)) / number


def measure():
    fastmi.set_threads(1)
    jobs = {case.key: case.make() for case in STRONGEST + cases.USUAL if "IPP" not in case.peer}
    for job in jobs.values():
        cases.check(job._replace(numpy=()))
    for _ in range(3):
        for key, job in jobs.items():
            print(json.dumps([key, best_time(job.ours), best_time(job.peer)]))


@pytest.mark.skipif(platform.machine() != "x86_64", reason="the narrower processors are x86's")
@pytest.mark.parametrize("bits", PROCESSORS)
def test_narrower_vectors(figures, bits):
    script = "from benchmarks.test_widths import measure; measure()"
    done = python("-c", script, NUMBA_CPU_NAME=PROCESSORS[bits], NUMBA_CPU_FEATURES="")
    for key, ours, peer in map(json.loads, done.stdout.splitlines()):
        figures.keep_least(key, f"fastmi {bits}", ours)
        figures.keep_least(key, f"peer {bits}", peer)
