"""The headline numbers of the living, as text."""

import numpy as np
import xarray as xr

from oldest.basis.both_sexes import TOTAL
from oldest.exporting.estimates import Estimate, sex_heading

AGES = (90, 95, 100, 105)


def ages_in(living: xr.Dataset) -> list[int]:
    return [age for age in AGES if age in living["age"]]


def last_known_year(living: xr.Dataset) -> int:
    """The year after the last deaths.

    If a method leaves living cohorts out, it is the last year in which all centenarians are known.
    """
    years = living["at_or_above"].sel(age=100, year=slice(None, living.attrs["last_deaths"] + 1)).dropna("year")["year"]
    return int(years[-1] if len(years) else living["year"][0])


def headline_years(living: xr.Dataset) -> list[int]:
    """The last year that is counted from the deaths, and the last year of any forecast."""
    known = last_known_year(living)
    return list(dict.fromkeys([known - is_forecast(living, known), int(living["year"][-1])]))


def living_estimates(living: xr.Dataset) -> list[Estimate]:
    day = living.attrs["counted_on"]
    return [
        Estimate.of(
            part.sel(age=age),
            "at_or_above",
            f"{age}+ on {day} {year}" + ", forecast" * is_forecast(living, year),
            sex_heading(sex),
        )
        for year in headline_years(living)
        for age in ages_in(living)
        for sex, part in by_sex(living.sel(year=year)).items()
    ]


def totals(living: xr.Dataset, year: int) -> list[list[str]]:
    """Rows for the ages, under a row of headings, with a column for each sex and for both."""
    parts = by_sex(living.sel(year=year))
    return [["", *("Total" if sex == TOTAL else f"{sex.capitalize()}s" for sex in parts)]] + [
        [f"{age}+", *(total(part.sel(age=age)) for part in parts.values())] for age in ages_in(living)
    ]


def by_sex(living: xr.Dataset) -> dict[str, xr.Dataset]:
    """Each sex's counts; and those of both together, under the same names."""
    parts = {sex: living.sel(sex=sex, drop=True) for sex in living["sex"].to_numpy().tolist()}
    names = {name: str(name).removeprefix("total_") for name in living if str(name).startswith("total_")}
    return parts | ({TOTAL: living[list(names)].rename(names)} if names and len(parts) > 1 else {})


def is_forecast(living: xr.Dataset, year: int) -> bool:
    """Whether that year's counting day is after the deaths end."""
    return bool(year + (living.attrs["counted_on"] != "1 January") > living.attrs["last_deaths"] + 1)


def total(cell: xr.Dataset) -> str:
    """A total with its interval, such as "1,250 (1,190-1,310)"."""
    if np.isnan(cell["at_or_above"]):
        return "not known"
    best, *ends = (
        f"{float(cell[name]):,.0f}" for end in ("", "_low", "_high") if (name := f"at_or_above{end}") in cell
    )
    return f"{best} ({ends[0]}-{ends[1]})" if len(set(ends)) > 1 else best


def legend(living: xr.Dataset) -> str:
    if "at_or_above_low" not in living:
        return f"By the method '{living.attrs['method']}', which starts at 95 and gives no intervals."
    evidence = "the deaths and the official counts" if "count_weight" in living else "the deaths alone"
    return (
        f"From {evidence}, with 90% intervals. If the deaths have no years of birth, a count can lie well outside its "
        "interval at an age where cohorts differ sharply in size, as those born around a war do."
    )
