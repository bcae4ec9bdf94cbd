"""The errors that a table carries with it, from which its intervals can be made again."""

import numpy as np
import xarray as xr

from oldest.datasets import Variable, packed, unpacked
from oldest.numerics.arrays import Floats, Ints
from oldest.numerics.hazard import hazard_from_q

_NAME, _GRADUATED = "packed_errors", "packed_graduation_errors"


def packed_errors(
    errors: Floats, sexes: tuple[str, ...], ages: Ints, *, is_forecast: bool = False
) -> dict[str, Variable]:
    """Pack errors in the log hazard, by (draw, sex, age), for a table to carry. `is_forecast` is as for `Basis`."""
    stored = _as_dataset(errors, "draw", sexes, ages).assign_attrs(is_forecast=is_forecast)
    return {_NAME: packed(stored, "equally likely errors in the log of the table's hazard")}


def packed_graduation_errors(errors: Floats | None, sexes: tuple[str, ...], ages: Ints) -> dict[str, Variable]:
    """Pack the result of `graduation_errors` for a table to carry."""
    meaning = "independent standard errors in the log of the graduation's hazard"
    return {} if errors is None else {_GRADUATED: packed(_as_dataset(errors, "component", sexes, ages), meaning)}


def _as_dataset(errors: Floats, first: str, sexes: tuple[str, ...], ages: Ints) -> xr.Dataset:
    return xr.Dataset({"error": ((first, "sex", "age"), errors.astype("f4"))}, {"sex": list(sexes), "age": ages})


def graduation_errors(table: xr.Dataset) -> Floats | None:
    """The errors in each sex's level and slope, by (component, sex, age), for one group's graduation or its table."""
    if _GRADUATED in table:
        errors = unpacked(table[_GRADUATED])["error"].reindex(sex=table["sex"], fill_value=0)
        return errors.sel(age=table["age"], method="nearest").to_numpy()
    if "level_error" not in table:
        return None
    own = np.nan_to_num([table[name].transpose("sex", "age") for name in ("level_error", "slope_error")])
    return np.concatenate(own[:, None] * np.eye(table.sizes["sex"])[..., None])


def is_forecast(table: xr.Dataset) -> bool:
    return _NAME in table and bool(unpacked(table[_NAME]).attrs.get("is_forecast"))


def with_errors_of(table: xr.Dataset, source: xr.Dataset) -> xr.Dataset:
    """Give a table the draws of `source`, from whose rates it was made."""
    return table.assign({_NAME: source[_NAME]}) if _NAME in source else table


def without_errors(table: xr.Dataset) -> xr.Dataset:
    return table.drop_vars([_NAME, _GRADUATED], errors="ignore")


def errors_of(draws: Floats, q: Floats) -> Floats:
    """Convert draws of q to errors in the log hazard. The error is zero where a table closes."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.nan_to_num(np.log(hazard_from_q(draws) / hazard_from_q(q)), posinf=0, neginf=0).astype("f4")


def table_errors(table: xr.Dataset) -> Floats | None:
    if _NAME in table:
        errors = unpacked(table[_NAME])["error"].reindex(sex=table["sex"], age=table["age"], fill_value=0)
    elif "forecast_draws" in table and table.attrs["table_year"] in table["year"]:  # a table of an earlier release
        errors = about_their_mean(table["forecast_draws"].sel(year=table.attrs["table_year"]))
    else:
        return None
    return errors.transpose("draw", "sex", "age").to_numpy()


def about_their_mean(draws: xr.DataArray) -> xr.DataArray:
    """A forecast's errors about the mean of its draws.

    The best estimate would not do as a centre, since it leaves out the data's last shocks.
    """
    errors = draws.copy(data=errors_of(draws.to_numpy(), np.array(0.5)))
    return errors - errors.mean("draw")
