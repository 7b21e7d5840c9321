"""The one compilation policy."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any, NoReturn

import numba
from numba.core import event, registry

from fastmi.kernels.cache import keep_on_disk, writable_folder
from fastmi.kernels.pipeline import Pipeline

_OPTIONS: dict[str, Any] = {
    "nopython": True,
    "nogil": True,
    "error_model": "numpy",
    # Fused multiply-add only: the other fastmath flags delete NaN checks or reorder sums.
    "fastmath": {"contract"},
    # Without Numba's runtime a kernel cannot allocate, and array arguments are cheaper to pass.
    "_nrt": False,
    "no_cfunc_wrapper": True,
}
_HELPER: dict[str, Any] = {"forceinline": True, "no_cpython_wrapper": True}


class _Kernel(registry.CPUDispatcher):
    """What Python calls. Other kernels get a helper of the same source in its place.

    A callee inherits the flags of its first caller, so one compiled form cannot serve both: after
    a call from a helper, it would have no machine code of its own.
    """

    def __init__(self, function: Callable[..., Any], helper: Any) -> None:
        self._helper = helper
        super().__init__(function, {}, dict(_OPTIONS), Pipeline)

    @property
    def _numba_type_(self) -> Any:
        return self._helper._numba_type_


def kernel(function: Callable[..., Any]) -> Any:
    """Compile `function` on first use, and keep it on disk where that is possible.

    A name that starts with an underscore marks a helper: it is inlined into its callers and
    cannot be called from Python.
    """
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return _refuse
    helper = numba.jit(function, **_OPTIONS, **_HELPER, pipeline_class=Pipeline)
    if function.__name__.startswith("_"):
        return helper
    dispatcher = _Kernel(function, helper)
    keep_on_disk(dispatcher)
    return dispatcher


def _refuse(*_: Any) -> NoReturn:
    raise ValueError("fastmi's kernels cannot run as plain Python: unset NUMBA_DISABLE_JIT")


def caching() -> bool:
    """Whether there is a folder in which compiled kernels can be kept."""
    return writable_folder() is not None


def entry_point(dispatcher: Any, *examples: Any) -> Any:
    """The kernel compiled for arguments like these. Calling it skips the check of their types."""
    if dispatcher is _refuse:
        _refuse()
    return dispatcher.compile(tuple(numba.typeof(example) for example in examples))


@contextlib.contextmanager
def watch_compiling(callback: Callable[[], None]) -> Iterator[None]:
    """Call `callback` whenever a kernel is not found in the cache."""

    class Listener(event.Listener):
        def on_start(self, _: Any) -> None:
            callback()

        def on_end(self, _: Any) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield
