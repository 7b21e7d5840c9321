"""An in-place, mixed-radix FFT on one signal per lane, by decimation in frequency.

A complex number is a pair of vectors (real, imaginary). The real parts lie one after another,
and each imaginary part lies `gap` elements after its real part. Bins come out in digit-reversed
order.
"""

import math
from typing import Any

from numpy import ndarray

from fastmi.kernels.jit import kernel
from fastmi.kernels.simd import broadcast, lanes, load, store

_SIN_60 = math.sqrt(0.75)
_COS_72, _SIN_72 = math.cos(0.4 * math.pi), math.sin(0.4 * math.pi)
_COS_144, _SIN_144 = math.cos(0.8 * math.pi), math.sin(0.8 * math.pi)


@kernel
def _turn(value: Any, factors: ndarray, index: int) -> Any:
    """A complex number times the factor with this index."""
    cos, sin = broadcast(factors, 2 * index), broadcast(factors, 2 * index + 1)
    return value[0] * cos - value[1] * sin, value[0] * sin + value[1] * cos


@kernel
def _get(z: ndarray, at: int, gap: int) -> Any:
    return load(z, at), load(z, at + gap)


@kernel
def _put(z: ndarray, at: int, gap: int, value: Any) -> None:
    store(z, at, value[0])
    store(z, at + gap, value[1])


@kernel
def _radix2(z: ndarray, at: int, stride: int, gap: int) -> Any:
    (ar, ai), (br, bi) = _get(z, at, gap), _get(z, at + stride, gap)
    return (ar + br, ai + bi), (ar - br, ai - bi)


@kernel
def _radix3(z: ndarray, at: int, stride: int, gap: int) -> Any:
    ar, ai = _get(z, at, gap)
    (sr, si), (dr, di) = _radix2(z, at + stride, stride, gap)
    mr, mi, nr, ni = ar - sr * 0.5, ai - si * 0.5, dr * _SIN_60, di * _SIN_60
    return (ar + sr, ai + si), (mr + ni, mi - nr), (mr - ni, mi + nr)


@kernel
def _radix4(z: ndarray, at: int, stride: int, gap: int) -> Any:
    (pr, pi), (qr, qi) = _radix2(z, at, 2 * stride, gap)
    (ur, ui), (vr, vi) = _radix2(z, at + stride, 2 * stride, gap)
    return (pr + ur, pi + ui), (qr + vi, qi - vr), (pr - ur, pi - ui), (qr - vi, qi + vr)


@kernel
def _radix5(z: ndarray, at: int, stride: int, gap: int) -> Any:
    ar, ai = _get(z, at, gap)
    (pr, pi), (qr, qi) = _radix2(z, at + stride, 3 * stride, gap)
    (ur, ui), (vr, vi) = _radix2(z, at + 2 * stride, stride, gap)
    mr, mi = ar + pr * _COS_72 + ur * _COS_144, ai + pi * _COS_72 + ui * _COS_144
    nr, ni = qr * _SIN_72 + vr * _SIN_144, qi * _SIN_72 + vi * _SIN_144
    first, fourth = (mr + ni, mi - nr), (mr - ni, mi + nr)
    mr, mi = ar + pr * _COS_144 + ur * _COS_72, ai + pi * _COS_144 + ui * _COS_72
    nr, ni = qr * _SIN_144 - vr * _SIN_72, qi * _SIN_144 - vi * _SIN_72
    return (ar + pr + ur, ai + pi + ui), first, (mr + ni, mi - nr), (mr - ni, mi + nr), fourth


@kernel
def _emit(
    z: ndarray,
    at: int,
    stride: int,
    gap: int,
    outputs: Any,
    twiddles: ndarray,
    turn: int,
    sums: int,
) -> None:
    if sums:
        for i in range(len(outputs)):
            re, im = outputs[i]
            store(z, sums + at + i * stride, load(z, sums + at + i * stride) + re * re + im * im)
    else:
        _put(z, at, gap, outputs[0])
        for i in range(1, len(outputs)):
            _put(z, at + i * stride, gap, _turn(outputs[i], twiddles, i * turn))


@kernel
def _fft(z: ndarray, at: int, gap: int, radices: ndarray, twiddles: ndarray, power: int) -> None:
    """Transform len(twiddles) points, the product of `radices`; twiddles are exp(-2πik/n).

    Unless `power` is 0, the bins are not stored: their squared magnitudes are added to the
    vectors that lie that much further on. Stores, not arithmetic, are what an FFT waits for.
    """
    width, size = lanes(z), len(twiddles)
    blocks = 1
    for radix in radices:
        span = size // (blocks * radix)
        stride, sums = span * width, power if span == 1 else 0
        a, j = at, 0
        for _ in range(span * blocks):
            if radix == 4:
                _emit(z, a, stride, gap, _radix4(z, a, stride, gap), twiddles, j * blocks, sums)
            elif radix == 5:
                _emit(z, a, stride, gap, _radix5(z, a, stride, gap), twiddles, j * blocks, sums)
            elif radix == 2:
                _emit(z, a, stride, gap, _radix2(z, a, stride, gap), twiddles, j * blocks, sums)
            else:
                _emit(z, a, stride, gap, _radix3(z, a, stride, gap), twiddles, j * blocks, sums)
            a, j = a + width, j + 1
            if j == span:
                a, j = a + (radix - 1) * stride, 0
        blocks *= radix
