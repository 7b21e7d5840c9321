"""fastmi live: run a decoder on a source."""

import argparse
import json
import os
import sys
from typing import TYPE_CHECKING, Any

from fastmi.cli.console import announce_compiling, say
from fastmi.cli.predict import add_stream_arguments
from fastmi.cli.screen import Screen, open_screen
from fastmi.cli.sources import add_source_arguments, clock, open_source, plan_cues

if TYPE_CHECKING:
    from fastmi.acquisition.cues import Cues
    from fastmi.acquisition.running import Decision, LiveRun
    from fastmi.acquisition.source import Source
    from fastmi.live.decoder import Decoder
    from fastmi.live.stream import Stream

HELP = "run a decoder on live EEG, and show or pass on its commands"
EXAMPLE = """
    fastmi live me.fastmi brainflow:cyton --port COM3
    fastmi live me.fastmi lsl --json | my-game
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("model", metavar="MODEL", help="a model file")
    add("--json", action="store_true", help="print each decision as a line of JSON")
    add("--publish", metavar="NAME", help="offer the commands as an LSL marker stream")
    add(
        "--max-delay",
        type=float,
        default=1.5,
        metavar="SECONDS",
        help="skip samples that are older than this (default: 1.5)",
    )
    add("--classes", metavar="left=769,right=770", help="which of the source's events are cues")
    add_stream_arguments(parser)
    add_source_arguments(parser, "give this many cues, and score the person on them")


def run(args: argparse.Namespace) -> int:
    from fastmi._checks import positive
    from fastmi.acquisition import lsl
    from fastmi.acquisition.connecting import kind_of
    from fastmi.acquisition.running import LiveRun
    from fastmi.data.classes import parse_classes
    from fastmi.live.decoder import load

    decoder = load(args.model)
    cues = plan_cues(args, decoder.classes, None)
    classes = None if args.classes is None else parse_classes(args.classes)
    positive(args.max_delay, "--max-delay")
    with announce_compiling():
        options = _compile(decoder, args)
    publisher = None
    if args.publish is not None:
        lsl.quieten()
        publisher = lsl.Publisher(args.publish)
    simulated, defaults = kind_of(args.source)[0] == "simulated", {}
    if simulated:  # not the seed of `record`, or the person would repeat the training data
        seed = None if args.seed is None else args.seed + 2**32
        defaults = {"channels": decoder.channels, "fs": decoder.fs, "seed": seed}
    with open_source(args, decoder.classes, **defaults) as source:
        live = LiveRun(decoder, _stream(decoder, source, options), source, classes)
        own_cues = cues if simulated or args.trials is not None else None
        try:
            with open_screen(plain=args.json) as screen:
                view = _View(screen, live, own_cues, args)
                for chunk in source.chunks(args.seconds, args.max_delay):
                    for decision in live.take(chunk):
                        if publisher and decision.command >= 0:
                            publisher.send(decoder.classes[decision.command])
                        view.show_decision(decision)
                    view.update(chunk.gap)
                    if own_cues:
                        own_cues.follow(source, view.show_cue)
                        if own_cues.finished:
                            break
        except BrokenPipeError:  # the reader has had enough, which is no fault
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 0
        except (KeyboardInterrupt, ConnectionError):
            _summarise(live, args.json)
            raise
    _summarise(live, args.json)
    return 0


def _compile(decoder: "Decoder", args: argparse.Namespace) -> dict[str, Any]:
    """Run a stream once, so that no sample waits for the compiler; and return its options."""
    import numpy as np

    options = {"hop": args.hop, "smoothing": args.smoothing, "threshold": args.threshold}
    decoder.stream(**options).push(np.empty((len(decoder.channels), 0)))
    return options


def _stream(decoder: "Decoder", source: "Source", options: dict[str, Any]) -> "Stream":
    from fastmi.data.channels import MissingChannelsError
    from fastmi.data.recording import same_rate

    if not same_rate(source.fs, decoder.fs):
        raise ValueError(
            f"the model is for {decoder.fs:g} Hz, but the source is at {source.fs:g} Hz: "
            f"set the amplifier to {decoder.fs:g} Hz, or record and train at {source.fs:g} Hz"
        )
    try:
        return decoder.stream(channels=source.channels, **options)
    except MissingChannelsError as error:
        raise ValueError(
            f"{error}. If those are the model's electrodes under other names, "
            "name them all in the source's order with --channels C3,Cz,..."
        ) from None


def _summarise(live: "LiveRun", to_stderr: bool) -> None:
    for line in filter(None, [live.summary(), live.score]):
        say(line, sys.stderr if to_stderr else None)


class _View:
    """The cue in the middle, under it a bar for each class, and then commands and the score."""

    def __init__(
        self, screen: Screen, live: "LiveRun", cues: "Cues | None", args: argparse.Namespace
    ) -> None:
        self._screen, self._live, self._cues, self._json = screen, live, cues, args.json
        self._title = f"{args.source}: {live.decoder.recipe}"
        self._classes, self._fs = live.decoder.classes, live.source.fs
        self._latest: Decision | None = None
        self._commands: list[Decision] = []
        self._suspect: tuple[str, ...] = ()
        self._second, self._score, self._cue = -1, "", ""

    def show_decision(self, decision: "Decision") -> None:
        self._latest, seconds = decision, decision.sample / self._fs
        if self._json:
            line = decision._asdict() | {"suspect": self._live.suspect, "cue": self._current_cue()}
            sys.stdout.write(json.dumps(line) + "\n")
            sys.stdout.flush()
            return
        if int(seconds) > self._second:
            self._second = int(seconds)
            shares = zip(self._classes, decision.proba, strict=True)
            text = "  ".join(f"{name} {share:4.0%}" for name, share in shares)
            self._screen.line(f"{clock(seconds)} {text if decision.valid else 'no valid signal'}")
        if decision.command >= 0:
            self._commands = [*self._commands[-7:], decision]
            self._screen.line(f"{clock(seconds)} command: {self._classes[decision.command]}")

    def show_cue(self) -> None:
        cue = self._current_cue()
        if cue != self._cue:
            self._cue = cue
            self._tell(f"cue: {cue.upper() or 'rest'}")
        self._draw()

    def update(self, gap: str) -> None:
        live = self._live
        if gap:
            self._latest = None
            self._screen.note(f"gap at {self._now()}: {gap}")
        if live.suspect != self._suspect:
            self._suspect = live.suspect
            self._screen.note(f"{self._now()} {self._complaint() or 'the signal is good again'}")
        if live.score != self._score:
            self._score = live.score
            self._tell(live.score)
        if self._screen.due or self._current_cue() != self._cue:
            self.show_cue()

    def _tell(self, text: str) -> None:
        if self._json:
            say(f"{self._now()} {text}", sys.stderr)
        else:
            self._screen.line(f"{self._now()} {text}")

    def _now(self) -> str:
        return clock(self._live.source.position / self._fs)

    def _current_cue(self) -> str:
        return self._cues.showing if self._cues else self._live.cue

    def _complaint(self) -> str:
        from fastmi._errors import listed

        if len(self._suspect) == len(self._live.decoder.channels):
            return "all electrodes are suspect: check the reference, or for volts pass --unit V"
        return f"suspect: {listed(self._suspect)}" if self._suspect else ""

    def _draw(self) -> None:
        screen, latest = self._screen, self._latest
        if not screen.full:
            return
        width = min(12, max(map(len, self._classes)))
        valid = latest is not None and latest.valid
        shares = latest.proba if latest and valid else [0.0] * len(self._classes)
        bars = [
            f"{name[:width]:>{width}} {screen.bar(share, width + 6)} {share:4.0%}"
            for name, share in zip(self._classes, shares, strict=True)
        ]
        now, state = self._live.source.position, ""
        if not valid:
            state = self._complaint() or "waiting for a window of good signal"
        elif self._commands and now - self._commands[-1].sample < self._fs:
            state = f">>> {self._classes[self._commands[-1].command].upper()} <<<"
        recent = " ".join(self._classes[decision.command] for decision in self._commands[::-1])
        top = [f"{self._title}  {self._now()}", *screen.wrap(self._score)]
        bottom = [f"Latest commands: {recent}" if recent else "Ctrl-C stops."]
        screen.draw(top, self._cue.upper() or "+", bottom, [*bars, *screen.wrap(state)])
