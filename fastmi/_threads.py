"""Spreading rows over threads. Kernels are serial, so results never depend on the count."""

import contextlib
import functools
import os
import threading
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from fastmi._checks import whole_number

if TYPE_CHECKING:
    from concurrent.futures import ThreadPoolExecutor

MIN_WORK = 150_000  # input elements that repay waking a thread
_BLOCK = 32  # rows: a whole number of vectors on every processor


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


_count = available_cores()
_pool: "ThreadPoolExecutor | None" = None
_helpers: list[threading.Thread] = []
_avoided: int | None = None  # the core that they keep off
_lock = threading.Lock()
local = threading.local()  # `serial` is set in threads that already share the cores


def set_threads(n: int) -> None:
    """Let the array functions use up to `n` threads. The default is every available core."""
    global _count, _pool
    with _lock:
        count = whole_number(n, "the number of threads", 1)
        if count != _count:
            _count, _pool = count, None


def _shared_pool() -> "ThreadPoolExecutor":
    from concurrent.futures import ThreadPoolExecutor

    global _pool
    with _lock:
        if _pool is None:
            _pool = ThreadPoolExecutor(max(_count - 1, 1), "fastmi", _enlist)
        return _pool


def _enlist() -> None:
    global _helpers, _avoided
    with _lock:
        _helpers = [threading.current_thread(), *(h for h in _helpers if h.is_alive())]
        _avoided = None


@functools.cache
def _core_finder() -> Any:
    import ctypes

    return hasattr(os, "sched_setaffinity") and getattr(ctypes.PyDLL(None), "sched_getcpu", None)


def _keep_helpers_apart() -> None:
    """Linux tends to wake a helper on its caller's core, where a short job gains nothing."""
    global _avoided
    if _core_finder() and (core := _core_finder()()) != _avoided:
        _avoided = core
        with contextlib.suppress(OSError):
            cores = os.sched_getaffinity(0)
            for helper in _helpers:
                if helper.is_alive() and helper.native_id:
                    os.sched_setaffinity(helper.native_id, cores - {core} or cores)


def _forget_pool() -> None:
    global _pool, _helpers, _lock
    _pool, _helpers, _lock = None, [], threading.Lock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_pool)


def over_rows(
    kernel: Callable[..., Any],
    split: tuple[np.ndarray, ...],
    scratch: tuple[int, Any],
    *shared: Any,
    cost: int = 1,
) -> bool:
    """Call kernel(*split, scratch, *shared) on blocks of rows. False if any call returns False.

    `scratch` is the size and dtype of each call's own work space. `cost` weighs an input element
    against one that is filtered.
    """
    first = split[0]
    parts = min(_count, first.size * cost // MIN_WORK)
    if parts < 2 or getattr(local, "serial", False):
        return kernel(*split, np.empty(*scratch), *shared) is not False

    def run(start: int) -> bool:
        blocks = (array[start : start + rows] for array in split)
        return kernel(*blocks, np.empty(*scratch), *shared) is not False

    unit = _BLOCK if first.ndim == 2 else 1
    rows = -(-len(first) // (parts * unit)) * unit
    starts, futures = range(0, len(first), rows), []
    _keep_helpers_apart()
    try:
        for start in reversed(starts[1:]):
            futures.append(_shared_pool().submit(run, start))
    except RuntimeError as error:  # once the main thread has ended, this one does the work
        if "shutdown" not in str(error):
            raise
    own = starts[: len(starts) - len(futures)]
    return all([*map(run, own), *(future.result() for future in futures)])
