"""What a stream keeps between pushes. `live/assembly.py` lays it out, and kernels work in it.

    state    one STATE record: sizes, counters, and the places of the parts of `reals`
    program  an INSTRUCTION for each step of the plan
    ints     | the chunk's row for each channel | the tables of spectra |
    reals    | weights | sections | mixed | delays | ring | constants and outputs | scratch |

A sample's way through `reals`, where `stride` is the number of rows, padded to whole vectors:

    channels --weights--> mixed (BLOCK, stride) --sections, delays--> ring (window, stride)
    ring --first instructions--> outputs --later instructions--> scores --> probabilities
"""

import numpy as np

BLOCK = 8  # samples that are mixed together
NEVER = 2**62  # samples until something that is switched off


def _record(whole: str, real: str = "") -> np.dtype:
    fields = [(name, "i8") for name in whole.split()] + [(name, "f8") for name in real.split()]
    return np.dtype(fields, align=True)


STATE = _record(
    # Sizes, then places in `reals`.
    "channels stride sections window hop held_limit block "
    "weights sos mixed delays ring scores smoothed scratch "
    # Samples: pushed, until the next decision, since the filter started, and repeated.
    "seen due_in clean held "
    "oldest smoothing "  # the ring's next slot; whether `smoothed` holds a decision
    # The guard: the place of its rows, and samples left in the block. Then `seen` when trust
    # returns, and when NaN or a dropout, which restart the filter anyway, have left the level.
    "guard block_left after_gap spoiled_until excused_until "
    # Re-centring: the instruction that gives the covariance, its size, and three matrices' places.
    "source size reference pending whitener "
    "count memory fresh probation countdown "  # as in `recentre.py`
    # Commands: two places, then as in `commands.py`.
    "task means age age_limit armed above last quiet pause tracking",
    "retention threshold "  # of the probabilities
    "task_mean side_variance task_variance side_floor task_floor fire_at release_at",
)

INSTRUCTION = _record(
    "operation "
    "source taken target given "  # the input's place and size, and the output's
    "constants table table_size "  # places in `reals` and in `ints`
    # The first four operations read the ring: `source` is their first row, `taken` their rows.
    "start step delays lag "
    "count rank size flag"  # of points and neighbours; whiteners and their shape; a switch
)
