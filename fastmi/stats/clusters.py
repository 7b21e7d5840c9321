"""The cluster-based permutation test of Maris and Oostenveld (2007), for stacks of maps."""

from collections.abc import Sequence

import numpy as np

from fastmi._errors import require
from fastmi.stats.samples import special

_POINT_ALPHA = 0.05  # two-sided: a point that passes it alone may join a cluster
_BLOCK = 1_000_000  # points at once


def student(values: np.ndarray) -> np.ndarray:
    """The t statistic along the first axis, and 0 where nothing varies."""
    error = values.std(axis=0, ddof=1) / np.sqrt(len(values))
    return np.divide(values.mean(axis=0), error, out=np.zeros_like(error), where=error > 0)


def cluster_p_values(groups: Sequence[np.ndarray], permutations: int, seed: int) -> np.ndarray:
    """Test for a mean of zero, by flipping the signs of whole observations.

    Each group is (observations, ..., rows, columns), and the result (groups, ..., rows, columns).
    A point gets its cluster's p-value, which is corrected for all the maps of all the groups, or
    1 if it is in no cluster.
    """
    rng, largest, observed = np.random.default_rng(seed), np.zeros(permutations), []
    for group in groups:
        observed.append(_masses(student(group), len(group)))
        n, flat = len(group), group.reshape(len(group), -1)
        # Flipping leaves the sums of squares as they are, so t follows from the sums alone.
        norm = np.sqrt(n * np.square(flat).sum(axis=0))
        flat = flat / np.where(norm > 0, norm, 1)
        step = max(1, _BLOCK // flat.shape[1])
        for block in np.split(largest, range(step, permutations, step)):
            r = rng.choice([-1.0, 1.0], (len(block), n)) @ flat
            t = r * np.sqrt((n - 1) / np.maximum(1 - r * r, 1e-30))
            masses = _masses(t.reshape(len(block), *group.shape[1:]), n)
            np.maximum(block, masses.reshape(len(block), -1).max(axis=1), out=block)
    smaller = np.searchsorted(np.sort(largest), np.array(observed) * (1 - 1e-6))
    return (1 + permutations - smaller) / (1 + permutations)


def _masses(t: np.ndarray, n: int) -> np.ndarray:
    """For each point, the summed |t| of its cluster: neighbours in one map, of one sign."""
    ndimage = require("scipy.ndimage", "study", "The cluster test")
    threshold = special().stdtrit(n - 1, 1 - _POINT_ALPHA / 2)
    maps, within_a_map = t.reshape(-1, *t.shape[-2:]), np.zeros((3, 3, 3), bool)
    within_a_map[1] = ndimage.generate_binary_structure(2, 1)
    masses = np.zeros(t.size)
    for passed in (maps > threshold, maps < -threshold):
        points = np.flatnonzero(passed)
        cluster = ndimage.label(passed, within_a_map)[0].ravel()[points]
        masses[points] = np.bincount(cluster, abs(t.ravel()[points]))[cluster]
    return masses.reshape(t.shape)
