"""Whatever comes in, a finite result or a ValueError comes out."""

import dataclasses
import inspect
import os

import numpy as np
import pytest

import fastmi
from tests.inputs.table import (
    CLASSIFIERS,
    FUNCTIONS,
    MODELS,
    SOS,
    argument,
    data,
    decoder,
    each,
    make,
)
from tests.numeric import FS, definite, noise

pytestmark = pytest.mark.filterwarnings("ignore::fastmi.DataWarning", "ignore::RuntimeWarning")
ROUNDS = int(os.environ.get("FASTMI_FUZZ_ROUNDS", "60"))

ODD_VALUES = [
    *(None, True, False, -1, 0, 1, 2, 3, 7, 10**6, 2**63, 10**400, np.int8(3), np.uint64(2)),
    *(0.5, 2.0, -0.0, 1e-9, 1e-320, 1e300, np.nan, np.inf, np.float32(0.25), 1j),
    *("", "3", "oas", b"x", np.str_("hann"), object(), {}, {1, 2}, range(3), fastmi.LDA),
    *([], [1], [[1, 2], [3]], (8, 12), (12, 8), (0, 0), (1, 2, 3), (None, 1), ("a", "b")),
    *((0, np.inf), ([1], [2]), np.array(2), np.array([8, 12]), np.ones((2, 2)), np.array([])),
]
ODD_DTYPES = [
    "f4",
    "f4",
    "f8",
    "f2",
    "g",
    ">f4",
    ">f8",
    "i1",
    "u2",
    "i8",
    "?",
    "c8",
    "O",
    "U4",
    "m8[s]",
]


def pick(rng, options):
    return options[rng.integers(len(options))]


def odd_shape(rng, x):
    shape = list(x.shape)
    for axis in np.flatnonzero(rng.random(x.ndim) < 0.5):
        shape[axis] = pick(rng, [0, 1, 1, 2, 2, 3, 4, 5, 7, 8, 9, 17, 33])
    return np.resize(x, shape) if x.size else x


def planted(rng, x):
    x = x.copy()
    if x.size:
        value = pick(rng, [0.0, 14.62, -1.0, np.nan, np.inf, 1e30, 1e300, 5e-324])
        x[tuple(rng.integers(n) if rng.random() < 0.6 else slice(None) for n in x.shape)] = value
    return x


DISTORTIONS = [
    odd_shape,
    odd_shape,
    planted,
    lambda rng, x: x * 10.0 ** pick(rng, [-320, -170, -155, -40, -20, 18, 35, 80, 150, 300, 305]),
    lambda rng, x: x + pick(rng, [6e4, 1e17]),
    lambda rng, x: np.sign(x),
    lambda rng, x: pick(rng, [x.T, x[None], x.ravel(), np.flip(x), x.squeeze()]),
    lambda rng, x: np.broadcast_to(x[:1], x.shape) if x.ndim else x,
]


def distorted(rng, x):
    for _ in range(rng.integers(1, 3)):
        x = np.asarray(pick(rng, DISTORTIONS)(rng, x), float)
    return x.astype(pick(rng, ODD_DTYPES)) if rng.random() < 0.5 else x


def is_finite(result):
    if dataclasses.is_dataclass(result):
        result = tuple(value for key, value in vars(result).items() if key != "classes")
    return all(map(is_finite, result)) if isinstance(result, tuple) else np.isfinite(result).all()


def accepted(case, call, *args, **kwargs):
    try:
        result = call(*args, **kwargs)
    except ValueError:
        return False
    except Exception as error:
        error.add_note(f"with {case}")
        raise
    assert is_finite(result), f"not finite with {case}"
    return True


def valid_arguments(name):
    x, powers, covs = argument("welch")[:2], argument("erd"), argument("riemann_mean")
    return {
        "design_bandpass": (FS, 8, 30),
        "bandpass": (x, FS, 8, 30),
        "sosfilt": (SOS, x),
        "sosfiltfilt": (SOS, x),
        "welch": (x, FS, 7),
        "autocorrelation": (x, 3),
        "yule_walker": (x, 3),
        "burg": (x, 3),
        "itakura": (x, x[::-1], 3),
        "covariances": (x, "oas"),
        "band_power": (np.arange(21.0), powers, (8, 12)),
        "decibels": (powers, powers[0]),
        "erd": (powers[0], powers),
        "levinson": (argument("levinson"),),
        "mahalanobis": (noise(0, 9, 4), np.ones(4), definite(0, 4)),
        "joint_diagonalize": (covs,),
        "riemann_mean": (covs,),
        "riemann_distance": (covs, covs[0]),
        "tangent_space": (covs, covs[0]),
    }[name]


@each(FUNCTIONS)
def test_functions_on_odd_arrays(name):
    function, valid, outcomes = getattr(fastmi, name), valid_arguments(name), set()
    arrays = [i for i, value in enumerate(valid) if isinstance(value, np.ndarray)]
    for seed in range(4 * ROUNDS):
        rng, args = np.random.default_rng(seed), list(valid)
        for i in {pick(rng, arrays), pick(rng, arrays)}:
            args[i] = distorted(rng, args[i])
        outcomes.add(accepted(f"seed {seed}", function, *args))
    assert outcomes == {True, False}


@each([*FUNCTIONS, "design_bandpass"])
def test_functions_on_odd_arguments(name):
    function = getattr(fastmi, name)
    parameters = list(inspect.signature(function).parameters)
    valid = dict(zip(parameters, valid_arguments(name), strict=False))
    assert accepted("valid arguments", function, **valid)
    for key in parameters:
        for value in ODD_VALUES:
            if not (key == "nfft" and value is ODD_VALUES[9]):  # valid, but slow
                accepted(f"{key}={value!r}", function, **valid | {key: value})


def fit_and_apply(name, model, X, y, test):
    model.fit(X, y)
    if name in CLASSIFIERS:
        return model.predict_proba(test), model.decision_function(test)
    return model.transform(test)


@each(MODELS)
def test_models_on_odd_arrays(name):
    (X, y), outcomes = data(name, counts=(5, 5)), set()
    for seed in range(ROUNDS):
        rng, model = np.random.default_rng(seed), make(name)
        if "max_iter" in model.get_params():
            model.set_params(max_iter=1000)
        odd = distorted(rng, X)
        labels = np.arange(len(odd)) % pick(rng, [2, 3])
        for train, classes, test in ((odd, labels, odd), (X, y, odd), (odd, labels, X)):
            outcomes.add(accepted(f"seed {seed}", fit_and_apply, name, model, train, classes, test))
    assert outcomes == {True, False}


@each(MODELS)
def test_models_on_odd_arguments(name):
    X, y = data(name, counts=(5, 5))
    assert accepted("valid arguments", fit_and_apply, name, make(name), X, y, X)
    for value in ODD_VALUES:
        accepted(f"X={value!r}", fit_and_apply, name, make(name), value, y, X)
        accepted(f"y={value!r}", fit_and_apply, name, make(name), X, value, X)
        for key in make(name).get_params(deep=name == "Select"):
            model = make(name).set_params(**{key: value})
            accepted(f"{key}={value!r}", fit_and_apply, name, model, X, y, X)


@pytest.mark.parametrize("function", [fastmi.cross_validate, fastmi.permutation_test])
def test_cross_validation_on_odd_arguments(function):
    X, y = data("LDA", counts=(6, 6))
    valid = {"model": fastmi.LDA(), "X": X, "y": y, "cv": 3}
    if function is fastmi.permutation_test:
        valid["permutations"] = 2
    assert accepted("valid arguments", function, **valid)
    for key in inspect.signature(function).parameters:
        for value in ODD_VALUES:
            if not (key == "permutations" and value is ODD_VALUES[9]):  # valid, but slow
                accepted(f"{key}={value!r}", function, **valid | {key: value})


@each(["LDA", "QDA", "KNN", "SVM", "LogisticRegression", "SSP", "CSP", "MDM"])
def test_cross_validation_on_odd_data_and_folds(name):
    X, outcomes = data(name, counts=(6, 6))[0], set()
    for seed in range(ROUNDS):
        rng = np.random.default_rng(seed)
        odd = distorted(rng, X) if rng.random() < 0.5 else X
        settings = {
            "y": rng.integers(pick(rng, [2, 3]), size=len(odd)),
            "cv": pick(rng, [2, 3, 12, [np.split(rng.permutation(12), [rng.integers(13)])]]),
            "groups": pick(rng, [None, rng.integers(5, size=len(odd))]),
            "test_size": pick(rng, [None, None, 0.01, 0.5, 0.8]),
        }
        outcomes.add(
            accepted(f"seed {seed}", fastmi.cross_validate, decoder(name), odd, **settings)
        )
    assert outcomes == {True, False}
