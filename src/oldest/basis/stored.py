"""Every kind of table, read as a basis; and a basis as a dataset."""

from dataclasses import replace

import numpy as np
import xarray as xr

from oldest.basis.check import whole
from oldest.basis.observation import DRAWS, Observation
from oldest.basis.own_forecast import is_own_forecast, joined
from oldest.basis.rates import Basis, no_table_year
from oldest.basis.scale import FittedScale, Scale
from oldest.basis.stored_scales import SCALE, has_own_scale, population_scale, scale_of
from oldest.basis.table_errors import (
    graduation_errors,
    is_forecast,
    packed_errors,
    packed_graduation_errors,
    table_errors,
)
from oldest.datasets import packed, source_of, variable
from oldest.errors import OldestError
from oldest.numerics.arrays import Ints
from oldest.numerics.hazard import q_from_hazard
from oldest.settings.scales import PATH_YEARS

_ANY_YEAR = np.arange(1900, 2201)  # for a table that has no year, and so is the same in all


def basis_of(table: xr.Dataset, scale: Scale | None = None, *, own_improvement: bool = False) -> Basis:
    """Read any table, projected table, basis or forecast as a `Basis`.

    `scale` moves the table from its `table_year`. With `own_improvement`, a population's table follows its own
    improvement.
    """
    if isinstance(table, xr.Dataset) and "q" not in table and "m" in table:
        table = _forecast_as_table(table)
    table = whole(table)
    is_own_level, observation = scale is None and is_forecast(table), Observation.of(table)
    q, year = table["q"].transpose("sex", ..., "age"), year_of(table)
    if "year" in q.dims:
        first, last = q["year"].to_numpy()[[0, -1]]
        if scale:
            year = int(np.clip(year or last, first, last))
            q = q.sel(year=slice(year))
        elif SCALE in table:
            scale = scale_of(table)
        elif np.nan_to_num(q.diff("year")).any() or first == last or observation:
            year = int(np.clip(year or first, first, last))
            scale = scale_of(table) if "scale" in table.attrs and first < last else None
        else:  # the same table in every year
            q = q.isel(year=0)
    if scale is None and own_improvement and year and has_own_scale(table):
        scale = population_scale(table)
    if scale and not year and (scale.on_hazard or scale.first_year()):
        raise no_table_year()
    sexes, ages = tuple(q["sex"].to_numpy().tolist()), q["age"].to_numpy()
    years = q["year"].to_numpy() if "year" in q.dims else np.array([year or 0])
    rates = q.to_numpy().astype(float).reshape(len(sexes), len(years), len(ages))
    errors = table_errors(table), graduation_errors(table)
    basis = Basis(rates, sexes, years, ages, int(year) if year else None, table.attrs, scale, *errors, is_own_level)
    return _as_observed(basis, table, observation) if observation else basis


def _as_observed(basis: Basis, table: xr.Dataset, observation: Observation) -> Basis:
    """Attach the observation to the basis, with the error in the level of later years.

    That error is the forecast's if the forecast was fitted to these years. Otherwise it is the last observed year's.
    """
    basis = replace(basis, observation=observation)
    if basis.scale:
        basis.require_single_years("a scale")
    if basis.is_forecast:
        return basis
    if basis.years[-1] == observation.years[-1] and is_own_forecast(basis, table):
        return joined(basis, years_reached(basis))
    return replace(basis, table_errors=observation.errors(int(observation.years[-1]), np.arange(DRAWS)))


def year_of(table: xr.Dataset) -> int | None:
    """The year of a table's rates. A single year cut from a basis has that year, and not the basis's `table_year`."""
    if "q" in table and "year" not in table["q"].dims and "forecast" not in table:
        if "year" in table["q"].coords:
            return int(table["year"])
        if "scale" in table.attrs:
            return None
    return int(table.attrs.get("table_year") or 0) or None


def for_year(table: xr.Dataset, year: int | None) -> xr.Dataset:
    """The table, with a `table_year` that must not contradict its own."""
    if not year or (stated := year_of(table)) == year:
        return table
    if stated:
        remedy = "Remove `table_year`. `valuation_year` moves the rates to another year."
        raise OldestError(f"is a table for {stated}, not {year}", where=source_of(table), remedy=remedy)
    attrs = {key: each for key, each in table.attrs.items() if key != "scale"}
    return table.drop_attrs(deep=False).assign_attrs(attrs, table_year=year)


def is_by_year(table: xr.Dataset) -> bool:
    """Whether it has rates for several years, as a basis, a projected table and a forecast do."""
    return any("year" in table[name].dims for name in ("q", "m") if name in table)


def years_reached(basis: Basis) -> Ints:
    """The years that a basis's dataset shows: its own, and those that its scale covers.

    A scale with no last year is shown for a lifetime.
    """
    if (len(basis.years) > 1 and basis.years[-1] > (basis.table_year or 0)) or (basis.observation and not basis.scale):
        return basis.years
    if not basis.table_year:
        return _ANY_YEAR
    about = basis.scale.stored.attrs if basis.scale else {}
    first = (basis.scale and basis.scale.first_year()) or basis.table_year
    last = about.get("forecast_to") or about.get("shown_to") or basis.table_year + PATH_YEARS
    return np.arange(min(first, basis.years[0]), max(last, basis.table_year) + 1)


def as_dataset(basis: Basis) -> xr.Dataset:
    """The basis as `q(sex, year, age)`, with all that is needed to make its draws and to reuse its scale."""
    if basis.scale and not basis.table_year:
        raise no_table_year()
    years = years_reached(basis)
    variables = {
        "q": variable("sex year age", basis.over(years), "q, the chance of dying within a year of the exact age")
    }
    if basis.scale:
        variables[SCALE] = packed(basis.scale.stored, "the scale, with its draws")
    if basis.table_errors is not None:
        variables |= packed_errors(basis.table_errors, basis.sexes, basis.ages, is_forecast=basis.is_forecast)
    variables |= packed_graduation_errors(basis.graduation_errors, basis.sexes, basis.ages)
    variables |= basis.observation.stored() if basis.observation else {}
    attrs = basis.provenance(warnings=basis.notices(years))
    attrs |= {"table_year": basis.table_year} if basis.table_year else {}
    attrs |= {"scale": basis.scale.stored.attrs.get("scale", "given")} if basis.scale else {}
    return xr.Dataset(variables, {"sex": list(basis.sexes), "year": years, "age": basis.ages}, attrs)


def _forecast_as_table(forecast: xr.Dataset) -> xr.Dataset:
    """A forecast as a table, with the fitted past before it and the error in its base rates."""
    forecast = whole(forecast, "m")
    table = xr.Dataset({"q": forecast["m"].copy(data=q_from_hazard(forecast["m"]))}, attrs=forecast.attrs)
    scale = scale_of(forecast)
    year = int(table["year"][0])
    if isinstance(scale, FittedScale):
        year = int(scale.stored.attrs["base_year"])
        known = replace(basis_of(table), scale=scale, table_year=year)
        years = np.arange(scale.first_year() or year, known.years[-1] + 1)
        coords = {"sex": table["sex"], "year": years, "age": table["age"]}
        errors = scale.stored["base_paths"].sel(sex=table["sex"], age=table["age"]).transpose("path", "sex", "age")
        table = xr.Dataset({"q": (("sex", "year", "age"), known.over(years))}, coords, forecast.attrs)
        table = table.assign(packed_errors(errors.to_numpy(), known.sexes, known.ages, is_forecast=True))
    return table.assign({SCALE: packed(scale.stored, "the forecast's scale")}).assign_attrs(table_year=year)
