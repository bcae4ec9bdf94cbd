"""One population has one forecast: where it has a model table, a projection of it takes the table's from age 95."""

import numpy as np
import xarray as xr

from oldest.datasets import attributes
from oldest.notices import note
from oldest.numerics.arrays import Floats
from oldest.numerics.life_table import hazard_from_q
from oldest.settings.base import FIRST_AGE, LAST_AGE

_JOINED_OVER = 10  # years of age below the table's first
_KEPT = 0.9  # of a difference in yearly improvement, for each year past the table's forecast


def follow_table(log_m: Floats, model: xr.Dataset, table: xr.Dataset) -> xr.Dataset:
    """Move `log_m(sex, year, age)`, which runs from the model's first year; and return the model, with a note."""
    ages, last, own_last = model["age"].to_numpy(), model.attrs["base_year"], int(table["year"][0])
    if ages[-1] < FIRST_AGE or not set(model["sex"].to_numpy()) <= set(table["sex"].to_numpy()):
        return model
    if last != own_last:
        text = f"The projection's years end in {last} and the population's in {own_last}, so their forecasts differ."
        return model.assign_attrs(attributes(model.attrs, warnings=[note("table_years_differ", text)]))
    past = table["fitted"].rename(model_year="year").drop_sel(year=last)
    q = xr.concat([past, table["forecast"]], "year").transpose("sex", "year", "age")
    q = q.sel(sex=model["sex"], year=slice(model.attrs["first_year"], None), age=np.clip(ages, FIRST_AGE, LAST_AGE - 1))
    places, target = q["year"].to_numpy() - model.attrs["first_year"], np.log(hazard_from_q(q.to_numpy()))
    now = last - int(q["year"][0])
    # The base is a calendar year's rate, which lies between two years of birthdays.
    target += (target[:, now - 1 : now] - target[:, now : now + 1]) / 2
    shift = target - log_m[:, places][..., np.clip(ages, FIRST_AGE, LAST_AGE - 1) - ages[0]]
    later = np.cumsum(_KEPT ** np.arange(1, log_m.shape[1] - places[-1]))[:, None]
    shift = np.concatenate([shift, shift[:, -1:] + later * np.diff(shift[:, -2:], axis=1)], axis=1)
    share = np.interp(ages, [FIRST_AGE - _JOINED_OVER, FIRST_AGE], [0, 1])
    log_m += share * np.pad(shift, ((0, 0), (places[0], 0), (0, 0)), mode="edge")
    text = f"From age {FIRST_AGE} the best estimate is that of the population's model table, which it joins from 85."
    return model.assign_attrs(attributes(model.attrs, warnings=[note("follows_table", text)]))
