"""A MOABB data set as subjects. MOABB is never imported: the caller's object does the loading."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from fastmi.data.classes import ClassName
from fastmi.data.recording import Recording, Run
from fastmi.datasets.sessions import natural_key
from fastmi.datasets.subject import Subject
from fastmi.formats.foreign import calling
from fastmi.formats.read import read


def is_moabb(data: object) -> bool:
    return any(
        cls.__name__ == "BaseDataset" and cls.__module__.startswith("moabb.")
        for cls in type(data).__mro__
    )


@dataclass(frozen=True, eq=False)
class MoabbSubject(Subject):
    """One subject, fetched by the data set only when its runs or sessions are asked for."""

    _dataset: Any = field(default=None, repr=False)
    _number: Any = field(default=None, repr=False)
    _sessions: list[int] = field(default_factory=list, repr=False)  # known once it is fetched

    @property
    def sessions(self) -> tuple[int, ...]:
        if not self._sessions:
            self._fetch()
        return tuple(self._sessions)

    def load(self, channels: Sequence[str] | None = None) -> Iterator[Run]:
        options = self._options if channels is None else {**self._options, "channels": channels}
        raws = self._fetch()  # at once, so that `sessions` need not fetch them again
        return (self._with_cues(read(raw, **options)) for raw in raws)

    def fingerprint(self) -> str:
        plain = str | int | float | list | tuple | dict | None
        settings = [
            item for item in sorted(vars(self._dataset).items()) if isinstance(item[1], plain)
        ]
        facts = type(self._dataset).__name__, settings, self._number, sorted(self._options.items())
        return hashlib.sha256(ascii(facts).encode()).hexdigest()[:32]

    def _fetch(self) -> list[Any]:
        with calling("mne", "Loading a MOABB data set", f"MOABB cannot load subject {self.name}"):
            sessions = self._dataset.get_data(subjects=[self._number])[self._number]
        # MOABB begins the name of each session and run with its place in time.
        ordered = [sessions[name] for name in sorted(sessions, key=natural_key)]
        self._sessions[:] = [session for session, runs in enumerate(ordered) for _ in runs]
        return [runs[name] for runs in ordered for name in sorted(runs, key=natural_key)]

    def _with_cues(self, run: Run) -> Run:
        """Keep MOABB's annotations, which it has moved from each trigger to its task."""
        names = {name: ClassName(name, str(code)) for name, code in self._dataset.event_id.items()}
        if isinstance(run, Recording):
            run.events = [e._replace(label=names[e.label]) for e in run.events if e.label in names]
        if "unit" not in self._options:
            run.data *= getattr(self._dataset, "unit_factor", 1e6) / 1e6  # not all store volts
        run.source = f"{self._dataset.code}, subject {self.name}"
        return run
