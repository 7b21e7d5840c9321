"""Limiting BLAS to one thread, and giving the host program its own limits back."""

import contextlib
import os
import threading
from collections.abc import Iterator


class _Keeper(threading.Thread):
    """Holds the process-wide limits for as long as any thread needs them.

    It is a thread because threadpoolctl lets only the thread that set a limit restore it.
    """

    def __init__(self) -> None:
        from threadpoolctl import ThreadpoolController

        super().__init__(name="fastmi-blas", daemon=True)
        self.libraries = ThreadpoolController()
        self.users = 0
        self.limited, self.unneeded = threading.Event(), threading.Event()

    def run(self) -> None:
        try:
            with self.libraries.limit(limits=1):
                self.limited.set()
                self.unneeded.wait()
        finally:
            self.limited.set()


_keeper: _Keeper | None = None
_lock = threading.Lock()


@contextlib.contextmanager
def one_blas_thread() -> Iterator[None]:
    """More threads would fight our workers, and could change the rounding.

    Unlike with `threadpool_limits`, blocks in several threads may overlap in any order.
    """
    global _keeper
    with _lock:
        if _keeper is None:
            _keeper = _Keeper()
            with contextlib.suppress(RuntimeError):  # no new threads once the main one has ended
                _keeper.start()
        keeper = _keeper
        keeper.users += 1
    try:
        if keeper.is_alive():
            keeper.limited.wait()
        with keeper.libraries.limit(limits=1):  # some libraries have a limit for each thread
            yield
    finally:
        with _lock:
            keeper.users -= 1
            if not keeper.users and keeper is _keeper:
                _keeper = None
                keeper.unneeded.set()
                if keeper.is_alive():
                    keeper.join()


def _forget_keeper() -> None:
    global _keeper, _lock
    _keeper, _lock = None, threading.Lock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_keeper)
