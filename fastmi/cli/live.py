"""fastmi live: run a decoder on a source."""

import argparse
import functools
import json
import os
import sys
import warnings
from typing import TYPE_CHECKING, Any

from fastmi.cli.console import announce_compiling, say
from fastmi.cli.predict import add_stream_arguments, describe_replay, stream_options
from fastmi.cli.screen import Screen, open_screen
from fastmi.cli.sources import add_source_arguments, clock, open_source, plan_cues

if TYPE_CHECKING:
    from fastmi.acquisition.cues import Cues
    from fastmi.acquisition.lsl import Publisher
    from fastmi.acquisition.running import Decision, LiveRun, Scoreboard
    from fastmi.acquisition.source import Source
    from fastmi.live.decoder import Decoder
    from fastmi.live.replay import Replay

HELP = "run a decoder on live EEG, and show or pass on its commands"
EXAMPLE = """
    fastmi live me.fastmi brainflow:cyton --port COM3
    fastmi live me.fastmi lsl --json | my-game
"""
_quoted = functools.cache(json.dumps)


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
    from fastmi.acquisition.running import LiveRun, Scoreboard
    from fastmi.data.classes import parse_classes
    from fastmi.live.decoder import load

    decoder = load(args.model)
    cues = plan_cues(args, decoder.classes, None)
    positive(args.max_delay, "--max-delay")
    options = _compiled_options(decoder, args)
    classes = None if args.classes is None else parse_classes(args.classes)
    scoreboard = Scoreboard(decoder, options["false_per_minute"] is not None, classes)
    simulated, defaults, publisher = kind_of(args.source)[0] == "simulated", {}, None
    if simulated:  # not the seed of `record`, or the person would repeat the training data
        seed = None if args.seed is None else args.seed + 2**32
        defaults = {"channels": decoder.channels, "fs": decoder.fs, "seed": seed}
    if args.publish is not None:
        lsl.quieten()
        publisher = lsl.Publisher(args.publish)
    own_cues = cues if simulated or args.trials is not None else None
    with open_source(args, decoder.classes, **defaults) as source:
        _check_fit(decoder, source)
        live = LiveRun(decoder, source, options, scoreboard if own_cues or source.cued else None)
        try:
            _decode(live, own_cues, publisher, args)
        except BrokenPipeError:  # the reader has had enough, which is no fault
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 0
        except (KeyboardInterrupt, ConnectionError):
            _summarise(scoreboard, args.json)
            raise
    if publisher:
        publisher.finish()
    _summarise(scoreboard, args.json)
    return 0


def _decode(
    live: "LiveRun", cues: "Cues | None", publisher: "Publisher | None", args: argparse.Namespace
) -> None:
    with open_screen(plain=args.json) as screen:
        warnings.filterwarnings("ignore", "the stream met a bad signal")  # the view names those
        view = _View(screen, live, cues, args)
        for chunk in live.source.chunks(args.seconds, args.max_delay):
            if chunk.gap:
                view.show_gap(chunk.gap)
            for decision in live.take(chunk):
                if publisher and decision.command >= 0:
                    publisher.send(live.decoder.classes[decision.command])
                view.show_decision(decision)
            view.update()
            if cues:
                cues.follow(live.source, view.show_cue)
                if cues.finished:
                    break


def _compiled_options(decoder: "Decoder", args: argparse.Namespace) -> dict[str, Any]:
    """The stream's options, with which one has been run, so no sample waits for the compiler."""
    import numpy as np

    from fastmi.plan.settings import NO_COMMANDS

    options = stream_options(args)
    if args.false_per_minute is None:
        if "commands" in decoder.abilities or args.publish is not None:
            options["false_per_minute"] = 2.0
        else:
            say(f"Note: {NO_COMMANDS}", sys.stderr)
    with announce_compiling():
        decoder.stream(**options).push(np.empty((len(decoder.channels), 0)))
    return options


def _check_fit(decoder: "Decoder", source: "Source") -> None:
    from fastmi.data.channels import MissingChannelsError, find_channels
    from fastmi.data.recording import same_rate

    if not same_rate(source.fs, decoder.fs):
        raise ValueError(
            f"the model is for {decoder.fs:g} Hz, but the source is at {source.fs:g} Hz: "
            f"set the amplifier to {decoder.fs:g} Hz, or record and train at {source.fs:g} Hz"
        )
    try:
        find_channels(source.channels, decoder.channels)
    except MissingChannelsError as error:
        raise ValueError(
            f"{error}. If those are the model's electrodes under other names, "
            "name them all in the source's order with --channels C3,Cz,..."
        ) from None


def _summarise(scoreboard: "Scoreboard", to_stderr: bool) -> None:
    scoreboard.update()
    for line in describe_replay(scoreboard.score) if scoreboard.score else ():
        say(line, sys.stderr if to_stderr else None)


def _json_line(decision: "Decision", suspect: list[str], cue: str) -> str:
    """Only the names go through `json`, which is slow to start."""
    sample, proba, label, valid, command = decision
    return (
        f'{{"sample": {sample}, "proba": {proba}, "label": {label}, '
        f'"valid": {"true" if valid else "false"}, "command": {command}, '
        f'"suspect": {json.dumps(suspect) if suspect else "[]"}, "cue": {_quoted(cue)}}}\n'
    )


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
        self._suspect: list[str] = []
        self._score: Replay | None = None
        self._second, self._cue = -1, ""

    def show_decision(self, decision: "Decision") -> None:
        self._latest, seconds = decision, decision.sample / self._fs
        if self._json:
            sys.stdout.write(_json_line(decision, self._live.suspect, self._current_cue()))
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

    def show_gap(self, reason: str) -> None:
        self._latest = None
        self._screen.note(f"gap at {self._now()}: {reason}")

    def update(self) -> None:
        live = self._live
        if live.suspect != self._suspect:
            self._suspect = live.suspect
            self._screen.note(f"{self._now()} {self._complaint() or 'the signal is good again'}")
        if live.scoreboard and live.scoreboard.score is not self._score:
            self._score = live.scoreboard.score
            for line in self._score_lines():
                self._tell(line)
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
        if self._cues:
            return self._cues.showing
        return self._live.scoreboard.cue if self._live.scoreboard else ""

    def _score_lines(self) -> list[str]:
        return describe_replay(self._score) if self._score else []

    def _complaint(self) -> str:
        from fastmi._errors import listed

        if len(self._suspect) == len(self._live.decoder.channels):
            return "all electrodes are suspect: check link and reference, or for volts use --unit V"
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
        score = [row for line in self._score_lines() for row in screen.wrap(line)]
        top = [f"{self._now()}  {self._title}", *score][: max(0, (screen.size[1] - 1) // 2 - 1)]
        bottom = [f"Latest commands: {recent}" if recent else "Ctrl-C stops."]
        screen.draw(top, self._cue.upper() or "+", bottom, [*bars, *screen.wrap(state)])
