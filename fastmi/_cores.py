"""How many cores this process may use."""

import math
import os
import re
from collections.abc import Iterator
from pathlib import Path


def available_cores() -> int:
    """The cores that the process may run on, or fewer if a container's CPU quota says so."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(1, math.ceil(min(cores or 1, cpu_quota())))


def cpu_quota(process: Path = Path("/proc/self")) -> float:
    """The tightest limit on the process's control group or one above it, in cores, or infinity."""
    try:
        return min(map(_quota, _group_folders(process)), default=math.inf)
    except (OSError, ValueError):  # not Linux, or no control groups
        return math.inf


def _group_folders(process: Path) -> Iterator[Path]:
    groups = {}  # by the type of file system: version 2 has one tree, and 1 a tree a controller
    for line in os.fsdecode((process / "cgroup").read_bytes()).splitlines():
        _, controllers, group = line.split(":", 2)
        if not controllers or "cpu" in controllers.split(","):
            groups["cgroup" if controllers else "cgroup2"] = Path(group)
    for line in os.fsdecode((process / "mountinfo").read_bytes()).splitlines():
        where, _, what = line.partition(" - ")
        kind, *_, options = what.split(" ")
        if kind in groups and (kind == "cgroup2" or "cpu" in options.split(",")):
            # A container often sees only its own part of the tree, from `top` down.
            top, folder = map(_unescaped, where.split()[3:5])
            inside = groups[kind].relative_to(top) if groups[kind].is_relative_to(top) else Path()
            yield from (folder / part for part in (inside, *inside.parents))


def _unescaped(path: str) -> Path:
    return Path(re.sub(r"\\([0-7]{3})", lambda octal: chr(int(octal[1], 8)), path))


def _quota(folder: Path) -> float:
    for names in ["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]:
        try:
            allowed, period = map(int, b" ".join((folder / n).read_bytes() for n in names).split())
        except (OSError, ValueError):  # the other version's files, or "max"
            continue
        if allowed > 0 and period > 0:
            return allowed / period
    return math.inf
