"""Covariance matrices of trials, and their shrinkage."""

from numpy import ndarray

from fastmi.kernels.jit import kernel
from fastmi.kernels.rows import _centre, _padded
from fastmi.kernels.simd import LANES, load, misalignment, prefetch, splat, total


def scratch_size(channels: int, length: int) -> int:
    return (channels + 3) * (length + 4 * LANES) + 8


@kernel
def _oas(mean_square: float, mean_variance: float, size: int, samples: int) -> float:
    """The oracle approximating shrinkage of Chen et al., in scikit-learn's form."""
    spread = (samples + 1) * (mean_square - mean_variance * mean_variance / size)
    return min((mean_square + mean_variance * mean_variance) / spread, 1.0) if spread > 0 else 1.0


@kernel
def oas_weights(covs: ndarray, samples: int, weights: ndarray) -> None:
    """Each matrix's shrinkage towards a multiple of the identity."""
    size = covs.shape[1]
    for trial in range(len(covs)):
        trace = squares = 0.0
        for i in range(size):
            trace += covs[trial, i, i]
        scale = size / trace if trace > 0.0 else 0.0  # the squares of tiny units would underflow
        for i in range(size):
            row = 0.5 * (covs[trial, i, i] * scale) ** 2
            for j in range(i):
                row += (covs[trial, i, j] * scale) ** 2
            squares += 2.0 * row
        weights[trial] = _oas(squares / (size * size), 1.0, size, samples)


@kernel
def covariance(x: ndarray, covs: ndarray, scratch: ndarray) -> bool:
    """Each trial's covariance, divided by its length. False if a value is not finite."""
    channels, length = x.shape[1], x.shape[2]
    work = scratch[misalignment(scratch) :]
    stride = (_padded(length) + 2 * LANES) | LANES  # odd in vectors: rows spread over the cache
    last = channels - 1
    check = 0.0
    for trial in range(len(x)):
        signals = x[trial]
        for i in range(channels):
            _centre(signals, i, work, i * stride, 2 * LANES)
        ahead = (trial + 1) * channels * length
        for i in range(0, channels, 3):
            a0, a1, a2 = i * stride, min(i + 1, last) * stride, min(i + 2, last) * stride
            for j in range(0, min(i + 3, channels), 4):
                b0, b1 = j * stride, min(j + 1, last) * stride
                b2, b3 = min(j + 2, last) * stride, min(j + 3, last) * stride
                s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = s8 = s9 = s10 = s11 = splat(work, 0.0)
                for t in range(0, length, LANES):
                    prefetch(x, ahead + (t >> 1))
                    p, q, r = load(work, a0 + t), load(work, a1 + t), load(work, a2 + t)
                    b = load(work, b0 + t)
                    s0, s1, s2 = s0 + p * b, s1 + q * b, s2 + r * b
                    b = load(work, b1 + t)
                    s3, s4, s5 = s3 + p * b, s4 + q * b, s5 + r * b
                    b = load(work, b2 + t)
                    s6, s7, s8 = s6 + p * b, s7 + q * b, s8 + r * b
                    b = load(work, b3 + t)
                    s9, s10, s11 = s9 + p * b, s10 + q * b, s11 + r * b
                ahead = min(ahead + (length >> 1), (trial + 2) * channels * length)
                sums = (
                    total(s0), total(s1), total(s2), total(s3), total(s4), total(s5),
                    total(s6), total(s7), total(s8), total(s9), total(s10), total(s11),
                )  # fmt: skip
                for column in range(j, min(j + 4, channels)):
                    for row in range(i, min(i + 3, channels)):
                        value = sums[3 * (column - j) + row - i] * (1.0 / length)
                        covs[trial, row, column] = covs[trial, column, row] = value
        for i in range(channels):
            check += covs[trial, i, i] * 0.0
    return check == 0.0
