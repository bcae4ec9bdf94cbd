"""Making a projection agree with the forecast of the population's model table, at that table's ages."""

import numpy as np
import xarray as xr

from oldest.notices import Notice, note
from oldest.numerics.arrays import Floats
from oldest.numerics.hazard import hazard_from_q
from oldest.settings.base import LAST_AGE

_JOINED_OVER = 10  # years of age below the table's first
_KEPT = 0.9  # the share of a gap in yearly improvement that is kept in each year past the table's forecast


def table_to_follow(history: xr.Dataset, table: xr.Dataset | None) -> tuple[xr.Dataset | None, list[Notice]]:
    """The table, if it is a model table that overlaps the history, and a note that says what is done."""
    if table is None or "fitted" not in table:
        return None, []
    first = int(table["age"][0])
    if history["age"][-1] < first or not set(history["sex"].to_numpy()) <= set(table["sex"].to_numpy()):
        return None, []
    if (last := int(history["year"][-1])) != (own_last := int(table["year"][0])):
        text = f"The projection's years end in {last} and the population's in {own_last}, so their forecasts differ."
        return None, [note("table_years_differ", text)]
    text = f"From age {first} the best estimate is that of the population's model table"
    return table, [
        note("follows_table", f"{text}. The projection is blended into that table from age {first - _JOINED_OVER}.")
    ]


def follow_table(log_m: Floats, model: xr.Dataset, table: xr.Dataset) -> None:
    """Move `log_m(sex, year, age)` in place onto the table's forecast. It runs from the model's first year."""
    ages, last, first = model["age"].to_numpy(), model.attrs["base_year"], int(table["age"][0])
    past = table["fitted"].rename(model_year="year").drop_sel(year=last)
    q = xr.concat([past, table["forecast"]], "year").transpose("sex", "year", "age")
    q = q.sel(sex=model["sex"], year=slice(model.attrs["first_year"], None), age=np.clip(ages, first, LAST_AGE - 1))
    places, target = q["year"].to_numpy() - model.attrs["first_year"], np.log(hazard_from_q(q.to_numpy()))
    # A calendar year starts half a year before its average birthday. The shift uses the forecast's last yearly change,
    # which is free of any fading excess.
    target -= np.diff(target[:, -2:], axis=1) / 2
    shift = target - log_m[:, places][..., np.clip(ages, first, LAST_AGE - 1) - ages[0]]
    later = np.cumsum(_KEPT ** np.arange(1, log_m.shape[1] - places[-1]))[:, None]
    shift = np.concatenate([shift, shift[:, -1:] + later * np.diff(shift[:, -2:], axis=1)], axis=1)
    share = np.interp(ages, [first - _JOINED_OVER, first], [0, 1])
    log_m += share * np.pad(shift, ((0, 0), (places[0], 0), (0, 0)), mode="edge")
