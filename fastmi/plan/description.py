"""What a model file says about a decoder, besides its plan."""

from dataclasses import KW_ONLY, dataclass


@dataclass(frozen=True)
class Validation:
    """A decoder's cross-validated score, through the causal filter, as fractions."""

    accuracy: float
    auc: float
    kappa: float
    n_trials: int
    chance: float  # the share of the largest class
    method: str

    def verdict(self, recipe: str) -> list[str]:
        """A note on what to try, if guessing could well have reached this accuracy."""
        from fastmi.stats import chance_band

        if self.accuracy > (highest := chance_band(self.n_trials, self.chance)[1]) + 1e-9:
            return []
        advice = ["record more trials" if self.n_trials < 100 else "practise with feedback"]
        advice += ["check the electrodes over the motor cortex with fastmi info"]
        advice += ["start from a prior" if recipe == "adaptive" else "use the recipe adaptive"]
        return [
            f"this model is no better than chance: guessing reaches {highest:.1%} on "
            f"{self.n_trials} trials. To do better, {', '.join(advice[:-1])}, or {advice[-1]}"
        ]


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
    _: KW_ONLY
    band: tuple[float, float] | None = None
    cues: tuple[tuple[str, str], ...] = ()
