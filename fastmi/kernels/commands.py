"""From decisions to commands: one for each intention, and none at rest.

The evidence is the sum of two standard scores: how far the leading class is ahead of its usual
score, and how much more than usual the window looks like a task. Their running means take out a
day's bias, and their running variances can only make a command harder to give.
"""

import math
from typing import Any

from numpy import ndarray

from fastmi.kernels.jit import kernel
from fastmi.kernels.views import view

NO_COMMAND = -1
LEAST_LEAD = 0.5  # standard deviations: a task alone, with no sign of its class, gives no command


@kernel
def _command(valid: bool, classes: int, state: Any, reals: ndarray) -> int:
    """The class whose command fires at this decision, if any."""
    state.quiet = max(state.quiet - state.hop, 0)
    if not valid:
        state.armed, state.above = 0, -1
        return NO_COMMAND
    scores, means = view(reals, state.scores, (classes,)), view(reals, state.means, (classes,))
    state.age = min(state.age + state.hop, state.age_limit)
    rate = min(state.hop / state.age, 1.0) * state.tracking
    centre = 0.0
    for k in range(classes):
        centre += scores[k] / classes
    best, lead, squares = 0, -math.inf, 0.0
    for k in range(classes):
        means[k] += rate * (scores[k] - centre - means[k])
        excess = scores[k] - centre - means[k]
        squares += excess * excess / classes
        if excess > lead:
            best, lead = k, excess
    state.task_mean += rate * (reals[state.task] - state.task_mean)
    task = reals[state.task] - state.task_mean
    state.side_variance += rate * (squares - state.side_variance)
    state.task_variance += rate * (task * task - state.task_variance)
    lead /= math.sqrt(max(state.side_variance, state.side_floor))
    task /= math.sqrt(max(state.task_variance, state.task_floor))
    evidence = (lead + task) / math.sqrt(2.0)

    if evidence < state.release_at:
        state.armed = 1
    if evidence < state.fire_at:
        state.above = -1
    else:
        state.above = state.above + state.hop if state.above >= 0 and best == state.last else 0
    state.last = best
    # Holding for a block gives the guard time to notice a fault that caused the evidence.
    if not state.armed or state.quiet or state.above < state.block or lead < LEAST_LEAD:
        return NO_COMMAND
    state.armed, state.quiet = 0, state.pause
    return best
