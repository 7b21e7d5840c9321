"""Running one task for each subject: here, in local workers, or on a Dask cluster."""

import contextlib
import functools
import pickle
import queue
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent import futures
from typing import Any

import numpy as np

from fastmi import _threads
from fastmi._blas import one_blas_thread
from fastmi._errors import filters_kept, require, silenced
from fastmi._user_code import user_modules
from fastmi.benchmarking.forking import in_children

Task = Callable[[Any, Any], Any]  # of an item, and of what all items share
Finished = Iterator[tuple[int, Any]]  # an item's position, and its result or WorkerLostError
Work = tuple[Task, Sequence[Any], Any]


class WorkerLostError(ValueError):
    """The process that worked on an item died."""


def run_all(
    task: Task, items: Sequence[Any], shared: Any, jobs: int, scheduler: str | None
) -> Finished:
    """Yield each item's result as it finishes. Closing the iterator stops the workers."""
    if scheduler is not None:
        yield from _on_cluster(task, items, shared, scheduler)
        return
    work, waiting = (task, items, shared), list(range(len(items)))[::-1]
    with one_blas_thread():
        if min(jobs, len(items)) < 2:
            for position, item in enumerate(items):
                yield position, _run(task, item, shared, serial=jobs == 1)
            return
        yield from _in_processes(work, waiting, min(jobs, len(items)))
        if waiting:  # forking is not possible, or not safe
            with filters_kept():
                yield from _in_threads(work, waiting, min(jobs, len(waiting)))


def _run(task: Task, item: Any, shared: Any, serial: bool = True) -> Any:
    """One item's result. `serial` keeps the array functions from starting threads."""
    _keep_freed_memory()
    before = getattr(_threads.local, "serial", False)
    _threads.local.serial = serial or before
    try:
        with silenced():  # the notes name dead channels
            return task(item, shared)
    finally:
        _threads.local.serial = before


@functools.cache
def _keep_freed_memory() -> None:
    """Once glibc has freed a block this large, it keeps twice as much for reuse.

    Otherwise every subject's arrays come fresh from the system, which adds half to the time.
    """
    np.empty(32 * 2**20 - 2**16, np.uint8)


def _in_threads(work: Work, waiting: list[int], jobs: int) -> Finished:
    """A thread cannot be stopped, so once cancelled, its item ends unheeded in the background.

    They are daemons, as a pool's are not, so that the program need not wait for them to exit.
    """
    task, items, shared = work
    finished: queue.SimpleQueue[tuple[int, Any, BaseException | None]] = queue.SimpleQueue()

    def serve() -> None:
        with one_blas_thread(), contextlib.suppress(IndexError):
            while True:
                position = waiting.pop()
                try:
                    finished.put((position, _run(task, items[position], shared), None))
                except BaseException as error:
                    finished.put((position, None, error))

    left = len(waiting)
    threads = [threading.Thread(None, serve, "fastmi-worker", daemon=True) for _ in range(jobs)]
    try:
        for thread in threads:
            thread.start()
        while left:
            try:
                position, result, error = finished.get(timeout=0.1)
            except queue.Empty:  # on Windows, Ctrl-C cannot end a wait
                continue
            if error is not None:
                raise error
            left -= 1
            yield position, result
    finally:
        waiting.clear()
        for thread in () if left else threads:
            thread.join()


def _in_processes(work: Work, waiting: list[int], jobs: int) -> Finished:
    """Forked workers start at once, need no __main__ guard, and inherit unpicklable models.

    If the process may not fork, the positions stay in `waiting`.
    """
    task, items, shared = work

    def compute(position: int) -> Any:
        return _run(task, items[position], shared)

    fatal: list[int] = []
    yield from in_children(compute, waiting, jobs, fatal)
    for position in fatal:  # once more and alone, in case the workers together lacked memory
        if again := list(in_children(compute, [position], 1, [])):
            yield from again
        else:
            yield position, WorkerLostError("its worker died twice; it may lack memory")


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
    """Keeps Dask from taking a value apart in search of tasks, and sends users' code with it."""

    def __init__(self, value: Any) -> None:
        self.value = value

    def unwrap(self) -> Any:
        return self.value

    def __reduce__(self) -> tuple[Any, ...]:
        cloudpickle = require("cloudpickle", "cluster", "A scheduler")
        for module in user_modules():
            cloudpickle.register_pickle_by_value(module)
        return _unpack, (cloudpickle.dumps(self.value),)


def _unpack(pickled: bytes) -> _Opaque:
    return _Opaque(pickle.loads(pickled))


def _remote(task: Task, item: _Opaque, shared: Any) -> Any:
    with one_blas_thread():
        return _run(task, item.value, shared)
