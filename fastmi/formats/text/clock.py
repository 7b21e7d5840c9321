"""The sampling rate and the gaps that a column of times or sample numbers implies."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime

import numpy as np

from fastmi.formats.options import Options

_COMMON_RATES = (100, 125, 128, 160, 200, 220, 250, 256, 300, 500, 512, 1000, 1024, 2000, 2048)
_LOWEST_RATE = 20.0  # below this, the unit of a bare time column is in doubt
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


def counter_gaps(counter: np.ndarray) -> np.ndarray | None:
    """Where a sample counter skips, or None if the column does not count samples."""
    if len(counter) < 3 or not np.isfinite(counter).all():
        return None
    steps = np.diff(counter)
    step = np.median(steps)
    if step <= 0 or np.mean(steps == step) < 0.9:
        return None
    low, high = counter.min(), counter.max()
    wraps = (counter[:-1] > high - step) & (counter[1:] <= low + step)
    rolls_over = 99 <= high <= 256 or high == 65535
    return np.flatnonzero((steps != step) & ~(wraps & rolls_over)) + 1


def rate_and_gaps(
    times: np.ndarray | None, name: str, stated: float | None, options: Options, notes: list[str]
) -> tuple[float, np.ndarray]:
    """The rate, from the header, the caller or the times, and the samples that follow a jump."""
    none = np.array([], int)
    known = none if times is None else np.flatnonzero(np.abs(times) < 1e20)
    if times is None or len(known) < 3:
        return options.rate(stated), none
    if len(known) < len(times):
        notes.append(f"column {name} gives no time for {len(times) - len(known)} of its rows")
        times = np.interp(np.arange(known[0], known[-1] + 1), known, times[known])
    unit = _unit(name, times)
    steps = np.diff(times) * (unit or 1.0)
    jumps, regular = _jumps(steps)
    span = float(steps[~jumps].sum())
    if not span > 1e-9:
        return options.rate(stated), none
    measured = np.count_nonzero(~jumps) / span
    gaps = np.flatnonzero(jumps) + 1 + known[0]
    if stated is None and options.fs is None:
        if measured < _LOWEST_RATE:
            raise ValueError(
                f"its column {name} gives {measured:.3g} rows a second, too few for raw EEG; "
                "if it is not in seconds, give the sampling rate with --fs (fs= in Python)"
            )
        error = max(1e-3, float(np.ptp(steps[~jumps])) / span) if regular else 1e-2
        near = [min(_COMMON_RATES, key=lambda rate: abs(rate - measured)), round(measured)]
        fs = next((float(r) for r in near if abs(r - measured) <= error * measured), measured)
        notes.append(f"the rate of {fs:g} Hz comes from column {name}")
        return fs, gaps
    fs = options.rate(stated)
    trusted = unit is not None or measured >= _LOWEST_RATE
    if trusted and abs(measured - fs) > 0.1 * fs:
        conflict = f"its column {name} gives {measured:.4g} Hz, not {fs:g} Hz"
        if stated is None and span > 1:
            raise ValueError(conflict)
        notes.append(conflict)
    return fs, gaps if regular or trusted else none


def _unit(name: str, times: np.ndarray) -> float | None:
    """Seconds for each unit of the column, if its name or the size of its values tells."""
    word = re.findall(r"[^\W_]+", name.lower())[-1]
    if word in _SECONDS:
        return _SECONDS[word]
    for unit in (1.0, 1e-3, 1e-6, 1e-9):
        if 6e8 < float(times[0]) * unit < 5e9:  # since 1970
            return unit
    return None


def _jumps(steps: np.ndarray) -> tuple[np.ndarray, bool]:
    """Which steps are breaks, and whether the clock ticks evenly between them."""
    usual = np.median(steps)
    uneven = np.abs(steps - usual) > 0.6 * usual
    # Wireless headsets stamp samples as they arrive, so most time passes between bursts.
    short = np.sort(steps[(steps > 0) & (steps < 1)])
    between = short[np.cumsum(short).searchsorted(short.sum() / 2)] if short.size else 0.0
    in_bursts = between > 2 * usual and np.count_nonzero(short >= between / 2) > 2
    if usual > 0 and not in_bursts and uneven.mean() < 0.02 + 1 / len(steps):
        return uneven, True
    moving = steps[steps > 0]
    burst = np.percentile(moving, 95) if moving.size else 0.0
    jumps = np.abs(steps) > max(0.25, 3 * burst, 3 * between * in_bursts)
    if jumps.any() and not jumps.all() and (period := steps[~jumps].mean()) > 0:
        # After a stall the samples catch up with the clock. After a loss they never do.
        lag = np.concatenate([[0], np.cumsum(steps - period)])
        reach = int(min(2000, max(2, 2 / period)))
        for i in np.flatnonzero(jumps & (steps > 0)):
            behind = lag[i + 1 : i + 1 + reach].min() - lag[max(0, i - reach) : i + 1].min()
            jumps[i] = behind > steps[i] / 2 or steps[i + 1 : i + 1 + reach].min(initial=0) < -0.25
    return jumps, False
