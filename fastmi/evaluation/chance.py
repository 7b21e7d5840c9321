"""What guessing gives on the very folds over which a subject's score is the mean."""

import numpy as np

from fastmi.evaluation.results import SubjectScore
from fastmi.stats import chance_band

_Z_95 = 1.959964


def accuracy_band(score: SubjectScore) -> tuple[float, float]:
    """The 95% band of a guesser who is right as often as one who names the likeliest class."""
    counts = _counts(score)
    sizes = counts.sum(axis=1)
    chance = float((counts / sizes[:, None]).mean(axis=0).max())
    return chance_band(sizes.tolist(), chance)


def auc_band(score: SubjectScore) -> tuple[float, float]:
    """The 95% band of the AUC, by the normal approximation."""
    half = min(_Z_95 * auc_error(score), 0.5)
    return 0.5 - half, 0.5 + half


def auc_error(score: SubjectScore) -> float:
    """The standard deviation of a guesser's AUC, from Mann and Whitney's U in each fold."""
    counts = _counts(score)
    if not counts.all():  # such folds have the AUC of all trials together
        counts = counts.sum(axis=0, keepdims=True)
    sizes = counts.sum(axis=1, keepdims=True)
    variance = (sizes + 1) / (12 * counts * (sizes - counts))
    # The classes' AUCs are averaged. Two are the same; for more, the mean error is a bound.
    return float(np.sqrt(variance.sum(axis=0)).mean() / len(counts))


def _counts(score: SubjectScore) -> np.ndarray:
    """(folds, classes) test trials. The first release kept no folds, so its scores have one."""
    if score.fold_counts:
        return np.array(score.fold_counts)
    largest = round(score.chance * score.n_trials)
    rest = np.array_split(range(score.n_trials - largest), len(score.classes) - 1)
    return np.array([[largest, *map(len, rest)]])
