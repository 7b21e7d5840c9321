"""The section on what the scores are made of."""

from fastmi._errors import listed
from fastmi.evaluation.controls import CONTROLS
from fastmi.evaluation.results import BenchmarkResult
from fastmi.evaluation.verdict import ALPHA, ControlMean, missing_controls
from fastmi.report.benchmark.scores import Ranked, mean_of
from fastmi.report.document import Block, Figure, Table
from fastmi.report.plots.controls import plot_controls

_LEGEND = (
    "Mean AUC under each control. The cue is the first half second; eyes, visual and motor are "
    "frontal, occipital and sensorimotor electrodes, the last from 0.5 s."
)


def control_blocks(
    result: BenchmarkResult, ranked: Ranked, means: list[ControlMean]
) -> list[Block]:
    blocks: list[Block] = []
    if means:
        scored = {name: mean_of(scores, "auc") for name, scores in ranked.items()}
        caption = (
            "Each recipe, scored again on a part of the data. Imagery shows on sensorimotor "
            "electrodes, and the other rows should stay near 50%, except that it begins within the "
            f"first half second. Luck takes any of these means above its grey bar in at most "
            f"{ALPHA:.0%} of runs."
        )
        size = 6.4, 1.3 + 7 * max(0.44, 0.075 * len(scored))
        found = {(mean.recipe, mean.control): mean.auc for mean in means}
        rows = [[name, scored[name], *(found.get((name, c)) for c in CONTROLS)] for name in ranked]
        header = ["Recipe", "As scored", *CONTROLS]
        formats = dict.fromkeys(header[1:], ".1%")
        blocks += [
            Figure("controls", caption, lambda ax: plot_controls(ax, scored, means), size),
            Table("control-means", _LEGEND, header, rows, formats),
        ]
    missing = [
        [control, ", ".join(recipes), listed(subjects, 4), reason]
        for control, recipes, subjects, reason in missing_controls(result)
    ]
    if missing:
        header = ["Control", "Recipes", "Subjects", "Reason"]
        blocks.append(Table("controls-missing", "Controls with no score.", header, missing))
    return blocks
