"""Statistics across trials and subjects.

`confidence_interval`, `chance_band` and `holm` need NumPy only; the tests need SciPy.
"""

from fastmi.stats.anova import Effect, levene, repeated_measures_anova, two_way_anova
from fastmi.stats.channels import ChannelChoice, select_channels
from fastmi.stats.comparisons import Comparison, compare_paired, holm, scheffe, tukey
from fastmi.stats.intervals import chance_band, confidence_interval

__all__ = [
    "ChannelChoice",
    "Comparison",
    "Effect",
    "chance_band",
    "compare_paired",
    "confidence_interval",
    "holm",
    "levene",
    "repeated_measures_anova",
    "scheffe",
    "select_channels",
    "tukey",
    "two_way_anova",
]
