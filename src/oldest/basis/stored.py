"""Results as they are stored, read as a basis or a scale; and a basis as a dataset."""

from dataclasses import replace

import numpy as np
import xarray as xr

from oldest.basis.check import whole, with_sexes
from oldest.basis.rates import Basis, no_table_year
from oldest.basis.scale import FittedScale, Scale, YearlyScale
from oldest.datasets import Variable, attributes, packed, settings_of, source_of, unpacked, variable
from oldest.errors import OldestError
from oldest.notices import note
from oldest.numerics.arrays import Floats, Ints
from oldest.numerics.hazard import hazard_from_q, q_from_hazard
from oldest.settings.scales import PATH_YEARS

SCALE, TABLE_ERRORS = "packed_scale", "packed_errors"

_ANY_YEAR = np.arange(1900, 2201)  # for a table that has no year, and so is the same in all
_FITTED = {"response", "coefficients", "period_paths"}  # Lee-Carter's, P-splines' and ours
_SAME = 1e-6


def basis_of(table: xr.Dataset, scale: Scale | None = None, *, own_improvement: bool = False) -> Basis:
    """Any table, projected table, basis or forecast.

    `scale` moves it on from its `table_year`. With `own_improvement`, a population's table follows its own.
    """
    if isinstance(table, xr.Dataset) and "q" not in table and "m" in table:
        table = _forecast_as_table(table)
    table, year = whole(table), table.attrs.get("table_year")
    q = table["q"].transpose("sex", ..., "age")
    if "year" in q.dims:
        years = q["year"].to_numpy()
        if scale is None and (SCALE in table or "scale" in table.attrs):
            scale = scale_of(table)
        elif scale is None and not np.nan_to_num(q.diff("year")).any():  # a table alone, in every year
            q = q.isel(year=0)
        elif scale:
            year = int(np.clip(year or years[-1], years[0], years[-1]))
            q = q.sel(year=slice(year))
        year = int(np.clip(year or years[0], years[0], years[-1])) if "year" in q.dims else year
    elif "year" in q.coords and "forecast" not in table:  # one year was selected
        year = q["year"].item()
    if scale is None and own_improvement and year and "improvement" in table:
        scale = population_scale(table)
    if scale and not year and (scale.on_hazard or scale.first_year()):
        raise no_table_year()
    sexes, ages = tuple(q["sex"].to_numpy().tolist()), q["age"].to_numpy()
    years = q["year"].to_numpy() if "year" in q.dims else np.array([year or 0])
    rates = q.to_numpy().astype(float).reshape(len(sexes), len(years), len(ages))
    return Basis(rates, sexes, years, ages, int(year) if year else None, table.attrs, scale, _table_errors(table))


def is_by_year(table: xr.Dataset) -> bool:
    """Whether it has rates for several years, as a basis, a projected table and a forecast do."""
    return any("year" in table[name].dims for name in ("q", "m") if name in table)


def scale_of(stored: xr.Dataset, zero_at: int | None = None) -> Scale:
    """Any scale; or that of a forecast, a projected table or a basis. `zero_at` is as for `Scale`."""
    if SCALE in stored:
        carried = unpacked(stored[SCALE])
        shown = {"shown_to": int(stored["year"].max()), "source": carried.attrs.get("source", "")}
        scale = scale_of(carried.assign_attrs(attributes(stored.attrs) | shown), zero_at)
        if "m" not in stored or _gives(scale, stored):
            return scale
    graded = {"zero_at": zero_at} if zero_at else {}
    if _FITTED & set(stored.data_vars):
        return FittedScale(stored.assign_attrs(graded))
    if "improvement" in stored and "q" in stored:
        return YearlyScale(constant_improvement(stored))
    if "improvement" in stored:
        return YearlyScale(stored[[name for name in ("improvement", "error") if name in stored]].assign_attrs(graded))
    if "year" not in stored.dims or not {"m", "q"} & set(stored.data_vars):
        remedy = "Give what `read_scale`, `estimate_scale` or `forecast_rates` returns."
        raise OldestError("is not an improvement scale", where=source_of(stored) or "improvement", remedy=remedy)
    hazard = stored["m"] if "m" in stored else stored["q"].copy(data=hazard_from_q(stored["q"].where(stored["q"] < 1)))
    rates = (1 - hazard / hazard.shift(year=1)).isel(year=slice(1, None)).dropna("age", how="all")
    attrs = attributes(stored.attrs) | graded | {"on_hazard": 1, "forecast_to": int(stored["year"][-1])}
    implied = xr.Dataset({"improvement": rates.fillna(0)}, attrs=attrs)
    if "m_draws" in stored:
        implied["error"] = xr.DataArray(np.log(stored["m_draws"] / hazard)).rename(year="drawn_year")
    return YearlyScale(implied)


def constant_improvement(table: xr.Dataset) -> xr.Dataset:
    """A population's `improvement` by age, as a scale for another table."""
    text = (
        f"The improvement of {source_of(table) or 'the population'} is the mean of its forecast's first ten years, "
        "held in every year, past and future, with no interval. To follow the fitted past and the whole forecast, give "
        "the study a projection of that population, and write `improvement: {projection: NAME}`."
    )
    attrs = attributes(table.attrs, warnings=[note("constant_improvement", text)] * ("forecast" in table))
    return xr.Dataset({"improvement": table["improvement"]}, attrs=attrs | {"table_year": table.attrs["table_year"]})


def population_scale(table: xr.Dataset, first: int | None = None) -> Scale:
    """The improvement that was fitted in the years of the data, or from the year `first`, and then the forecast's."""
    year, attrs = int(table.attrs["table_year"]), attributes(table.attrs)
    if "forecast" not in table:  # Howard's recipe
        start, last = settings_of(table).get("years") or (year, year)
        years = xr.DataArray(every := np.arange(min(first or start, year, last) + 1, last + 2), {"year": every})
        rates = table.get("past_improvement", table["improvement"]).where(years <= last, table["improvement"])
        return YearlyScale(xr.Dataset({"improvement": rates}, attrs=attrs))
    # Release 0.1 stored the past as one level for all ages.
    level = table["underlying_level"] / table["underlying_level"].isel(model_year=-1, drop=True)
    past = table.get("fitted", level * table["forecast"].isel(year=0, drop=True)).rename(model_year="year")
    q = xr.concat([past.isel(year=slice(-1)), table["forecast"]], "year")
    start, end = q["year"].to_numpy()[[0, -1]]
    rates = (1 - q / q.shift(year=1)).reindex(year=np.arange(min(first or start, start), end) + 1).fillna(0)
    scale = xr.Dataset({"improvement": rates}, attrs=attrs | {"forecast_to": end})
    if (own := _table_errors(table)) is None:
        return YearlyScale(scale)
    # Until the table's year, and in it, the error is the table's own.
    errors = _about_their_mean(table["forecast_draws"].sel(year=slice(year + 1, None))).transpose(
        "draw", "sex", "year", "age"
    )
    held = np.repeat(own[:, :, None], int(errors["year"][0]) - year, axis=2)
    drawn = np.concatenate([held, errors], axis=2)
    error = ("draw", "sex", "drawn_year", "age"), drawn
    return YearlyScale(scale.assign(error=error).assign_coords(drawn_year=year + np.arange(drawn.shape[2])))


def years_reached(basis: Basis) -> Ints:
    """Those that a basis's dataset shows: its own; and from the scale's first to its last, or for a lifetime."""
    if len(basis.years) > 1 and basis.years[-1] > (basis.table_year or 0):
        return basis.years
    if not basis.table_year:
        return _ANY_YEAR
    about = basis.scale.stored.attrs if basis.scale else {}
    first = (basis.scale and basis.scale.first_year()) or basis.table_year
    last = about.get("forecast_to") or about.get("shown_to") or basis.table_year + PATH_YEARS
    return np.arange(min(first, basis.years[0]), max(last, basis.table_year) + 1)


def as_dataset(basis: Basis) -> xr.Dataset:
    """`q(sex, year, age)`, with all that is needed to make its draws and to move other tables as it was moved."""
    if basis.scale and not basis.table_year:
        raise no_table_year()
    years = years_reached(basis)
    variables = {
        "q": variable("sex year age", basis.over(years), "q, the chance of dying within a year of the exact age")
    }
    if basis.scale:
        variables[SCALE] = packed(basis.scale.stored, "the scale, with its draws")
    if basis.table_errors is not None:
        variables |= packed_errors(basis.table_errors, basis.sexes, basis.ages)
    attrs = basis.provenance(warnings=basis.notices(years))
    attrs |= {"table_year": basis.table_year} if basis.table_year else {}
    return xr.Dataset(variables, {"sex": list(basis.sexes), "year": years, "age": basis.ages}, attrs)


def packed_errors(errors: Floats, sexes: tuple[str, ...], ages: Ints) -> dict[str, Variable]:
    """For a table to carry: errors in the log of its hazard, by (draw, sex, age)."""
    stored = xr.Dataset({"error": (("draw", "sex", "age"), errors.astype("f4"))}, {"sex": list(sexes), "age": ages})
    return {TABLE_ERRORS: packed(stored, "equally likely errors in the log of the table's hazard")}


def errors_of(draws: Floats, q: Floats) -> Floats:
    """From draws of q. There is none where a table closes."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.nan_to_num(np.log(hazard_from_q(draws) / hazard_from_q(q)), posinf=0, neginf=0).astype("f4")


def _table_errors(table: xr.Dataset) -> Floats | None:
    if TABLE_ERRORS in table:
        errors = unpacked(table[TABLE_ERRORS])["error"].reindex(sex=table["sex"], age=table["age"], fill_value=0)
    elif "forecast_draws" in table and table.attrs["table_year"] in table["year"]:  # of an earlier release
        errors = _about_their_mean(table["forecast_draws"].sel(year=table.attrs["table_year"]))
    else:
        return None
    return errors.transpose("draw", "sex", "age").to_numpy()


def _about_their_mean(draws: xr.DataArray) -> xr.DataArray:
    """A forecast's draws have the data's last shocks in them, and its best estimate does not."""
    errors = draws.copy(data=errors_of(draws.to_numpy(), np.array(0.5)))
    return errors - errors.mean("draw")


def _forecast_as_table(forecast: xr.Dataset) -> xr.Dataset:
    """With the fitted past before it, and the error in its base rates."""
    forecast = whole(forecast, "m")
    table = xr.Dataset({"q": forecast["m"].copy(data=q_from_hazard(forecast["m"]))}, attrs=forecast.attrs)
    scale = scale_of(forecast)
    year = int(forecast.attrs.get("base_year", table["year"][0]))
    if isinstance(scale, FittedScale):
        known = replace(basis_of(table), scale=scale, table_year=year)
        years = np.arange(scale.first_year() or year, known.years[-1] + 1)
        coords = {"sex": table["sex"], "year": years, "age": table["age"]}
        errors = (
            unpacked(forecast[SCALE])["base_paths"]
            .sel(sex=table["sex"], age=table["age"])
            .transpose("path", "sex", "age")
        )
        table = xr.Dataset({"q": (("sex", "year", "age"), known.over(years))}, coords, forecast.attrs)
        table = table.assign(packed_errors(errors.to_numpy(), known.sexes, known.ages))
    return table.assign({SCALE: packed(scale.stored, "the forecast's scale")}).assign_attrs(table_year=year)


def _gives(scale: Scale, forecast: xr.Dataset) -> bool:
    """Whether a forecast's m still improves as the scale that it carries. A user may have changed it."""
    m = with_sexes(forecast, "m", source_of(forecast))["m"].transpose("sex", "year", "age")
    if m["age"].dtype.kind not in "iuf":
        return True
    ages, years = m["age"].to_numpy().astype(int), m["year"].to_numpy()
    return all(
        np.allclose(scale.move(own[0], sex, ages, scale.stored.attrs["base_year"], years[0], years), own, rtol=_SAME)
        for sex, own in zip(m["sex"].to_numpy(), q_from_hazard(m), strict=True)
    )
