"""The names of a report's files, and which files an earlier report left."""

import contextlib
import re
from collections.abc import Container, Iterable
from pathlib import Path

PAGE = "report.html"
_WINDOWS_DEVICES = re.compile(r"con|prn|aux|nul|com\d|lpt\d")
_LINK = re.compile(r'<a href="((?:figures/|tables/)?[a-z0-9_-]+\.(?:csv|md|tex|svg|pdf))"')


def safe_stem(name: str, pattern: str, taken: Container[str]) -> str:
    """A stem that is safe on every file system, and not yet taken once put into `pattern`."""
    stem = re.sub(r"[^a-z0-9_]+", "-", name.lower())[:80].strip("-") or "table"
    if _WINDOWS_DEVICES.fullmatch(stem):
        stem += "-table"
    candidate, copy = stem, 1
    while pattern.format(candidate) in taken:
        copy += 1
        candidate = f"{stem}-{copy}"
    return candidate


def report_files(folder: Path, mark: str) -> set[Path]:
    """The page in `folder` and the files that it links, if fastmi wrote it and it holds `mark`."""
    page = folder / PAGE
    text = page.read_text("utf-8", "replace") if page.is_file() else ""
    if mark not in text or "<dt>versions</dt><dd>fastmi " not in text:
        return set()
    return {page, *(folder / name for name in _LINK.findall(text))}


def remove_files(files: Iterable[Path]) -> None:
    """Remove a report's files, and its folders of figures and tables once they are empty."""
    for file in files:
        file.unlink(missing_ok=True)
        if file.parent.name in ("figures", "tables"):
            with contextlib.suppress(OSError):
                file.parent.rmdir()
