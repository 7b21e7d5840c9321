"""fastmi train: from recordings to a model file."""

import argparse

from fastmi.cli.console import announce_compiling, say
from fastmi.cli.trials import add_trial_arguments, trial_options

HELP = "train a decoder, and write it to a model file"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("data", metavar="DATA", nargs="+", help="a folder, or one subject's files")
    add("--recipe", metavar="NAME", default="csp-lda", help="default: csp-lda")
    add("-o", "--out", metavar="MODEL", required=True, help="the model file to write")
    add_trial_arguments(parser)


def run(args: argparse.Namespace) -> int:
    from fastmi._files import refuse_overwriting
    from fastmi.live.training import train
    from fastmi.stats import chance_band

    refuse_overwriting(args.out, args.data)
    with announce_compiling():
        data = args.data if args.data[1:] else args.data[0]
        decoder = train(data, args.recipe, **trial_options(args))
    decoder.save(args.out)
    score = decoder.score
    low, high = chance_band(score.n_trials, score.chance)
    say(
        f"{decoder.recipe}: {' against '.join(decoder.classes)}, "
        f"from {len(decoder.channels)} channels at {decoder.fs:g} Hz"
    )
    say(
        f"Cross-validated on {score.n_trials} trials, in {score.method}: accuracy "
        f"{score.accuracy:.1%} (guessing gives {low:.1%} to {high:.1%}), AUC {score.auc:.3f}"
    )
    for note in decoder.notes:
        say(f"Note: {note}")
    say(f"Model: {args.out}")
    return 0
