"""A study's subjects, one at a time, with an account of what went wrong."""

import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from fastmi._errors import collect_unconverged, listed, silenced
from fastmi.data.epoching import SubjectRuns
from fastmi.datasets.finding import Dataset, Subject, find_subjects
from fastmi.studies import set_iv

Result = TypeVar("Result")
Progress = Callable[[Sequence[Any]], Iterable[Any]]


@dataclass
class Source:
    """The data and the options of one run, and the notes and problems that it gathers."""

    data: Any
    task: str | None
    classes: Mapping[str, Any] | None
    seed: int
    shuffles: int
    ar_method: str
    finding: dict[str, Any]  # keywords of `find_subjects`
    progress: Progress = iter
    problems: list[tuple[str, str]] = field(default_factory=list)
    layout: str = ""  # of the data, once it has been found
    _notes: dict[str, list[str]] = field(default_factory=dict)

    def dataset(self, task: str | None = None) -> Dataset:
        file = set_iv.find(self.data)
        data = {set_iv.NAME: set_iv.training_trials(file)} if file else self.data
        return find_subjects(data, task=task or self.task or "imagery", **self.finding)

    def each(
        self, analyse: Callable[["Person"], Result], task: str | None = None
    ) -> dict[str, Result]:
        """Analyse every subject. One that fails is listed, unless none is left."""
        dataset, results, failures = self.dataset(task), {}, []
        self.layout = dataset.layout
        for note in dataset.notes:
            self.note(note)
        for subject in self.progress(dataset.subjects):
            person = Person(subject, self)
            with silenced(), collect_unconverged() as messages:  # reading names flat channels
                try:
                    results[subject.name] = analyse(person)
                except (ValueError, OSError) as error:
                    failures.append((f"{subject.name}, {task}" if task else subject.name, error))
            for message in messages:
                person.note(message)
        self.problems += [(name, str(error)) for name, error in failures]
        if not results and task is None:
            reasons = "; ".join(f"{name}: {reason}" for name, reason in self.problems[:3])
            raise ValueError(f"no subject could be analysed. {reasons}")
        return results

    def note(self, text: str, subject: str | None = None) -> None:
        names = self._notes.setdefault(text, [])
        if subject is not None and subject not in names:
            names.append(subject)

    @property
    def notes(self) -> list[str]:
        """Each note once, with the subjects that it applies to."""
        return [f"{listed(who)}: {text}" if who else text for text, who in self._notes.items()]


@dataclass(frozen=True)
class Person:
    """One subject of a run."""

    subject: Subject
    source: Source

    def read_runs(self, channels: Sequence[str] | None = None) -> SubjectRuns:
        recorded = SubjectRuns(self.subject.load(channels), self.source.classes)
        names = sorted(set(recorded.classes.values()))
        if len(names) != 2:
            raise ValueError(
                f"the studies compare two classes, not {listed(names)}: name two with --classes"
            )
        if recorded.dead.issuperset(recorded.channels):
            raise ValueError(f"no usable channel: {listed(recorded.channels)} are flat or railed")
        for note in recorded.notes:
            self.note(note)
        return recorded

    def note(self, text: str) -> None:
        self.source.note(text, self.subject.name)

    def shuffles(self, y: np.ndarray) -> Iterator[np.ndarray]:
        """Permutations of `y`, which do not depend on the other subjects of the run."""
        name = zlib.crc32(self.subject.name.encode("utf-8", "replace"))
        rng = np.random.default_rng([self.source.seed, name])
        return (rng.permutation(y) for _ in range(self.source.shuffles))
