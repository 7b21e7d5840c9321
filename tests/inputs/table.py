"""Every public array function, step and classifier, in a form that takes the same data."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pytest
from scipy import signal
from sklearn.base import clone

import fastmi
from tests.numeric import FS, definite, labelled_table, labelled_trials

SOS = signal.butter(3, 0.4, "highpass", output="sos")


class Function(NamedTuple):
    call: Callable
    degree: int  # scaling the input by s scales the result by s ** degree
    takes: str = "trials"


FUNCTIONS = {
    "bandpass": Function(lambda x: fastmi.bandpass(x, FS, 8, 30), 1),
    "sosfilt": Function(lambda x: fastmi.sosfilt(SOS, x)[..., 100:], 1),  # past the transient
    "sosfiltfilt": Function(lambda x: fastmi.sosfiltfilt(SOS, x), 1),
    "welch": Function(lambda x: fastmi.welch(x, FS, 100)[1], 2),
    "autocorrelation": Function(lambda x: fastmi.autocorrelation(x, 6), 2),
    "yule_walker": Function(lambda x: fastmi.yule_walker(x, 6)[0], 0),
    "burg": Function(lambda x: fastmi.burg(x, 6)[0], 0),
    "itakura": Function(lambda x: fastmi.itakura(x, np.sin(np.arange(99, dtype="f4") ** 2), 6), 0),
    "covariances": Function(lambda x: fastmi.covariances(x, "oas"), 2),
    "band_power": Function(lambda p: fastmi.band_power(np.arange(21), p, (8, 12)), 1, "powers"),
    "decibels": Function(lambda p: fastmi.decibels(p, p[:1]), 0, "powers"),
    "erd": Function(lambda p: fastmi.erd(p[:1], p), 0, "powers"),
    "levinson": Function(lambda r: fastmi.levinson(r)[0], 0, "lags"),
    "mahalanobis": Function(
        lambda x: fastmi.mahalanobis(x, np.zeros(4), definite(0, 4)), 1, "table"
    ),
    "joint_diagonalize": Function(lambda c: fastmi.joint_diagonalize(c[:2]).diagonals, 0, "covs"),
    "riemann_mean": Function(fastmi.riemann_mean, 1, "covs"),
    "riemann_distance": Function(lambda c: fastmi.riemann_distance(c[1:], c[0]), 0, "covs"),
    "tangent_space": Function(lambda c: fastmi.tangent_space(c[1:], c[0]), 0, "covs"),
}
SIGNAL_FUNCTIONS = [name for name, function in FUNCTIONS.items() if function.takes == "trials"]

TRIAL_STEPS = {
    "CSP": fastmi.CSP(4),
    "CSSD": fastmi.CSSD(4),
    "LogVariance": fastmi.LogVariance(),
    "PSD": fastmi.PSD(FS, (8, 12), 80),
    "ERD": fastmi.ERD(FS, nperseg=80, rest=80),
    "Itakura": fastmi.Itakura(rest=80),
    "TangentSpace": fastmi.TangentSpace(),
    "Union": fastmi.Union([fastmi.CSP(2), fastmi.LogVariance()]),
    "Select": fastmi.Pipeline([fastmi.Select(start=10), fastmi.LogVariance()]),
}
TABLE_STEPS = {
    "Scaler": fastmi.Scaler(),
    "PCA": fastmi.PCA(3),
    "RankSumSelect": fastmi.RankSumSelect(3),
}
TRIAL_CLASSIFIERS = {
    "MDM": fastmi.MDM(),
    "Pipeline": fastmi.Pipeline([fastmi.CSP(4), fastmi.Scaler(), fastmi.LDA()]),
}
TABLE_CLASSIFIERS = {
    "LDA": fastmi.LDA(),
    "QDA": fastmi.QDA(),
    "Mahalanobis": fastmi.Mahalanobis(),
    "diagonal": fastmi.Mahalanobis(diagonal=True),
    "SSP": fastmi.SSP(),
    "KNN": fastmi.KNN(),
    "SVM": fastmi.SVM(),
    "linear": fastmi.SVM("linear"),
    "LogisticRegression": fastmi.LogisticRegression(),
    "Vote": fastmi.Vote([fastmi.LDA(), fastmi.KNN()]),
}
ON_TRIALS = TRIAL_STEPS | TRIAL_CLASSIFIERS
ON_TABLES = TABLE_STEPS | TABLE_CLASSIFIERS
CLASSIFIERS = TRIAL_CLASSIFIERS | TABLE_CLASSIFIERS
MODELS = ON_TRIALS | ON_TABLES
SUPERVISED = [*CLASSIFIERS, "CSP", "CSSD", "Union", "RankSumSelect"]


def each(names):
    return pytest.mark.parametrize("name", list(names))


def make(name):
    return clone(MODELS[name])


def decoder(name):
    """The model itself if it classifies, or else followed by a classifier."""
    return make(name) if name in CLASSIFIERS else fastmi.Pipeline([make(name), fastmi.LDA()])


def data(name, seed=0, counts=(20, 20)):
    """Easy, labelled input for a model."""
    return (
        labelled_trials(seed, counts) if name in ON_TRIALS else labelled_table(seed, counts, 4, 5)
    )


def output(name, model, X):
    return model.predict_proba(X) if name in CLASSIFIERS else model.transform(X)


def argument(name):
    """Whole numbers for a function, so that int16 and float32 hold them exactly."""
    trials = labelled_trials(counts=(3, 3))[0]
    values = {
        "trials": trials,
        "powers": 1 + trials[..., :21] ** 2,
        "lags": (200 + trials[..., :1]) * 0.7 ** np.arange(7),
        "table": trials[:, :4, 0],
        "covs": 100 * definite(0, 6, 5),
    }
    return np.round(values[FUNCTIONS[name].takes])
