"""Sequential minimal optimisation of the SVM's dual, with second-order choice of the pair."""

import math

from numpy import ndarray

from fastmi.kernels.jit import kernel


@kernel
def smo(
    gram: ndarray,
    signs: ndarray,
    bound: float,
    tolerance: float,
    max_steps: int,
    weights: ndarray,
    residuals: ndarray,
) -> tuple[float, bool]:
    """Find the signed dual `weights`. Returns the intercept, and whether it converged."""
    size = len(signs)
    for n in range(size):
        weights[n] = 0.0
        residuals[n] = signs[n]  # the label less the decision value without its intercept
    highest = lowest = 0.0
    for _ in range(max_steps):
        up, down, best = -1, -1, 0.0
        highest, lowest = -math.inf, math.inf
        for n in range(size):
            if residuals[n] > highest and weights[n] < max(signs[n] * bound, 0.0):
                up, highest = n, residuals[n]
        step = 0.0
        for n in range(size):
            if weights[n] > min(signs[n] * bound, 0.0):
                lowest = min(lowest, residuals[n])
                gap = highest - residuals[n]
                if gap > 0.0:
                    own = gram[up, up] + gram[n, n]
                    curvature = max(own - 2.0 * gram[up, n], 1e-12 * own, 1e-200)
                    if gap * gap > best * curvature:
                        down, best, step = n, gap * gap / curvature, gap / curvature
        if highest - lowest < tolerance or down < 0:
            break
        ceiling, floor = max(signs[up] * bound, 0.0), min(signs[down] * bound, 0.0)
        headroom, legroom = ceiling - weights[up], weights[down] - floor
        step = min(step, headroom, legroom)
        weights[up] = ceiling if step == headroom else weights[up] + step
        weights[down] = floor if step == legroom else weights[down] - step
        for n in range(size):
            residuals[n] -= step * (gram[up, n] - gram[down, n])

    free, summed = 0, 0.0
    for n in range(size):
        if 0.0 < abs(weights[n]) < bound:
            free, summed = free + 1, summed + residuals[n]
    return summed / free if free else 0.5 * (highest + lowest), highest - lowest < tolerance
