"""Units, offsets, dtypes and memory layouts change no result."""

import numpy as np
import pytest
from numba.core import event

import fastmi
from tests.inputs.table import (
    FUNCTIONS,
    MODELS,
    ON_TABLES,
    ON_TRIALS,
    SIGNAL_FUNCTIONS,
    TABLE_CLASSIFIERS,
    argument,
    data,
    decoder,
    each,
    make,
    output,
)
from tests.numeric import DTYPES, assert_close, labelled_table, labelled_trials, tolerance

UNITS = [lambda x: x * 1e-6, lambda x: x * 1e-13, lambda x: x + 60_000]


@each(FUNCTIONS)
@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("scale", [1e-6, 1e-13])
def test_functions_scale_with_the_unit(name, dtype, scale):
    call, degree, takes = FUNCTIONS[name]
    x, scale = argument(name), scale if takes in ("trials", "table") else scale**2
    result = call((x * scale).astype(dtype))
    assert result.dtype == dtype
    assert_close(result, call(x) * scale**degree, tolerance(dtype))


@each(SIGNAL_FUNCTIONS)
def test_functions_ignore_an_offset(name):
    call, x = FUNCTIONS[name].call, argument(name)
    assert_close(call(x + 60_000), call(x))


def assert_same_in_any_unit(model, X, y, units=UNITS, rtol=1e-9):
    expected = model.fit(X[:40], y[:40]).predict_proba(X[40:])
    for convert in units:
        assert_close(
            model.fit(convert(X[:40]), y[:40]).predict_proba(convert(X[40:])), expected, rtol
        )


@each(ON_TRIALS)
def test_models_of_trials_predict_the_same_in_any_unit(name):
    assert_same_in_any_unit(decoder(name), *labelled_trials(0, (30, 30), 4, effect=0.2))


@each(ON_TRIALS)
def test_float32_trials_predict_the_same_in_any_unit(name):
    X, y = labelled_trials(0, (30, 30), 4, effect=0.2)
    units = [lambda x, convert=convert: convert(x).astype(np.float32) for convert in UNITS]
    assert_same_in_any_unit(decoder(name), np.round(X), y, units, 1e-4)


@each(ON_TABLES)
def test_models_of_tables_predict_the_same_in_any_unit(name):
    model = decoder(name)
    if name in ("SVM", "linear"):
        model.set_params(tol=1e-12)
    if name in ("linear", "LogisticRegression"):  # C is in the features' units, by definition
        model = fastmi.Pipeline([fastmi.Scaler(), model])
    units = UNITS[:2] if name == "SSP" else UNITS  # it compares directions from the origin
    assert_same_in_any_unit(model, *labelled_table(effect=1), units)


@each(TABLE_CLASSIFIERS)
def test_every_classifier_after_csp_predicts_the_same_in_any_unit(name):
    model = make(name).set_params(tol=1e-12) if name in ("SVM", "linear") else make(name)
    X, y = labelled_trials(0, (30, 30), effect=0.3)
    assert_same_in_any_unit(fastmi.Pipeline([fastmi.CSP(4), model]), X, y)


def layouts(x, folder):
    frozen = x.copy()
    frozen.flags.writeable = False
    unaligned = np.zeros(x.nbytes + 1, np.uint8)[1:].view(x.dtype).reshape(x.shape)
    unaligned[:] = x
    np.save(folder / "x.npy", x)
    forms = {
        "plain": x.copy(),
        "big-endian": x.astype(x.dtype.newbyteorder(">")),
        "Fortran": np.asfortranarray(x),
        "strided": np.repeat(x, 2, axis=-1)[..., ::2],
        "reversed": x[::-1].copy()[::-1],
        "read-only": frozen,
        "unaligned": unaligned,
        "mapped": np.load(folder / "x.npy", mmap_mode="r"),
        "mapped for writing": np.load(folder / "x.npy", mmap_mode="r+"),
        "masked nowhere": np.ma.array(x),
    }
    if x.dtype == np.float64:
        forms |= {"list": x.tolist(), "int16": x.astype(np.int16), "object": x.astype(object)}
    return forms


def assert_same_in_any_layout(call, x, folder):
    expected = call(x.copy())
    assert expected.dtype == x.dtype
    with event.install_recorder("numba:compile") as compiled:
        for layout, given in layouts(x, folder).items():
            result = call(given)
            assert result.dtype == x.dtype, layout
            assert np.array_equal(result, expected), layout
            assert np.array_equal(given, x), f"{layout} was changed"
    assert not compiled.buffer


@each(FUNCTIONS)
@pytest.mark.parametrize("dtype", DTYPES)
def test_functions_take_any_layout(name, dtype, tmp_path):
    assert_same_in_any_layout(FUNCTIONS[name].call, argument(name).astype(dtype), tmp_path)


@each(MODELS)
@pytest.mark.parametrize("dtype", DTYPES)
def test_models_take_any_layout(name, dtype, tmp_path):
    X, y = data(name, counts=(6, 6))
    X = np.round(10 * X).astype(dtype)
    assert_same_in_any_layout(lambda X: output(name, make(name).fit(X, y), X), X, tmp_path)


def test_cross_validation_takes_any_layout(tmp_path):
    X, y = labelled_table(effect=1)
    assert_same_in_any_layout(
        lambda X: fastmi.cross_validate(fastmi.LDA(), X, y).fold_auc, np.round(10 * X), tmp_path
    )


@each(MODELS)
def test_a_fitted_model_does_not_share_its_training_data(name):
    X, y = data(name)
    test, model = X.copy(), make(name).fit(X, y)
    expected = output(name, model, test)
    X[:], y[:] = 0, 0
    assert np.array_equal(output(name, model, test), expected)
