"""An in-place, mixed-radix FFT on one signal per lane, by decimation in frequency.

A complex number is a pair of vectors (real, imaginary). The real parts lie one after another,
and each imaginary part lies `gap` elements after its real part. Bins come out in digit-reversed
order.
"""

import math
from typing import Any

from numpy import ndarray

from fastmi.kernels.jit import kernel
from fastmi.kernels.simd import lanes, load, store

_SIN_60 = math.sqrt(0.75)
_COS_72, _SIN_72 = math.cos(0.4 * math.pi), math.sin(0.4 * math.pi)
_COS_144, _SIN_144 = math.cos(0.8 * math.pi), math.sin(0.8 * math.pi)


@kernel
def _put(z: ndarray, at: int, gap: int, re: Any, im: Any, twiddles: ndarray, index: int) -> None:
    """Store re + i im times a twiddle factor. Index 0 is the factor 1."""
    if index:
        cos, sin = twiddles[index, 0], twiddles[index, 1]
        re, im = re * cos - im * sin, re * sin + im * cos
    store(z, at, re)
    store(z, at + gap, im)


@kernel
def _radix2(z: ndarray, a: int, stride: int, gap: int, twiddles: ndarray, turn: int) -> None:
    b = a + stride
    ar, ai, br, bi = load(z, a), load(z, a + gap), load(z, b), load(z, b + gap)
    store(z, a, ar + br)
    store(z, a + gap, ai + bi)
    _put(z, b, gap, ar - br, ai - bi, twiddles, turn)


@kernel
def _radix3(z: ndarray, a: int, stride: int, gap: int, twiddles: ndarray, turn: int) -> None:
    b, c = a + stride, a + 2 * stride
    ar, ai, br, bi = load(z, a), load(z, a + gap), load(z, b), load(z, b + gap)
    cr, ci = load(z, c), load(z, c + gap)
    sr, si, dr, di = br + cr, bi + ci, (br - cr) * _SIN_60, (bi - ci) * _SIN_60
    mr, mi = ar - sr * 0.5, ai - si * 0.5
    store(z, a, ar + sr)
    store(z, a + gap, ai + si)
    _put(z, b, gap, mr + di, mi - dr, twiddles, turn)
    _put(z, c, gap, mr - di, mi + dr, twiddles, 2 * turn)


@kernel
def _radix4(z: ndarray, a: int, stride: int, gap: int, twiddles: ndarray, turn: int) -> None:
    b, c, d = a + stride, a + 2 * stride, a + 3 * stride
    ar, ai, br, bi = load(z, a), load(z, a + gap), load(z, b), load(z, b + gap)
    cr, ci, dr, di = load(z, c), load(z, c + gap), load(z, d), load(z, d + gap)
    pr, pi, qr, qi = ar + cr, ai + ci, ar - cr, ai - ci
    ur, ui, vr, vi = br + dr, bi + di, br - dr, bi - di
    store(z, a, pr + ur)
    store(z, a + gap, pi + ui)
    _put(z, b, gap, qr + vi, qi - vr, twiddles, turn)
    _put(z, c, gap, pr - ur, pi - ui, twiddles, 2 * turn)
    _put(z, d, gap, qr - vi, qi + vr, twiddles, 3 * turn)


@kernel
def _radix5(z: ndarray, a: int, stride: int, gap: int, twiddles: ndarray, turn: int) -> None:
    b, c, d, e = a + stride, a + 2 * stride, a + 3 * stride, a + 4 * stride
    ar, ai, br, bi = load(z, a), load(z, a + gap), load(z, b), load(z, b + gap)
    cr, ci, dr, di = load(z, c), load(z, c + gap), load(z, d), load(z, d + gap)
    er, ei = load(z, e), load(z, e + gap)
    s1r, s1i, d1r, d1i = br + er, bi + ei, br - er, bi - ei
    s2r, s2i, d2r, d2i = cr + dr, ci + di, cr - dr, ci - di
    store(z, a, ar + s1r + s2r)
    store(z, a + gap, ai + s1i + s2i)
    mr, mi = ar + s1r * _COS_72 + s2r * _COS_144, ai + s1i * _COS_72 + s2i * _COS_144
    nr, ni = d1r * _SIN_72 + d2r * _SIN_144, d1i * _SIN_72 + d2i * _SIN_144
    _put(z, b, gap, mr + ni, mi - nr, twiddles, turn)
    _put(z, e, gap, mr - ni, mi + nr, twiddles, 4 * turn)
    mr, mi = ar + s1r * _COS_144 + s2r * _COS_72, ai + s1i * _COS_144 + s2i * _COS_72
    nr, ni = d1r * _SIN_144 - d2r * _SIN_72, d1i * _SIN_144 - d2i * _SIN_72
    _put(z, c, gap, mr + ni, mi - nr, twiddles, 2 * turn)
    _put(z, d, gap, mr - ni, mi + nr, twiddles, 3 * turn)


@kernel
def _fft(z: ndarray, at: int, gap: int, radices: ndarray, twiddles: ndarray) -> None:
    """Transform len(twiddles) points, the product of `radices`; twiddles are exp(-2πik/n)."""
    width, size = lanes(z), len(twiddles)
    blocks = 1
    for radix in radices:
        span = size // (blocks * radix)
        stride = span * width
        for block in range(at, at + size * width, radix * stride):
            for j in range(span):
                a, turn = block + j * width, j * blocks
                if radix == 4:
                    _radix4(z, a, stride, gap, twiddles, turn)
                elif radix == 5:
                    _radix5(z, a, stride, gap, twiddles, turn)
                elif radix == 2:
                    _radix2(z, a, stride, gap, twiddles, turn)
                else:
                    _radix3(z, a, stride, gap, twiddles, turn)
        blocks *= radix
