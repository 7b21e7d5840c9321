"""fastmi warmup: compile ahead of use."""

import argparse
import contextlib

from fastmi.cli.compiling import compiling_ahead, start
from fastmi.cli.console import announce_compiling, say

HELP = "compile the kernels now, so that later runs start at once"
EXAMPLE = "fastmi warmup model.fastmi"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("model", metavar="MODEL", nargs="?", help="compile only what this model's streams need")
    add("--portable", action="store_true", help="for any processor of this architecture")


def run(args: argparse.Namespace) -> int:
    import fastmi
    from fastmi.kernels.jit import caching

    decoder = None if args.model is None else fastmi.load(args.model)
    if not caching():
        raise ValueError("no cache folder is writable, so nothing can be kept: set NUMBA_CACHE_DIR")
    if args.portable:
        _for_every_family(args.model)
    else:
        with announce_compiling(), compiling_ahead([] if decoder else ["recipes"]):
            fastmi.warmup(decoder)
    say("The kernels are compiled.")
    return 0


def _for_every_family(model: str | None) -> None:
    """Kernels are run in order to compile them, so this processor must belong to the family."""
    from fastmi.kernels.families import families, host_features

    features, words = host_features(), [] if model is None else [model]
    with contextlib.ExitStack() as stack:
        children = {}
        for family in families():
            if not family.includes(features):
                say(f"This processor cannot run {family.name}, which is left out.")
                continue
            child = stack.enter_context(start("w.warmup(*sys.argv[1:])", words, family.environment))
            stack.callback(child.kill)
            children[family.name] = child
        for name, child in children.items():
            cause = child.communicate()[1].strip().rpartition("\n")[2]
            if child.returncode:
                raise ValueError(f"compiling for {name} failed: {cause or child.returncode}")
