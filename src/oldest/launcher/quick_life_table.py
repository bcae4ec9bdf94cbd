"""`oldest life-table`: prints the life table of a year's observed rates, or of a cohort."""

import argparse
import re
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import xarray as xr

from oldest import limits
from oldest.basis.life_table import life_table
from oldest.basis.observation import OPEN_AGE
from oldest.datasets import warnings_of
from oldest.deaths.read import read_deaths
from oldest.errors import OldestError
from oldest.exporting.estimates import sex_heading
from oldest.exporting.export import stem_of
from oldest.exporting.life_tables import export_life_table, export_life_table_rows, period
from oldest.exporting.plain_text import aligned, wrapped
from oldest.launcher.flags import OF_A_COHORT, by_flag, given
from oldest.launcher.quick_ending import print_ledger, print_warnings, require_csv, require_new, write
from oldest.observed.figures import expectations, in_full
from oldest.observed.rates import observed_rates
from oldest.projection.cohort_model.rates import forecast_rates
from oldest.settings.projection.age_period_cohort import CohortModelSettings
from oldest.settings.scales import PATH_YEARS
from oldest.settings.tables.cohorts import DEFAULT_FIRST_YEAR
from oldest.settings.tables.exposure import FEWEST_MODEL_YEARS
from oldest.settings.tables.life_tables import LifeTableLayout
from oldest.settings.tables.population import Population
from oldest.tables.values import make_basis

_ENDINGS = (".csv", ".xlsx", "_female.txt", "_male.txt", "_total.txt")
_UNSAID = ("modelled_by_hmd", "grouped_ages", "deaths_above_115")  # notes that bear only on the very oldest ages


@dataclass(frozen=True)
class Wanted:
    years: list[int]
    born: int | None
    forecast: dict[str, Any]  # the keywords of `forecast_rates`
    csv: str | None
    export: str | None

    @classmethod
    def of(cls, asked: argparse.Namespace) -> "Wanted":
        years: set[int] = set()
        for text in ",".join(asked.period or ()).split(",") if asked.period else ():
            if not (span := re.fullmatch(r"(\d{4})(?:[-:](\d{4}))?", text)) or span[1] > (span[2] or span[1]):
                cause = f"should be a year such as 2020, or years such as 2000-2020, not '{text}'"
                raise OldestError(cause, where="--year")
            years |= set(range(int(span[1]), int(span[2] or span[1]) + 1))
        if asked.born is not None and not limits.FIRST_YEAR <= asked.born <= limits.LAST_YEAR:
            raise OldestError(f"should be a year such as 1960, not {asked.born}", where="--born")
        forecast = given(asked, OF_A_COHORT)
        try:
            checked = CohortModelSettings.checked(forecast).plain()
            if forecast and asked.born is None:
                raise OldestError(f"{next(iter(forecast))}: is for a cohort's forecast, and needs `--born`")
        except OldestError as error:
            raise by_flag(error) from None
        return cls(sorted(years), asked.born, {key: checked[key] for key in forecast}, asked.csv, asked.export)


def print_life_table(values: dict[str, Any], lives: xr.Dataset, wanted: Wanted) -> None:
    """Print the life table. `values` are a population's settings, and `lives` are its exposures or its counts."""
    population = Population.checked(values)
    assert population.life_tables
    require_csv(wanted.csv, population)
    for ending in _ENDINGS if wanted.export else ():
        require_new(stem_of(wanted.export or "") + ending, population, "--export")
    observed = _observed(population, lives, wanted)
    choices = population.life_tables.plain(LifeTableLayout) | {"both_sexes": observed.sizes["sex"] > 1}
    last = int(observed["year"][-1])
    if wanted.born is None:
        years = wanted.years or [last]
        life = life_table(observed, year=years if years[1:] else years[0], **choices)
        for year in years:
            heading = f"The life table for {period(year, life)}, as it happened"
            _print(life.sel(year=year) if years[1:] else life, heading, whole=not years[1:])
    else:
        life = life_table(_through_life(observed, population, wanted), born=wanted.born, **choices)
        ahead = f": as it happened to {last}, and then forecast" * (wanted.born + OPEN_AGE > last)
        _print(life, f"The life table of those born in {wanted.born}{ahead}", whole=True)
    print(wrapped(_legend(population, wanted), "  "))
    print_warnings(warnings_of(life), lambda note: note.kind not in _UNSAID, lacking=["correct_ages"])
    write(partial(export_life_table_rows, life), wanted.csv)
    stem = wanted.export and stem_of(wanted.export)
    title = Path(stem or "").name
    write(partial(export_life_table, life, title=title), stem, ", ".join(f"{stem}{ending}" for ending in _ENDINGS))
    print_ledger(life)


def _observed(population: Population, lives: xr.Dataset, wanted: Wanted) -> xr.Dataset:
    assert population.life_tables
    deaths, pool = read_deaths(population.death_files(), open_age=population.open_age), population.life_tables.pool
    # Early years often have faults in their data, which should stop only a table that needs those years.
    first = min([DEFAULT_FIRST_YEAR, *(year - pool + 1 for year in wanted.years), *filter(None, [wanted.born])])
    if not population.years and first + pool <= deaths["year"][-1]:
        deaths = deaths.sel(year=slice(first, None))
    source: dict[str, Any] = {"exposures" if population.exposures else "official": lives}
    source |= {"last_year_complete": population.last_year_complete, "shock_years": population.shock_years}
    return observed_rates(deaths, **source, years=population.years, pool=pool)


def _through_life(observed: xr.Dataset, population: Population, wanted: Wanted) -> xr.Dataset:
    """The observed rates, extended by a forecast if the cohort has not yet reached the open age."""
    assert wanted.born
    if (ahead := wanted.born + OPEN_AGE - int(observed["year"][-1])) <= 0 or "deaths" not in observed:
        return observed
    if ahead > PATH_YEARS:
        raise OldestError(f"is too late: the forecast ends in {int(observed['year'][-1]) + PATH_YEARS}", where="--born")
    # Fit the same years for every cohort, so that all cohorts share one forecast.
    is_cut = not population.years and observed["year"][-1] > DEFAULT_FIRST_YEAR + FEWEST_MODEL_YEARS
    recent = observed.sel(year=slice(DEFAULT_FIRST_YEAR, None)) if is_cut else observed
    return make_basis(observed, forecast_rates(recent, ahead, **wanted.forecast))


def _print(life: xr.Dataset, title: str, *, whole: bool) -> None:
    print(title + " (SIMULATED DATA)" * bool(life.attrs["simulated"]), aligned(expectations(life)), "", sep="\n")
    for sex in life["sex"].to_numpy() if whole else ():
        print(sex_heading(sex), aligned(in_full(life.sel(sex=sex))), "", sep="\n")


def _legend(population: Population, wanted: Wanted) -> str:
    lives = "exposures" if population.exposures else "official counts"
    errors = "chance in the deaths" + ", and error in any forecast" * bool(wanted.born)
    return (
        f"The table is made from the deaths and the {lives}, by HMD's Methods Protocol, version 6. "
        f"The 90% intervals allow for {errors}. "
        "`--csv` and `--export` write every row, with an interval for each column."
    )
