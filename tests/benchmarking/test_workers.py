"""Workers inside a program that has threads, children and settings of its own."""

import contextlib
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest
from numba.core.compiler_lock import global_compiler_lock

from fastmi._errors import DataWarning, warn_flat
from fastmi.benchmarking import forking
from fastmi.benchmarking.workers import run_all
from tests.subjects import start_python, wait_for

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="workers are processes on Linux")


def process_ids(jobs=2):
    return {pid for _, pid in run_all(lambda *_: os.getpid(), range(4), None, jobs, None)}


def run_apart(function):
    """In a process of its own, which has no other test's threads, and may hang."""
    process = start_python("-c", f"import {__name__} as t; t.{function.__name__}()")
    try:
        assert process.wait(120) == 0
    finally:
        process.kill()


def take(_, lock):
    with lock:
        return True


def fork_only_beside_idle_threads():
    for lock in global_compiler_lock, threading.Lock():
        for pause in time.sleep, threading.Event().wait:
            held = threading.Event()

            def hold(lock=lock, pause=pause, held=held):
                with lock:
                    held.set()
                    pause(0.2)

            holder = threading.Thread(target=hold)
            holder.start()
            held.wait()
            assert dict(run_all(take, range(3), lock, 2, None)) == {0: True, 1: True, 2: True}
            holder.join()
    assert os.getpid() not in process_ids()
    with ThreadPoolExecutor(1) as pool:
        pool.submit(int).result()
        time.sleep(0.1)
        assert os.getpid() not in process_ids()  # beside an idle pool
        assert os.getpid() not in pool.submit(lambda: time.sleep(0.1) or process_ids()).result()


@linux_only
def test_a_lock_that_another_thread_holds_is_not_inherited():
    run_apart(fork_only_beside_idle_threads)


@linux_only
def test_a_thread_that_wakes_during_the_fork_is_noticed(monkeypatch):
    answers = iter([True, False])
    monkeypatch.setattr(forking, "may_fork", lambda: next(answers))
    before = multiprocessing.active_children()
    assert process_ids() == {os.getpid()} and multiprocessing.active_children() == before


@linux_only
def test_cancelling_ends_our_workers_and_no_other_child(monkeypatch):
    monkeypatch.setattr(forking, "may_fork", lambda: True)
    child = multiprocessing.get_context("fork").Process(target=time.sleep, args=[300], daemon=True)
    before = set(multiprocessing.active_children())
    finished = run_all(lambda seconds, _: time.sleep(seconds), [0, 300, 300], None, 2, None)
    next(finished)
    child.start()
    try:
        finished.close()
        child.join(0.2)
        assert set(multiprocessing.active_children()) - before == {child}
    finally:
        child.kill()


@linux_only
def test_a_death_costs_only_its_own_item_and_is_tried_again(monkeypatch, tmp_path):
    monkeypatch.setattr(forking, "may_fork", lambda: True)

    def task(item, first_time):
        if item == 1 or (item == 4 and not first_time.exists() and not first_time.touch()):
            os._exit(1)
        return bytes([item]) * 10**6  # more than a pipe holds

    results = dict(run_all(task, range(9), tmp_path / "died", 2, None))
    assert "died twice" in str(results.pop(1))
    assert results == {item: bytes([item]) * 10**6 for item in range(9) if item != 1}
    with pytest.raises(ZeroDivisionError, match="In a worker"):
        list(run_all(lambda item, _: 1 / item, range(3), None, 2, None))


def test_ctrl_c_does_not_wait_for_threads(tmp_path):
    script = """import pathlib, signal, sys, time
from fastmi.benchmarking.workers import run_all
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.platform = "darwin"
list(run_all(lambda *_: (pathlib.Path(sys.argv[1]).touch(), time.sleep(600)), "ab", 0, 2, None))"""
    process = start_python("-c", script, tmp_path / "begun", stderr=subprocess.DEVNULL)
    try:
        wait_for((tmp_path / "begun").exists)
        process.send_signal(signal.SIGINT)
        assert process.wait(60) != 0
    finally:
        process.kill()


def test_in_threads_an_error_surfaces_and_nothing_new_begins(monkeypatch):
    monkeypatch.setattr("sys.platform", "darwin")
    begun, gate = [], threading.Event()

    def task(item, _):
        begun.append(item)
        return [][0] if item == 0 else gate.wait(60)

    with pytest.raises(IndexError):
        list(run_all(task, range(9), None, 2, None))
    gate.set()
    wait_for(lambda: all(thread.name != "fastmi-worker" for thread in threading.enumerate()))
    assert len(begun) <= 3


@pytest.mark.filterwarnings("error::fastmi.DataWarning")
@pytest.mark.parametrize(("platform", "jobs"), [("linux", 1), (sys.platform, 2), ("darwin", 2)])
def test_only_the_tasks_warnings_are_silenced(monkeypatch, platform, jobs):
    monkeypatch.setattr("sys.platform", platform)
    before = list(warnings.filters)
    with contextlib.closing(run_all(lambda *_: warn_flat([1]), "abc", None, jobs, None)) as results:
        for _ in results:
            with pytest.raises(DataWarning):
                warn_flat([2])
    assert warnings.filters == before


def test_filters_that_tasks_in_threads_tangle_are_put_back(monkeypatch):
    monkeypatch.setattr("sys.platform", "darwin")
    before, inside, first_out = list(warnings.filters), threading.Barrier(2), threading.Event()

    def task(first, _):  # as two of scikit-learn's fits may overlap
        if not first:
            inside.wait(60)
        with warnings.catch_warnings(action="error"):
            inside.wait(60)
            (inside if first else first_out).wait(60)
        first_out.set()

    list(run_all(task, [True, False], None, 2, None))
    assert warnings.filters == before
