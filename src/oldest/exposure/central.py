"""Inferred exposure, turned from lives at each birthday to years lived in each calendar year."""

import numpy as np
import xarray as xr

from oldest.datasets import attributes, variable
from oldest.deaths.cohorts import cohort_values
from oldest.deaths.death_curve import LOWER, UPPER
from oldest.errors import OldestError
from oldest.experience.periods import period_dataset
from oldest.numerics.arrays import Floats, ratio


def years_lived(opening: Floats, closing: Floats, lower: Floats, upper: Floats) -> Floats:
    """The years lived, from the lives at a year's start and end and the deaths in its two Lexis triangles.

    This is HMD's formula for evenly spread birthdays. A death in the lower triangle lived a third of a year there.
    """
    return (opening + closing) / 2 + (lower - upper) / 6


def central_exposure(exposure: xr.Dataset, triangles: xr.Dataset) -> xr.Dataset:
    """Deaths and central exposure by calendar year at ages 95-114, from a population's exposure and its triangles.

    Age 95 in the last year is NaN, since those who turned 95 then are in no inferred cohort. The cells of cohorts that
    the method left out are also NaN, and so is the first year if the ages were corrected.
    """
    if triangles.attrs.get("source_sha256", "") not in exposure.attrs.get("source_sha256", "").split("\n"):
        raise OldestError("the exposure was not inferred from these triangles")
    years = np.append(exposure["year"], exposure["year"][-1] + 1)
    ages = exposure["age"].to_numpy()
    cells = triangles.sel(sex=exposure["sex"], year=years, age=ages)
    died = cells["deaths"].to_numpy()
    modelled = ratio((died * cells["modelled"].to_numpy()).sum(axis=-1)[..., :-1], died.sum(axis=-1)[..., :-1], 0.0)
    lower, upper = died[..., LOWER], died[..., UPPER]
    if "next_lower" in exposure:  # its ages were corrected, and the first year has no upper triangles to match
        lower = np.concatenate([exposure["lower"], exposure["next_lower"][:, -1:]], axis=1)
        upper = np.insert((exposure["deaths"] - exposure["lower"]).to_numpy(), 0, np.nan, axis=1)

    left_out = np.isnan(cohort_values(exposure["survivors"].to_numpy(), len(years) - 1))
    lives = np.where(left_out, np.nan, exposure["exposure"])
    last = np.insert(exposure["survivors"].to_numpy()[:, :-1], 0, np.nan, axis=1)
    # The last year's deaths after the birthday took no part in the inference, and can exceed a thin cohort's survivors.
    birthdays = np.concatenate([lives, np.maximum(last, lower[:, -1])[:, None]], axis=1)
    opening = birthdays[..., 1:] + upper[..., :-1]
    closing = (birthdays - lower)[..., :-1]
    lived = years_lived(opening, closing, lower[..., :-1], upper[..., :-1])
    deaths = (lower + upper)[..., :-1]
    coords = {"sex": exposure["sex"].to_numpy(), "year": years, "age": ages[:-1]}
    result = period_dataset(deaths, lived, coords, attributes(exposure.attrs))
    if "next_lower" in exposure:
        result["recorded_deaths"] = variable("sex year age", died.sum(axis=-1)[..., :-1], "deaths at the ages recorded")
    return result.assign(modelled=variable("sex year age", modelled, "share of the deaths whose age is modelled"))
