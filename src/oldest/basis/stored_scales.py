"""Every kind of scale, and every result that implies one, read as a `Scale`."""

import numpy as np
import xarray as xr

from oldest.basis.check import with_sexes
from oldest.basis.scale import FittedScale, Scale, YearlyScale
from oldest.basis.table_errors import about_their_mean, table_errors
from oldest.datasets import attributes, settings_of, source_of, unpacked
from oldest.errors import OldestError
from oldest.notices import note
from oldest.numerics.hazard import hazard_from_q, q_from_hazard

SCALE = "packed_scale"  # the variable in which a basis or a forecast carries its scale

_FITTED = {"response", "coefficients", "period_paths"}  # these variables mark Lee-Carter's, P-splines' and our scales
_SAME = 1e-6


def scale_of(stored: xr.Dataset, zero_at: int | None = None) -> Scale:
    """Read any scale, or the scale of a forecast, a projected table or a basis. `zero_at` is as for `Scale`."""
    if SCALE in stored and "year" in stored.dims:
        scale = scale_of(unpacked(stored[SCALE]).assign_attrs(shown_to=int(stored["year"].max())), zero_at)
        if "m" not in stored or _gives(scale, stored):
            return scale
        text = "The forecast's m was changed after it was made. It is taken as it stands, without the fitted past."
        stored = stored.assign_attrs(attributes(stored.attrs, warnings=[note("forecast_changed", text)]))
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
    return _implied_by(stored, graded)


def _implied_by(stored: xr.Dataset, graded: dict[str, int]) -> Scale:
    """The scale that rates by year imply: the yearly fall in their hazard."""
    hazard = stored["m"] if "m" in stored else stored["q"].copy(data=hazard_from_q(stored["q"].where(stored["q"] < 1)))
    rates = (1 - hazard / hazard.shift(year=1)).isel(year=slice(1, None)).dropna("age", how="all")
    attrs = attributes(stored.attrs) | graded | {"on_hazard": 1, "forecast_to": int(stored["year"][-1])}
    implied = xr.Dataset({"improvement": rates.fillna(0)}, attrs=attrs)
    if "m_draws" in stored:
        logs = xr.DataArray(np.log(stored["m_draws"]))
        implied["error"] = (logs - logs.mean("draw")).rename(year="drawn_year")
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


def has_own_scale(table: xr.Dataset) -> bool:
    """Whether this is a population's table that carries its own improvement."""
    by_model = "underlying_level" in table and "forecast" in table and "year" in table.dims
    return by_model or {"improvement", "past_improvement"} <= set(table.data_vars)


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
    if (own := table_errors(table)) is None:
        return YearlyScale(scale)
    # Until the table's year, and in it, the error is the table's own.
    later = table["forecast_draws"].sel(year=slice(year + 1, None)).transpose("draw", "sex", "year", "age")
    errors = about_their_mean(later)
    held = np.repeat(own[:, :, None], int(errors["year"][0]) - year, axis=2)
    drawn = np.concatenate([held, errors], axis=2)
    error = ("draw", "sex", "drawn_year", "age"), drawn
    return YearlyScale(scale.assign(error=error).assign_coords(drawn_year=year + np.arange(drawn.shape[2])))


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
