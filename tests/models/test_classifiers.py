import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats
from scipy.spatial.distance import cdist
from sklearn import covariance, discriminant_analysis, linear_model, neighbors, svm

import fastmi
from tests.numeric import SIZES, assert_close, labelled_table, mixing, noise, scales, seeds

class_counts = st.lists(st.integers(25, 50), min_size=2, max_size=4)
feature_counts = st.integers(1, 12)
few = settings(max_examples=15)


def problem(seed, counts, features, scale=1.0):
    X, y = labelled_table(seed, counts, features)
    return X * scale, y, labelled_table(seed + 1, [8] * len(counts), features)[0] * scale


def gaussian_proba(X, y, test, covs):
    logs = [
        stats.multivariate_normal(X[y == k].mean(axis=0), cov).logpdf(test)
        + np.log(np.mean(y == k))
        for k, cov in enumerate(covs)
    ]
    return special.softmax(np.transpose(logs), axis=1)


def assert_same(model, peer, X, y, test, rtol=1e-9):
    assert_close(model.fit(X, y).predict_proba(test), peer.fit(X, y).predict_proba(test), rtol)
    assert np.array_equal(model.predict(test), peer.predict(test))


@given(seeds, class_counts, feature_counts, scales)
def test_lda_equals_scikit_learn(seed, counts, features, scale):
    peer = discriminant_analysis.LinearDiscriminantAnalysis(solver="lsqr")
    assert_same(fastmi.LDA(), peer, *problem(seed, counts, features, scale))


@given(seeds, class_counts, feature_counts)
def test_qda_equals_scikit_learn(seed, counts, features):
    peer = discriminant_analysis.QuadraticDiscriminantAnalysis()
    assert_same(fastmi.QDA(), peer, *problem(seed, counts, features))


def test_lda_and_qda_at_every_feature_count():
    for features in SIZES:
        X, y, test = problem(features, [2 * features + 9, 3 * features + 9], features)
        covs = np.array([np.cov(X[y == k].T, bias=True) for k in (0, 1)])
        pooled = np.average(covs, axis=0, weights=np.bincount(y))
        for model, own in ((fastmi.QDA(), covs), (fastmi.LDA(), [pooled, pooled])):
            assert_close(model.fit(X, y).predict_proba(test), gaussian_proba(X, y, test, own))


@pytest.mark.parametrize("shrinkage", [0.0, 0.3, 1.0, "oas"])
def test_shrinkage_pulls_the_correlations_to_zero(shrinkage):
    X, y, test = problem(0, [30, 40, 25], 6)
    covs = []
    for k in range(3):
        cov = np.cov(X[y == k].T, bias=True)
        amount = covariance.oas(stats.zscore(X[y == k]))[1] if shrinkage == "oas" else shrinkage
        covs.append((1 - amount) * cov + amount * np.diag(cov.diagonal()))
    proba = fastmi.QDA(shrinkage).fit(X, y).predict_proba(test)
    assert_close(proba, gaussian_proba(X, y, test, covs))


@given(seeds, class_counts, feature_counts, scales, st.booleans())
def test_mahalanobis_equals_scipy(seed, counts, features, scale, diagonal):
    X, y, test = problem(seed, counts, features, scale)
    distances = []
    for k in range(len(counts)):
        cov = np.atleast_2d(np.cov(X[y == k].T))
        inverse = np.linalg.inv(cov * np.eye(features) if diagonal else cov)
        distances.append(cdist(test, X[y == k].mean(axis=0)[None], "mahalanobis", VI=inverse))
    proba = fastmi.Mahalanobis(diagonal).fit(X, y).predict_proba(test)
    assert_close(proba, special.softmax(-0.5 * np.hstack(distances) ** 2, axis=1))


@pytest.mark.parametrize("kind", [fastmi.LDA, fastmi.QDA, fastmi.Mahalanobis])
def test_gaussian_models_ignore_any_affine_map(kind):
    X, y, test = problem(0, [30, 40, 25], 6)
    a = mixing(1, 6) * np.logspace(-13, 6, 6)
    mapped = kind().fit((X + 50) @ a, y).predict_proba((test + 50) @ a)
    assert_close(mapped, kind().fit(X, y).predict_proba(test))


@given(seeds, class_counts, feature_counts, scales, st.integers(1, 12))
def test_knn_equals_scikit_learn(seed, counts, features, scale, k):
    peer = neighbors.KNeighborsClassifier(k, algorithm="kd_tree")
    assert_same(fastmi.KNN(k), peer, *problem(seed, counts, features, scale))


def test_knn_over_several_blocks_of_trials():
    X, y = labelled_table(0, (150, 150), 70)
    assert_same(fastmi.KNN(), neighbors.KNeighborsClassifier(), X, y, noise(1, 40, 70))


@few
@given(seeds, class_counts, st.sampled_from([1, 4, 9, 210]), st.sampled_from([0.01, 1.0, 30.0]))
def test_logistic_regression_equals_scikit_learn(seed, counts, features, C):
    peer = linear_model.LogisticRegression(C=C, solver="newton-cg", tol=1e-12, max_iter=1000)
    # Both are iterative, and scikit-learn's line search gives up at about eight digits.
    assert_same(fastmi.LogisticRegression(C), peer, *problem(seed, counts, features), rtol=1e-6)


@few
@given(seeds, class_counts, st.integers(4, 12), scales)
def test_ssp_takes_the_largest_least_squares_coefficient(seed, counts, features, scale):
    X, y, test = problem(seed, counts, features, scale)
    means = np.array([X[y == k].mean(axis=0) for k in range(len(counts))]).T
    entries = np.linalg.lstsq(means / np.linalg.norm(means, axis=0), test.T)[0]
    assert np.array_equal(fastmi.SSP().fit(X, y).predict(test), entries.argmax(axis=0))


@pytest.mark.parametrize("counts", [(30, 41), (20, 30, 25), (12, 12, 15, 17)])
@pytest.mark.parametrize("C", [0.05, 1.0, 20.0])
@pytest.mark.parametrize(("kernel", "gamma"), [("linear", 1.0), ("rbf", "scale"), ("rbf", 0.7)])
def test_svm_equals_scikit_learn(counts, C, kernel, gamma):
    X, y, test = problem(3, counts, 5)
    model = fastmi.SVM(kernel, C, gamma, tol=1e-9).fit(X, y)
    peer = svm.SVC(kernel=kernel, C=C, gamma=gamma, tol=1e-9, break_ties=True).fit(X, y)
    assert model.converged_
    assert np.array_equal(model.predict(test), peer.predict(test))
    # Two classes' margins are scaled to log-odds. libsvm keeps its kernel in float32.
    margins = model.decision_function(test) / model.slope_
    assert_close(margins, peer.decision_function(test), 1e-4)


def test_svm_at_every_trial_count():
    for trials in range(4, 71):
        X, y, test = problem(trials, (trials // 2, trials - trials // 2), 3)
        model = fastmi.SVM(C=5, tol=1e-9).fit(X, y)
        expected = svm.SVC(C=5, tol=1e-9).fit(X, y).decision_function(test)
        assert_close(model.decision_function(test) / model.slope_, expected, 1e-4)


@pytest.mark.parametrize("kernel", ["linear", "rbf"])
def test_a_hard_margin_separates_what_can_be_separated(kernel):
    X, y = labelled_table(effect=8)
    model = fastmi.SVM(kernel, C=3e7).fit(X, y)
    assert model.converged_
    assert model.score(X, y) == 1


def clouds(gap, trials=90):
    y = np.arange(trials) % 3 == 0
    return np.random.default_rng(0).normal(size=(trials, 2)) + gap * y[:, None], y


def test_the_interior_point_solver_equals_scikit_learn():
    X, y = clouds(1.0)
    expected = svm.SVC(C=10, gamma=0.5, tol=1e-8).fit(X, y).decision_function(X)
    model = fastmi.SVM(C=10, gamma=0.5, max_iter=1).fit(X, y)
    np.testing.assert_allclose(model.decision_function(X) / model.slope_, expected, atol=2e-3)


@pytest.mark.parametrize("kernel", ["linear", "rbf"])
@pytest.mark.parametrize("gap", [0.0, 1.0, 10.0])
def test_svm_closes_the_duality_gap_at_a_very_large_c(gap, kernel):
    X, y = clouds(gap)
    model = fastmi.SVM(kernel, 3e7, 0.5 / 6.9**2, max_iter=1).fit(X, y)
    margins, signs = model.decision_function(X) / model.slope_, 2.0 * y - 1
    weights = model.dual_[0] * signs
    norm = model.dual_[0] @ (margins - model.intercept_)
    primal = norm / 2 + 3e7 * np.maximum(0, 1 - signs * margins).sum()
    assert model.converged_
    assert weights.min() >= 0 and weights.max() <= 3e7
    assert abs(model.dual_.sum()) < 1e-6 * weights.sum()
    assert weights.sum() - norm / 2 == pytest.approx(primal, rel=1e-4)


@pytest.mark.parametrize(("C", "trials"), [(3e7, 2001), (1e30, 90), (1e300, 90)])
def test_an_svm_beyond_both_solvers_stops_and_says_so(C, trials):
    X, y = clouds(1.0, trials)
    with pytest.warns(RuntimeWarning, match="max_iter"):
        model = fastmi.SVM("linear", C, max_iter=1000).fit(X, y)
    assert not model.converged_
    assert_close(model.predict_proba(X).sum(axis=1), np.ones(len(X)))


@pytest.mark.parametrize("weights", [None, [3, 0, 1]])
def test_vote_averages_probabilities_or_their_logs(weights):
    X, y, test = problem(0, [30, 40, 25], 4)
    members = [fastmi.LDA(), fastmi.QDA(), fastmi.LogisticRegression()]
    each = [member.fit(X, y).predict_proba(test) for member in members]
    summed = fastmi.Vote(members, weights).fit(X, y).predict_proba(test)
    assert_close(summed, np.average(each, axis=0, weights=weights))
    product = fastmi.Vote(members, weights, "product").fit(X, y).predict_proba(test)
    assert_close(product, special.softmax(np.average(np.log(each), 0, weights), axis=1))


@pytest.mark.parametrize("kind", [fastmi.LDA, fastmi.QDA, fastmi.SSP, fastmi.SVM])
def test_the_decision_function_is_the_log_odds(kind):
    X, y, test = problem(0, [30, 40], 4)
    model = kind().fit(X, y)
    assert_close(special.expit(model.decision_function(test)), model.predict_proba(test)[:, 1])
