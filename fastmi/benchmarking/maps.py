"""The ERD maps of a run. A subject's are made while it is scored, from the same reading."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from fastmi.benchmarking.store import Store
from fastmi.benchmarking.workers import run_all
from fastmi.datasets.subject import Subject
from fastmi.evaluation.erd_maps import GROUP, PERMUTATIONS, ERDMaps
from fastmi.evaluation.scoring import Protocol, gather_subject


def permutations(subjects: int) -> int:
    """The test takes far longer than the maps, and a group's is over subjects instead."""
    return PERMUTATIONS if subjects < GROUP else 0


def of_resumed(
    subjects: Mapping[str, Subject],
    store: Store,
    protocol: Protocol,
    jobs: int,
    scheduler: str | None,
) -> dict[str, ERDMaps | str]:
    """The stored maps of subjects, given by their keys. One that has none is read for them."""
    found: dict[str, ERDMaps | str] = {}
    for key, subject in subjects.items():
        maps = store.get_maps(key)
        if maps and not (protocol.map_permutations and np.isnan(maps.p_value).all()):
            found[subject.name] = maps
    lacking = [key for key, subject in subjects.items() if subject.name not in found]
    if lacking:
        chosen, unscored = [subjects[key] for key in lacking], replace(protocol, recipes=[])
        for i, gathered in run_all(gather_subject, chosen, unscored, jobs, scheduler):
            if not isinstance(gathered, Exception):
                store.put_maps(lacking[i], gathered[1])
                found |= gathered[1].erd_maps
    return found
