"""Users' own classifiers that misbehave on cue. Workers import them from here."""

import os
import signal
import time
from pathlib import Path

import numpy as np


class Loudest:
    """Decides by which half of the channels has more power, and calls `react` in every fit."""

    def fit(self, X, y):
        self.react(X)
        self.classes_ = np.unique(y)
        return self

    def react(self, X):
        pass

    def decision_function(self, X):
        power = np.log(X.var(axis=-1))
        return power[:, 6] - power[:, 4]

    def predict(self, X):
        return self.classes_[(self.decision_function(X) > 0).astype(int)]


class Logged(Loudest):
    """Appends its process's id to a file, and then waits while the file `gate` exists.

    Only subjects with `held` channels wait.
    """

    def __init__(self, log, gate="", held=0):
        self.log, self.gate, self.held = str(log), str(gate), held

    def react(self, X):
        waits = X.shape[1] == self.held and os.path.exists(self.gate)
        with open(self.log, "a") as file:
            print(os.getpid(), "waits" if waits else "fits", file=file)
        deadline = time.monotonic() + 300
        while waits and os.path.exists(self.gate) and time.monotonic() < deadline:
            time.sleep(0.02)


def logged(log, what):
    lines = Path(log).read_text().splitlines() if os.path.exists(log) else []
    return [int(line.split()[0]) for line in lines if line.endswith(what)]


class Fatal(Loudest):
    """Kills its own worker on subjects with 11 channels."""

    def __init__(self):
        self.parent = os.getpid()

    def react(self, X):
        if X.shape[1] == 11 and os.getpid() != self.parent:
            os.kill(os.getpid(), signal.SIGKILL)


class Broken(Loudest):
    def react(self, X):
        raise RuntimeError("no luck")
