"""The one compilation policy."""

import contextlib
import functools
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numba
from numba.core import event

_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    # Fused multiply-add only: the other fastmath flags delete NaN checks or reorder sums.
    "fastmath": {"contract"},
    # Without Numba's runtime a kernel cannot allocate, and array arguments are cheaper to pass.
    "_nrt": False,
    "no_cfunc_wrapper": True,
}
_HELPER: dict[str, Any] = {"forceinline": True, "no_cpython_wrapper": True}


def kernel(function: Callable[..., Any]) -> Any:
    """Compile `function` on first use, and keep it on disk where that is possible.

    A name that starts with an underscore marks a helper: it is inlined into its callers and
    cannot be called from Python.
    """
    if function.__name__.startswith("_"):
        return numba.njit(function, **_OPTIONS, **_HELPER)
    # The name keys the cache, which by itself misses edits to a callee in another file.
    function.__qualname__ += f"_{_sources_digest()}"
    dispatcher: Any = numba.njit(function, **_OPTIONS)
    with contextlib.suppress(RuntimeError):  # no writable cache directory
        dispatcher.enable_caching()
        _load_without_compiler(dispatcher)
    return dispatcher


def _load_without_compiler(dispatcher: Any) -> None:
    """Keep a cache hit from importing all that compiling needs, SciPy's BLAS included.

    Those imports take longer than the rest of start-up, and code without Numba's runtime links to
    none of them. Numba has no switch for this, so where its cache looks otherwise, it stays as is.
    """
    cache = getattr(dispatcher, "_cache", None)
    quick = getattr(cache, "_load_overload", None)
    if cache is None or quick is None:
        return
    usual = cache.load_overload

    def load(*arguments: Any) -> Any:
        try:
            return quick(*arguments)
        except Exception:
            return usual(*arguments)

    cache.load_overload = load


def caching() -> bool:
    """Whether there is a folder in which compiled kernels can be kept."""
    try:
        numba.njit(caching).enable_caching()
    except RuntimeError:
        return False
    return True


def entry_point(dispatcher: Any, *examples: Any) -> Any:
    """The kernel compiled for arguments like these. Calling it skips the check of their types."""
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


@functools.cache
def _sources_digest() -> str:
    digest = int(bool(numba.config.BOUNDSCHECK))  # type: ignore[attr-defined]
    for source in sorted(Path(__file__).parent.glob("*.py")):
        digest = zlib.crc32(source.read_bytes(), digest)
    return f"{digest:08x}"
