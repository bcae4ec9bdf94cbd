"""Array types, and the few operations on them that numpy lacks."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]


def ratio(numerator: ArrayLike, denominator: ArrayLike, otherwise: float = np.nan) -> Floats:
    """Divide, giving `otherwise` where the denominator is not positive, as for a rate where nobody was exposed."""
    top, bottom = np.asarray(numerator, dtype=float), np.asarray(denominator, dtype=float)
    result = np.full(np.broadcast_shapes(top.shape, bottom.shape), otherwise, dtype=float)
    np.divide(top, bottom, out=result, where=bottom > 0)
    return result


def batches(count: int, size: int) -> list[Ints]:
    """The numbers below `count`, in batches of `size`."""
    return [np.arange(start, min(start + size, count)) for start in range(0, count, size)]


def runs(numbers: Ints) -> list[Ints]:
    """Rising whole numbers, split at each gap."""
    return np.split(numbers, np.flatnonzero(np.diff(numbers) > 1) + 1)


def smoothstep(values: ArrayLike, low: float, high: float) -> Floats:
    """0 up to `low` and 1 from `high`, with a cubic between that has no corner."""
    share = np.clip((np.asarray(values, dtype=float) - low) / (high - low), 0, 1)
    return np.asarray(share**2 * (3 - 2 * share))
