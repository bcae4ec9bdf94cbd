"""Whittaker-Henderson graduation in one or two dimensions, on a banded Cholesky solve."""

from collections.abc import Sequence
from functools import lru_cache
from math import comb
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg.lapack import dpbsv

from oldest.errors import OldestError
from oldest.numerics.arrays import Floats

Order = int | Sequence[int]
Smoothness = ArrayLike | Sequence[ArrayLike]


def whittaker(
    values: ArrayLike,
    weights: ArrayLike | None = None,
    order: Order = 3,
    smoothness: Smoothness = 100.0,
    *,
    normalise: bool = True,
) -> Floats:
    """Graduate values by Whittaker-Henderson, in one dimension or two.

    It finds the v that minimises Σ w (values - v)² + Σ h (difference of v)², with one penalty for each axis.

    Parameters
    ----------
    values : array_like
        A vector or a matrix. A value with no weight is ignored, and may be NaN.
    weights : array_like, optional
        The weights w. By default they are equal.
    order : int or tuple of int, default 3
        The order of the differences, for all axes or for each.
    smoothness : float or tuple, default 100
        The factor h, for all axes or for each. An axis's factor may be a vector, with one entry for each difference
        along that axis. In two dimensions it may instead have one for each line along the other axis, so that higher
        ages are smoothed more over years, for example.
    normalise : bool, default True
        Whether to scale the weights to average 1, as Howard does.

    Returns
    -------
    numpy.ndarray
        The graduated values.

    Examples
    --------
    >>> oldest.whittaker([0.20, 0.23, 0.22, 0.27, 0.28], order=2, smoothness=10).round(3).tolist()
    [0.2, 0.22, 0.239, 0.26, 0.28]
    """
    observed = np.asarray(values, dtype=float)
    if observed.ndim not in (1, 2) or observed.size == 0:
        raise OldestError(f"whittaker graduates a vector or a matrix, not an array of shape {observed.shape}")
    weight = np.ones(observed.shape) if weights is None else np.asarray(weights, dtype=float)
    if weight.shape != observed.shape:
        raise OldestError(f"the weights have shape {weight.shape} and the values {observed.shape}")
    total = weight.sum()
    if not (weight.min() >= 0 and 0 < total < np.inf):
        raise OldestError("the weights must be finite, none negative and not all zero")
    if normalise:
        weight = weight * (weight.size / total)
    orders = _orders(order, observed.ndim)
    if not weight.all():
        observed = np.where(weight > 0, observed, 0.0)
        _require_enough_weight(weight, orders)
    if not np.isfinite(observed).all():
        raise OldestError("a value that has weight is NaN or infinite", remedy="Give it a weight of zero.")

    factors = _per_axis(smoothness, observed.ndim)
    # The order of the axes is chosen to make the band as narrow as possible.
    flip = observed.ndim == 2 and orders[0] * observed.shape[1] > orders[1] * observed.shape[0]
    if all(isinstance(factor, float) for factor in factors):
        band = _constant_band(observed.shape, orders, factors, flip).copy(order="F")
    else:
        band = penalty_band(observed.shape, orders, factors, flip)
    layout: Any = "F" if flip else "C"
    band[0] += weight.ravel(layout)
    _, graduated, failed = dpbsv(band, (weight * observed).ravel(layout), lower=1, overwrite_ab=1, overwrite_b=1)
    if failed:
        raise OldestError(
            "the graduation has no single solution in floating point",
            remedy="Give every cell some weight, or choose a smoothness that is neither zero nor vast.",
        )
    return np.asarray(graduated.reshape(observed.shape, order=layout))


def penalty_band(
    shape: tuple[int, ...], orders: Sequence[int], smoothness: Sequence[ArrayLike], flip: bool = False
) -> Floats:
    """The penalty matrix in LAPACK's lower band storage. The last axis varies fastest, or the first if `flip`."""
    cells = np.arange(int(np.prod(shape))).reshape(shape, order="F" if flip else "C")
    strides = [stride // cells.itemsize for stride in cells.strides]
    penalised = [axis for axis, order in enumerate(orders) if shape[axis] > order]
    band = np.zeros((max((orders[axis] * strides[axis] for axis in penalised), default=0) + 1, cells.size), order="F")
    for axis in penalised:
        order, stride = orders[axis], strides[axis]
        starts = cells.take(range(shape[axis] - order), axis=axis)
        factors = _factors(smoothness[axis], starts.shape, axis)
        stencil = [(-1) ** k * comb(order, k) for k in range(order + 1)]
        for i in range(order + 1):
            for j in range(i + 1):
                band[(i - j) * stride, starts + j * stride] += stencil[i] * stencil[j] * factors
    return band


_constant_band = lru_cache(maxsize=32)(penalty_band)


def _orders(order: Order, dimensions: int) -> tuple[int, ...]:
    orders = (order,) * dimensions if isinstance(order, int | float | np.number) else tuple(order)
    if len(orders) != dimensions or any(each != int(each) or each < 1 for each in orders):
        raise OldestError(f"order must be one whole number from 1 up for each of {dimensions} axes, not {order}")
    return tuple(int(each) for each in orders)


def _per_axis(smoothness: Any, dimensions: int) -> tuple[Any, ...]:
    if np.isscalar(smoothness):
        smoothness = (smoothness,) * dimensions
    elif dimensions == 1 and len(smoothness) != 1:
        smoothness = (smoothness,)
    if len(smoothness) != dimensions:
        raise OldestError(f"smoothness must have one entry for each of {dimensions} axes, not {len(smoothness)}")
    return tuple(float(each) if isinstance(each, int | float | np.number) else each for each in smoothness)


def _factors(smoothness: ArrayLike, differences: tuple[int, ...], axis: int) -> Floats:
    """One smoothness factor for each difference taken along `axis`."""
    factors = np.asarray(smoothness, dtype=float)
    if not (np.isfinite(factors).all() and (factors >= 0).all()):
        raise OldestError("smoothness must be finite and not negative")
    if factors.ndim == 1 and len(differences) == 2 and factors.size > 1:
        if differences[0] == differences[1] == factors.size:
            raise OldestError(
                f"the {factors.size} smoothness factors of axis {axis} could run along either axis",
                remedy=f"Give them shape ({factors.size}, 1) or (1, {factors.size}).",
            )
        if factors.size == differences[0]:
            factors = factors[:, None]
    try:
        return np.broadcast_to(factors, differences)
    except ValueError:
        raise OldestError(
            f"smoothness of shape {np.shape(smoothness)} does not fit the differences along axis {axis}, "
            f"of shape {differences}"
        ) from None


def _require_enough_weight(weight: Floats, orders: tuple[int, ...]) -> None:
    """Check that the weighted cells determine the polynomials that the penalty leaves free.

    Rounding can hide a failure from LAPACK.
    """
    weighted = weight > 0
    if weight.ndim == 1:
        enough = weighted.sum() >= min(orders[0], weight.size)
    elif (weighted.sum(axis=1) >= orders[1]).sum() >= orders[0]:
        enough = True
    else:
        bases = [np.vander(np.linspace(-1, 1, n), min(order, n)) for n, order in zip(weight.shape, orders, strict=True)]
        free = np.kron(*bases)
        enough = np.linalg.matrix_rank(free[weighted.ravel()]) == free.shape[1]
    if not enough:
        raise OldestError(
            f"only {weighted.sum()} cells have weight, which cannot determine a graduation of order {orders}",
            remedy="Use more data or a lower order.",
        )
