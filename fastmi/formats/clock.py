"""The sampling rate and the gaps that time stamps imply.

A wireless board's stamps are times of arrival, which stall and then catch up. So a long step alone
proves nothing. What counts is the lag of the stamps behind an even clock: after a stall its
floor is where it was, and after a loss it stays higher.

    lag   __/\\____/\\___|```/\\````
          stall       loss
"""

import re
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np

from fastmi.formats.counters import Count
from fastmi.formats.limits import check_events
from fastmi.formats.options import Options

_COMMON_RATES = (100, 125, 128, 160, 200, 220, 250, 256, 300, 500, 512, 1000, 1024, 2000, 2048)
_LOWEST_RATE = 20.0  # below this, the unit of a bare time column is in doubt
_CATCH_UP = 2.0  # seconds within which a stall is over, beyond its own length
_PAUSE = 5.0  # seconds of lag that are a break, even where the counter runs on
_SECONDS = {"s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "ns": 1e-9}


def read_times(cells: Sequence[str]) -> np.ndarray:
    """Numbers as they are, and dates or times of day in seconds. Anything else is NaN."""
    try:
        return np.array(cells, float)
    except ValueError:
        return np.array([_time(cell.strip().replace(",", ".")) for cell in cells])


def _time(text: str) -> float:
    try:
        if ":" not in text:
            return float(text)
        try:
            moment = datetime.fromisoformat(text) if text[4:5] == "-" else None
        except ValueError:
            moment = None
        if moment:
            return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
        parts = next(word for word in text.split() if ":" in word).split(":")
        return sum(float(part) * 60**power for power, part in enumerate(reversed(parts[-3:])))
    except (ValueError, OverflowError):
        return np.nan


def rate_and_gaps(
    times: np.ndarray | None,
    name: str,
    stated: float | None,
    options: Options,
    notes: list[str],
    count: Count | None = None,
    board_rates: Sequence[float] = (),
) -> tuple[float, np.ndarray]:
    """The rate, and the samples that follow a break.

    The rate is the `stated` one, the caller's, the one of `board_rates` that fits the times, or
    else the times' own. Where there is a `count`, the times only add the breaks that it cannot see.
    """
    skips = np.array([], int) if count is None else count.gaps
    ticks = None if times is None else _measure(times, name, count, notes)
    if ticks is None:
        usual = board_rates[0] if board_rates and options.fs is None else None
        return options.rate(usual if stated is None else stated), skips
    gaps = np.union1d(skips, ticks.gaps)
    if stated is None and options.fs is None:
        return _rate(ticks, name, board_rates, notes), gaps
    fs = options.rate(stated)
    trusted = ticks.in_seconds or ticks.rate >= _LOWEST_RATE
    conflict = f"its {name} gives {ticks.rate:.4g} Hz, not {fs:g} Hz"
    if trusted and abs(ticks.rate - fs) > 0.1 * fs:
        if stated is None and ticks.span > (1 if ticks.regular or count is None else _PAUSE):
            raise ValueError(conflict)
        notes.append(conflict)
    elif trusted and abs(ticks.rate - fs) > 0.03 * fs and ticks.span > _PAUSE:
        notes.append(conflict)
    return fs, gaps if ticks.regular or trusted else skips


class _Ticks(NamedTuple):
    rate: float
    doubt: float  # as a share of the rate
    span: float
    gaps: np.ndarray
    regular: bool
    in_seconds: bool


def _measure(times: np.ndarray, name: str, count: Count | None, notes: list[str]) -> _Ticks | None:
    known = np.flatnonzero(np.abs(times) < 1e20)
    if len(known) < 3:
        return None
    if len(known) < len(times):
        notes.append(f"{name} gives no time for {len(times) - len(known)} of its rows")
        times = np.interp(np.arange(known[0], known[-1] + 1), known, times[known])
    unit = _unit(name, times)
    steps = np.diff(times) * (unit or 1.0)
    advance = np.ones(len(steps)) if count is None else count.advance[known[0] : known[-1]]
    jumps, shifts, regular = _breaks(steps, advance)
    span = float(steps[~jumps].sum())
    if not span > 1e-9:
        return None
    period = span / advance[~jumps].sum()
    doubt = max(1e-3, float(np.ptp((steps / advance)[~jumps])) / span)
    if not regular:
        period, doubt = _floor_period(steps, advance, jumps, period), 1e-2
    gaps = np.flatnonzero(jumps)
    if count is not None and not count.numbers_rows:
        # A counter misses only a restart of the clock, a long pause, or whole turns of its own.
        turns = shifts / period / count.turn if count.turn else np.zeros(len(shifts))
        whole = (turns > 0.5) & (np.abs(turns - np.rint(turns)) < 0.15) & (shifts > 0.25)
        gaps = gaps[whole | (shifts < -0.25) | (shifts > _PAUSE)]
    return _Ticks(1 / period, min(doubt, 2e-2), span, gaps + 1 + known[0], regular, bool(unit))


def _rate(ticks: _Ticks, name: str, board_rates: Sequence[float], notes: list[str]) -> float:
    """The round rate that the measured one stands for."""

    def off(rate: float) -> float:
        return abs(rate - ticks.rate) / ticks.rate

    common = min(_COMMON_RATES, key=off)
    if board_rates:
        nearest = min(board_rates, key=off)
        if off(nearest) <= 0.1:
            return float(nearest)
        if off(common) > ticks.doubt:  # nor has the board been set to another rate
            notes.append(f"its {name} gives {ticks.rate:.4g} Hz, not the board's {nearest:g} Hz")
            return float(nearest)
    if ticks.rate < _LOWEST_RATE:
        raise ValueError(
            f"its {name} gives {ticks.rate:.3g} rows a second, too few for raw EEG; "
            "if it is not in seconds, give the sampling rate with --fs (fs= in Python)"
        )
    fs = next((r for r in (common, round(ticks.rate)) if off(r) <= ticks.doubt), ticks.rate)
    notes.append(f"the rate of {fs:g} Hz comes from {name}")
    return float(fs)


def _unit(name: str, times: np.ndarray) -> float | None:
    """Seconds for each unit of the column, if its name or the size of its values tells."""
    word = re.findall(r"[^\W_]+", name.lower())[-1]
    if word in _SECONDS:
        return _SECONDS[word]
    for unit in (1.0, 1e-3, 1e-6, 1e-9):
        if 6e8 < float(times[0]) * unit < 5e9:  # since 1970
            return unit
    return None


def _breaks(steps: np.ndarray, advance: np.ndarray) -> tuple[np.ndarray, np.ndarray, bool]:
    """Which steps are breaks, how far each moves the lag, and whether the clock ticks evenly."""
    each = steps / advance
    usual = float(np.median(each))
    early, late = each < 0.4 * usual, each > 1.6 * usual
    # Where samples arrive in bursts, most time passes between those.
    brief = np.sort(each[(each > 0) & (each < 1)])
    wait = brief[np.cumsum(brief).searchsorted(brief.sum() / 2)] if brief.size else 0.0
    in_bursts = wait > 2 * usual and np.count_nonzero(brief >= wait / 2) > 2
    rare = early.mean() < 0.02 + 1 / len(steps) and late.mean() < 0.25 + 1 / len(steps)
    regular = bool(usual > 0 and rare and not in_bursts)
    # A loss only ever lengthens a step, so the short steps show how much the stamps jitter.
    shortfall = usual - each[(each < usual) & (each > -0.25)]
    jitter = 2 * float(np.percentile(shortfall, 99)) if len(shortfall) > 10 else 0.0
    if regular:
        least = max(0.6 * usual, jitter, 0.1 * _dawdles(each / usual))
    else:
        least = (
            max(0.1, wait * in_bursts)
            if in_bursts or not jitter
            else max(jitter, min(0.1, 4 * jitter))
        )

    restart = max(least, min(0.25, 25 * usual) if regular else 0.25)
    suspects = (steps - advance * usual > least) | (steps < -restart)
    jumps, shifts = suspects, steps[suspects]
    ticking = usual > 0 and not in_bursts
    calm = ~(suspects | early | late) if ticking else (steps > -restart) & (steps < 1)
    for _ in range(1 if regular else 3):  # the period is only right once stalls count towards it
        period = steps[calm].sum() / max(1, advance[calm].sum())
        if not period > 1e-9:
            break
        jumps, shifts = _lasting(steps - advance * period, suspects, period, least)
        calm = ~jumps
    return jumps, shifts, regular


def _dawdles(periods: np.ndarray) -> bool:
    """Whether the slightly long steps are delays. Lost samples would make whole periods."""
    long = periods[(periods > 1.4) & (periods < 10)]
    between = np.count_nonzero(np.abs(long - np.rint(long)) > 0.3)
    return bool(between >= max(3, len(long) / 4))


def _lasting(
    excess: np.ndarray, suspects: np.ndarray, period: float, least: float
) -> tuple[np.ndarray, np.ndarray]:
    """The suspect steps that move the floor of the lag for good, and by how much."""
    lag = np.concatenate([[0], np.cumsum(excess)])
    reach = int(np.clip(_CATCH_UP / period, 100, 4000))
    restarts = np.append(np.flatnonzero(suspects & (excess < 0)), len(excess))
    jumps, shifts, since = np.zeros(len(excess), bool), [], 0
    check_events(int(suspects.sum()))
    for i in np.flatnonzero(suspects).tolist():
        owed = int(min(abs(excess[i]) / period, 8 * reach))  # samples that a stall holds back
        stop = min(i + reach + owed, int(restarts[restarts.searchsorted(i, "right")]))
        before, after = lag[max(since, i - reach) : i + 1], lag[i + 1 : stop + 1]
        shift = after.min() - before.min()
        if excess[i] < 0:
            lasts = after[:3].max() < before[-3:].min() + excess[i] / 2  # not one stray stamp
        else:
            stray = len(after) < 3 and stop < len(excess)
            catching_up = len(after) <= owed and after[0] - after[-1] > len(after) * period / 2
            lasts = shift > max(least, excess[i] / 4) and not stray and not catching_up
        if lasts:
            jumps[i], since = True, i + 1
            shifts.append(shift if excess[i] > 0 else excess[i])
        elif excess[i] < 0 and i + 2 < len(lag) and excess[i + 1] > -excess[i] / 2:
            lag[i + 1] = lag[i]
    return jumps, np.array(shifts)


def _floor_period(
    steps: np.ndarray, advance: np.ndarray, jumps: np.ndarray, period: float
) -> float:
    """The period from the promptest samples at either end of the longest unbroken stretch."""
    edges = np.concatenate([[-1], np.flatnonzero(jumps), [len(steps)]])
    longest = int(np.diff(edges).argmax())
    stretch = slice(edges[longest] + 1, edges[longest + 1])
    times, places = np.cumsum(steps[stretch]), np.cumsum(advance[stretch])
    third = len(times) // 3
    if third * period < 1:
        return period
    for _ in range(3):
        lag = times - places * period
        first, last = int(lag[:third].argmin()), int(lag[-third:].argmin()) - third
        slope = (times[last] - times[first]) / (places[last] - places[first])
        period = float(slope) if slope > 1e-9 else period
    return period
