"""Labels of every kind, and labels that cannot be learnt from."""

import numpy as np
import pytest

import fastmi
from tests.inputs.table import CLASSIFIERS, SUPERVISED, data, decoder, each, make

KINDS = [
    np.array(["right", "left"]),
    np.array(["right", "left"], object),
    np.array([b"T1", b"T2"]),
    np.array([True, False]),
    np.array([-1, 1], np.int8),
    np.array([769, 770], ">u2"),
    np.array([0.5, -2.0]),
]


@each(SUPERVISED)
def test_the_callers_labels_come_back(name):
    X, y = data(name)
    expected = decoder(name).fit(X, y).predict(X)
    for kind in KINDS:
        for labels in (kind[y], kind[y].tolist(), kind[y][:, None]):
            model = decoder(name).fit(X, labels)
            assert model.classes_.tolist() == sorted(kind.tolist())
            assert model.predict(X).tolist() == kind[expected].tolist()
            assert model.predict(X).dtype.kind == np.asarray(labels).dtype.kind
            assert model.score(X, labels) == np.mean(expected == y)
        assert fastmi.cross_validate(model, X, kind[y], 2).classes.tolist() == sorted(kind.tolist())


@each(SUPERVISED)
@pytest.mark.parametrize("counts", [(50, 10), (20, 20, 20), (30, 12, 20, 15)])
def test_many_and_unbalanced_classes(name, counts):
    (X, y), (test, truth) = data(name, 0, counts), data(name, 1, counts)
    names = np.array(["right", "left", "tongue", "feet"])
    model = decoder(name).fit(X, names[y])
    predicted = model.predict(test)
    assert np.array_equal(predicted, model.classes_[model.predict_proba(test).argmax(axis=1)])
    assert min(np.mean(predicted[truth == k] == names[k]) for k in range(len(counts))) >= 0.7


@each(SUPERVISED)
@pytest.mark.parametrize(
    ("y", "message"),
    [
        (["left"] * 12, "only one class, 'left'"),
        ([769] * 11 + [770], "class 770 has only one trial"),
        ([0, 1] * 5, "12 trials, but y has 10 labels"),
        (np.eye(12)[:, :2], r"y has shape \(12, 2\)"),
        ([0, 1] * 5 + [np.nan, 1], "NaN at trial 10"),
        ([0, 1] * 5 + [None, 1], "None"),
        (None, "y"),
    ],
)
def test_unusable_labels_are_explained(name, y, message):
    X, _ = data(name, counts=(6, 6))
    with pytest.raises(ValueError, match=message):
        make(name).fit(X, y)
    with pytest.raises(ValueError, match=message):
        fastmi.cross_validate(decoder(name), X, y, cv=2)


@each(CLASSIFIERS)
def test_too_few_trials_or_labels_to_score(name):
    X, y = data(name, counts=(4, 4))
    for function in (fastmi.cross_validate, fastmi.permutation_test):
        with pytest.raises(ValueError, match=r"fewer trials \(8\) than folds \(10\)"):
            function(make(name), X, y)
    with pytest.raises(ValueError, match="8 trials, but y has 1 label"):
        make(name).fit(X, y).score(X, y[:1])
