"""How far a graduation's level, and its slope by age, may be out through chance in the deaths."""

import numpy as np
import xarray as xr

from oldest.graduation.fitted import UNIT
from oldest.numerics.hazard import hazard_from_q
from oldest.settings.schemes.fitting import PERCENTAGES


def level_and_slope(fit: xr.Dataset, cells: xr.Dataset) -> dict[str, xr.DataArray]:
    """Two independent standard errors of the log hazard, by cell: those of a straight line through the crude rates.

    A liability averages over ages, so a model's finer shape adds little to its error. A percentage of a standard has no
    error in its slope.
    """
    weight, variance = fit["expected"].fillna(0), fit["expected"].fillna(0)
    if UNIT in cells:
        weight = (cells["exposure_amounts"] * fit["m"]).fillna(0)
        variance = weight * cells[UNIT]
    elif fit["family"] != "poisson":
        variance = variance * np.fmax(fit["chi_square"] / fit["degrees_of_freedom"], 1)
    if "year" in weight.dims:  # the table is the last year's
        fit, weight, variance = (each.isel(year=-1, drop=True) for each in (fit, weight, variance))  # type: ignore[assignment]
    exposed = fit["age"].where(weight > 0)
    ages = fit["age"].clip(exposed.fillna(np.inf).min("age"), exposed.fillna(0).max("age"))
    shapes = {"level": xr.ones_like(weight), "slope": ages - (weight * ages).sum("age") / weight.sum("age")}
    if fit["model"].item() in PERCENTAGES:  # its interval has the shape of any fading
        width = xr.apply_ufunc(
            lambda q, upper: np.log(hazard_from_q(upper) / hazard_from_q(q)), fit["q"], fit["q_upper"]
        )
        shapes = {"level": width.where(np.isfinite(width), 0), "slope": 0 * weight}
    errors = {}
    for name, shape in shapes.items():
        error = shape * np.sqrt((variance * shape**2).sum("age")) / (weight * shape**2).sum("age")
        meaning = f"one standard error in the {name} of ln m"
        errors[f"{name}_error"] = error.fillna(0).transpose(*weight.dims).assign_attrs(long_name=meaning)
    return errors
