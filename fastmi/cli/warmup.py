"""fastmi warmup: compile ahead of use."""

import argparse

from fastmi.cli.console import announce_compiling, say

HELP = "compile the kernels now, so that later runs start at once"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    pass


def run(args: argparse.Namespace) -> int:
    from fastmi._warmup import warmup
    from fastmi.kernels.jit import caching

    with announce_compiling():
        warmup()
    if not caching():
        raise ValueError("no cache folder is writable, so nothing was kept: set NUMBA_CACHE_DIR")
    say("The kernels are compiled.")
    return 0
