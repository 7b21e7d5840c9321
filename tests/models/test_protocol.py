import pickle

import numpy as np
import pytest
from sklearn import base, feature_selection, model_selection, pipeline, preprocessing
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.svm import LinearSVC

import fastmi
from tests.inputs.table import CLASSIFIERS, MODELS, data, decoder, each, make, output
from tests.numeric import assert_close, labelled_table, labelled_trials


@each(MODELS)
def test_a_clone_is_unfitted_and_learns_the_same(name):
    X, y = data(name)
    model = make(name).fit(X, y)
    copy = base.clone(model)
    assert repr(copy) == repr(model)
    assert base.is_classifier(copy) == (name in CLASSIFIERS)
    with pytest.raises(ValueError, match="not fitted"):
        output(name, copy, X)
    assert np.array_equal(output(name, copy.fit(X, y), X), output(name, model, X))


@each(MODELS)
def test_pickling(name):
    X, y = data(name)
    model = make(name).fit(X, y)
    restored, restored_X = pickle.loads(pickle.dumps((model, X)))
    assert np.array_equal(output(name, restored, restored_X), output(name, model, X))


@each(MODELS)
def test_a_second_fit_forgets_the_first(name):
    (X, y), (other, labels) = data(name), data(name, 1, (9, 9, 9))
    refitted = make(name).fit(other[:, :3], labels).fit(X, y)
    assert np.array_equal(output(name, refitted, X), output(name, make(name).fit(X, y), X))


@each(MODELS)
def test_a_trial_scores_the_same_alone_as_in_a_batch(name):
    X, y = data(name)
    model = make(name).fit(X, y)
    alone = np.vstack([output(name, model, X[i : i + 1]) for i in range(5)])
    assert_close(alone, output(name, model, X)[:5])


@each(MODELS)
def test_inside_scikit_learns_pipeline_and_cross_val_score(name):
    X, y = data(name)
    steps = [make(name)] if name in CLASSIFIERS else [make(name), fastmi.LDA()]
    folds = model_selection.StratifiedKFold(3)
    scores = model_selection.cross_validate(
        pipeline.make_pipeline(*steps), X, y, cv=folds, scoring=["accuracy", "roc_auc"]
    )
    own = fastmi.cross_validate(decoder(name), X, y, cv=folds)
    assert_close(scores["test_accuracy"], own.fold_accuracy)
    assert_close(scores["test_roc_auc"], own.fold_auc)
    assert_close(model_selection.cross_val_score(decoder(name), X, y, cv=3), own.fold_accuracy)


@pytest.mark.parametrize("join", [lambda *s: fastmi.Pipeline(list(s)), pipeline.make_pipeline])
def test_grid_search(join):
    X, y = labelled_trials(effect=0.25)
    folds = model_selection.StratifiedKFold(4)
    grid = {"csp__n_components": [1, 4], "knn__k": [1, 7]}
    search = model_selection.GridSearchCV(join(fastmi.CSP(), fastmi.KNN()), grid, cv=folds)
    expected = [
        fastmi.cross_validate(fastmi.Pipeline([fastmi.CSP(n), fastmi.KNN(k)]), X, y, folds).accuracy
        for n in (1, 4)
        for k in (1, 7)
    ]
    assert len(set(expected)) > 1
    assert_close(search.fit(X, y).cv_results_["mean_test_score"], expected)
    assert len(search.best_estimator_["csp"].filters_) == search.best_params_["csp__n_components"]


def test_nested_parameters_and_whole_steps_can_be_set():
    vote = fastmi.Vote([fastmi.KNN(), fastmi.KNN()])
    model = fastmi.Pipeline([("features", fastmi.CSP()), vote])
    model.set_params(
        **{"vote__knn-2__k": 3, "features__n_components": 2, "features": fastmi.CSSD()}
    )
    assert repr(model["features"]) == "CSSD(n_components=2)"
    assert [member.k for member in vote.classifiers] == [5, 3]
    with pytest.raises(ValueError, match="no parameter 'depth'"):
        model.set_params(depth=1)


@pytest.mark.parametrize("last", [LinearDiscriminantAnalysis(), LinearSVC()], ids=repr)
def test_scikit_learns_steps_inside_a_pipeline(last):
    X, y = labelled_trials(effect=0.3)
    labels = np.array(["right", "left"])[y]
    steps = [fastmi.CSP(), preprocessing.StandardScaler(), feature_selection.SelectKBest(k=3), last]
    own = fastmi.Pipeline(base.clone(steps)).fit(X, labels)
    peer = pipeline.make_pipeline(*base.clone(steps)).fit(X, labels)
    assert np.array_equal(own.predict(X), peer.predict(X))
    assert_close(own.decision_function(X), peer.decision_function(X))


def test_a_pipeline_equals_its_steps_one_by_one():
    (X, y), (test, _) = labelled_trials(), labelled_trials(1)
    steps = [fastmi.Select(channels=[0, 1, 4]), fastmi.TangentSpace(), fastmi.PCA(3), fastmi.QDA()]
    model = fastmi.Pipeline(base.clone(steps)).fit(X, y)
    features = test
    for step in steps[:-1]:
        X, features = step.fit_transform(X, y), step.transform(features)
    assert_close(model.transform(test), features)
    assert_close(model.predict_proba(test), steps[-1].fit(X, y).predict_proba(features))


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (fastmi.Pipeline([]), "one or more steps"),
        (fastmi.Pipeline([fastmi.LDA]), "a step needs fit"),
        (fastmi.Pipeline([fastmi.LDA(), fastmi.QDA()]), "must be a feature step"),
        (fastmi.Pipeline([fastmi.Scaler()]), "must be a classifier"),
        (fastmi.Vote([fastmi.Scaler()]), "must be a classifier"),
        (fastmi.Vote([fastmi.LDA()], [1, 1]), "weights must be 1 numbers"),
    ],
)
def test_steps_out_of_place_are_refused(model, message):
    X, y = labelled_table()
    with pytest.raises(ValueError, match=message):
        model.fit(X, y).predict(X)


def test_a_failed_fit_leaves_no_model():
    X, y = labelled_table()
    model = fastmi.LDA().fit(X, y)
    with pytest.raises(ValueError, match="one class"):
        model.fit(X, np.zeros(len(X)))
    with pytest.raises(ValueError, match="not fitted"):
        model.predict(X)
