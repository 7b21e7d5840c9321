"""What a model file says about a decoder, besides its plan."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Validation:
    """A decoder's cross-validated score, through the causal filter, as fractions."""

    accuracy: float
    auc: float
    kappa: float
    n_trials: int
    chance: float  # the share of the largest class
    method: str


@dataclass(frozen=True, eq=False)
class Description:
    """The fields that `Decoder` documents."""

    recipe: str
    channels: list[str]
    fs: float
    classes: list[str]
    window: tuple[float, float]
    score: Validation
    notes: list[str]
