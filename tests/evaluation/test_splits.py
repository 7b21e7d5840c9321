import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn import model_selection

import fastmi
from tests.numeric import seeds

pytestmark = pytest.mark.filterwarnings("ignore:some folds do not test")
class_counts = st.lists(st.integers(6, 30), min_size=2, max_size=4)


def folds(y, **settings):
    """The (train, test) trials that a model is really given."""
    seen = []

    class Spy:
        def fit(self, X, y):
            self.train, self.label = X[:, 0].astype(int), y[0]

        def decision_function(self, X):
            seen.append((self.train.tolist(), X[:, 0].astype(int).tolist()))
            return np.zeros((len(X), len(set(y))))

        def predict(self, X):
            return np.full(len(X), self.label)

    fastmi.cross_validate(Spy(), np.arange(len(y))[:, None], y, **settings)
    return seen


def labels(seed, counts):
    return np.random.default_rng(seed).permutation(np.repeat(np.arange(len(counts)), counts))


def assert_partition(found, trials):
    assert sorted(trial for _, test in found for trial in test) == list(range(trials))
    assert all(sorted(train + test) == list(range(trials)) for train, test in found)


@given(seeds, class_counts, st.integers(2, 12))
def test_stratified_folds_are_as_even_as_they_can_be(seed, counts, cv):
    y = labels(seed, counts)
    found = folds(y, cv=cv, seed=seed)
    assert len(found) == cv
    assert_partition(found, len(y))
    tested = np.array([np.bincount(y[test], minlength=len(counts)) for _, test in found])
    assert np.ptp(tested, axis=0).max() <= 1
    assert np.ptp(tested.sum(axis=1)) <= 1


@pytest.mark.parametrize("groups", [None, np.arange(40) // 2])
def test_each_repeat_is_a_new_partition(groups):
    found = folds(labels(0, (20, 20)), cv=4, repeats=3, groups=groups)
    assert len({tuple(test) for _, test in found}) == len(found) == 12
    for start in (0, 4, 8):
        assert_partition(found[start : start + 4], 40)


@pytest.mark.parametrize("settings", [{}, {"test_size": 0.3}, {"groups": np.arange(40) // 2}])
def test_the_seed_decides_the_folds(settings):
    y = labels(0, (20, 20))
    assert folds(y, seed=1, **settings) == folds(y, seed=1, **settings)
    assert folds(y, seed=1, **settings) != folds(y, seed=2, **settings)


@given(seeds, class_counts, st.integers(2, 6))
def test_windows_of_a_trial_stay_together_and_classes_spread_evenly(seed, counts, cv):
    own = labels(seed, counts)
    groups = labels(seed, [3] * len(own))
    found = folds(own[groups], cv=cv, groups=[f"trial {g}" for g in groups], seed=seed)
    assert_partition(found, len(groups))
    assert all(set(groups[train]).isdisjoint(groups[test]) for train, test in found)
    tested = [np.bincount(own[np.unique(groups[t])], minlength=len(counts)) for _, t in found]
    assert np.ptp(tested, axis=0).max() <= 1


@given(seeds, st.lists(st.integers(2, 15), min_size=2, max_size=8))
def test_as_many_folds_as_groups_leaves_one_group_out(seed, lengths):
    groups = np.repeat(np.arange(len(lengths)), lengths)
    found = folds(np.arange(len(groups)) % 2, cv=len(lengths), groups=groups, seed=seed)
    assert sorted(groups[test].tolist() for _, test in found) == [
        [g] * n for g, n in enumerate(lengths)
    ]


@given(seeds, class_counts, st.floats(0.25, 0.6))
def test_random_splits_keep_the_classes_in_proportion(seed, counts, test_size):
    y = labels(seed, counts)
    found = folds(y, cv=3, repeats=2, test_size=test_size, seed=seed)
    assert len(found) == 6
    for train, test in found:
        assert sorted(train + test) == list(range(len(y)))
        assert len(test) == round(test_size * len(y))
        fair = np.multiply(counts, len(test) / len(y))
        assert np.abs(np.bincount(y[test], minlength=len(counts)) - fair).max() < 1


def test_random_splits_hold_out_whole_groups():
    groups = np.arange(60) // 6
    found = folds(np.arange(60) % 2, cv=8, test_size=0.3, groups=groups)
    assert [len(set(groups[test])) for _, test in found] == [3] * 8
    assert all(set(groups[train]).isdisjoint(groups[test]) for train, test in found)


@pytest.mark.parametrize(
    "splitter",
    [
        model_selection.StratifiedKFold(4),
        model_selection.LeaveOneOut(),
        model_selection.TimeSeriesSplit(3),
        model_selection.LeaveOneGroupOut(),
    ],
    ids=repr,
)
def test_given_folds_are_used_as_they_are(splitter):
    y = np.arange(24) % 2
    groups = np.arange(24) // 8 if "Group" in repr(splitter) else None
    expected = [(a.tolist(), b.tolist()) for a, b in splitter.split(y, y, groups)]
    assert folds(y, cv=splitter, groups=groups) == expected
    assert folds(y, cv=iter(expected)) == expected


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"cv": 1}, "at least 2"),
        ({"cv": "five"}, "cv must be"),
        ({"cv": []}, "one or more folds"),
        ({"cv": [([0, 1, 2], [2, 3])]}, "fold 0 tests its own training trials"),
        ({"cv": [([0, 1], [99])]}, "cv must be"),
        ({"cv": [([0, 2], [1, 3])]}, "no training trial of class 1"),
        ({"cv": [([0, 1], [2, 4])]}, "never tested"),
        ({"cv": [([0, 1], [2, 3])], "repeats": 2}, "number of folds"),
        ({"cv": 4, "groups": np.arange(12) // 4}, r"fewer groups \(3\) than folds \(4\)"),
        ({"cv": 2, "groups": np.arange(12) % 2}, "no training trial of class"),
        ({"groups": [1, 2]}, "groups has 2"),
        ({"test_size": 1}, "between 0 and 1"),
        ({"test_size": 0.5, "groups": [7] * 12}, "only one group"),
        ({"repeats": 0}, "repeats"),
        ({"seed": -1}, "seed"),
    ],
)
def test_impossible_folds_are_refused(settings, message):
    with pytest.raises(ValueError, match=message):
        folds(np.arange(12) % 2, **settings)
