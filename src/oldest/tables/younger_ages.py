"""A model table below age 95: where it can start, and the raw rates that stand beside it."""

import numpy as np
import xarray as xr

from oldest.exposure.model_deaths import from_store
from oldest.mortality_model.constants import YOUNGEST
from oldest.notices import Notice, serious
from oldest.numerics.arrays import Floats, ratio
from oldest.settings.base import FIRST_AGE
from oldest.tables.model_rates import ModelRates

# Below this age, so few of a cohort have died that its deaths say little about its size.
DEATHS_CARRY_FROM = 80


def first_age(exposure: xr.Dataset, wanted: int) -> tuple[int, list[Notice]]:
    """The age wanted; or a later one that the data reach, with a warning."""
    if wanted == FIRST_AGE:
        return wanted, []
    data = from_store(exposure, wanted - 1)
    by_counts = min(DEATHS_CARRY_FROM, int(data.counts.youngest.min())) if data.counts else DEATHS_CARRY_FROM
    if (first := max(wanted, by_counts, int(data.ages[0]))) == wanted:
        return wanted, []
    if first > by_counts and data.age_errors and first == YOUNGEST:
        why = "`correct_ages` corrects no deaths below that"
    elif first > by_counts:
        why = "the years modelled have no deaths by single age below that"
    elif data.counts:
        why = "no official count that could be used is for younger ages, where deaths alone do not show the lives"
    else:
        why = "below that, deaths alone do not show how many are living. To start younger, give counts in `official`"
    return first, [serious("later_first_age", f"The table starts at age {first}, not {wanted}: {why}.")]


def raw_below_95(rates: ModelRates, years: int) -> dict[str, Floats]:
    """The raw rates and their data by (sex, age), for the last years of birthdays.

    Each year of age is taken as half of each of two calendar cells.
    """
    ages, first = rates.ages[rates.ages < FIRST_AGE], rates.data.ages[0]
    deaths, lives = (
        sum(each[:, -years - 1 + half :][:, :years, np.maximum(ages - 1 + half - first, 0)] for half in (0, 1))
        for each in (rates.fit.evidence.deaths, rates.fit.lives())
    )
    deaths, lives = (np.where(ages > first, np.sum(each, axis=1) / 2, np.nan) for each in (deaths, lives))
    raw = ratio(deaths, lives)
    sd = np.sqrt(ratio(raw * (1 - raw), lives))
    return {"raw": raw, "raw_sd": sd, "deaths": deaths, "exposure": lives, "modelled": 0 * raw}
