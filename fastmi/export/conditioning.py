"""A plan's numbers, in the forms that keep their precision and range as floats."""

import numpy as np

from fastmi.kernels.levinson import MIN_ERROR
from fastmi.plan.operations import REFERENCED, Plan, Step
from fastmi.signal.autoregressive import solve_levinson

_USUAL_FLOOR = 1e-15  # of a logarithm, relative to the variance that it expects
GEOMETRIC = ("tangent", "geodesic", "recentred")
_SOURCES = {user: [source] for user, source in (REFERENCED | {"log": "variance"}).items()}
_SOURCES |= {user: ["covariance", "delayed"] for user in GEOMETRIC}


def only_user(plan: Plan, source: int) -> Step | None:
    """The one step that uses a source, if it knows what power to expect of it."""
    users = [step for step in plan.steps if source in step.inputs]
    if len(users) != 1 or users[0].inputs != (source,):
        return None
    expected = _SOURCES.get(users[0].operation, [])
    return users[0] if plan.steps[source].operation in expected else None


def expected_power(plan: Plan, source: int) -> np.ndarray:
    """Roughly that of each of a source's rows, or 0 if the plan does not tell."""
    rows, user = len(plan.steps[source].values["weights"]), only_user(plan, source)
    if user is None:
        return np.zeros(rows)
    if user.operation == "log":
        return user.values["floor"] / _USUAL_FLOOR
    if user.operation in REFERENCED:
        return user.values["reference"].max(axis=1)
    (array,) = (value for value in user.values.values() if isinstance(value, np.ndarray))
    peak = abs(array).max()  # one for all rows, since shrinkage compares them
    return np.full(rows, peak if user.operation == "recentred" or not peak else peak**-2.0)


def gain(power: np.ndarray) -> np.ndarray:
    """Powers of two that bring signals of this power within range, whether in µV or in tesla."""
    # In steps so coarse that most data is left alone.
    return 2.0 ** (-16 * np.round(np.frexp(power)[1] / 32))


def springs(sos: np.ndarray) -> np.ndarray:
    """Each section's gain, damping and stiffness."""
    b0, b1, b2, _, a1, a2 = np.moveaxis(sos, -1, 0)
    if b1.any() or (b0 + b2).any():
        raise ValueError("only band-pass sections with zeros at DC and Nyquist can be exported")
    return np.stack([b0, 1 - a2, 1 + a1 + a2], axis=-1)


def welch_tables(segment: int, first: int, bins: int, fs: float) -> tuple[np.ndarray, np.ndarray]:
    """The cosine and sine of a segment's angles, and what turns each bin into a density."""
    angles = 2 * np.pi * np.arange(segment) / segment
    energy = np.sum((0.5 - 0.5 * np.cos(angles)) ** 2) or 1.0
    sides = np.where(2 * np.arange(first, first + bins) % segment == 0, 1.0, 2.0)
    return np.column_stack([np.cos(angles), np.sin(angles)]), sides / (fs * energy)


def error_weights(reference: np.ndarray) -> np.ndarray:
    """The reference as itakura.c wants it: (rows, lags, high and low part)."""
    weights = reference * np.where(np.arange(reference.shape[1]), 2.0, 1.0)
    own = [np.correlate(a, a, "full")[len(a) - 1 :] for a in solve_levinson(reference)[0]]
    best = np.maximum((weights * own).sum(axis=1), MIN_ERROR * reference[:, 0])[:, None]
    weights = np.divide(weights, best, out=np.zeros(weights.shape), where=best > 0)
    high = weights.astype(np.float32)
    return np.stack([high, weights - high], axis=-1)


def triangle(n: int) -> int:
    return n * (n + 1) // 2
