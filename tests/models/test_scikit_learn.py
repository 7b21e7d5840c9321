"""scikit-learn's conventions, and its steps inside ours."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from sklearn import base, feature_selection, linear_model, pipeline, preprocessing, svm
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.utils import estimator_checks

import fastmi
from tests.inputs.table import TABLE_STEPS, TRIAL_STEPS, data, each, make
from tests.numeric import assert_close, labelled_table, labelled_trials
from tests.subjects import ROOT, cohort

IN_PLACE = {"check_estimators_overwrite_params"}
CHECKED = [
    *((getattr(fastmi, n)(), set()) for n in "LDA QDA Mahalanobis SSP KNN SVM PCA".split()),
    (fastmi.LogisticRegression(), set()),
    (fastmi.RankSumSelect(), set()),
    (fastmi.Scaler(), {"check_estimator_sparse_array", "check_estimator_sparse_matrix"}),
    (fastmi.Pipeline([fastmi.Scaler(), fastmi.LDA()]), IN_PLACE),
    (fastmi.Union([fastmi.Scaler(), fastmi.PCA()]), IN_PLACE),
    (fastmi.Vote([fastmi.LDA(), fastmi.KNN()]), IN_PLACE),
]
LABELS = pytest.mark.parametrize("names", [(1, 2), (770, 769), ("right", "left")])
CLASS_COUNTS = pytest.mark.parametrize("counts", [(30, 20), (20, 30, 25)])


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("step", "declined"), CHECKED, ids=[repr(step) for step, _ in CHECKED])
def test_only_the_documented_checks_fail(step, declined):
    results = estimator_checks.check_estimator(step, on_fail=None)
    assert {r["check_name"] for r in results if r["status"] == "failed"} == declined
    assert all(name in (ROOT / "docs" / "api.md").read_text("utf-8") for name in declined)


def test_the_conventions_need_no_scikit_learn():
    script = """import fastmi, pytest, sys
model = fastmi.Pipeline([fastmi.Scaler(), fastmi.LogisticRegression()])
pytest.raises(ValueError, model.predict, [[0]])
model.fit([[0], [1], [2], [3]], [[0], [0], [1], [1]], scaler__sample_weight=[1, 2, 3, 4])
assert model.get_feature_names_out() == ["x0"] and "sklearn" not in sys.modules"""
    subprocess.run([sys.executable, "-c", script], check=True)


@LABELS
@pytest.mark.parametrize("join", [fastmi.Pipeline, fastmi.Vote])
def test_class_weight_means_the_callers_class(names, join):
    X, y = labelled_table(0, (30, 30), 3, 0.5)
    labels, step = np.array(names)[y], linear_model.LogisticRegression(class_weight={names[0]: 20})
    model = join([fastmi.Pipeline([base.clone(step)])])
    assert_close(model.fit(X, labels).predict_proba(X), step.fit(X, labels).predict_proba(X))
    with pytest.raises(ValueError, match="class_weight"):
        join([step.set_params(class_weight={0: 20})]).fit(X, labels)


class Spy(base.BaseEstimator):
    def fit(self, X, y):
        self.y_ = y
        return self

    def transform(self, X):
        return X.reshape(len(X), -1)[:, :3]


@pytest.mark.parametrize("join", [fastmi.Pipeline, fastmi.Union])
@pytest.mark.parametrize("y", [np.arange(40) / 3, ["a"] * 40, ["b", "a"] * 20, None])
def test_a_transformer_gets_y_as_it_came(join, y):
    assert join([Spy(), fastmi.Scaler()]).fit(labelled_table(0, (20, 20))[0], y)[0].y_ is y


def test_a_transformer_deep_in_a_classifier_gets_the_labels():
    X, y = labelled_trials()
    labels = np.array(["right", "left"])[y]
    union = fastmi.Union([fastmi.SelectWindow(Spy(), [0], [50]), Spy(), fastmi.CSP(2)])
    fastmi.Pipeline([union, fastmi.KNN()]).fit(X, labels)
    assert np.array_equal(union[0].step_.estimator.y_, labels)
    assert np.array_equal(union[1].y_, labels)


def test_a_classifier_that_refuses_the_labels_gets_codes():
    X, y = labelled_table()
    labels, step = np.array([0.5, 1.5])[y], LinearDiscriminantAnalysis()
    predicted = fastmi.Pipeline([base.clone(step)]).fit(X, labels).predict(X)
    assert np.array_equal(predicted, step.fit(X, y).predict(X) + 0.5)


def weighted(counts):
    X, y = labelled_table(0, counts, 4)
    weights = np.random.default_rng(0).uniform(0.1, 4, len(y)) * (np.arange(len(y)) % 7 > 0)
    return X + 5, y, weights


@CLASS_COUNTS
def test_weighted_logistic_regression(counts):
    X, y, weights = weighted(counts)
    peer = linear_model.LogisticRegression(solver="newton-cholesky", tol=1e-12).fit(X, y, weights)
    model = fastmi.LogisticRegression().fit(X, y, weights)
    assert_close(model.predict_proba(X), peer.predict_proba(X), 1e-6)
    assert model.score(X, y, weights) == pytest.approx(peer.score(X, y, weights))


@pytest.mark.parametrize("kernel", ["linear", "rbf"])
@pytest.mark.parametrize(("max_iter", "rtol"), [(10**6, 1e-4), (1, 1e-3)], ids=["smo", "interior"])
def test_weighted_svm(kernel, max_iter, rtol):
    X, y, weights = weighted((30, 20))
    peer = svm.SVC(kernel=kernel, C=0.5, gamma=0.1, tol=1e-8).fit(X, y, weights)
    model = fastmi.SVM(kernel, 0.5, 0.1, 1e-8, max_iter).fit(X, y, weights)
    assert_close(model.decision_function(X) / model.slope_, peer.decision_function(X), rtol)


def test_weights_reach_the_steps_of_a_pipeline_and_a_vote():
    X, y, weights = weighted((30, 20))
    peer = pipeline.make_pipeline(
        preprocessing.StandardScaler(), linear_model.LogisticRegression(tol=1e-10)
    ).fit(X, y, standardscaler__sample_weight=weights, logisticregression__sample_weight=weights)
    model = fastmi.Pipeline([fastmi.Scaler(), fastmi.Vote([fastmi.LogisticRegression()])])
    model.fit(X, y, scaler__sample_weight=weights, vote__sample_weight=weights)
    assert_close(model.transform(X), peer[0].transform(X))
    assert_close(model.predict_proba(X), peer.predict_proba(X), 1e-5)
    with pytest.raises(ValueError, match="step__sample_weight; the steps are scaler, vote"):
        model.fit(X, y, sample_weight=weights)


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ([1, 1, 1], r"4 trials, but sample_weight has shape \(3,\)"),
        ([1, -1, 1, 1], "negative"),
        ([1, np.nan, 1, 1], "NaN at trial 1"),
        ([0, 0, 1, 1], "zero for every trial of class 'a'"),
    ],
)
def test_unusable_weights_are_explained(weights, message):
    with pytest.raises(ValueError, match=message):
        fastmi.SVM().fit(np.eye(4), list("aabb"), weights)


@CLASS_COUNTS
def test_the_coefficients_of_lda(counts):
    X, y, _ = weighted(counts)
    model, peer = fastmi.LDA().fit(X, y), LinearDiscriminantAnalysis(solver="lsqr").fit(X, y)
    assert model.coef_.shape == peer.coef_.shape
    own, other = (np.column_stack([m.coef_, m.intercept_]) for m in (model, peer))
    assert_close(own - own[1:].sum(axis=0) / 2, other - other[1:].sum(axis=0) / 2)


@CLASS_COUNTS
def test_the_coefficients_of_a_linear_svm(counts):
    X, y, _ = weighted(counts)
    model, peer = fastmi.SVM("linear", tol=1e-8), svm.SVC(kernel="linear", tol=1e-8)
    assert_close(model.fit(X, y).coef_, peer.fit(X, y).coef_, 1e-3)
    assert_close(model.intercept_, peer.intercept_, 1e-3)
    assert not hasattr(fastmi.SVM().fit(X, y), "coef_") and not hasattr(fastmi.LDA(), "coef_")
    assert feature_selection.RFE(model, n_features_to_select=2).fit(X, y).support_.sum() == 2


def test_a_subclass_may_set_the_derived_attributes_itself():
    class Own(fastmi.LDA):
        def _fit(self, X, y):
            self.coef_ = self.n_features_in_ = 7

    assert Own().fit(*labelled_table()).coef_ == 7


@each(TRIAL_STEPS | TABLE_STEPS)
def test_every_feature_step_gives_a_named_table(name):
    X, y = data(name)
    step = fastmi.models.base.clone(base.clone(make(name).set_output(transform="pandas")))
    table = step.fit_transform(X, y)
    assert table.columns.is_unique and list(table.columns) == list(step.get_feature_names_out())
    assert np.array_equal(table, make(name).fit_transform(X, y))
    assert step.n_features_in_ == X.shape[1]


@each(["PCA", "RankSumSelect"])
@pytest.mark.parametrize(
    "check", ["transformer_get_feature_names_out_pandas", "set_output_transform_pandas"]
)
def test_scikit_learns_checks_of_data_frames(name, check):
    getattr(estimator_checks, f"check_{check}")(name, make(name))


def test_names_follow_the_features():
    X, y = labelled_table(0, (20, 20), 3, 0)
    table = pd.DataFrame(X + np.outer(y, [0, 99, 0]), np.arange(40) + 7, ["C3", "C4", "Cz"])
    best = [fastmi.RankSumSelect(1), feature_selection.SelectKBest(k=1), fastmi.PCA(1)]
    model = pipeline.make_pipeline(fastmi.Pipeline([fastmi.Scaler(), fastmi.Union(best)]))
    features = model.set_output(transform="pandas").fit_transform(table, y)
    assert list(features) == ["ranksumselect__C4", "selectkbest__C4", "pca__pca0"]
    assert features.index[0] == 7
    with pytest.raises(ValueError, match="order of the fit: C3, C4, Cz"):
        model.transform(table[["C4", "C3", "Cz"]])


@LABELS
def test_class_weight_in_cross_validation(names):
    X, y = labelled_table(0, (30, 30), 3, 0.5)
    labels, step = np.array(names)[y], linear_model.LogisticRegression(class_weight={names[0]: 20})
    inside, alone = (fastmi.cross_validate(m, X, labels, 3) for m in (fastmi.Vote([step]), step))
    assert np.array_equal(inside.confusion, alone.confusion)
    assert fastmi.permutation_test(fastmi.Pipeline([step]), X, labels, 2, 3).scores.auc == alone.auc


@pytest.mark.parametrize("split", ["trial", "run", "subject"])
def test_class_weight_in_a_benchmark(split):
    step = linear_model.LogisticRegression(class_weight={"left": 1e6})
    model = fastmi.Pipeline([fastmi.CSP(2), fastmi.Scaler(), step.set_params(C=1e-3)])
    result = fastmi.benchmark(cohort(2), model, split=split, jobs=1)
    assert not result.problems and [score.kappa for score in result.scores] == [0, 0]


def test_training_names_the_foreign_step_and_not_its_class_weight():
    step = linear_model.LogisticRegression(class_weight={"left": 2})
    with pytest.raises(ValueError, match="cannot run in a decoder"):
        fastmi.train(cohort(1), fastmi.Pipeline([fastmi.CSP(2), step]))
