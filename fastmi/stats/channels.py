"""The choice of channels on which two paired conditions differ."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fastmi.stats._paired import is_constant, paired_differences, signed_rank_p, t_test_p
from fastmi.stats._shapiro import shapiro_p
from fastmi.stats.samples import check_fraction, finite


@dataclass(frozen=True, eq=False)
class ChannelChoice:
    """The outcome of `select_channels`. Every array is (channels,).

    Args:
        selected: A mask of the channels with `p_value` < alpha. It may be all False.
        p_value: Not corrected for the number of channels.
        normal: A mask: True had the t-test, and False had Wilcoxon's.
        normality_p: Shapiro and Wilk's; 0 where the difference is constant.
    """

    selected: np.ndarray
    p_value: np.ndarray
    normal: np.ndarray
    normality_p: np.ndarray


def select_channels(
    a: ArrayLike, b: ArrayLike, *, alpha: float = 0.05, normality_alpha: float = 0.05
) -> ChannelChoice:
    """Test each channel for a difference between two paired conditions.

    A channel whose differences pass the Shapiro-Wilk test gets a paired t-test, and any other
    gets Wilcoxon's signed-rank test, as in Eva, Lazăr and Fira (2015). One with no difference at
    all has p = 1.

    Args:
        a, b: (pairs, channels), with three or more pairs.
        alpha: The level at which a channel is selected.
        normality_alpha: The level at which its differences count as not normal.

    Returns:
        A `ChannelChoice`, whose `selected` is a mask of the channels.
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
