"""Band-pass design: an analogue prototype, moved to the band and through the bilinear map."""

import functools

import numpy as np

from fastmi._checks import choice, number, positive, whole_number

_MAX_ORDER = 32
_MIN_SHARE = 1e-7  # of the rate: any closer, and poles round onto the unit circle


def design_bandpass(
    fs: float, low: float, high: float, order: int = 4, family: str = "butter", ripple: float = 0.5
) -> np.ndarray:
    """Design a band-pass filter for `sosfilt` or `sosfiltfilt`.

    Args:
        fs: The sampling rate in Hz.
        low, high: The edges of the pass band in Hz, between 0 and fs / 2.
        order: The prototype's, as in SciPy, so the filter has twice as many poles. At most 32.
        family: "butter" for Butterworth, or "cheby1" for Chebyshev type I.
        ripple: How much the pass band of "cheby1" ripples, in dB.

    Returns:
        Second-order sections (order, 6), each as b0, b1, b2, 1, a1, a2.

    Example:
        >>> fastmi.design_bandpass(160, 8, 30).shape
        (4, 6)
    """
    fs, low, high = positive(fs, "fs"), number(low, "low"), number(high, "high")
    if not 0 < low < high < fs / 2:
        raise ValueError(
            f"the band must satisfy 0 < low < high < {fs / 2:g} Hz (the Nyquist frequency), "
            f"but is {low:g} to {high:g} Hz"
        )
    if min(low, high - low, fs / 2 - high) < _MIN_SHARE * fs:
        raise ValueError(
            f"the band's edges must be {_MIN_SHARE * fs:g} Hz or more from each other, from 0 and "
            f"from the Nyquist frequency, but are {low:g} and {high:g} Hz"
        )
    order = whole_number(order, "order", 1, _MAX_ORDER)
    family = choice(family, "family", ("butter", "cheby1"))
    if not 1e-6 <= positive(ripple, "ripple") <= 40:
        raise ValueError(f"ripple must be from 1e-6 to 40 dB, not {ripple}")
    return _sections(low / fs, high / fs, order, family, float(ripple)).copy()


@functools.lru_cache(maxsize=128)
def _sections(low: float, high: float, order: int, family: str, ripple: float) -> np.ndarray:
    # The prototype's poles in the upper half plane, and its gain at the band's centre.
    angles = np.pi * np.arange(order - 1, -1, -2) / (2 * order)
    poles, centre_gain = -np.cos(angles) + 1j * np.sin(angles), 1.0
    if family == "cheby1":
        epsilon = np.sqrt(10 ** (ripple / 10) - 1)
        spread = np.arcsinh(1 / epsilon) / order
        poles = np.sinh(spread) * poles.real + 1j * np.cosh(spread) * poles.imag
        centre_gain = 1.0 if order % 2 else 1 / np.sqrt(1 + epsilon**2)

    lower, upper = np.tan(np.pi * low), np.tan(np.pi * high)
    pairs = []
    for pole in poles[::-1] * (upper - lower) / 2:
        root = np.sqrt(pole**2 - lower * upper)
        first, second = pole + root, pole - root
        if pole.imag == 0:
            pairs.append((first, second))
        else:
            pairs += [(first, first.conjugate()), (second, second.conjugate())]

    # Each section has a zero at DC and one at Nyquist, and unit gain at the centre of the band:
    # no stage then amplifies an offset, or leaves the range of float32.
    delay = np.exp(-2j * np.arctan(np.sqrt(lower * upper)))
    sos = np.empty((order, 6))
    for section, pair in zip(sos, pairs, strict=True):
        first, second = ((1 + s) / (1 - s) for s in pair)
        a1, a2 = -(first + second).real, (first * second).real
        gain = abs((1 + a1 * delay + a2 * delay**2) / (1 - delay**2))
        section[:] = gain, 0.0, -gain, 1.0, a1, a2
    sos[0, :3] *= centre_gain
    return sos
