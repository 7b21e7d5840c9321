import numpy as np
import pytest
from pyriemann import classification, estimation, spatialfilters, tangentspace
from scipy import linalg

import fastmi
from tests.numeric import assert_close, labelled_trials, mixing

# The steps stop their Riemannian mean at a distance of 1e-6 from the true one.
MEAN_TOLERANCE = 1e-5


def covariances(X, estimator="scm"):
    return estimation.Covariances(estimator).transform(X)


def without_gains(features):
    """Log-variances, less the constant that each filter's length adds."""
    return features - features.mean(axis=0)


@pytest.mark.parametrize("channels", [2, 3, 8, 17, 33, 70])
@pytest.mark.parametrize(("shrinkage", "estimator"), [(None, "scm"), ("oas", "oas")])
def test_csp_equals_pyriemann(channels, shrinkage, estimator):
    X, y = labelled_trials(channels, (14, 19), channels)
    model = fastmi.CSP(6, shrinkage).fit(X, y)
    peer = spatialfilters.CSP(6, metric="euclid").fit(covariances(X, estimator), y)
    own, expected = (
        m.filters_ / np.linalg.norm(m.filters_, axis=1)[:, None] for m in (model, peer)
    )
    assert_close(own * np.sign(np.sum(own * expected, axis=1, keepdims=True)), expected)
    assert_close(without_gains(model.transform(X)), without_gains(peer.transform(covariances(X))))
    assert_close(model.filters_ @ model.patterns_.T, np.eye(min(channels, 6)))


def test_csp_features_are_log_variances():
    X, y = labelled_trials()
    model = fastmi.CSP(3).fit(X[:30], y[:30])
    assert_close(model.transform(X[30:]), np.log((model.filters_ @ X[30:]).var(axis=-1)))


def test_csp_of_more_classes_finds_the_sources_that_pyriemann_finds():
    X, y = labelled_trials(0, (20, 25, 20), 7)
    features = fastmi.CSP(3, None).fit_transform(X, y)
    peer = spatialfilters.CSP(3, metric="euclid").fit_transform(covariances(X), y)
    correlations = np.corrcoef(features.T, peer.T)[:3, 3:]
    assert sorted(correlations.argmax(axis=1)) == [0, 1, 2]
    assert correlations.max(axis=1).min() > 0.999


def test_cssd_equals_a_plain_version():
    X, y = labelled_trials(0, (14, 19))
    covs = np.array([np.cov(trial) / np.trace(np.cov(trial)) for trial in X])
    first, second = covs[y == 0].mean(axis=0), covs[y == 1].mean(axis=0)
    values, vectors = linalg.eigh(first, first + second)
    variances = (vectors.T[np.argsort(-abs(values - 0.5))[:4]] @ X).var(axis=-1)
    expected = np.log(variances / variances.sum(axis=1, keepdims=True))
    assert_close(fastmi.CSSD(4).fit_transform(X, y), expected)


@pytest.mark.parametrize("channels", [1, 2, 5, 8, 17, 33])
@pytest.mark.parametrize(("shrinkage", "estimator"), [(None, "scm"), ("oas", "oas")])
def test_tangent_space_equals_pyriemann(channels, shrinkage, estimator):
    X, _ = labelled_trials(channels, (10, 10), channels)
    covs = covariances(X, estimator)
    expected = tangentspace.TangentSpace().fit(covs[:15]).transform(covs)
    features = fastmi.TangentSpace(shrinkage).fit(X[:15]).transform(X)
    assert_close(features, expected, MEAN_TOLERANCE, axis=None)


@pytest.mark.parametrize("counts", [(14, 19), (10, 12, 14)])
@pytest.mark.parametrize("channels", [3, 8, 17])
def test_mdm_equals_pyriemann(counts, channels):
    (X, y), (test, _) = (labelled_trials(seed, counts, channels, effect=0.4) for seed in (0, 1))
    model, peer = fastmi.MDM().fit(X, y), classification.MDM().fit(covariances(X, "oas"), y)
    covs = covariances(test, "oas")
    assert_close(model.predict_proba(test), peer.predict_proba(covs), MEAN_TOLERANCE)
    assert np.array_equal(model.predict(test), peer.predict(covs))


def test_mixing_the_channels_changes_nothing_without_shrinkage():
    X, y = labelled_trials()
    mixed = mixing(5, 6) @ X
    csp, mdm = fastmi.CSP(4, None), fastmi.MDM(None)
    assert_close(csp.fit_transform(mixed, y), csp.fit_transform(X, y))
    expected = mdm.fit(X, y).predict_proba(X)
    assert_close(mdm.fit(mixed, y).predict_proba(mixed), expected, MEAN_TOLERANCE)


@pytest.mark.parametrize("step", [fastmi.CSP(), fastmi.CSSD(), fastmi.TangentSpace()], ids=repr)
@pytest.mark.parametrize("counts", [(20, 20), (15, 15, 15)])
def test_channel_order_changes_no_prediction(step, counts):
    X, y = labelled_trials(0, counts, effect=0.3)
    model, shuffled = fastmi.Pipeline([step, fastmi.LogisticRegression()]), X[:, [3, 0, 5, 1, 2, 4]]
    expected = model.fit(X, y).predict_proba(X)
    assert_close(model.fit(shuffled, y).predict_proba(shuffled), expected)
