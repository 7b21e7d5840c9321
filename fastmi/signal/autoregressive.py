"""Autoregressive models and the Itakura distance. All of it is computed in float64."""

import numpy as np
from numpy.typing import ArrayLike

from fastmi._checks import (
    FLOAT64,
    check_finite,
    choice,
    doubles,
    floats,
    narrowed,
    refuse_nonfinite,
    whole_number,
)
from fastmi._threads import over_rows
from fastmi.kernels import autocorrelation as autocorrelation_kernels
from fastmi.kernels import burg as burg_kernels
from fastmi.kernels import itakura as itakura_kernels
from fastmi.kernels import levinson as levinson_kernels
from fastmi.kernels.levinson import MAX_REFLECTION, MIN_ERROR

METHODS = ("yule-walker", "burg")
_SAFE_MARGIN = 1e-9  # of a model's least gain to its largest: rounding leaves its poles inside


def autocorrelation(x: ArrayLike, order: int) -> np.ndarray:
    """The biased autocorrelation: the mean is removed, and each sum is divided by the length.

    Args:
        x: (..., samples), in any unit.
        order: The last lag, in samples.

    Returns:
        Lags 0 to `order`, (..., order + 1), in the square of the unit.

    Example:
        >>> fastmi.autocorrelation([1.0, -1.0, 1.0, -1.0], 2).tolist()
        [1.0, -0.75, 0.5]
    """
    x = floats(x, "x")
    return narrowed(autocorrelate(x, order, "x", lowest=0), x, "x")


def levinson(autocorrelation: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """The autoregressive model of an autocorrelation, by Levinson's (1947) and Durbin's recursion.

    Once the signal is predicted to rounding error, higher coefficients are 0.

    Args:
        autocorrelation: (..., order + 1), from lag 0.

    Returns:
        The coefficients `a` (..., order + 1), with a[..., 0] = 1 and A(z) x = e, and the variance
        (...) of the prediction error e.

    Example:
        >>> a, variance = fastmi.levinson([1.0, 0.5])
        >>> a.tolist(), float(variance)
        ([1.0, -0.5], 0.75)
    """
    r = floats(autocorrelation, "autocorrelation")
    check_finite(r, "autocorrelation")
    if (np.abs(r) > r[..., :1] * (1 + 1e-6)).any():
        raise ValueError("this is no autocorrelation: lag 0 must be the largest in magnitude")
    return _solved_like(r, doubles(r), *solve_levinson(doubles(r)))


def yule_walker(x: ArrayLike, order: int) -> tuple[np.ndarray, np.ndarray]:
    """An autoregressive model by the Yule-Walker equations: `levinson` on the `autocorrelation`.

    Args:
        x: (..., samples), in any unit. Its mean is removed.
        order: How many earlier samples predict the next.

    Returns:
        The coefficients (..., order + 1) and the error's variance (...), as from `levinson`.
    """
    x = floats(x, "x")
    return _solved_like(x, *_yule_walker(x, order, "x"))


def burg(x: ArrayLike, order: int) -> tuple[np.ndarray, np.ndarray]:
    """An autoregressive model by Burg's method (1975), which suits short signals.

    Args:
        x: (..., samples), in any unit. Its mean is removed.
        order: How many earlier samples predict the next.

    Returns:
        The coefficients (..., order + 1), as from `levinson`, and the variance (...), which is the
        mean square of the last forward and backward errors.

    Example:
        >>> a, variance = fastmi.burg(fastmi.simulate(channels=["C3", "C4"]).data, 10)
        >>> a.shape, variance.shape
        ((2, 11), (2,))
    """
    x = floats(x, "x")
    a, variance = _burg(x, order, "x", stable=x.dtype is FLOAT64)
    return _like(x, a, variance)


def itakura(
    reference: ArrayLike, test: ArrayLike, order: int, method: str = "yule-walker"
) -> np.ndarray:
    """Itakura's distance (1975): how much worse the test's AR model predicts the reference.

    It compares the shapes of two spectra, ignores amplitude, and is not symmetric.

    Args:
        reference, test: (..., samples). Their lengths may differ, and leading shapes broadcast.
        order: The order of both models.
        method: "yule-walker" or "burg".

    Returns:
        log(a_test' R a_test / a_ref' R a_ref) ≥ 0, of shape (...). R is the autocorrelation of
        `reference`, or with "burg" that of its model.

    Example:
        >>> x = np.random.default_rng(0).standard_normal(500)
        >>> round(float(fastmi.itakura(x, 3 * x, order=6)), 6)
        0.0
    """
    reference, test = floats(reference, "reference"), floats(test, "test")
    if choice(method, "method", METHODS) == "burg":
        (own, variance), other = _burg(reference, order, "reference"), _burg(test, order, "test")[0]
        distance = _lattice_distance(*_broadcast(own, other)) * (variance > 0)
    elif reference.shape[:-1] == test.shape[:-1]:
        distance = _paired_distance(reference, test, order)
    else:
        r, own, _ = _yule_walker(reference, order, "reference")
        distance = model_distance(r, own, _yule_walker(test, order, "test")[1])
    return distance.astype(np.result_type(reference, test), copy=False)[()]


def autocorrelate(
    x: np.ndarray, order: int, name: str, lowest: int = 1, taper: bool = False
) -> np.ndarray:
    length = x.shape[-1]
    lags = _lags(order, length, lowest)
    r = np.empty((*x.shape[:-1], lags))
    rows = x.reshape(-1, length), r.reshape(-1, lags)
    scratch = autocorrelation_kernels.scratch_size(length, lags), FLOAT64
    if not over_rows(autocorrelation_kernels.autocorrelation, rows, scratch, taper):
        refuse_nonfinite(x, name)
    return r


def solve_levinson(r: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    a, variance, size = np.empty(r.shape), np.empty(r.shape[:-1]), r.shape[-1]
    rows = r.reshape(-1, size), a.reshape(-1, size), variance.reshape(-1)
    levinson_kernels.levinson(*rows, np.empty(levinson_kernels.scratch_size(size)))
    return a, variance


def _lags(order: int, length: int, lowest: int = 1) -> int:
    return whole_number(order, f"the order for {length} samples", lowest, length - 1) + 1


def _yule_walker(x: np.ndarray, order: int, name: str) -> tuple[np.ndarray, ...]:
    """The autocorrelation, the model and its variance."""
    rows, leading = x.reshape(-1, x.shape[-1]), x.shape[:-1]
    shape = len(rows), _lags(order, x.shape[-1])
    r, a, variance = np.empty(shape), np.empty(shape), np.empty(len(rows))
    if not over_rows(_solve_rows, (rows, r, a, variance), _solving_scratch(x.shape[-1], shape[1])):
        refuse_nonfinite(x, name)
    return r.reshape(*leading, -1), a.reshape(*leading, -1), variance.reshape(leading)


def _solving_scratch(length: int, lags: int) -> tuple[int, np.dtype]:
    correlating = autocorrelation_kernels.scratch_size(length, lags)
    return max(correlating, levinson_kernels.scratch_size(lags)), FLOAT64


def _solve_rows(
    x: np.ndarray, r: np.ndarray, a: np.ndarray, variance: np.ndarray, scratch: np.ndarray
) -> bool:
    finite: bool = autocorrelation_kernels.autocorrelation(x, r, scratch, False)
    if finite:
        levinson_kernels.levinson(r, a, variance, scratch)
    return finite


def _paired_distance(reference: np.ndarray, test: np.ndarray, order: int) -> np.ndarray:
    """Each thread takes its pairs from signals to distances, so that none waits in between."""
    lengths = reference.shape[-1], test.shape[-1]
    lags, distance = _lags(order, min(lengths)), np.empty(reference.shape[:-1])

    def measure(first: np.ndarray, second: np.ndarray, out: np.ndarray, work: np.ndarray) -> bool:
        r, own, other = np.empty((3, len(out), lags))
        if not (_solve_rows(second, r, other, out, work) and _solve_rows(first, r, own, out, work)):
            return False
        itakura_kernels.itakura(r, own, other, out)
        return True

    rows = reference.reshape(-1, lengths[0]), test.reshape(-1, lengths[1]), distance.reshape(-1)
    if not over_rows(measure, rows, _solving_scratch(max(lengths), lags), cost=2):
        autocorrelate(reference, order, "reference")  # raises if the fault lies there
        refuse_nonfinite(test, "test")
    return distance


def _broadcast(*models: np.ndarray) -> list[np.ndarray]:
    """The reference's arrays, then the test's, in one shape."""
    if models[0].shape == models[-1].shape:
        return list(models)
    try:
        return [model.copy() for model in np.broadcast_arrays(*models)]
    except ValueError:
        raise ValueError(
            f"the leading shapes of reference and test, {models[0].shape[:-1]} and "
            f"{models[-1].shape[:-1]}, do not broadcast"
        ) from None


def _lattice_distance(own: np.ndarray, other: np.ndarray) -> np.ndarray:
    """The distance from the models alone: own's backward errors of each order are uncorrelated."""
    excess, energy = np.zeros(own.shape[:-1]), np.ones((*own.shape[:-1], 1))
    difference = other - own
    while own.shape[-1] > 1:
        share, mirrored = difference[..., -1:], own[..., ::-1]
        excess += (share * share * energy)[..., 0]
        difference = (difference - share * mirrored)[..., :-1]
        reflection = own[..., -1:].clip(-MAX_REFLECTION, MAX_REFLECTION)
        left = 1 - reflection * reflection
        own, energy = (own - reflection * mirrored)[..., :-1] / left, energy / left
    return np.log1p(np.fmin(excess + (difference * difference * energy)[..., 0], 1 / MIN_ERROR))


def model_distance(r: np.ndarray, own: np.ndarray, other: np.ndarray) -> np.ndarray:
    r, own, other = _broadcast(r, own, other)
    distance = np.empty(r.shape[:-1])
    rows = (a.reshape(-1, r.shape[-1]) for a in (r, own, other))
    itakura_kernels.itakura(*rows, distance.reshape(-1))
    return distance


def _burg(x: np.ndarray, order: int, name: str, stable: bool = False) -> tuple[np.ndarray, ...]:
    length = x.shape[-1]
    size = _lags(order, length)
    a, variance = np.empty((*x.shape[:-1], size)), np.empty(x.shape[:-1])
    rows = x.reshape(-1, length), a.reshape(-1, size), variance.reshape(-1)
    scratch = burg_kernels.scratch_size(length, size), FLOAT64
    if not over_rows(_burg_rows, rows, scratch, stable, cost=2):
        refuse_nonfinite(x, name)
    return a, variance


def _burg_rows(
    x: np.ndarray, a: np.ndarray, variance: np.ndarray, scratch: np.ndarray, stable: bool
) -> bool:
    margins = np.empty(len(x))
    finite: bool = burg_kernels.burg(x, a, variance, margins, scratch)
    if finite and stable and (fragile := margins < _SAFE_MARGIN).any():
        models = a[fragile]
        levinson_kernels.stabilise(models, np.empty((1, a.shape[1])))
        a[fragile] = models
    return finite


def _solved_like(
    x: np.ndarray, r: np.ndarray, a: np.ndarray, variance: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    # Only a signal that is predicted almost exactly has poles within rounding of the circle.
    return _like(x, a, variance, fragile=bool((variance < 1e-6 * r[..., 0]).any()))


def _like(
    x: np.ndarray, a: np.ndarray, variance: np.ndarray, fragile: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """A model in the dtype of `x`, still stable after rounding."""
    if fragile or x.dtype is not FLOAT64:
        a, variance = a.astype(x.dtype, copy=False), narrowed(variance, x, "x")
        levinson_kernels.stabilise(a.reshape(-1, a.shape[-1]), np.empty((1, a.shape[-1])))
    return a, variance[()]
