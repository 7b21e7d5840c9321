"""Turning a trigger signal into events."""

import math
from functools import reduce
from operator import or_

import numpy as np

from fastmi.data.recording import Event, label_text
from fastmi.formats.limits import check_events

_SETTLING = 2  # the most samples for which a code can be on its way to another
_SLOWEST_RATE = 50.0  # below this, even one sample is too long to be a wire settling
_MAX_LEVELS = 64


def trigger_events(
    values: np.ndarray, name: str, fs: float, notes: list[str], pace: float = 1.0
) -> list[Event]:
    """The events on a hardware trigger line, sampled at `pace` times the EEG's rate `fs`."""
    if name.lower() == "status" and np.array_equal(values, np.rint(values)):
        values = _without_amplifier_state(values)
    return held_events(clean_codes(values, name, fs * pace, notes), 1 / pace)


def held_events(codes: np.ndarray, stretch: float = 1.0) -> list[Event]:
    """An event wherever the code changes to something other than zero, lasting while it holds."""
    codes = np.where(np.isfinite(codes), codes, 0)
    edges = _edges(codes)
    on = codes[edges[:-1]] != 0
    if len(edges) == 2:  # a line that never changes marks nothing
        return []
    check_events(int(on.sum()))
    starts, stops = edges[:-1][on].tolist(), edges[1:][on].tolist()
    return [
        Event(round(start * stretch), label_text(code), round((stop - start) * stretch))
        for start, stop, code in zip(starts, stops, codes[starts].tolist(), strict=True)
    ]


def clean_codes(values: np.ndarray, name: str, rate: float, notes: list[str]) -> np.ndarray:
    """The code that each sample stands for, free of analogue noise and of settling bits."""
    values = np.where(np.abs(values) < 2.0**53, values, 0.0)
    codes = np.rint(values)
    changes = np.count_nonzero(np.diff(values)) / len(values)
    rounded_away = changes and not np.ptp(codes)  # as with pulses of 0.2 V
    if len(values) >= 32 and (rounded_away or _is_noisy(values, changes)):
        levels = _levels(values)
        if levels is not None:
            notes.append(f"{name} is an analogue trigger: its events are named by their levels")
            return levels
        if changes > 0.5 and not rounded_away:
            notes.append(f"{name} gives no events: no levels stand clear of its noise")
            return np.zeros(len(values))
    return _settled(codes) if rate >= _SLOWEST_RATE else codes


def _edges(codes: np.ndarray) -> np.ndarray:
    """Where each stretch of one code begins, and where the last one ends."""
    return np.concatenate([[0], np.flatnonzero(codes[1:] != codes[:-1]) + 1, [len(codes)]])


def _without_amplifier_state(status: np.ndarray) -> np.ndarray:
    """The trigger codes in a BioSemi status channel, whose top byte is the amplifier's state."""
    codes = status.astype(np.int64) & 0xFFFF
    # Unconnected inputs float high, which would add 65,280 to every 8-bit code.
    return codes & 0xFF if (codes >= 0xFF00).all() else codes


def _settled(codes: np.ndarray) -> np.ndarray:
    """Give the samples in which some bits have changed, and others not yet, the final code."""
    edges = _edges(codes)
    check_events(len(edges) // 4)
    values, lengths = codes[edges[:-1]].astype(np.int64), np.diff(edges)
    brief = (lengths <= _SETTLING) & (values != 0)
    bounds = np.flatnonzero(np.diff(brief, prepend=False, append=False)).reshape(-1, 2)
    held, spans = [*values.tolist(), 0], lengths.tolist()  # 0 lies beyond either end
    for first, stop in bounds.tolist():
        parts = [(first, stop)]
        if not held[first - 1] and not held[stop]:  # a pulse that is brief as a whole
            peak = _peak(held[first:stop], spans[first:stop])
            parts = [] if peak is None else [(first, first + peak), (first + peak + 1, stop)]
        for a, b in parts:
            old, new = held[a - 1], held[b]
            on_the_way = all(code | old | new == old | new and code & old & new == old & new
                             for code in held[a:b])  # fmt: skip
            if on_the_way and sum(spans[a:b]) <= 2 * _SETTLING:
                held[a:b] = [new] * (b - a)
    return np.repeat(held[:-1], lengths)


def _peak(codes: list[int], lengths: list[int]) -> int | None:
    """Which of a brief pulse's codes is the settled one. None if each is an event of its own."""
    full = reduce(or_, codes)
    if full not in codes:
        return None
    at = codes.index(full)
    longest = all(length < lengths[at] for i, length in enumerate(lengths) if i != at)
    return at if longest or 0 < at < len(codes) - 1 else None


def _is_noisy(values: np.ndarray, changes: float) -> bool:
    """Codes rest most of the time. Noise keeps moving, and to both sides of where it rests."""
    if changes <= 0.02:
        return False
    middle = np.median(values)
    both_sides = min(np.mean(values < middle), np.mean(values > middle)) > 0.005
    flickers = np.mean((values[2:] == values[:-2]) & (values[1:-1] != values[2:]))
    return changes > 0.5 or bool(both_sides and flickers > 0.1 * changes)


def _levels(values: np.ndarray) -> np.ndarray | None:
    """Each sample's level, with 0 for rest. None unless the levels lie well apart."""
    steps = np.abs(np.diff(values))
    # A step between two normal samples is within 2.33 standard deviations nine times in ten.
    noise = float(np.percentile(steps, 90)) / 2.33
    if not noise and np.mean(steps > 0) > 0.02:
        noise = float(steps[steps > 0].min()) / 2  # it flickers by one step of the converter
    calm = steps <= 6 * noise
    steady = np.append(calm, True) & np.append(True, calm)
    groups = _clusters(values[steady], noise)
    if len(groups) < 2:  # the pulses are too brief to be steady
        groups, steady = _clusters(values, noise), np.ones(len(values), bool)
    spread = max(noise, float(max(groups, key=len).std()))  # mains hum is smooth but wide
    if not 2 <= len(groups) <= _MAX_LEVELS or any(g.std() > 2 * spread + 1e-9 for g in groups):
        return None
    centres = np.array([np.median(group) for group in groups])
    if np.diff(centres).min() < 6 * spread:
        return None
    level = ((centres[1:] + centres[:-1]) / 2).searchsorted(values)
    # A slow edge passes through other levels. It belongs to the one at which it arrives.
    anchors, edge = np.flatnonzero(steady), np.flatnonzero(~steady)
    following = anchors.searchsorted(edge)
    old, new = (level[anchors.take(following + side, mode="clip")] for side in (-1, 0))
    level[edge] = np.where((old == new) | (old == level[edge]), level[edge], new)
    return _level_names(centres, [len(group) for group in groups], spread)[level]


def _clusters(values: np.ndarray, noise: float) -> list[np.ndarray]:
    ordered = np.sort(values)
    cuts = np.flatnonzero(np.diff(ordered) > 3 * noise)[: _MAX_LEVELS + 1] + 1
    return np.split(ordered, cuts)


def _level_names(centres: np.ndarray, counts: list[int], noise: float) -> np.ndarray:
    """Levels rounded as far as the noise asks, so that each run of a study names them alike."""
    doubt = 5 * noise / math.sqrt(min(counts))
    digits = min(0, -math.ceil(math.log10(doubt))) if doubt else 0
    nearest_zero = int(np.abs(centres).argmin())
    at_zero = abs(centres[nearest_zero]) <= 3 * noise + 1e-3 * np.ptp(centres)
    rest = nearest_zero if at_zero else int(np.argmax(counts))
    while True:
        names = centres.round(digits)
        names[rest] = 0
        close = np.abs(np.delete(names - centres, rest)) <= max(
            doubt, 0.05 * np.diff(centres).min()
        )
        if (len(set(names)) == len(names) and close.all()) or digits > 12:
            return names
        digits += 1
