"""Each public function against its peer, batched NumPy, and the hardware."""

import functools
import time

import numpy as np
import pytest

import fastmi
from benchmarks import cases, hardware

pytestmark = pytest.mark.benchmark(min_time=2e-4, max_time=1.0, min_rounds=3, warmup=False)
made = functools.lru_cache(maxsize=1)(lambda case: case.make())


def check(job):
    ours, peer = job.ours(), job.peer()
    if job.agree:
        assert job.agree(ours, peer)
    else:
        tolerance = 1e-3 if job.inputs and job.inputs[0].dtype == np.float32 else 1e-9
        np.testing.assert_allclose(ours, peer, rtol=0, atol=tolerance * np.abs(peer).max())
    for version in job.numpy if job.inputs and job.inputs[0].dtype == float else ():
        np.testing.assert_allclose(version(), ours, rtol=0, atol=1e-8 * np.abs(ours).max())


def test_peak_arithmetic(timed):
    timed("peak", "fastmi", hardware.multiply_adds)


@pytest.mark.parametrize("role", ["fastmi", "peer", "numpy", "other numpy", "sum", "read"])
@pytest.mark.parametrize("case", cases.HEADLINE, ids=lambda case: case.name)
def test_headline(timed, figures, case, role):
    job = made(case)
    functions = {"fastmi": job.ours, "peer": job.peer}
    functions |= dict(zip(["numpy", "other numpy"], job.numpy, strict=False))
    if job.inputs:
        functions["sum"] = lambda: [x.sum() for x in job.inputs]
        functions["read"] = hardware.moving(job.inputs, job.ours())
    if role not in functions:
        pytest.skip("does not apply")
    if role == "fastmi":
        check(job)
        figures.keep(case.name, "flops", job.flops)
    timed(case.name, role, functions[role])


@pytest.mark.benchmark(min_time=2e-4, max_time=0.15, min_rounds=3, warmup=False)
@pytest.mark.parametrize("role", ["fastmi", "peer"])
@pytest.mark.parametrize("case", cases.OTHER_SHAPES, ids=lambda case: case.name)
def test_other_shapes(timed, case, role):
    job = made(case)
    if role == "fastmi":
        check(job)
    timed(case.name, role, job.ours if role == "fastmi" else job.peer)


@pytest.mark.parametrize(
    ("name", "role"), [(name, role) for name, roles in cases.SCALING.items() for role in roles]
)
def test_scaling(timed, name, role):
    job = cases.SCALING[name][role]()
    fastmi.set_threads(2 if role == "two threads" else 1)
    job.ours()
    timed(name, role, job.ours)


@pytest.mark.parametrize("recipe", cases.LIVE_RECIPES)
def test_latency(benchmark, figures, recipe):
    """Pushes that each bring a decision, timed one by one along a simulated recording."""
    recording = fastmi.simulate(n_trials=30, channels=cases.MONTAGE)
    decoder = fastmi.train(recording, recipe)
    data = fastmi.read(recording, channels=decoder.channels).data
    chunks = np.array(np.split(data, data.shape[1] // 16, axis=1))
    stream, clock, times = decoder.stream(0.1), time.perf_counter_ns, []
    stream.push(data)

    def run():
        deadline = clock() + 3e9
        while clock() < deadline or len(times) < 10_000:
            for chunk in map(np.array, chunks):  # a copy, as a driver would have just written it
                start = clock()
                stream.push(chunk)
                times.append(clock() - start)

    benchmark.pedantic(run)
    for share in (50, 99, 99.9):
        figures.keep(f"Latency: {recipe}", share, np.percentile(times, share) * 1e-9)
    figures.keep(f"Latency: {recipe}", "channels", len(decoder.channels))
