"""What the Graz data sets leave unsaid: their electrodes, their timing and their event codes."""

import re
from bisect import bisect_left
from typing import NamedTuple

from fastmi.data.recording import Event

ELECTRODES_2A = (
    "Fz FC3 FC1 FCz FC2 FC4 C5 C3 C1 Cz C2 C4 C6 CP3 CP1 CPz CP2 CP4 P1 Pz P2 POz".split()
)
TRIAL_START, REJECTED = "768", "1023"  # GDF's codes
_EOG = ["EOG1", "EOG2", "EOG3"]


class DataSet(NamedTuple):
    """A data set of BNCI Horizon 2020. `cue` and `task` are seconds: from the start of a trial
    to its cue, and from there to the end of the imagery."""

    name: str
    files: str
    fs: float
    channels: list[str]
    cue: float
    task: float


_DATA_SETS = [
    DataSet("001-2014 (BCI Competition IV 2a)", r"A0\d[TE]", 250, ELECTRODES_2A + _EOG, 2, 4),
    DataSet(
        "004-2014 (BCI Competition IV 2b)", r"B0\d[TE]", 250, ["C3", "Cz", "C4", *_EOG], 3, 4.5
    ),
    DataSet("002-2014", r"S\d\d[TE]", 512, [f"ch{i}" for i in range(1, 16)], 3, 5),
    DataSet(
        "001-2015", r"S\d\d[ABC]", 512, "FC3 FCz FC4 C5 C3 C1 Cz C2 C4 C6 CP3 CPz CP4".split(), 0, 5
    ),
]


def bnci_data_set(stem: str, fs: float, channels: int, classes: int) -> DataSet | None:
    """The data set of a file, by its name and shape. The shape of 2a needs no name."""
    for known in _DATA_SETS:
        named = re.search(known.files, stem, re.IGNORECASE) or (channels, classes) == (25, 4)
        if named and (fs, channels) == (known.fs, len(known.channels)):
            return known
    return None


def without_rejected(events: list[Event]) -> list[Event]:
    """The events, less each mark of a rejected trial and the others of that trial."""
    samples = [event.sample for event in events]
    starts = [event.sample for event in events if event.label == TRIAL_START]
    others = [e.sample for e in events if e.label not in (TRIAL_START, REJECTED)]
    kept, done = [], 0
    for mark in (event for event in events if event.label == REJECTED):
        if starts:  # the mark is at the start of its trial, or within it
            following = bisect_left(starts, mark.sample + 1)
            first = starts[following - 1] if following else mark.sample
            stop = starts[following] if following < len(starts) else samples[-1] + 1
        else:
            first, stop = mark.sample, mark.sample + max(1, mark.duration)
            if mark.duration <= 1 and (cue := bisect_left(others, first)) < len(others):
                stop = others[cue] + 1
        kept += events[done : bisect_left(samples, first)]
        done = max(done, bisect_left(samples, stop))
    return kept + events[done:]
