"""Deaths and central exposure for a life table, from whichever inputs were given, in the years that are whole."""

import numpy as np
import xarray as xr

from oldest import limits
from oldest.basis.check import consecutive, with_sexes
from oldest.basis.observation import OPEN_AGE
from oldest.datasets import attributes, source_of, spans
from oldest.deaths.completeness import require_years, usable_years
from oldest.errors import OldestError
from oldest.experience.periods import paired, require_plausible
from oldest.mortality_model.constants import YEARS
from oldest.notices import note, serious
from oldest.numerics.arrays import Ints
from oldest.observed.from_counts import exposure_from_counts
from oldest.observed.old_ages import FITTED_FROM

Years = tuple[int, int] | None

_LAST_NEEDED = FITTED_FROM + 4  # single age, so that the curve has five
_LEAST_RATE, _LEAST_INFANT_RATE, _MANY = 0.00005, 0.001, 15  # no population's are lower; deaths that chance cannot hide


def experience_of(
    deaths: xr.Dataset,
    official: xr.Dataset | None,
    exposures: xr.Dataset | None,
    inferred: xr.Dataset | None,
    years: Years,
) -> xr.Dataset:
    """`deaths`, `exposure` and `exposure_error` by sex, year and age. The arguments are those of `observed_rates`."""
    _require_inputs(deaths, official, exposures, inferred)
    if "triangle" not in deaths.dims:
        both = deaths
    elif exposures is not None:
        # Triangles run on to the oldest possible age.
        own = _whole_years(deaths, years).sel(age=slice(int(exposures["age"].max())))
        squares = own[["deaths"]].sum("triangle", keep_attrs=True)
        both = paired(squares, exposures.sel(year=slice(int(own["year"][0]), years and years[1])))
    else:
        assert official is not None
        both = exposure_from_counts(_whole_years(deaths, years, official, inferred), official, inferred)
    both = _usable(_as_recorded(_in_order(both), deaths), years, from_counts=official is not None)
    require_plausible(both, source_of(both))
    return _without_open_top(both)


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
        raise OldestError("a life table needs deaths, and one source of the lives", remedy=remedy)


def _last_run(years: Ints) -> Ints:
    return np.split(years, np.flatnonzero(np.diff(years) > 1) + 1)[-1]


def _whole_years(
    triangles: xr.Dataset, years: Years, official: xr.Dataset | None = None, inferred: xr.Dataset | None = None
) -> xr.Dataset:
    """By default, the last that run unbroken. A fault in years that nothing needs should stop nothing."""
    if years is None:
        usable = usable_years(triangles)
        if inferred is not None:
            usable = usable[usable <= int(inferred["model_year"][-1])]
        run = _last_run(usable) if len(usable) else triangles["year"].to_numpy()
        needed = run[0] if official is None else min(int(official["year"][0]), run[-1] - YEARS)
        years = int(max(run[0], needed)), int(run[-1])
    require_years(triangles, *years)
    return triangles.sel(year=slice(*years))


def _as_recorded(both: xr.Dataset, triangles: xr.Dataset) -> xr.Dataset:
    """Without the deaths that were spread from an open group, if enough single ages lie below it. Others are told."""
    if "triangle" not in triangles.dims or "modelled" not in triangles or both["age"][0] > _LAST_NEEDED:
        return both
    spread = (triangles["modelled"] > 0.5).any(["sex", "triangle"]).reindex_like(both, fill_value=False)
    below = spread.sel(age=slice(_LAST_NEEDED))
    is_open = (spread.where(spread["age"] > _LAST_NEEDED, False).cumsum("age") > 0) & ~below.isel(age=-1, drop=True)
    warnings = []
    if below.any():
        years = below["year"][below.any("age")].to_numpy()
        text = (
            f"In {spans(years)}, the deaths at ages {spans(spread['age'][(spread & ~is_open).any('year')])} come in "
            "groups of ages, and were spread over single ages by a model. Publish an abridged table, whose groups "
            "are the file's own."
        )
        warnings.append(serious("age_bands", text).about(years))
    return both.assign(deaths=both["deaths"].where(~is_open)).assign_attrs(attributes(both.attrs, warnings=warnings))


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


def _usable(both: xr.Dataset, years: Years, *, from_counts: bool) -> xr.Dataset:
    """The last years that are whole and run unbroken. A year is whole if it has every age from the first to 84."""
    where = source_of(both)
    both = both.sel(year=slice(*years)) if years else both
    known = both["deaths"].notnull() & both["exposure"].notnull()
    young = known.all("sex").sel(age=slice(FITTED_FROM))
    if not young.any():
        cause = f"have no single age up to {FITTED_FROM} in common{f' in {years[0]}-{years[1]}' if years else ''}"
        raise OldestError(cause, where=where, remedy="A life table needs deaths and lives by single age and sex.")
    first = int(young.any("year").idxmax("age"))
    both, known = both.sel(age=slice(first, None)), known.reindex(age=range(first, _LAST_NEEDED + 1), fill_value=False)
    # A file whose ages start later in some years has nil deaths below them.
    least = both["exposure"] * (_LEAST_RATE + _LEAST_INFANT_RATE * (both["age"] == 0))
    absent = (both["deaths"].cumsum("age") == 0) & (least.cumsum("age") > _MANY)
    lacking = (~known | absent.reindex_like(known, fill_value=False)).any("sex")
    start, end = years or both["year"].to_numpy()[[0, -1]]
    every = np.arange(start, end + 1)
    whole = both["year"].to_numpy()[~lacking.any("age").to_numpy()]

    if not len(broken := np.setdiff1d(every, whole)):
        return both
    ages = lacking.reindex(year=broken[-1:], fill_value=True).any("year")
    why = f"{broken[-1]} lacks the deaths or the lives at single ages {spans(ages['age'][ages])}"
    needs = "Counts must be for the middle of a year, or for both its start and its end." * from_counts
    if not len(whole):
        remedy = f"A life table needs single ages to {_LAST_NEEDED}. {needs}".strip()
        raise OldestError(f"have no year that is whole: {why}", where=where, remedy=remedy)
    run = _last_run(whole)
    advice = "`years` can choose earlier ones." if whole[0] < run[0] else needs
    text = f"There is no life table for {spans(np.setdiff1d(every, run))}, since {why}. {advice}"
    return both.sel(year=run).assign_attrs(attributes(both.attrs, warnings=[note("years_left_out", text.strip())]))


def _without_open_top(both: xr.Dataset) -> xr.Dataset:
    """Among the very old each age has fewer lives than the one before, unless it holds all older lives too."""
    lives = both["exposure"].where(both["deaths"].notnull()).sum("sex", min_count=1)
    is_top = lives["age"] == lives["age"].where(lives > 0).max("age")
    is_open = is_top & (lives > lives.shift(age=1)) & (lives > _MANY) & (lives["age"] > _LAST_NEEDED + 1)
    if not is_open.any():
        return both
    text = (
        f"The last age, {spans(lives['age'][is_open.any('year')])}, has more lives than the one before in "
        f"{spans(lives['year'][is_open.any('age')])}. It was taken for an open group, and left out of the fitted curve."
    )
    return both.where(~is_open).assign_attrs(attributes(both.attrs, warnings=[note("open_group_left_out", text)]))
