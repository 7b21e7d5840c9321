"""What is particular to PhysioNet's EEG Motor Movement/Imagery data set."""

import os
import re

TASK_RUNS = {"imagery": (4, 8, 12), "movement": (3, 7, 11)}
BASELINE_RUN = 1
EXCLUDED = (43, 84, 88, 89, 92, 100)
FISTS_FEET_RUNS = (5, 6, 9, 10, 13, 14)
FISTS_FEET = {"T1": "fists", "T2": "feet"}


def subject_and_run(name: str) -> tuple[int, int] | None:
    """The numbers in a file name such as S001R04.edf."""
    match = re.fullmatch(r"S(\d{3,9})R(\d\d)\.edf", name, re.IGNORECASE)
    return (int(match[1]), int(match[2])) if match else None


def is_fists_feet(path: str | os.PathLike[str]) -> bool:
    """Whether T1 and T2 mean both fists and both feet in this file, or the one it links to."""
    names = os.path.basename(path), os.path.basename(os.path.realpath(path))
    matches = (re.search(r"S\d{3,9}[_-]?R(\d\d)(?!\d)", name, re.IGNORECASE) for name in names)
    return any(match and int(match[1]) in FISTS_FEET_RUNS for match in matches)
