"""The other files that a recording is read from."""

import os
import re
from functools import lru_cache
from pathlib import Path

from fastmi.formats.limits import MAX_SIDECAR_BYTES, check_file
from fastmi.formats.text.table import decode_file


def companions(path: Path) -> list[Path]:
    """Every file besides `path` whose content can change what is read."""
    found = [sidecar(path, kind) for kind in ("events", "channels")]
    suffix = path.suffix.lower()
    if suffix == ".vhdr":
        found += [path.with_suffix(".eeg"), path.with_suffix(".vmrk")]
        try:
            fields = dict(brainvision_fields(path))
        except (OSError, ValueError):
            fields = {}  # reading it will say why
        found += [path.parent / fields[key] for key in ("datafile", "markerfile") if key in fields]
    elif suffix in (".set", ".fif"):
        # EEGLAB names its data file inside the header; FIF continues in name-1.fif, name-2.fif.
        pattern = r".*\.(fdt|dat)" if suffix == ".set" else re.escape(path.stem) + r"-\d+\.fif"
        names = _listing(path.parent, ".fif" if suffix == ".fif" else (".fdt", ".dat"))
        own = [name for name in names if Path(name).stem == path.stem and suffix == ".set"]
        found += [path.parent / n for n in own or names if re.fullmatch(pattern, n, re.IGNORECASE)]
    return [file for file in found if file]


def sidecar(path: Path, kind: str) -> Path | None:
    """The BIDS table of this kind for name_eeg.edf: name_events.tsv, or one that it inherits."""
    stem, _, last = path.name.partition(".")[0].rpartition("_")
    if last != "eeg" or not stem:
        return None
    beside = path.with_name(f"{stem}_{kind}.tsv")
    if os.path.lexists(beside):
        return beside
    if not stem.startswith("sub-"):
        return None
    entities = set(stem.split("_"))
    for folder in Path(os.path.abspath(path)).parents[:4]:
        fitting = [
            name
            for name in _listing(folder, f"{kind}.tsv")
            if name.split("_")[-1] == f"{kind}.tsv" and set(name.split("_")[:-1]) <= entities
        ]
        if fitting:
            return folder / max(fitting, key=len)
        if folder.name != "eeg" and not folder.name.startswith(("sub-", "ses-")):
            break  # this was the root of the data set
    return None


def brainvision_fields(path: Path) -> list[tuple[str, str]]:
    """The key=value lines of a BrainVision header or marker file, with keys in lower case."""
    check_file(path, MAX_SIDECAR_BYTES)
    fields, section = [], ""
    for line in decode_file(path.read_bytes()).splitlines():
        key, equals, value = (part.strip() for part in line.partition("="))
        key = key.lower()
        if key.startswith("["):
            section = key
        elif equals and "infos" in section and "user" not in section:  # others reuse the keys
            quoted = value.startswith('"') and value.endswith('"')
            fields.append((key, value[1:-1] if quoted else value))
    return fields


def _listing(folder: Path, ending: str | tuple[str, ...]) -> tuple[str, ...]:
    try:
        status = os.stat(folder)
        if status.st_size <= 4096:
            return _names.__wrapped__(folder, ending, ())
        # A large folder is listed once, not once for each of its subjects.
        return _names(folder, ending, (status.st_ino, status.st_mtime_ns, status.st_size))
    except OSError:
        return ()


@lru_cache(maxsize=16)
def _names(
    folder: Path, ending: str | tuple[str, ...], version: tuple[int, ...]
) -> tuple[str, ...]:
    return tuple(sorted(name for name in os.listdir(folder) if name.lower().endswith(ending)))
