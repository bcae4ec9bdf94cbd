"""Signs that a year's rates are wrong. Each allows for chance, and concerns only the years that it names."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np
import xarray as xr

from oldest.datasets import ledger_in, spans
from oldest.notices import Notice, note, serious
from oldest.observed.old_ages import FITTED_FROM
from oldest.settings.base import FIRST_AGE

_ODD_RATIO, _BEYOND_CHANCE = 2.0, 6.0  # an outlier's ratio to the rates around it, and its distance in sd
_MILD = 0.94  # a last year whose relative level is below this gets a note
_MOST_NAMED = 10
_BANDS = (80, 89), (90, 99)
_UNLIKE = 1.3  # a suspect ratio between deaths and the fall in lives; migration and rebasing give less
_SHORT, _HIGH, _YEARS_BEFORE = 0.85, 1.5, 5  # limits on a year's level, relative to the years before; their number


def short_of_the_top(given: xr.Dataset) -> Iterator[Notice]:
    known = (given["deaths"] + given["exposure"]).notnull().all("sex")
    last = given["age"].where(known).max("age")
    for age in np.unique(last[last < FIRST_AGE - 1]).astype(int):
        years = given["year"][last == age]
        text = (
            f"In {spans(years)} single ages end at {age}, and the rates above it are extrapolated from a curve fitted "
            f"to ages {FITTED_FROM}-{age}. The expectations of life are less certain than their intervals show. If you "
            "can, give older single ages."
        )
        yield serious("extrapolated", text).about(years.to_numpy())


def odd_cells(given: xr.Dataset) -> Iterator[Notice]:
    """Warn of rates far from their neighbours'.

    The check starts at age 2, since infants' rates are truly far higher.
    """
    cells = given.sel(age=slice(1, FIRST_AGE))
    rates = cells["deaths"] / cells["exposure"].where(cells["exposure"] > 0)
    sides = xr.concat([rates.shift(age=1), rates.shift(age=-1)], "side") * cells["exposure"]
    deaths, low, high = cells["deaths"], sides.min("side", skipna=False), sides.max("side", skipna=False)
    odd = (deaths > _ODD_RATIO * high) & _differ(deaths, high) | (_ODD_RATIO * deaths < low) & _differ(deaths, low)
    for year in cells["year"].to_numpy()[odd.any(["sex", "age"]).to_numpy()]:
        own = odd.sel(year=year)
        sexes = " and ".join(own["sex"].to_numpy()[own.any("age").to_numpy()])
        text = (
            f"In {year}, the {sexes} rate at age {spans(own['age'][own.any('sex')])} is over twice, or under half, "
            "those on both sides of it, and far beyond chance. Check its deaths and its lives."
        )
        yield serious("odd_rate", text).about([year])


def odd_years(given: xr.Dataset) -> Iterator[Notice]:
    """Compare each year's deaths with those expected at the rates of each of the years just before it."""
    cells = given.sel(age=slice(FITTED_FROM + 4))
    if cells.sizes["year"] < 2:
        return
    rates = cells["deaths"] / cells["exposure"].where(cells["exposure"] > 0)
    earlier = xr.concat([rates.shift(year=back + 1) for back in range(_YEARS_BEFORE)], "back")
    expected = (earlier * cells["exposure"]).sum(["sex", "age"], min_count=1).isel(year=slice(1, None))
    deaths, low, high = cells["deaths"].sum(["sex", "age"]), expected.min("back"), expected.max("back")
    for bound, ratio, words in ((low, _SHORT, "below the lowest"), (high, _HIGH, "above the highest")):
        change = deaths / bound
        odd = (np.log(change) / np.log(ratio) > 1) & _differ(deaths, bound)
        for year in odd["year"].to_numpy()[odd.to_numpy()]:
            text = (
                f"Mortality in {year} is {abs(float(change.sel(year=year)) - 1):.0%} {words} of the years just "
                "before it. Check that its deaths are complete and counted once, and that the lives are of the same "
                "population."
            )
            yield serious("odd_year", text).about([year])
    last = {"year": int(cells["year"][-1])}
    if _SHORT <= (level := float((deaths / low).sel(last))) < _MILD and _differ(deaths, low).sel(last):
        text = f"Mortality in {last['year']} is {1 - level:.0%} below the lowest of the years just before it."
        yield note("incomplete_year", f"{text} Check that all its deaths have been registered.").about(last.values())


def unlike_the_lives(given: xr.Dataset) -> Iterator[Notice]:
    """Check that a cohort's lives fall by about its deaths.

    Few of the old migrate, so this must hold if both files describe one population.
    """
    if given.sizes["year"] == 1:
        yield note(
            "official_counts", "With one year alone, the deaths could not be tested against the fall in the lives."
        )
    later = given.shift(year=-1, age=-1)
    fall, deaths = given["exposure"] - later["exposure"], (given["deaths"] + later["deaths"]) / 2
    cells = xr.Dataset({"fall": fall, "deaths": deaths}).where((fall + deaths).notnull())
    for sex in cells["sex"].to_numpy():
        for first, last in _BANDS:
            own = cells.sel(sex=sex, age=slice(first, last)).sum()
            lost, died = float(own["fall"]), float(own["deaths"])
            if max(lost, died) > _UNLIKE * min(lost, died) and _differ(own["deaths"], abs(own["fall"])):
                text = (
                    f"From each year to the next, the {sex} lives at {first}-{last} fall by {lost:,.0f} in all, and "
                    f"those cohorts have {died:,.0f} deaths. Check that both files are of the same population, in "
                    "single lives, and label the sexes alike."
                )
                yield serious("official_counts", text)
                break


def other_parts(given: xr.Dataset) -> Iterator[Notice]:
    """Warn if two files add up different parts.

    Files may name their regions differently, so if they share no name, only the numbers of parts are compared.
    """
    added = [(file["file"], set(file["added"])) for file in ledger_in(given.attrs).get("files", []) if "added" in file]
    for (one, own), (other, theirs) in combinations(added, 2):
        if own != theirs and (own & theirs or len(own) != len(theirs)):
            odd = ", ".join(sorted(own ^ theirs)[:_MOST_NAMED])
            text = f"{one} and {other} add up different parts, so they are of different people. Only one has: {odd}."
            yield serious("area_changes", text)


def _differ(deaths: xr.DataArray, other: xr.DataArray) -> xr.DataArray:
    """Whether two counts differ by more than random variation in both can explain."""
    return abs(deaths - other) > _BEYOND_CHANCE * (deaths + other + 1) ** 0.5
