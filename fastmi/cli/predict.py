"""fastmi predict: replay a recording through a decoder."""

import argparse
import sys

from fastmi.cli.console import announce_compiling, say
from fastmi.cli.reading import add_reading_arguments, reading_options

HELP = "replay a recording through a decoder, to CSV"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("model", metavar="MODEL", help="a model file")
    add("file", metavar="FILE", help="a recording, or a file of trials")
    add("-o", "--out", metavar="CSV", help="the file to write (default: standard output)")
    add_stream_arguments(parser)
    add(
        "--calibration",
        nargs=2,
        type=float,
        metavar=("START", "STOP"),
        help="seconds of FILE that are rest, for a recipe with a rest reference or alignment",
    )
    add_reading_arguments(parser)


def add_stream_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--hop", type=float, default=0.1, help="seconds between decisions (default: 0.1)")
    add("--smoothing", type=float, default=0.0, metavar="SECONDS", help="of a running mean")
    add("--threshold", type=float, default=0.0, metavar="P", help="decide nothing below this")


def run(args: argparse.Namespace) -> int:
    from fastmi._files import csv_text, refuse_overwriting, write_atomic
    from fastmi.formats.read import read
    from fastmi.live.decoder import load
    from fastmi.live.replay import replay

    if args.out is not None:
        refuse_overwriting(args.out, [args.model, args.file])
    decoder = load(args.model)
    recording = read(args.file, channels=decoder.channels, **reading_options(args))
    with announce_compiling():
        options = args.hop, args.smoothing, args.threshold, args.calibration
        header, rows = replay(decoder, recording, *options)
    if args.out is None:
        sys.stdout.write(csv_text(header, rows))
    else:
        write_atomic(args.out, csv_text(header, rows))
        say(f"{len(rows)} decisions: {args.out}")
    return 0
