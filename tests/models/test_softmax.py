import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression

import fastmi
from fastmi.models import linear
from tests.numeric import assert_close, labelled_table


@pytest.mark.parametrize(("counts", "features"), [((150, 140), 330), ((110, 100, 120), 260)])
def test_large_tables_equal_scikit_learn(counts, features, monkeypatch):
    monkeypatch.setattr(linear, "fit_softmax", None)  # conjugate gradients must do it
    X, y = labelled_table(0, counts, features)
    expected = LogisticRegression(C=0.1, tol=1e-12, solver="newton-cg").fit(X, y).predict_proba(X)
    assert_close(fastmi.LogisticRegression(0.1).fit(X, y).predict_proba(X), expected, 1e-6)


@pytest.mark.parametrize("scale", [np.geomspace(1e-3, 1e4, 260), 1e30, 1e-30])
def test_large_tables_in_awkward_units_equal_the_direct_solution(scale, monkeypatch):
    X, y = labelled_table(0, (400, 400), 260, effect=0.5)
    X = X * scale
    found = fastmi.LogisticRegression().fit(X, y).predict_proba(X)
    monkeypatch.setattr(linear, "_LARGE", 10**6)
    assert_close(found, fastmi.LogisticRegression().fit(X, y).predict_proba(X), 1e-6)
