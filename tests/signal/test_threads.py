import multiprocessing
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import fastmi
from tests.numeric import DTYPES, FS, coloured, definite

COVS, COV = definite(0, 211, 16), definite(1, 50)

# Each is large enough to be split, and its rows do not divide evenly.
CALLS = {
    "bandpass": lambda x: fastmi.bandpass(x, FS, 8, 30),
    "causal": lambda x: fastmi.bandpass(x, FS, 8, 30, causal=True),
    "welch": lambda x: fastmi.welch(x, FS)[1],
    "prime welch": lambda x: fastmi.welch(x, FS, 101, band=(8, 30))[1],
    "autocorrelation": lambda x: fastmi.autocorrelation(x, 13),
    "yule_walker": lambda x: fastmi.yule_walker(x, 6)[0],
    "burg": lambda x: fastmi.burg(x, 6)[0],
    "itakura": lambda x: fastmi.itakura(x, x[::-1], 6),
    "covariances": lambda x: fastmi.covariances(x, "oas"),
    "mahalanobis": lambda x: fastmi.mahalanobis(x.reshape(-1, 50), np.ones(50), COV),
    "tangent_space": lambda x: fastmi.tangent_space(COVS * x[0, 0, 0] ** 2, COVS[0]),
    "riemann_mean": lambda x: fastmi.riemann_mean(COVS * x[0, 0, 0] ** 2),
}


@pytest.fixture(scope="module")
def x():
    return coloured(0, 67, 19, 650)


@pytest.fixture(autouse=True)
def restore_threads():
    yield
    affinity = getattr(os, "sched_getaffinity", None)
    fastmi.set_threads(len(affinity(0)) if affinity else os.cpu_count())


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("name", CALLS)
def test_the_thread_count_changes_no_bit(x, name, dtype):
    x = x.astype(dtype)
    fastmi.set_threads(1)
    expected = CALLS[name](x)
    for count in (2, 3, 5, 64):
        fastmi.set_threads(count)
        assert np.array_equal(CALLS[name](x), expected), count


@pytest.mark.parametrize("rows", [1, 2, 31, 32, 33, 63, 64, 65])
def test_few_long_rows_split_cleanly(rows):
    x, results = coloured(rows, rows, 500_000 // rows), []
    for count in (1, 3):
        fastmi.set_threads(count)
        results.append([CALLS[name](x) for name in ("bandpass", "welch", "burg")])
    assert all(map(np.array_equal, *results))


@pytest.mark.parametrize("name", ["bandpass", "welch", "yule_walker", "burg", "covariances"])
@pytest.mark.parametrize("trial", [0, 33, 66])
def test_nan_is_found_in_any_threads_block(x, name, trial):
    fastmi.set_threads(3)
    x = x.copy()
    x[trial, 18, 5] = np.nan
    with pytest.raises(ValueError, match=f"trial {trial}, channel 18"):
        CALLS[name](x)


def test_concurrent_calls_while_the_count_changes(x):
    inputs = [x, x[:40] + 1, x[:3] * 2]
    jobs = [(call, data) for call in CALLS.values() for data in inputs]
    expected = [call(data) for call, data in jobs]

    def run(index):
        fastmi.set_threads(1 + index % 4)
        call, data = jobs[index]
        return np.array_equal(call(data), expected[index])

    with ThreadPoolExecutor(6) as pool:
        assert all(pool.map(run, range(len(jobs))))


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_use_after_fork(x):
    fastmi.set_threads(3)
    expected = {name: call(x) for name, call in CALLS.items()}

    def child():
        assert all(np.array_equal(call(x), expected[name]) for name, call in CALLS.items())

    process = multiprocessing.get_context("fork").Process(target=child)
    process.start()
    process.join(120)  # only so that a deadlock fails
    code = process.exitcode
    process.kill()
    assert code == 0


def test_use_in_a_thread_that_outlives_the_main_one():
    script = """
import threading, numpy as np, fastmi
fastmi.set_threads(2)
x = np.random.default_rng(0).standard_normal((64, 10_000))
expected = fastmi.autocorrelation(x, 3)
def work():
    threading.main_thread().join()
    print(np.array_equal(fastmi.autocorrelation(x, 3), expected))
threading.Thread(target=work).start()
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.strip() == "True", done.stderr


@pytest.mark.parametrize("count", [0, -1, 1.5, "2", None, True])
def test_a_bad_count_is_refused(count):
    with pytest.raises(ValueError, match="number of threads"):
        fastmi.set_threads(count)
