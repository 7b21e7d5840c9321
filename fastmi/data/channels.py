"""Channel names, and the health of channels."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import lru_cache

import numpy as np

from fastmi.data.positions import OLD_NAMES, scalp_position

_PREFIX = r"(?i)^(?:eeg|pol|raw)[\s:._-]*"
_SUFFIX = (
    r"(?i)[\s.]*(?:[-_: ]\s*(?:ref\d?|le|ar|avg?|car|a1\+?a2|[am][12])|[(\[].?v[)\]]|_[nuµμm]v)$"
)
_EARS = ("A1", "A2", "M1", "M2")


class MissingChannelsError(ValueError):
    """Channels were asked for that a recording does not have."""


class Alias(str):
    """A name that also answers to the file's own word for it: C3 to "C3-Pz", left to "1"."""

    original: str

    def __new__(cls, name: str, original: str = "") -> "Alias":
        alias = super().__new__(cls, name)
        alias.original = original
        return alias


def is_electrode(name: str) -> bool:
    """Whether a plain name is a standard place on the head."""
    return name.upper() in _EARS or scalp_position(name) is not None


def are_sockets(names: Iterable[str]) -> bool:
    """Whether these are BioSemi's A1 to H32, of which some look like electrodes."""
    return {"A32", "C32"} <= set(names)


@lru_cache(maxsize=4096)
def plain_name(label: str) -> str:
    """The standard spelling of an electrode: "Fc5." gives "FC5", "EEG C3-REF" gives "C3".

    A label that names no electrode only loses its padding.
    """
    label = " ".join(label.replace("\0", " ").split()).rstrip(". ")
    if len(label) > 64:
        return label
    core = re.sub(_PREFIX, "", label)
    for _ in range(2):  # a reference and a unit
        core = re.sub(_SUFFIX, "", core)
    parts = [part.strip(". ").upper() for part in core.split("-")]
    if len(parts) > 2 or not all(is_electrode(part) for part in parts):
        return label
    return "-".join(p.replace("Z", "z").replace("FP", "Fp").replace("H", "h") for p in parts)


def plain_names(labels: Iterable[str]) -> list[str]:
    """Plain names, all different: a name that repeats becomes "F1#1", "F1#2"."""
    names = [
        label if isinstance(label, Alias) else plain_name(str(label)) or f"ch{i}"
        for i, label in enumerate(labels, 1)
    ]
    counts = Counter(name.casefold() for name in names)
    last: Counter[str] = Counter()
    for i, name in enumerate(names):
        key = name.casefold()
        if counts[key] > 1:
            last[key] += 1
            while f"{key}#{last[key]}" in counts:
                last[key] += 1
            names[i] = f"{name}#{last[key]}"
    return names


def without_shared_reference(names: list[str]) -> list[str]:
    """Plain names in which "C3-Pz" is C3, if Pz is the reference of every electrode."""
    pairs = {name: name.split("-") for name in names if "-" in name}
    pairs = {name: pair for name, pair in pairs.items() if all(map(is_electrode, pair))}
    references = {pair[-1] for pair in pairs.values()}
    if len(pairs) < 2 or len(references) > 1:
        return names
    if any(is_electrode(name) and name not in references for name in names):
        return names
    return [Alias(pairs[name][0], name) if name in pairs else name for name in names]


def find_channels(available: Sequence[str], wanted: Iterable[str]) -> list[int]:
    """The index in `available` of each wanted channel, whatever its spelling there."""
    names = without_shared_reference(plain_names(available))
    exact: dict[str, list[int]] = {}
    loose: dict[str, list[int]] = {}
    for i, name in enumerate(names):
        stem = name.partition("#")[0].upper()
        exact.setdefault(name.upper(), []).append(i)
        if isinstance(name, Alias):
            exact.setdefault(name.original.upper(), []).append(i)
        for key in {OLD_NAMES.get(stem, stem), stem.partition(" ")[2]} - {""}:
            loose.setdefault(key, []).append(i)  # the second finds "ECG1" in "ECG ECG1"
    found, missing = [], []
    for label in [wanted] if isinstance(wanted, str) else map(str, wanted):
        key = plain_name(label).upper()
        matches = exact.get(key) or loose.get(OLD_NAMES.get(key, key), [])
        if len(matches) > 1 and label.upper() != key:  # "C3-A2", beside "C3-A1"
            matches = [i for i in matches if available[i] == label] or matches
        if len(matches) > 1:
            options = ", ".join(f"{names[i]} ({str(available[i])!r})" for i in matches)
            raise ValueError(f"channel {label!r} is ambiguous: choose from {options}")
        found += matches
        if not matches:
            missing.append(label)
    if missing:
        present = ", ".join(names[:80]) + (", ..." if len(names) > 80 else "")
        plural = "s" * (len(missing) > 1)
        raise MissingChannelsError(
            f"missing channel{plural} {', '.join(missing)}; the data has {present}"
        )
    return found


def dead_channels(data: np.ndarray) -> list[int]:
    """Channels that are flat, or railed: at their extremes for half of the samples or more.

    `data` is (channels, samples) or (trials, channels, samples).
    """
    if data.size == 0:
        return []
    rows = data if data.ndim == 2 else _rows(data[:: max(1, len(data) // 8)])
    # A loose screen on 64 to 128 samples, so that healthy channels are never read in full.
    screen = np.ascontiguousarray(rows[:, :: max(1, rows.shape[1] // 64) | 1])
    doubtful = np.flatnonzero(_share_at_extremes(screen) >= 0.25)
    return [int(i) for i in doubtful if _fault(data[..., i, :].ravel())]


def suspect_channels(data: np.ndarray) -> dict[int, str]:
    """Channels that are flat, railed, not finite or very noisy, each with its reason."""
    if data.size == 0:
        return {}
    reasons, noise = {}, {}
    for i in range(data.shape[-2]):
        row = data[..., i, :].ravel()
        if bad := row.size - int(np.count_nonzero(np.isfinite(row))):
            reasons[i] = f"NaN or Inf in {bad} sample{'s' * (bad > 1)}"
        elif fault := _fault(row):
            reasons[i] = fault
        else:
            noise[i] = float(np.abs(np.diff(row)).mean())  # blind to offset and drift
    if len(noise) >= 3:
        usual = float(np.median(list(noise.values())))
        for i, level in noise.items():
            if level > 5 * usual:
                reasons[i] = f"very noisy ({level / usual:.0f} times the median channel)"
    return dict(sorted(reasons.items()))


def _rows(trials: np.ndarray) -> np.ndarray:
    return trials.transpose(1, 0, 2).reshape(trials.shape[1], -1)


def _share_at_extremes(rows: np.ndarray) -> np.ndarray:
    low, high = rows.min(axis=-1, keepdims=True), rows.max(axis=-1, keepdims=True)
    return np.count_nonzero((rows == low) | (rows == high), axis=-1) / rows.shape[-1]


def _fault(row: np.ndarray) -> str:
    if row.min() == row.max():
        return "flat"
    return "railed" if row.size > 8 and _share_at_extremes(row) >= 0.5 else ""
