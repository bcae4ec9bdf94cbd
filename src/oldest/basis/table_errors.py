"""The errors that a table carries with it, from which its intervals can be made again."""

import numpy as np
import xarray as xr

from oldest.datasets import Variable, packed, unpacked
from oldest.numerics.arrays import Floats, Ints
from oldest.numerics.hazard import hazard_from_q

_NAME = "packed_errors"


def packed_errors(errors: Floats, sexes: tuple[str, ...], ages: Ints) -> dict[str, Variable]:
    """For a table to carry: errors in the log of its hazard, by (draw, sex, age)."""
    stored = xr.Dataset({"error": (("draw", "sex", "age"), errors.astype("f4"))}, {"sex": list(sexes), "age": ages})
    return {_NAME: packed(stored, "equally likely errors in the log of the table's hazard")}


def errors_of(draws: Floats, q: Floats) -> Floats:
    """From draws of q. There is none where a table closes."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.nan_to_num(np.log(hazard_from_q(draws) / hazard_from_q(q)), posinf=0, neginf=0).astype("f4")


def table_errors(table: xr.Dataset) -> Floats | None:
    if _NAME in table:
        errors = unpacked(table[_NAME])["error"].reindex(sex=table["sex"], age=table["age"], fill_value=0)
    elif "forecast_draws" in table and table.attrs["table_year"] in table["year"]:  # of an earlier release
        errors = about_their_mean(table["forecast_draws"].sel(year=table.attrs["table_year"]))
    else:
        return None
    return errors.transpose("draw", "sex", "age").to_numpy()


def about_their_mean(draws: xr.DataArray) -> xr.DataArray:
    """A forecast's draws have the data's last shocks in them, and its best estimate does not."""
    errors = draws.copy(data=errors_of(draws.to_numpy(), np.array(0.5)))
    return errors - errors.mean("draw")
