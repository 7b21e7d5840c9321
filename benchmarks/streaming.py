"""What a person would get from a stream: python benchmarks/streaming.py DATA."""

import sys
import warnings
from pathlib import Path

import numpy as np

import fastmi

RECIPES = ("csp-lda", "ensemble", "adaptive")


def row(name, cells):
    print(f"| {name} |", " | ".join(cells), "|", flush=True)


def new_runs(name, people, decoder_for):
    """Each run in turn is streamed by a decoder of the person's other runs."""
    results = [
        decoder_for(subject, runs[:i] + runs[i + 1 :]).replay(run, false_per_minute=2)
        for subject, runs in people.items()
        for i, run in enumerate(runs)
    ]

    def mean(measure):
        return np.nanmean([getattr(result, measure) for result in results])

    shares = (f"{mean(measure):.1%}" for measure in ("accuracy", "hits", "wrong"))
    rates = f"{mean('false_per_minute'):.1f}", f"{mean('delay'):.1f} s"
    row(name, [*shares, *rates, f"{mean('bits_per_minute'):.1f}", f"{mean('valid'):.1%}"])


def eegmmidb(folder):
    def read(subject, run):
        return fastmi.read(folder / f"S{subject:03}" / f"S{subject:03}R{run:02}.edf")

    people = {subject: [read(subject, run) for run in (4, 8, 12)] for subject in range(1, 13)}
    others = {
        subject: fastmi.train(
            {s: r for s, r in people.items() if s != subject}, "adaptive", folds=2
        )
        for subject in people
    }
    row(
        "Decoder", ["Accuracy", "Hit", "Wrong", "False a minute", "Delay", "Bits a minute", "Valid"]
    )
    print("|---|" + "--:|" * 7)
    for name in RECIPES:
        new_runs(f"`{name}`", people, lambda _, runs, name=name: fastmi.train(runs, name, folds=2))
    new_runs(
        "`adaptive`, with the other 11 as a prior",
        people,
        lambda subject, runs: fastmi.train(runs, "adaptive", prior=others[subject], folds=2),
    )
    new_runs("Those 11 pooled, with no calibration", people, lambda subject, _: others[subject])
    commands = [
        fastmi.train(people[subject], "adaptive")
        .decode(read(subject, 1), false_per_minute=2)
        .command
        for subject in (1, 2, 3)
    ]
    rate = 600 * np.mean(np.concatenate(commands) >= 0)
    print(f"\nIn three minutes of rest alone, `adaptive` gives {rate:.1f} commands a minute.\n")


def new_days(folder):
    recipes = ["csp-lda", "tangent-lr", "adaptive"]
    result = fastmi.benchmark(folder, recipes, split="session", train_sessions=3)
    subjects = list(dict.fromkeys(score.subject for score in result.scores))
    row("Recipe", [*subjects, "Mean"])
    print("|---|" + "--:|" * (len(subjects) + 1))
    for name in recipes:
        accuracy = [score.accuracy for score in result.scores if score.recipe == name]
        row(f"`{name}`", [f"{value:.1%}" for value in (*accuracy, np.mean(accuracy))])


if __name__ == "__main__":
    warnings.simplefilter("ignore", fastmi.DataWarning)
    eegmmidb(Path(sys.argv[1], "eegmmidb"))
    new_days(Path(sys.argv[1], "bcic4-2b"))
