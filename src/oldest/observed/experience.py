"""Deaths and central exposure for a life table, from whichever inputs were given."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from oldest import limits
from oldest.basis.check import consecutive, with_sexes
from oldest.basis.observation import OPEN_AGE
from oldest.datasets import source_of
from oldest.errors import OldestError
from oldest.experience.periods import paired, require_plausible
from oldest.observed.from_counts import exposure_from_counts
from oldest.observed.recorded import as_recorded, without_open_top
from oldest.observed.whole_years import Years, whole_years, years_of_deaths


def experience_of(
    deaths: xr.Dataset,
    official: xr.Dataset | None,
    exposures: xr.Dataset | None,
    inferred: xr.Dataset | None,
    years: Years,
    settings: Mapping[str, Any],
) -> xr.Dataset:
    """`deaths`, `exposure` and `exposure_error` by sex, year and age. The arguments are those of `observed_rates`."""
    _require_inputs(deaths, official, exposures, inferred)
    if official is not None:
        triangles = years_of_deaths(deaths, years, official, inferred)
        both = as_recorded(_in_order(exposure_from_counts(triangles, official, inferred, settings)), triangles)
    elif exposures is not None:
        # Triangles run on to the oldest possible age.
        triangles = years_of_deaths(deaths, years).sel(age=slice(int(exposures["age"].max())))
        lives = exposures.sel(year=slice(int(triangles["year"][0]), years and years[1]))
        both = as_recorded(_in_order(paired(triangles[["deaths"]].sum("triangle", keep_attrs=True), lives)), triangles)
    else:
        both = _in_order(deaths)
    youngest = int(np.min(deaths["age"].to_numpy()))
    both = whole_years(both, years, youngest, from_counts=official is not None)
    require_plausible(both, source_of(both))
    return without_open_top(both)


def _require_inputs(
    deaths: xr.Dataset, official: xr.Dataset | None, exposures: xr.Dataset | None, inferred: xr.Dataset | None
) -> None:
    for name, given, needed, maker in (
        ("deaths", deaths, "deaths", "`read_period_pair` or `read_deaths`"),
        ("official", official, "population", "`read_population`"),
        ("exposures", exposures, "exposure", "`read_exposures`"),
        ("inferred", inferred, "model_deaths", '`infer_exposure(cohorts, "age_period_cohort")`'),
    ):
        if (given is not None or name == "deaths") and not (isinstance(given, xr.Dataset) and needed in given):
            raise OldestError(f"is not what {maker} returns", where=name)
    if "lower" in deaths:
        raise OldestError("are by birthday, not by calendar year", where="deaths", remedy="Give `read_deaths`' result.")
    sources = ("exposure" in deaths) + (official is not None) + (exposures is not None)
    if sources != 1 or ("exposure" in deaths) == ("triangle" in deaths.dims) or (inferred and official is None):
        remedy = "Give `read_period_pair`'s result alone; or `read_deaths`' with `exposures`, or with `official`."
        raise OldestError("a life table needs deaths, with either exposures or official counts", remedy=remedy)


def _in_order(both: xr.Dataset) -> xr.Dataset:
    where = source_of(both) or "deaths"
    both = with_sexes(both, "deaths", where)
    both = both.expand_dims("year") if "year" in both.coords and "year" not in both.dims else both
    if any(set(both[name].dims) != {"sex", "year", "age"} for name in ("deaths", "exposure")):
        raise OldestError("needs deaths and exposure by sex, year and age", where=where)
    both = consecutive(both, "age", 0, limits.OLDEST_AGE, where).sortby(["sex", "year"])
    if "exposure_error" not in both:
        both = both.assign(exposure_error=(0 * both["exposure"]).expand_dims(component=1))
    both = both[["deaths", "exposure", "exposure_error"]].sel(age=slice(OPEN_AGE - 1))
    both = both.rename(dict.fromkeys(set(map(str, both.dims)) - {"sex", "year", "age"}, "component"))
    if (both[["deaths", "exposure"]] < 0).to_dataarray().any():
        raise OldestError("has negative deaths or exposure", where=where)
    return both.transpose("sex", "year", "age", "component").astype(float)
