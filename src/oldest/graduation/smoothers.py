"""Graduation without a formula: P-splines and Whittaker-Henderson, by age or by age and year."""

from typing import Any

import numpy as np
import xarray as xr
from scipy.interpolate import CubicSpline

from oldest.datasets import variable
from oldest.errors import OldestError, suggest
from oldest.graduation.fitted import AGE_OFFSETS, AGES_PER_PARAMETER, Rates, band_starts, checked_cells, fitted
from oldest.graduation.likelihood import FAILED
from oldest.numerics.arrays import Floats
from oldest.numerics.hazard import integrated_hazard
from oldest.numerics.pspline import Smooth, pspline, whittaker_poisson
from oldest.settings.keywords import takes_settings
from oldest.settings.schemes.fitting import SMOOTHERS, FitSettings

_HIGHEST_LOG_RATE = 50.0


@takes_settings(FitSettings)
def fit_smoother(experience: xr.Dataset, smoother: str, **settings: object) -> xr.Dataset:
    """Graduate by P-splines or by Whittaker-Henderson, on the Poisson likelihood.

    Beyond the ages that have exposure, ln m goes on in a straight line.

    Parameters
    ----------
    experience : xarray.Dataset
        `deaths` and central `exposure` by age, as from `tabulate_experience`. Each group of any other dimension is
        smoothed alone.
    smoother : {"pspline", "whittaker", "pspline_2d", "whittaker_2d"}
        The last two smooth over years too, and need the dimension `year`.

    Returns
    -------
    xarray.Dataset
        The same variables as from `fit_law`.

    Examples
    --------
    >>> cells = oldest.tabulate_experience(oldest.read_experience("example:cpm2014_male_lives"))
    >>> oldest.fit_smoother(cells, "whittaker")["status"].item()
    'sound'
    """
    chosen, cells = FitSettings.checked(settings), checked_cells(experience)
    if smoother not in SMOOTHERS:
        raise OldestError("is not a smoother", where=repr(smoother), remedy=suggest(smoother, SMOOTHERS))
    if chosen.family == "negative_binomial":
        raise OldestError("takes the family poisson or quasi_poisson, not negative_binomial", where=smoother)
    axes = ["year", "age"] if smoother.endswith("_2d") else ["age"]
    for axis in axes:
        if axis not in cells.indexes or (np.diff(cells[axis]) != 1).any():
            remedy = "Give 0 deaths and exposure for any that is missing."
            raise OldestError(f"needs an experience by consecutive {axis}s", where=smoother, remedy=remedy)
    cells = cells.transpose(..., *axes)
    try:
        if len(band_starts(cells)) < cells.sizes["age"]:
            raise OldestError("a smoother needs single ages, and these are bands")
        fit = _fit(cells, smoother, chosen, len(axes), 1.0)
        # Overdispersed deaths carry less information, so they are smoothed more. That changes the dispersion in turn.
        scale = 1.0
        for _ in range(20):
            if not abs(np.log(float(fit["scale"]) / scale)) > 1e-3:
                break
            scale = float(fit["scale"])
            fit = _fit(cells, smoother, chosen, len(axes), scale)
    except OldestError as error:
        nothing = np.full(cells["deaths"].shape, np.nan)
        fit = fitted(cells, smoother, chosen, Rates(*[nothing] * 3), np.nan, status=FAILED, reason=error.cause)
    return fit


def _fit(cells: xr.Dataset, smoother: str, chosen: FitSettings, axes: int, scale: float) -> xr.Dataset:
    deaths, exposure = cells["deaths"].to_numpy(), cells["exposure"].to_numpy()
    m, hazard, error = (np.full(deaths.shape, np.nan) for _ in range(3))
    places, edf, lambdas = np.arange(float(deaths.shape[-1])), 0.0, {}
    for group in np.ndindex(deaths.shape[:-axes]):
        exposed = np.flatnonzero(np.atleast_2d(exposure[group]).any(axis=0))
        if not len(exposed):
            continue
        span = slice(exposed[0], exposed[-1] + 1)
        smooth = _smooth(deaths[group][..., span], exposure[group][..., span], smoother, chosen, scale)
        # With many ages, the smoother may use as many degrees of freedom as its criterion chooses.
        if axes == 1 and len(exposed) < AGES_PER_PARAMETER * min(round(smooth.edf), 4):
            raise OldestError(f"too few ages have exposure for its {smooth.edf:.1f} effective parameters")
        curve = _through(places[span], smooth.log_rate)
        m[group] = curve(places)
        hazard[group] = integrated_hazard(curve, places - AGE_OFFSETS[chosen.age_basis] - 0.5)
        error[group][..., span] = smooth.standard_error / np.sqrt(scale)
        edf += smooth.edf
        of = "".join(
            f": {dim} = {cells[dim].to_numpy()[i]}" for dim, i in zip(cells["deaths"].dims, group, strict=False)
        )
        for axis, value in zip(("age", "year"), smooth.smoothness[::-1], strict=False):
            lambdas[f"smoothness by {axis}{of}"] = value
    fit = fitted(cells, smoother, chosen, Rates(m, hazard, error), edf)
    fit["estimate"] = variable("parameter", list(lambdas.values()), "smoothness")
    return fit.assign_coords(parameter=list(lambdas))


def _smooth(deaths: Floats, exposure: Floats, smoother: str, chosen: FitSettings, scale: float) -> Smooth:
    smoothness = chosen.smoothness[::-1] if isinstance(chosen.smoothness, tuple) else chosen.smoothness
    if smoother.startswith("pspline"):
        spacing = chosen.knot_spacing
        return pspline(deaths, exposure, 1 / scale, spacing=spacing, order=chosen.order, smoothness=smoothness)
    return whittaker_poisson(deaths, exposure, 1 / scale, order=chosen.order, smoothness=smoothness)


def _through(places: Floats, log_rate: Floats) -> Any:
    """The rate between and beyond the graduated ages."""
    spline = CubicSpline(places, log_rate, axis=-1, bc_type="natural")

    def rate(at: Floats) -> Floats:
        inside = np.clip(at, places[0], places[-1])
        return np.asarray(np.exp(np.minimum(spline(inside) + spline(inside, 1) * (at - inside), _HIGHEST_LOG_RATE)))

    return rate
