"""The choice of channels on which two paired conditions differ."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fastmi.stats._paired import is_constant, paired_differences, signed_rank_p, t_test_p
from fastmi.stats._samples import check_fraction, finite
from fastmi.stats._shapiro import shapiro_p


@dataclass(frozen=True, eq=False)
class ChannelChoice:
    """The outcome of `select_channels`. Every array is ``(channels,)``."""

    selected: np.ndarray  # a mask: p_value < alpha; it may be all False
    p_value: np.ndarray  # not corrected for the number of channels
    normal: np.ndarray  # a mask: True had the t-test, False had Wilcoxon's
    normality_p: np.ndarray  # Shapiro-Wilk; 0 where the difference is constant


def select_channels(
    a: ArrayLike, b: ArrayLike, *, alpha: float = 0.05, normality_alpha: float = 0.05
) -> ChannelChoice:
    """Test each channel for a difference between ``a`` and ``b``, both ``(pairs, channels)``.

    A channel whose differences pass the Shapiro-Wilk test gets a paired t-test; any other
    gets Wilcoxon's signed-rank test. One with no difference at all has p = 1.
    """
    check_fraction(alpha, "alpha")
    check_fraction(normality_alpha, "normality_alpha")
    x, y = finite(a, "a", ndim=2), finite(b, "b", ndim=2)
    if x.shape != y.shape:
        raise ValueError(f"a and b are paired and need the same shape, not {x.shape} and {y.shape}")
    if len(x) < 3:
        raise ValueError(f"choosing channels needs at least 3 pairs of trials, not {len(x)}")

    d, noise = paired_differences(x.T, y.T)
    varies = ~is_constant(d, noise)
    normality = np.zeros(len(d))
    normality[varies] = shapiro_p(d[varies])
    normal = normality >= normality_alpha
    p = np.empty(len(d))
    p[normal] = t_test_p(d[normal])
    p[~normal] = signed_rank_p(d[~normal], noise[~normal])
    return ChannelChoice(p < alpha, p, normal, normality)
