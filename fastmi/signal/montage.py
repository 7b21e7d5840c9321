"""Re-referencing: bipolar montages and the average reference."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from fastmi._checks import check_finite, floats, whole_number


def bipolar(x: ArrayLike, pairs: Sequence[tuple[int, int]]) -> np.ndarray:
    """A bipolar montage: each pair's first channel minus its second.

    Args:
        x: (..., channels, samples).
        pairs: Pairs of channel indices.

    Returns:
        (..., pairs, samples), in the unit of `x`.

    Example:
        >>> fastmi.bipolar([[5.0, 6.0], [1.0, 4.0]], [(0, 1)]).tolist()
        [[4.0, 2.0]]
    """
    x = floats(x, "x", 2)
    check_finite(x, "x")
    table = np.asarray(pairs, dtype=object)
    if table.shape[1:] != (2,) or not len(table):
        raise ValueError(f"pairs must list one or more pairs of channel indices, not {pairs!r}")
    indices = [whole_number(i, "a channel", 0, x.shape[-2] - 1) for i in table.flat]
    first, second = np.reshape(indices, (-1, 2)).T
    if (first == second).any():
        raise ValueError(f"channel {first[first == second][0]} is paired with itself")
    return x.take(first, axis=-2) - x.take(second, axis=-2)


def average_reference(x: ArrayLike) -> np.ndarray:
    """The common average reference: each sample less its mean over the channels.

    Args:
        x: (..., channels, samples), with two channels or more.

    Returns:
        An array of the shape and unit of `x`.
    """
    x = floats(x, "x", 2)
    check_finite(x, "x")
    if x.shape[-2] < 2:
        raise ValueError(f"an average reference needs 2 or more channels, but x is {x.shape}")
    # In float32, the mean of channels on a large offset would lose the signal's last digits.
    return (x - x.mean(axis=-2, keepdims=True, dtype=np.float64)).astype(x.dtype, copy=False)
