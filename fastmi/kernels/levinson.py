"""The Levinson-Durbin recursion."""

from numpy import ndarray

from fastmi.kernels.jit import kernel

MAX_REFLECTION = 1.0 - 1e-9  # keeps a perfectly predictable signal's poles inside the circle
MIN_ERROR = 1e-13  # of the signal's power: below it, further orders would fit rounding error


@kernel
def _raise_order(a: ndarray, row: int, order: int, reflection: float) -> None:
    for i in range(1, order // 2 + 1):
        low, high = a[row, i], a[row, order - i]
        a[row, i] = low + reflection * high
        a[row, order - i] = high + reflection * low
    a[row, order] = reflection


@kernel
def levinson(r: ndarray, a: ndarray, variance: ndarray) -> None:
    """Solve each row of `r` for its predictor `a` and its error variance."""
    rows, size = r.shape
    for start in range(0, rows, 16):
        stop = min(start + 16, rows)
        for row in range(start, stop):
            variance[row] = r[row, 0]
            for i in range(size):
                a[row, i] = i == 0
        # Rows go inside orders: their divisions are independent, so they overlap.
        for order in range(1, size):
            for row in range(start, stop):
                error = variance[row]
                if error <= MIN_ERROR * r[row, 0]:
                    continue
                residual = 0.0
                for i in range(order):
                    residual -= a[row, i] * r[row, order - i]
                reflection = min(max(residual / error, -MAX_REFLECTION), MAX_REFLECTION)
                _raise_order(a, row, order, reflection)
                saturated = abs(reflection) == MAX_REFLECTION
                variance[row] = 0.0 if saturated else error * (1.0 - reflection * reflection)


@kernel
def stabilise(a: ndarray, work: ndarray) -> None:
    """Pull in the poles of any predictor that rounding has left on or outside the unit circle.

    `work` is one float64 row as long as a predictor.
    """
    size = a.shape[1]
    for row in range(len(a)):
        pull = 1e-7
        while pull < 1.0:
            # The recursion in reverse, with the poles pushed out a little for a margin.
            growth = 1.0
            for i in range(size):
                work[0, i] = a[row, i] * growth
                growth *= 1.0 + 1e-7
            order = size - 1
            while order > 0 and abs(work[0, order]) < 1.0:
                reflection = work[0, order]
                _raise_order(work, 0, order, -reflection)
                scale = 1.0 / (1.0 - reflection * reflection)
                for i in range(1, order):
                    work[0, i] *= scale
                order -= 1
            if order == 0:
                break
            pull *= 2.0
            shrinkage = 1.0
            for i in range(size):
                a[row, i] *= shrinkage
                shrinkage *= 1.0 - pull
