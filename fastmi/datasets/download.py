"""Fetching PhysioNet's EEG Motor Movement/Imagery data set."""

import io
import os
import re
from collections.abc import Callable, Iterable
from functools import partial
from hashlib import sha256
from pathlib import Path
from time import sleep
from typing import Any, NamedTuple

from fastmi._errors import require
from fastmi._files import write_atomic
from fastmi.formats.eegmmidb import BASELINE_RUN, EXCLUDED, TASK_RUNS
from fastmi.formats.text.table import decode_file

PHYSIONET = "https://physionet.org/files/eegmmidb/1.0.0/"
_SUMS = "SHA256SUMS.txt"
_SUBJECTS, _RUNS = 109, 14
_MAX_REPLY_BYTES = 64 * 2**20  # a run is under 3 MB
_TIMEOUT_SECONDS = 30
_FAILURES_IN_A_ROW = 3  # then the fault is the connection, not the files


class Downloaded(NamedTuple):
    """The files that were fetched, those that were already right, and the subjects left out."""

    fetched: list[Path]
    kept: list[Path]
    excluded: list[int]


def download_eegmmidb(
    folder: str | os.PathLike[str],
    *,
    subjects: Iterable[int] | None = None,
    runs: Iterable[int] | None = None,
    include_excluded: bool = False,
    base_url: str = PHYSIONET,
    retries: int = 3,
    progress: Callable[[int, int], object] | None = None,
) -> Downloaded:
    """Download runs into `folder`, checking each against the server's SHA256SUMS.txt.

    A file that is already there and passes its check is not fetched again, and a file appears
    under its name only once it has passed.

    Args:
        folder: Where to put the files, a subfolder for each subject.
        subjects: Numbers from 1 to 109. By default, all.
        runs: Numbers from 1 to 14. By default the baseline, movement and imagery runs.
        include_excluded: Also fetch the six subjects that are left out by default.
        base_url: The folder on the server, for a mirror.
        retries: Further attempts at a file, with growing pauses.
        progress: Called with the number of files done and their total.

    Returns:
        The files that were fetched, those that were already right, and the subjects left out.

    Raises:
        OSError: Some files could not be fetched. The others are kept.
    """
    people = _numbers(
        range(1, _SUBJECTS + 1) if subjects is None else subjects, "subject", _SUBJECTS
    )
    usual = (BASELINE_RUN, *TASK_RUNS["movement"], *TASK_RUNS["imagery"])
    chosen = _numbers(usual if runs is None else runs, "run", _RUNS)
    excluded = [] if include_excluded else [n for n in people if n in EXCLUDED]
    names = [f"S{n:03}/S{n:03}R{run:02}.edf" for n in people if n not in excluded for run in chosen]
    if not names:
        raise ValueError("those subjects are left out by default; --include-excluded fetches them")
    if not re.match("https?://[^/]", base_url) or retries < 0:
        raise ValueError("base_url must begin with http:// or https://, and retries be 0 or more")
    pooch = require("pooch", "study", "Downloading")
    downloader = pooch.HTTPDownloader(chunk_size=2**16, timeout=_TIMEOUT_SECONDS)
    fetch = partial(_fetch, downloader, base_url.rstrip("/"), retries)
    root = Path(os.path.expanduser(folder))
    root.mkdir(parents=True, exist_ok=True)
    sums = _checksums(fetch, root / _SUMS, names)

    result = Downloaded([], [], excluded)
    failures, in_a_row = [], 0
    for done, name in enumerate(names):
        if progress:
            progress(done, len(names))
        path = root / name
        if path.is_file() and pooch.file_hash(str(path)) == sums[name]:
            result.kept.append(path)
            continue
        try:
            content = fetch(name, partial(_check_hash, sums[name]))
        except ConnectionError as error:
            failures.append(str(error))
            if (in_a_row := in_a_row + 1) == _FAILURES_IN_A_ROW:
                break
            continue
        write_atomic(path, content)
        result.fetched.append(path)
        in_a_row = 0
    if failures:
        lacking = len(names) - len(result.fetched) - len(result.kept)
        raise ConnectionError(
            f"{lacking} of {len(names)} files are not downloaded; run it again to get the rest. "
            + "; ".join(failures[:_FAILURES_IN_A_ROW])
        )
    if progress:
        progress(len(names), len(names))
    return result


def _numbers(values: Iterable[Any], what: str, most: int) -> list[int]:
    numbers = set()
    for value in values if isinstance(values, Iterable) else [values]:
        if isinstance(values, str) or value not in range(1, most + 1):
            raise ValueError(f"a {what} is a number from 1 to {most}, not {value!r}")
        numbers.add(int(value))
    if not numbers:
        raise ValueError(f"no {what} is chosen")
    return sorted(numbers)


def _checksums(fetch: Callable[..., bytes], copy: Path, names: list[str]) -> dict[str, str]:
    """The server's list, or with no connection the copy from an earlier download."""
    parse = partial(_parse_sums, names)
    try:
        content = fetch(_SUMS, parse)
    except ConnectionError as error:
        try:
            return parse(copy.read_bytes())
        except (OSError, ValueError):
            raise error from None
    if not copy.is_file() or copy.read_bytes() != content:
        write_atomic(copy, content)
    return parse(content)


def _parse_sums(names: list[str], content: bytes) -> dict[str, str]:
    lines = (line.split() for line in decode_file(content).splitlines())
    sums = {
        words[1].lstrip("*").removeprefix("./"): words[0].lower()
        for words in lines
        if len(words) > 1 and re.fullmatch("[0-9a-fA-F]{64}", words[0])
    }
    if absent := [name for name in names if name not in sums]:
        raise ValueError(f"it lists no checksum for {absent[0]}")
    return sums


def _check_hash(expected: str, content: bytes) -> None:
    if sha256(content).hexdigest() != expected:
        raise ValueError(f"its checksum differs from the one in {_SUMS}")


class _Reply(io.BytesIO):
    def write(self, chunk: Any) -> int:
        if self.tell() + len(chunk) > _MAX_REPLY_BYTES:
            raise ValueError(f"the reply is over the limit of {_MAX_REPLY_BYTES:,} bytes")
        return super().write(chunk)


def _fetch(
    downloader: Any, base_url: str, retries: int, name: str, check: Callable[[bytes], object]
) -> bytes:
    """A reply that passes `check`, or a ConnectionError with the last reason."""
    for attempt in range(retries + 1):
        if attempt:
            sleep(min(0.25 * 2**attempt, 10))
        reply = _Reply()
        try:
            downloader(f"{base_url}/{name}", reply, None)
            check(reply.getvalue())
            return reply.getvalue()
        except ValueError as error:
            reason = str(error)
        except OSError as error:  # every error of requests is one
            status = getattr(getattr(error, "response", None), "status_code", None)
            reason = (
                f"HTTP status {status}" if status else f"no whole reply ({type(error).__name__})"
            )
            if status in (401, 403, 404, 410):
                break
    raise ConnectionError(f"cannot fetch {base_url}/{name}: {reason}")
