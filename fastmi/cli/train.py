"""fastmi train: from recordings to a model file."""

import argparse

from fastmi.cli.console import announce_compiling, say
from fastmi.cli.model import describe_score
from fastmi.cli.trials import RECIPES_HELP, add_trial_arguments, trial_options

HELP = "train a decoder, and write it to a model file"
EXAMPLE = """
    fastmi train day1.edf --recipe adaptive -o me.fastmi
    fastmi train day1.edf --recipe adaptive --prior others.fastmi -o me.fastmi
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("data", metavar="DATA", nargs="+", help="a folder, or one subject's files")
    add("--recipe", metavar="NAME", default="csp-lda", help=f"{RECIPES_HELP} (default: csp-lda)")
    add("--prior", metavar="MODEL", help="start from a decoder of other people")
    add("-o", "--out", metavar="MODEL", required=True, help="the model file to write")
    add_trial_arguments(parser)


def run(args: argparse.Namespace) -> int:
    from fastmi._files import refuse_overwriting
    from fastmi.live.training import train
    from fastmi.plan.settings import NO_COMMANDS

    refuse_overwriting(args.out, [*args.data, *filter(None, [args.prior])])
    with announce_compiling():
        data = args.data if args.data[1:] else args.data[0]
        decoder = train(data, args.recipe, prior=args.prior, **trial_options(args))
    decoder.save(args.out)
    say(
        f"{decoder.recipe}: {' against '.join(decoder.classes)}, "
        f"from {len(decoder.channels)} channels at {decoder.fs:g} Hz"
    )
    say(f"Cross-validated on {describe_score(decoder.score)}")
    for note in decoder.notes + [NO_COMMANDS] * ("commands" not in decoder.abilities):
        say(f"Note: {note}")
    say(f"Model: {args.out}")
    return 0
