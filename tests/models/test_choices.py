import numpy as np
import pytest
import scipy.linalg
import scipy.stats
from sklearn.metrics import davies_bouldin_score
from sklearn.model_selection import KFold, cross_val_score

import fastmi
from fastmi import LDA, LogVariance, Pipeline


def noise(*shape, classes=2):
    return np.random.default_rng(0).normal(size=shape), np.arange(shape[0]) % classes


def imagery(**options):
    trials = fastmi.cut_trials(fastmi.simulate(n_trials=40, **options), (0.5, 3.5), (8, 13))
    return trials.data, trials.labels, np.array(trials.channels)


@pytest.mark.parametrize("classes", [2, 3])
def test_the_window_index_is_scikit_learns_and_finds_the_planted_window(classes):
    X, y = noise(60, 3, 50, classes=classes)
    X[:, 1, 20:40] *= 1 + y[:, None]
    starts, lengths = [0, 10, 20, 35], [10, 20]
    step = fastmi.SelectWindow(LogVariance(), starts, lengths).fit(X, y)
    expected = [
        [davies_bouldin_score(np.log(X[..., s : s + n].var(axis=-1)), y) for n in lengths]
        for s in starts
    ]
    expected[3][1] = np.nan  # it would run past the end
    np.testing.assert_allclose(step.index_, expected, rtol=1e-9)
    assert (step.start_, step.length_) == (20, 20)
    np.testing.assert_allclose(step.transform(X), np.log(X[..., 20:40].var(axis=-1)), atol=1e-12)
    np.testing.assert_array_equal(step.step_.transform(X[..., 20:40]), step.transform(X))


def test_the_planted_band_is_chosen_from_trials_or_from_features():
    X, y = noise(40, 3, 2, 50)
    X[y == 1, 1, 0] *= 2
    features = np.log(X.var(axis=-1))
    expected = [davies_bouldin_score(features[:, band], y) for band in range(3)]
    for step, given in [(fastmi.SelectBand(LogVariance()), X), (fastmi.SelectBand(), features)]:
        np.testing.assert_allclose(step.fit_transform(given, y), features[:, 1], atol=1e-12)
        np.testing.assert_allclose(step.index_, expected, rtol=1e-9)


def test_channels_are_chosen_by_the_paired_test():
    X, y = noise(61, 6)
    X[y == 1, 2] += 2
    step = fastmi.SelectChannels(alpha=0.001).fit(X, y)
    assert step.selected_.tolist() == [2] and step.choice_.normal[2]
    expected = scipy.stats.ttest_rel(X[y == 0][:30, 2], X[y == 1, 2]).pvalue
    assert step.choice_.p_value[2] == pytest.approx(expected, rel=1e-9, abs=0)
    np.testing.assert_array_equal(step.transform(X), X[:, [2]])


def test_the_best_channel_is_kept_when_none_passes():
    X, y = noise(60, 6)
    X[y == 1, 4] += 1.5
    step = fastmi.SelectChannels(alpha=1e-30).fit(X, y)
    assert not step.choice_.selected.any() and step.selected_.tolist() == [4]


@pytest.mark.parametrize("scale", [1.0, 1e-13])
def test_patterns_rank_the_planted_electrodes_first(scale):
    X, y, names = imagery(effect=0.6)
    step = fastmi.SelectElectrodes(2).fit(X * scale, y)
    # Left imagery lowers the power under C4, and left is the first class.
    assert names[step.ranking_[:2]].tolist() == ["C4", "C3"]
    assert sorted(step.ranking_) == list(range(len(names)))
    np.testing.assert_array_equal(step.transform(X), X[:, step.ranking_[:2]])


def test_patterns_and_components_are_scipys():
    X, y, _ = imagery()
    left, right = (np.mean([np.cov(x) for x in X[y == k]], axis=0) for k in ("left", "right"))
    patterns = ((left + right) @ scipy.linalg.eigh(left, left + right)[1]).T[[0, -1]]
    components = [scipy.linalg.eigh(c)[1][:, -i] for i in (1, 2, 3) for c in (left, right)]
    for method, expected in [("patterns", patterns), ("pca", np.array(components))]:
        found = fastmi.SelectElectrodes(method=method).fit(X, y).patterns_
        lengths = np.linalg.norm(found, axis=1) * np.linalg.norm(expected, axis=1)
        np.testing.assert_allclose(abs(np.sum(found * expected, axis=1)), lengths, rtol=1e-9)


@pytest.mark.parametrize("method", ["patterns", "pca"])
def test_a_flat_electrode_is_named_and_ranked_last(method):
    X, y, _ = imagery()
    X[:, 0] = 14.62
    with pytest.warns(fastmi.DataWarning, match="channel 0"):
        assert fastmi.SelectElectrodes(method=method).fit(X, y).ranking_[-1] == 0


@pytest.mark.parametrize(
    ("steps", "shape"),
    [
        ([fastmi.SelectWindow(LogVariance(), range(0, 400, 4), [4])], (40, 2, 400)),
        ([fastmi.SelectBand()], (40, 100, 2)),
        ([fastmi.SelectChannels()], (40, 150)),
    ],
)
def test_choices_are_made_inside_the_folds(steps, shape):
    rng, y, inside, leaked = np.random.default_rng(1), np.arange(40) % 2, [], []
    model = Pipeline([*steps, LDA()])
    for _ in range(6):
        X = rng.normal(size=shape)
        inside.append(fastmi.cross_validate(model, X, y, cv=4).accuracy)
        leaked.append(fastmi.cross_validate(LDA(), model.fit(X, y).transform(X), y, cv=4).accuracy)
    assert np.mean(inside) < fastmi.stats.chance_band(240, level=0.99)[1] < np.mean(leaked)


@pytest.mark.parametrize(
    "steps",
    [
        [fastmi.SelectWindow(fastmi.CSP(2), [0, 5, 10], [10])],
        [fastmi.SelectElectrodes(2), LogVariance()],
        [LogVariance(), fastmi.SelectChannels()],
    ],
)
def test_scikit_learn_refits_the_choices_to_the_same_scores(steps):
    (X, y), model, folds = noise(40, 12, 20), Pipeline([*steps, LDA()]), KFold(5)
    ours = fastmi.cross_validate(model, X, y, cv=folds).fold_accuracy
    np.testing.assert_allclose(ours, cross_val_score(model, X, y, cv=folds))


@pytest.mark.parametrize(
    ("step", "shape", "message"),
    [
        (fastmi.SelectWindow(LogVariance(), [15], [10]), (12, 2, 20), "no window fits"),
        (fastmi.SelectWindow(LogVariance(), [], [10]), (12, 2, 20), "no window fits"),
        (fastmi.SelectWindow(LogVariance(), [-1], [10]), (12, 2, 20), "a start"),
        (fastmi.SelectWindow(LDA(), [0], [10]), (12, 2, 20), "must be a feature step"),
        (fastmi.SelectBand(LogVariance()), (12, 2, 20), "bands, channels, samples"),
        (fastmi.SelectChannels(), (12, 2), "two classes, not 3"),
        (fastmi.SelectElectrodes(3), (12, 2, 20), "from 1 to 2"),
        (fastmi.SelectElectrodes(1, "ica"), (12, 2, 20), "patterns, pca"),
        (fastmi.SelectElectrodes(1), (12, 2), "trials, channels, samples"),
    ],
)
def test_bad_input_names_its_cause(step, shape, message):
    with pytest.raises(ValueError, match=message):
        step.fit(*noise(*shape, classes=3))
