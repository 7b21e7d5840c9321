"""Grouping one subject's files into sessions, by their names alone."""

import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

# How a file's session was told, in words that complete "Sessions come from ...".
BIDS, NAMES, SUBFOLDERS, FILES = "BIDS ses- labels", "file names", "subfolders", "single files"

_BIDS_LABEL = re.compile(r"(?:^|_)ses-([a-z0-9]+)", re.IGNORECASE)
_NUMBERED = re.compile(r"(?<![a-z])(?:session|sess|ses|day|visit)[ _-]?(\d+)", re.IGNORECASE)
# The Graz data sets: subject, session if there are more than two, then Training or Evaluation.
GRAZ_NAME = re.compile(r"([ABS]\d\d)(0\d)?([TE])\.(?i:gdf|mat|npz|edf|fif)")
# Words that tell the order of sessions, which the alphabet would get wrong.
_EARLY = re.compile(r"(pre|before|baseline|calib|train|offline)", re.IGNORECASE)
_LATE = re.compile(r"(post|after|test|eval|online|follow)", re.IGNORECASE)


def natural_key(text: str) -> list[tuple[int, str]]:
    """A sort key that puts run2 before run10."""
    parts = re.findall(r"[0-9]{1,18}|[^0-9]+", text)
    return [(int(p), p) if p[0] in "0123456789" else (-1, p.casefold()) for p in parts]


def names_a_session(name: str) -> bool:
    """Whether a folder is named as a session and nothing else, as day2 or ses-pre is."""
    return bool(_BIDS_LABEL.fullmatch(name) or _NUMBERED.fullmatch(name))


def before_session(name: str) -> str:
    """What a name such as anna_day2 begins with, or "" if it names no session."""
    match = _NUMBERED.search(name)
    return name[: match.start()].rstrip(" _-") if match else ""


def group_sessions(files: Sequence[Path]) -> tuple[list[list[Path]], set[str]]:
    """One subject's files as sessions in order of time, and what the sessions were told by."""
    if not files:
        return [], set()
    common = Path(os.path.commonpath([file.parent for file in files]))
    sessions: dict[tuple[str, ...], list[Path]] = {}
    told_by = set()
    for file in files:
        key, source = _session_of(file, common)
        sessions.setdefault(key, []).append(file)
        told_by.add(source)
    keys = list(sessions) if told_by == {FILES} else sorted(sessions, key=_time_order)
    return [sessions[key] for key in keys], told_by


def describe(told_by: Iterable[str]) -> str:
    """One sentence on how files were grouped into sessions."""
    sources = set(told_by)
    named = " and ".join(source for source in (BIDS, NAMES, SUBFOLDERS) if source in sources)
    if not named:
        return "Each file is one session, in the order of the files' names."
    rest = "; any other file is a session of its own" if FILES in sources else ""
    return f"Sessions come from {named}{rest}."


def _session_of(file: Path, common: Path) -> tuple[tuple[str, ...], str]:
    """A key that the files of one session share, and where it was found."""
    folders = file.parent.relative_to(common).parts
    if label := _BIDS_LABEL.search(file.name):
        return (label[1].lower(),), BIDS
    if graz := GRAZ_NAME.fullmatch(file.name):
        return (graz[2] or ("1" if graz[3] == "T" else "2"),), NAMES
    for depth, folder in enumerate(folders, 1):
        if _NUMBERED.search(folder):
            return folders[:depth], SUBFOLDERS
    if numbers := _NUMBERED.findall(file.name):
        return (*folders[:1], *(str(int(number[:18])) for number in numbers)), NAMES
    if folders:
        return folders[:1], SUBFOLDERS
    if names_a_session(file.parent.name):
        return ("",), SUBFOLDERS
    return (file.name,), FILES


def _time_order(key: tuple[str, ...]) -> list[tuple[int, list[tuple[int, str]]]]:
    words = [part.removeprefix("ses-") for part in key]
    return [(bool(_LATE.match(w)) - bool(_EARLY.match(w)), natural_key(w)) for w in words]
