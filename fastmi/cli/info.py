"""fastmi info: what a file holds."""

import argparse
from collections import Counter

from fastmi.cli.console import say
from fastmi.cli.reading import add_reading_arguments, reading_options

HELP = "show a recording's channels, rate, length, events and suspect channels"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a recording, or a file of trials")
    parser.add_argument("--channels", metavar="A,B", help="read these channels, of any kind")
    add_reading_arguments(parser)


def run(args: argparse.Namespace) -> int:
    from fastmi.data.channels import suspect_channels
    from fastmi.data.classes import describe_events, resolve_classes
    from fastmi.data.recording import Trials
    from fastmi.formats.read import read

    channels = args.channels.split(",") if args.channels else None
    found = read(args.file, channels=channels, **reading_options(args))
    samples = found.data.shape[-1]
    length = f"{samples / found.fs:g} s ({samples} samples)"
    rows = [
        ("File", found.source),
        ("Channels", f"{len(found.channels)}: {', '.join(found.channels)}"),
        ("Rate", f"{found.fs:g} Hz"),
    ]
    if isinstance(found, Trials):
        rows.append(("Trials", f"{len(found.data)} of {length}, from {found.start:g} s"))
        rows.append(("Labels", describe_events(Counter(found.labels.tolist()))))
    else:
        labels = [event.label for event in found.events]
        rows += [("Length", length), ("Events", describe_events(Counter(labels)))]
        try:
            classes = [f"{name}={label}" for label, name in resolve_classes(labels).items()]
        except ValueError:
            classes = ["not recognised; name them with --classes"] if labels else ["none"]
        rows.append(("Classes", ", ".join(classes)))
        if found.gaps:
            times = ", ".join(f"{gap / found.fs:g}" for gap in found.gaps[:10])
            rows.append(
                ("Gaps", f"{len(found.gaps)}, at {times}{', ...' * (len(found.gaps) > 10)} s")
            )
    suspects = [f"{found.channels[i]}: {why}" for i, why in suspect_channels(found.data).items()]
    rows += [("Suspect", suspect) for suspect in suspects or ["none"]]
    rows += [("Note", note) for note in found.notes]
    for heading, text in rows:
        say(f"{heading:9} {text}")
    return 0
