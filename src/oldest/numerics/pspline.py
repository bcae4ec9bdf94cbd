"""Death rates smoothed by Poisson likelihood in one or two dimensions: P-splines, and Whittaker-Henderson."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil, log
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.optimize import minimize

from oldest.errors import OldestError
from oldest.numerics.arrays import Floats, ratio
from oldest.numerics.penalised import Cells, PenalisedModel, Solution
from oldest.numerics.whittaker import Order, whittaker

Choice = Literal["reml", "bic"] | float | Sequence[float]

# The smoothness is sought between these multiples of the deaths for each coefficient.
_SEARCH = (log(1e-6), log(1e8))
_SCAN = np.log(10.0 ** np.arange(6, -5, -2))


@dataclass(frozen=True)
class Smooth:
    """`log_rate` and its `standard_error` have the shape of the deaths."""

    log_rate: Floats
    standard_error: Floats
    smoothness: tuple[float, ...]  # one for each axis
    edf: float  # effective degrees of freedom
    deviance: float
    cells: int  # the number of cells that have weight
    reml: float

    @property
    def aic(self) -> float:
        return self.deviance + 2 * self.edf

    @property
    def bic(self) -> float:
        return self.deviance + log(self.cells) * self.edf


def pspline(
    deaths: ArrayLike,
    exposure: ArrayLike,
    weights: ArrayLike | None = None,
    *,
    spacing: float | Sequence[float] = 5.0,
    order: Order = 2,
    smoothness: Choice = "reml",
) -> Smooth:
    """Smooth the log of the central rate by cubic P-splines, in one dimension or two.

    Parameters
    ----------
    deaths : array_like
        Deaths by single age, or by year and age.
    exposure : array_like
        The central exposure of each cell. A cell with no exposure or no weight is not fitted, and may hold NaN. Add
        such cells to forecast.
    weights : array_like, optional
        Factors on the cells' log-likelihoods. One over the dispersion gives a quasi-Poisson fit.
    spacing : float or tuple of float, default 5
        The number of cells between knots, for all axes or for each.
    order : int or tuple of int, default 2
        The order of the differences that are penalised, for all axes or for each.
    smoothness : {"reml", "bic"}, float or tuple of float, default "reml"
        How to choose the smoothness, or its fixed value for all axes or for each.

    Returns
    -------
    Smooth
        Its `log_rate` and `standard_error` have the shape of the deaths. It also has the `smoothness`, the effective
        degrees of freedom `edf`, the `deviance`, `aic` and `bic`.

    Examples
    --------
    >>> deaths, exposure = [12, 15, 13, 21, 24, 22, 31, 36], [1000] * 8
    >>> oldest.pspline(deaths, exposure, spacing=2, smoothness=10).log_rate[:3].round(2).tolist()
    [-4.43, -4.28, -4.13]
    """
    shape = np.shape(deaths)
    gaps = _each_axis(spacing, len(shape), "spacing")
    if gaps.min() < 1:
        raise OldestError(f"knots must be at least one cell apart, not {spacing}")
    bases = [cubic_basis(length, gap) for length, gap in zip(shape, gaps, strict=True)]
    return _smooth(_cells(deaths, exposure, weights, normal=False), shape, bases, order, smoothness)


def whittaker_poisson(
    deaths: ArrayLike,
    exposure: ArrayLike,
    weights: ArrayLike | None = None,
    *,
    order: Order = 2,
    smoothness: Choice = "reml",
    normal: bool = False,
) -> Smooth:
    """Smooth the log of the central rate by Whittaker-Henderson, on the Poisson likelihood.

    It minimises the deviance plus the smoothness times the squared differences of the log rate.

    Parameters
    ----------
    deaths : array_like
        Deaths by single age, or by year and age.
    exposure : array_like
        The central exposure of each cell. A cell with no exposure or no weight is not fitted, and may hold NaN. Add
        such cells to forecast.
    weights : array_like, optional
        Factors on the cells' log-likelihoods. One over the dispersion gives a quasi-Poisson fit.
    order : int or tuple of int, default 2
        The order of the differences that are penalised, for all axes or for each.
    smoothness : {"reml", "bic"}, float or tuple of float, default "reml"
        How to choose the smoothness, or its fixed value for all axes or for each.
    normal : bool, default False
        Whether to use the normal approximation to the deviance, which ignores cells with no deaths.

    Returns
    -------
    Smooth
        Its `log_rate` and `standard_error` have the shape of the deaths. It also has the `smoothness`, the effective
        degrees of freedom `edf`, the `deviance`, `aic` and `bic`.

    Examples
    --------
    >>> deaths, exposure = [12, 15, 13, 21, 24, 22, 31, 36], [1000] * 8
    >>> oldest.whittaker_poisson(deaths, exposure, smoothness=100).log_rate[:3].round(2).tolist()
    [-4.43, -4.28, -4.13]
    """
    shape = np.shape(deaths)
    bases = [sparse.eye_array(length, format="csr") for length in shape]
    return _smooth(_cells(deaths, exposure, weights, normal=normal), shape, bases, order, smoothness)


def _cells(deaths: ArrayLike, exposure: ArrayLike, weights: ArrayLike | None, *, normal: bool) -> Cells:
    died, exposed = np.asarray(deaths, dtype=float), np.asarray(exposure, dtype=float)
    weight = np.asarray(1.0 if weights is None else weights, dtype=float)
    if died.shape != exposed.shape or weight.shape not in ((), died.shape):
        raise OldestError(f"deaths, exposure and weights have shapes {died.shape}, {exposed.shape}, {weight.shape}")
    if ((weight > 0) & (exposed == 0) & (died > 0)).any():
        raise OldestError("a cell has deaths and no exposure", remedy="Correct it, or give it a weight of zero.")
    used = (weight != 0) & (exposed != 0)
    columns = [np.where(used, each, 0.0).ravel() for each in (died, exposed, weight)]
    if not all(np.isfinite(each).all() and (each >= 0).all() for each in columns):
        raise OldestError("deaths, exposure and weights must be finite and not negative wherever there is weight")
    return Cells(columns[0], columns[1], columns[2], normal)


def _each_axis(value: Any, axes: int, name: str) -> Floats:
    if axes not in (1, 2):
        raise OldestError(f"the deaths must be a vector or a matrix, not an array of {axes} dimensions")
    values = np.atleast_1d(np.asarray(value, dtype=float))
    if values.shape not in ((1,), (axes,)) or not (np.isfinite(values).all() and values.min() > 0):
        raise OldestError(f"{name} must be one positive number, or one for each of {axes} axes, not {value}")
    return np.resize(values, axes)


def cubic_basis(length: int, spacing: float) -> Any:
    from scipy.interpolate import BSpline

    segments = max(ceil((length - 1) / spacing - 1e-9), 1)
    return BSpline.design_matrix(np.arange(float(length)), spacing * np.arange(-3, segments + 4), 3, extrapolate=True)


def _smooth(cells: Cells, shape: tuple[int, ...], bases: list[Any], order: Order, smoothness: Choice) -> Smooth:
    orders = _each_axis(order, len(shape), "order").astype(int).tolist()
    if any(min(basis.shape) <= each for basis, each in zip(bases, orders, strict=True)):
        raise OldestError(f"a grid of shape {shape} is too small for differences of order {order}")
    dying = (cells.deaths * cells.weights).reshape(shape)
    if not dying.any():
        raise OldestError("there are no deaths to graduate")
    # This also raises an error if the deaths are too few to determine the polynomials that the penalty leaves free.
    crude = np.log(ratio(cells.deaths + (cells.deaths == 0), cells.exposure, 1.0)).reshape(shape)
    start = np.clip(whittaker(crude, dying, order, 1.0), crude[dying > 0].min(), crude[dying > 0].max())

    # The band is narrowest with the longer axis varying slowest.
    axes = np.argsort([-basis.shape[1] / each for basis, each in zip(bases, orders, strict=True)], kind="stable")
    layout = np.arange(dying.size).reshape(shape).transpose(axes).ravel()
    arranged = Cells(cells.deaths[layout], cells.exposure[layout], cells.weights[layout], cells.normal)
    model = PenalisedModel(arranged, [bases[a] for a in axes], [orders[a] for a in axes], start.ravel()[layout])
    count = np.count_nonzero(dying if cells.normal else cells.weights)
    if isinstance(smoothness, str):
        fit = model.solve(_choose(model, smoothness, int(count)))
    else:
        fit = model.solve(_each_axis(smoothness, len(shape), "smoothness")[axes])
    variances, back = model.variances(fit), np.argsort(layout)
    return Smooth(
        log_rate=fit.log_rate[back].reshape(shape),
        standard_error=np.sqrt(variances)[back].reshape(shape),
        smoothness=tuple(fit.smoothness[axes].tolist()),
        edf=float(variances @ fit.information),
        deviance=fit.deviance,
        cells=int(count),
        reml=model.reml(fit),
    )


def _choose(model: PenalisedModel, criterion: str, count: int) -> Floats:
    """Choose the smoothness by a coarse scan, and then a descent from its best point.

    The scan is needed because a criterion can have several minima, and is flat far from them.
    """
    if criterion not in ("reml", "bic"):
        raise OldestError(f"smoothness must be 'reml', 'bic' or numbers, not {criterion!r}")
    axes = len(model.shape)
    scale = float(model.cells.deaths @ model.cells.weights) / np.prod(model.shape)

    def solved(logs: Floats, tolerance: float = 1e-8) -> Solution:
        return model.solve(scale * np.exp(logs), tolerance)

    def value(fit: Solution) -> float:
        if criterion == "reml":
            return model.reml(fit)
        return fit.deviance + log(count) * float(model.variances(fit) @ fit.information)

    def reml_and_slope(logs: Floats) -> tuple[float, Floats]:
        fit = solved(logs)
        return model.reml(fit), model.reml_slope(fit)

    start = min((np.full(axes, each) for each in _SCAN), key=lambda logs: value(solved(logs, 1.0)))
    bounds = [_SEARCH] * axes
    if criterion == "reml":
        options: dict[str, Any] = {"gtol": 1e-3, "ftol": 1e-9}
        best = minimize(reml_and_slope, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    else:  # BIC's slope would need a whole inverse, not just its band
        options = {"initial_simplex": [start, *(start + 2 * np.eye(axes))], "xatol": 0.02, "fatol": 1e-3}
        best = minimize(lambda logs: value(solved(logs)), start, method="Nelder-Mead", bounds=bounds, options=options)
    return np.asarray(scale * np.exp(best.x))
