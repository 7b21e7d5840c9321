"""Running one task for each subject: here, in local workers, or on a Dask cluster."""

import functools
import multiprocessing
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent import futures
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from fastmi import _threads
from fastmi._errors import DataWarning, require

Task = Callable[[Any, Any], Any]  # of an item, and of what all items share
Finished = Iterator[tuple[int, Any]]  # an item's position, and its result or WorkerLostError

_inherited: tuple[Task, Sequence[Any], Any]


class WorkerLostError(ValueError):
    """The process that worked on an item died."""


def run_all(
    task: Task, items: Sequence[Any], shared: Any, jobs: int, scheduler: str | None
) -> Finished:
    """Yield each item's result as it finishes. Closing the iterator stops the workers."""
    if scheduler is not None:
        yield from _on_cluster(task, items, shared, scheduler)
        return
    # BLAS always has one thread: more would fight the workers, and could change the rounding.
    with threadpool_limits(1), warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)  # the notes name dead channels
        if min(jobs, len(items)) < 2:
            for position, item in enumerate(items):
                yield position, _serially(task, item, shared) if jobs == 1 else task(item, shared)
        elif sys.platform == "linux" and not multiprocessing.current_process().daemon:
            yield from _in_processes(task, items, shared, min(jobs, len(items)))
        else:
            yield from _in_threads(task, items, shared, jobs)


def _serially(task: Task, item: Any, shared: Any) -> Any:
    _keep_freed_memory()
    _threads.local.serial = True
    try:
        return task(item, shared)
    finally:
        _threads.local.serial = False


@functools.cache
def _keep_freed_memory() -> None:
    """Once glibc has freed a block this large, it keeps twice as much for reuse.

    Otherwise every subject's arrays come fresh from the system, which adds half to the time.
    """
    np.empty(32 * 2**20 - 2**16, np.uint8)


def _in_threads(task: Task, items: Sequence[Any], shared: Any, jobs: int) -> Finished:
    pool = futures.ThreadPoolExecutor(jobs)
    try:
        pending = {pool.submit(_serially, task, item, shared): i for i, item in enumerate(items)}
        for future in futures.as_completed(pending):
            yield pending.pop(future), future.result()
    finally:
        pool.shutdown(cancel_futures=True)


def _in_processes(task: Task, items: Sequence[Any], shared: Any, jobs: int) -> Finished:
    """Forked workers start at once, need no __main__ guard, and inherit unpicklable models."""
    waiting = list(range(len(items)))[::-1]
    while waiting:
        suspects = yield from _until_broken((task, items, shared), waiting, jobs)
        for position in suspects:  # alone, to find the one that kills its worker
            if (yield from _until_broken((task, items, shared), [position], 1)):
                yield position, WorkerLostError("its worker died twice; it may lack memory")


def _until_broken(work: Any, waiting: list[int], jobs: int) -> Any:
    """Take positions from `waiting` until a worker dies, and return those then under way."""
    pool = futures.ProcessPoolExecutor(jobs, multiprocessing.get_context("fork"), _start, work)
    running: dict[futures.Future[Any], int] = {}
    others = set(multiprocessing.active_children())
    try:
        while waiting or running:
            while waiting and len(running) < 2 * jobs:
                with warnings.catch_warnings():  # our idle threads hold no lock that workers need
                    warnings.filterwarnings("ignore", ".*use of fork", DeprecationWarning)
                    future = pool.submit(_work, waiting[-1])
                running[future] = waiting.pop()
            for future in futures.wait(running, return_when=futures.FIRST_COMPLETED).done:
                result = future.result()
                yield running.pop(future), result
    except futures.BrokenExecutor:
        return sorted(running.values())
    finally:
        for worker in set(multiprocessing.active_children()) - others if running else ():
            worker.kill()
        pool.shutdown(cancel_futures=True)
    return []


def _start(task: Task, items: Sequence[Any], shared: Any) -> None:
    global _inherited
    _inherited = task, items, shared
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    threading.Thread(target=_die_with_parent, daemon=True).start()


def _die_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _work(position: int) -> Any:
    task, items, shared = _inherited
    return _serially(task, items[position], shared)


def _on_cluster(task: Task, items: Sequence[Any], shared: Any, address: str) -> Finished:
    if not items:
        return
    distributed = require("distributed", "cluster", "A scheduler")
    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        # As a task and not as scattered data, so that it is made again if its worker is lost.
        common = client.submit(_Opaque(shared).unwrap, pure=False)
        submitted = (client.submit(_remote, task, _Opaque(i), common, pure=False) for i in items)
        pending = {future: position for position, future in enumerate(submitted)}
        for future in distributed.as_completed(pending, loop=client.loop):
            try:
                result = future.result()
            except distributed.KilledWorker:
                result = WorkerLostError("its workers kept dying; they may lack memory")
            except futures.CancelledError:
                raise ValueError(f"lost the Dask scheduler at {address}") from None
            yield pending.pop(future), result


class _Opaque:
    """Keeps Dask from taking a value apart in search of tasks."""

    def __init__(self, value: Any) -> None:
        self.value = value

    def unwrap(self) -> Any:
        return self.value


def _remote(task: Task, item: _Opaque, shared: Any) -> Any:
    threadpool_limits(1)  # for good: restoring it would race with the worker's other threads
    return _serially(task, item.value, shared)
