import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

import fastmi
from fastmi.evaluation.chance import accuracy_band, auc_band
from fastmi.stats import chance_band
from tests.subjects import runs


@pytest.fixture(scope="module")
def score():
    """Of runs of 60, 6 and 8 trials, each of which is a fold."""
    own = [runs(0, r + 1, n, channels=["C3", "C4"])[r] for r, n in enumerate([60, 6, 8])]
    return fastmi.benchmark(own, "csp-lda", split="run").scores[0]


def test_guessers_leave_the_bands_of_unequal_folds_as_rarely_as_promised(score):
    assert score.fold_counts == [[30, 30], [3, 3], [4, 4]]
    rng, truths = np.random.default_rng(0), [np.repeat([0, 1], n) for n in score.fold_counts]
    guesses = [rng.normal(size=(20_000, len(y))) for y in truths]
    folds = list(zip(guesses, truths, strict=True))
    accuracy = np.mean([((g > 0) == y).mean(axis=1) for g, y in folds], axis=0)
    auc = np.mean([(g[:, y == 1, None] > g[:, None, y == 0]).mean((1, 2)) for g, y in folds], 0)
    assert auc[0] == pytest.approx(np.mean([roc_auc_score(y, g[0]) for g, y in folds]))
    for values, (low, high) in ((accuracy, accuracy_band(score)), (auc, auc_band(score))):
        assert 0.04 < np.mean((values < low - 1e-9) | (values > high + 1e-9)) < 0.055
    assert np.mean(accuracy > chance_band(score.n_trials)[1]) > 0.1


def test_repeats_test_the_same_trials_and_do_not_narrow_the_band():
    once, thrice = (
        fastmi.benchmark(runs(0, 1, 20), "csp-lda", repeats=n).scores[0] for n in (1, 3)
    )
    assert accuracy_band(once) == accuracy_band(thrice) == chance_band(20)
