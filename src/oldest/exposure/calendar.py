"""Cohorts by calendar year and age on 1 January, which suits official counts and shocks such as a hard winter.

This layout reaches the end of the last calendar year, so it uses the last lower triangles, which a layout by birthdays
leaves out.
"""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from oldest.datasets import Variable, variable
from oldest.errors import OldestError
from oldest.exposure.rebuild import from_age
from oldest.numerics.arrays import Flags, Floats, Ints, ratio, smoothstep
from oldest.settings.base import FIRST_AGE, FIRST_COUNTED_AGE


@dataclass(frozen=True)
class Calendar:
    """`deaths(sex, year, age)` in a calendar year, among those of that age on its first day."""

    deaths: Floats
    years: Ints
    ages: Ints
    after_birthday: Floats  # (sex, age): the last year's deaths that came after that year's birthday
    set_aside: Floats | None = None  # how far a model should set aside each cell of `deaths`, from 0 to 1

    def survivors(self, at_year_end: Floats) -> Floats:
        """Survivors as `Inference` holds them, from those who outlive the last year, by (..., sex, age)."""
        return (at_year_end + self.after_birthday)[..., self.ages >= FIRST_AGE]


def by_calendar_year(cohorts: xr.Dataset, youngest: int) -> Calendar:
    """The deaths by calendar year, from age `youngest` or the first age above it with single ages in every year."""
    ages = cohorts["age"].to_numpy()
    first = max(youngest, ages[0], *(ages[unsound_cells(cohorts).any(axis=(0, 1))] + 1))
    before, after = in_triangles(cohorts, first)
    return Calendar(before + after, cohorts["year"].to_numpy() + 1, ages[ages >= first], after[:, -1])


def unsound_cells(cohorts: xr.Dataset) -> Flags:
    """The unusable cells below 95: those with no deaths where there are usually many, or with mostly modelled ages."""
    if "next_lower" not in cohorts:
        raise OldestError("these cohorts have no Lexis triangles", remedy="Make them with `assemble_cohorts`.")
    deaths, modelled = cohorts["deaths"].to_numpy(), cohorts["modelled"].to_numpy()
    # The median is over the years that have deaths, since a file may give an age in only its last few years.
    never = ~deaths.any(axis=1, keepdims=True)
    usual = np.nanmedian(np.where((deaths == 0) & ~never, np.nan, deaths), axis=1, keepdims=True)
    unsound = ((deaths == 0) & (never | (usual >= 30))) | (ratio(modelled, deaths, 0.0) > 0.5)
    return np.asarray(unsound & (cohorts["age"].to_numpy() < FIRST_AGE))


def in_triangles(cohorts: xr.Dataset, first: int) -> tuple[Floats, Floats]:
    """A calendar year's deaths before the birthday and after it, by age on 1 January from `first`."""
    after = np.zeros_like(from_age(cohorts, "deaths", first))
    after[..., :-1] = from_age(cohorts, "next_lower", first)[..., 1:]
    return np.maximum(from_age(cohorts, "deaths", first) - from_age(cohorts, "lower", first), 0), after


def grouped_share(cohorts: xr.Dataset, first: int) -> Floats:
    """How far each of those cells below 94 rests on deaths of modelled age, from 0 to 1."""
    share = smoothstep(ratio(from_age(cohorts, "modelled", first), from_age(cohorts, "deaths", first), 0.0), 0, 1)
    share[:, :-1, :-1] = np.maximum(share[:, :-1, :-1], share[:, 1:, 1:])
    return np.asarray(share * (first + np.arange(share.shape[-1]) < FIRST_AGE - 1))


def spread_share(source: xr.Dataset, first: int) -> Floats:
    """By (sex, year, age from `first`), the share of deaths that were spread from an open group at 95 or over."""
    old = source.sel(age=slice(FIRST_AGE, None))
    modelled, deaths = (old[name].transpose("sex", "year", "age").to_numpy() for name in ("modelled", "deaths"))
    # An empty cell inside an open group counts as spread, like its neighbours.
    share = np.maximum.accumulate(ratio(modelled, deaths, 0.0), axis=-1)
    return np.pad(share, ((0, 0), (0, 0), (FIRST_AGE - first, 0)))


def for_the_living(cohorts: xr.Dataset) -> dict[str, Variable]:
    """The variables that an exposure keeps, to convert lives at birthdays to lives on 1 January.

    Cohorts that were made by hand lack them.
    """
    if "next_lower" not in cohorts:
        return {}
    ages = cohorts["age"].to_numpy()
    ages = ages[ages >= FIRST_COUNTED_AGE]
    before, after = in_triangles(cohorts, ages[0])
    deaths = before + after
    if ages[0] < FIRST_AGE:
        lacking = unsound_cells(cohorts.sel(age=ages)) & (from_age(cohorts, "deaths", ages[0]) == 0)
        deaths[lacking] = np.nan
    return {
        "calendar_age": variable("calendar_age", ages, "age on 1 January"),
        "calendar_deaths": variable("sex year calendar_age", deaths, "deaths in the calendar year after this one"),
        "after_birthday": variable("sex age", after[:, -1, ages >= FIRST_AGE], "survivors who died in the last year"),
    }


def recent_deaths(deaths: Floats, years: int) -> Floats:
    """For each cell of deaths(..., year, age), its cohort's deaths over the `years` years that end with that one."""
    total = deaths.copy()
    for back in range(1, years):
        total[..., back:, back:] += deaths[..., :-back, :-back]
    return total
