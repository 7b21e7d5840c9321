"""What a run over many subjects returns."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from fastmi.evaluation.erd_maps import ERDMaps


@dataclass(frozen=True)
class SubjectScore:
    """One recipe's held-out scores on one subject, as fractions."""

    subject: str
    recipe: str
    accuracy: float
    auc: float
    kappa: float
    n_trials: int
    n_rejected: int  # by amplitude
    n_dropped: int  # past the end of the recording, or across a gap
    chance: float  # the share of the largest class
    p_value: float | None  # from the permutation test, if one ran
    classes: list[str]
    confusion: list[list[int]]  # true class by predicted class, summed over folds
    channels: list[str]
    patterns: list[list[float]]  # (components, channels), for display; empty without CSP
    # The first release kept none of these, so they are None in its results.
    auc_p_value: float | None = field(default=None, compare=False)
    fold_counts: list[list[int]] | None = field(default=None, compare=False)  # (folds, classes)
    cut: dict[str, Any] | None = field(default=None, compare=False)  # the filter and window used


@dataclass(frozen=True)
class ControlScore:
    """One recipe's AUC on one subject under a control, or else why there is none."""

    subject: str
    recipe: str
    control: str
    auc: float | None
    reason: str | None = None


@dataclass(frozen=True)
class Problem:
    """Why a subject, or one recipe on it, has no score."""

    subject: str
    recipe: str | None  # None: every recipe
    reason: str
    failed: bool  # False: skipped, because the recipe does not apply to this recording


@dataclass(frozen=True)
class BenchmarkResult:
    """Scores per subject and recipe, with all that a reader needs to judge them."""

    scores: list[SubjectScore]
    problems: list[Problem] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    settings: dict[str, Any] = field(default_factory=dict)
    simulated: bool = False
    controls: list[ControlScore] = field(default_factory=list)
    # Each subject's ERD maps, or why it has none. results.json does not hold them.
    erd_maps: dict[str, "ERDMaps | str"] = field(default_factory=dict, compare=False, repr=False)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Pickles of the first release lack the last two fields."""
        vars(self).update({"controls": [], "erd_maps": {}} | state)
