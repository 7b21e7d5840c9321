"""Compiling in other processes: on spare cores, and for other processors."""

import contextlib
import os
import subprocess
import sys
from collections.abc import Iterator, Mapping, Sequence

from fastmi._cores import available_cores


def start(code: str, words: Sequence[str], environment: Mapping[str, str]) -> subprocess.Popen[str]:
    """Run `code` quietly on this same fastmi, with `words` as its arguments."""
    path = {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    return subprocess.Popen(
        [sys.executable, "-P", "-c", f"import sys, fastmi._warmup as w; {code}", *words],
        env={**os.environ, **path, **environment},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        errors="replace",
    )


@contextlib.contextmanager
def compiling_ahead(tasks: Sequence[str]) -> Iterator[None]:
    """On a first run, give spare cores these of the warm-up's tasks, whose kernels we then load.

    Whatever they have not done by the time it is needed, this process compiles itself.
    """
    from fastmi.kernels import metrics
    from fastmi.kernels.cache import is_kept, writable_folder

    count = min(available_cores() - 1, len(tasks))
    if count and (is_kept(metrics.tally) or not writable_folder() or not sys.executable):
        count = 0
    with contextlib.ExitStack() as helpers:
        with contextlib.suppress(OSError):
            for i in range(count):
                helper = start("w.run_tasks(*sys.argv[1:])", tasks[i::count], {})
                helpers.enter_context(helper)
                helpers.callback(helper.kill)
        yield
