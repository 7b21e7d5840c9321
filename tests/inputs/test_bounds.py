"""Values, lengths and shapes that must be refused, and those just inside the bounds."""

import numpy as np
import pytest
from scipy import signal

import fastmi
from tests.inputs.table import (
    CLASSIFIERS,
    FUNCTIONS,
    MODELS,
    ON_TRIALS,
    SIGNAL_FUNCTIONS,
    SOS,
    TABLE_CLASSIFIERS,
    argument,
    data,
    decoder,
    each,
    make,
    output,
)
from tests.numeric import DTYPES, FS, assert_close, coloured, labelled_trials

nonfinite = pytest.mark.parametrize(("value", "word"), [(np.nan, "NaN"), (-np.inf, "Inf")])


@each(FUNCTIONS)
@nonfinite
def test_functions_say_where_a_value_is_not_finite(name, value, word):
    call, _, takes = FUNCTIONS[name]
    x = argument(name)
    x[1, 2] = value
    place = {"table": "trial 1, feature 2", "covs": "matrix [01], row 2"}
    with pytest.raises(ValueError, match=f"{word} at {place.get(takes, 'trial 1, channel 2')}"):
        call(x)


@each(SIGNAL_FUNCTIONS)
@nonfinite
@pytest.mark.parametrize("dtype", DTYPES)
def test_one_bad_sample_is_found_anywhere(name, value, word, dtype):
    x = coloured(0, 5, 7, 2149).astype(dtype)
    samples = [0, 1, 7, 8, 99, 1023, 1024, 2047, 2048, 2099, 2100, 2147, 2148]
    for row in range(35):
        place = trial, channel, sample = row // 7, row % 7, samples[row % len(samples)]
        x[place] = value
        with pytest.raises(
            ValueError, match=f"{word} at trial {trial}, channel {channel}, .*{sample}"
        ):
            FUNCTIONS[name].call(x)
        x[place] = 0


@each(MODELS)
@nonfinite
def test_models_say_where_a_value_is_not_finite(name, value, word):
    X, y = data(name)
    model = make(name).fit(X, y)
    X[(17, 2, -1)[: X.ndim]] = value
    for call in (
        lambda: output(name, model, X),
        lambda: model.fit(X, y),
        lambda: fastmi.cross_validate(decoder(name), X, y),
    ):
        with pytest.raises(ValueError, match=f"{word} at trial 17, (channel|feature) 2"):
            call()


def test_nan_in_a_selection_is_named_by_the_callers_channel():
    X, y = labelled_trials()
    X[17, 4, 100] = np.nan
    select = fastmi.Select(channels=[5, 4], start=30)
    model = fastmi.Pipeline([select, fastmi.CSP(), fastmi.LDA()])
    for call in (select.fit_transform, model.fit, lambda *a: fastmi.cross_validate(model, *a)):
        with pytest.raises(ValueError, match="NaN at trial 17, channel 4, sample 100"):
            call(X, y)


@pytest.mark.parametrize(
    ("call", "inside", "outside", "message"),
    [
        (lambda x, n: fastmi.welch(x, FS, n)[1], 100, 101, "100 samples"),
        (lambda x, n: fastmi.welch(x, FS, 50, n)[1], 49, 50, "noverlap .* 0 to 49"),
        (lambda x, n: fastmi.welch(x, FS, 50, nfft=n)[1], 50, 49, "nfft .* from 50"),
        (lambda x, f: fastmi.welch(x, FS, 80, band=(8, f))[1], 80, 80.5, "0 to 80 Hz"),
        (lambda x, f: fastmi.welch(x, FS, 80, band=(8.5, f))[1], 10, 9.5, "no bin .* 2 Hz apart"),
        (lambda x, f: fastmi.band_power(*fastmi.welch(x, FS, 80), (8, f)), 80, 90, "0 to 80 Hz"),
        (lambda x, f: fastmi.band_power(*fastmi.welch(x, FS, 80), (9, f)), 10, 9.5, "no bin"),
        (lambda x, f: fastmi.bandpass(x, FS, 8, f), 79, 80, "80 Hz"),
        (lambda x, f: fastmi.bandpass(x, FS, f, 30), 0.5, 0, "0 < low < high"),
        (lambda x, f: fastmi.design_bandpass(FS, f, 30), 29, 30, "0 < low < high"),
        (lambda x, n: fastmi.bandpass(x[..., :n], FS, 8, 30), 28, 27, "at least 28 samples"),
        (lambda x, n: fastmi.sosfiltfilt(SOS, x[..., :n]), 13, 12, "at least 13 samples"),
        (lambda x, n: fastmi.covariances(x[..., :n]), 2, 1, "at least 2 samples"),
        (lambda x, n: fastmi.autocorrelation(x, n), 99, 100, "0 to 99"),
        (lambda x, n: fastmi.yule_walker(x, n)[0], 99, 100, "1 to 99"),
        (lambda x, n: fastmi.burg(x, n)[0], 99, 100, "1 to 99"),
        (lambda x, n: fastmi.itakura(x, x[..., :30], n), 29, 30, "1 to 29"),
        (lambda x, n: fastmi.itakura(x[..., :30], x, n, "burg"), 29, 30, "1 to 29"),
        (lambda x, fs: fastmi.PSD(fs).fit_transform(x), 100, 101, "100 samples"),
        (lambda x, f: fastmi.PSD(100, (8, f)).fit_transform(x), 50, 51, "0 to 50 Hz"),
        (lambda x, n: fastmi.ERD(40, rest=n).fit_transform(x), 40, 39, "39 samples"),
        (lambda x, n: fastmi.ERD(40, rest=n).fit_transform(x), 60, 61, "39 samples"),
        (lambda x, n: fastmi.Itakura(n).fit_transform(x), 99, 100, "1 to 99"),
        (lambda x, n: fastmi.Select(start=n).transform(x), 99, 100, "0 to 99"),
        (lambda x, n: fastmi.Select(channels=[n]).transform(x), 2, 3, "0 to 2"),
        (lambda x, k: fastmi.KNN(k).fit(x[:, 0], [0, 1] * 2).predict(x[:, 1]), 4, 5, "1 to 4"),
    ],
)
def test_the_stated_bound_is_the_true_one(call, inside, outside, message):
    x = coloured(0, 4, 3, 100)
    assert np.isfinite(call(x, inside)).all()
    with pytest.raises(ValueError, match=message):
        call(x, outside)


@pytest.mark.parametrize(("nperseg", "nfft"), [(64, 64), (75, 75), (97, 97), (60, 128), (60, 127)])
def test_the_first_and_last_bins_are_scipys(nperseg, nfft):
    x = coloured(0, 3, 400) + (-1.0) ** np.arange(400)
    settings = {"nperseg": nperseg, "nfft": nfft, "detrend": False}
    assert_close(fastmi.welch(x, FS, **settings)[1], signal.welch(x, FS, **settings)[1], axis=())


def other_shapes(X):
    yield from (X[:, :1], X[:, :-1], np.concatenate([X, X], axis=1), X[0], X[None], X[..., :-1])


@each(MODELS)
def test_another_shape_than_at_fit(name):
    X, y = data(name)
    model = make(name).fit(X, y)
    methods = ["predict", "predict_proba", "decision_function"]
    for method in methods if name in CLASSIFIERS else ["transform"]:
        for other in other_shapes(X):
            with pytest.raises(ValueError, match="shape"):
                getattr(model, method)(other)


@each(MODELS)
def test_a_member_of_a_fitted_group_checks_shapes_too(name):
    X, y = data(name)
    group = (fastmi.Vote if name in CLASSIFIERS else fastmi.Union)([make(name)]).fit(X, y)
    for other in other_shapes(X):
        with pytest.raises(ValueError, match="shape"):
            output(name, group[0], other)


@each(TABLE_CLASSIFIERS)
@pytest.mark.parametrize("widths", [(1, 4), (4, 1), (2, 6), (6, 2)])
def test_a_classifier_that_another_pipeline_has_refitted(name, widths):
    (X, y), shared = labelled_trials(), make(name)
    first, _ = [fastmi.Pipeline([fastmi.CSP(n), shared]).fit(X, y) for n in widths]
    with pytest.raises(ValueError, match="shape"):
        first.predict(X)


@each(["LDA", "QDA", "Mahalanobis"])
def test_a_member_that_was_refitted_alone(name):
    X, y = data(name)
    vote = fastmi.Vote([make(name)]).fit(X, y)
    vote[0].fit(np.hstack([X, X**2]), y)
    with pytest.raises(ValueError, match="fitted on 8 features"):
        vote.predict(X)


@each(MODELS)
def test_tables_and_trials_are_not_confused(name):
    X, y = data("LDA" if name in ON_TRIALS else "CSP")
    with pytest.raises(ValueError, match=r"takes \(trials, "):
        make(name).fit(X, y)


def empties(x):
    return [x.take([], axis) for axis in range(x.ndim)]


@each(FUNCTIONS)
def test_functions_refuse_empty_arrays(name):
    for empty in empties(argument(name))[FUNCTIONS[name].takes == "covs" :]:
        with pytest.raises(ValueError, match="empty"):
            FUNCTIONS[name].call(empty)


@each(MODELS)
def test_models_refuse_empty_arrays(name):
    X, y = data(name)
    model = make(name).fit(X, y)
    for empty in empties(X):
        with pytest.raises(ValueError, match="empty"):
            output(name, model, empty)
        with pytest.raises(ValueError, match="empty"):
            make(name).fit(empty, y[: len(empty)])


@each(FUNCTIONS)
def test_what_is_not_real_numbers_is_refused(name):
    x = argument(name)
    for bad in (x + 1j, x.astype(str), np.ma.masked_equal(x, x[1].max())):
        with pytest.raises(ValueError, match=r"real numbers|masked"):
            FUNCTIONS[name].call(bad)
