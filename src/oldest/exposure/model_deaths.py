"""The deaths that `age_period_cohort` models, and how an exposure carries them on to the table."""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from oldest.datasets import Variable, source_of, spans, variable
from oldest.errors import OldestError
from oldest.exposure.calendar import Calendar, in_triangles, unsound_cells
from oldest.exposure.jumps import short_years, shortfalls
from oldest.exposure.rebuild import from_age
from oldest.notices import Notice, note, serious
from oldest.numerics.arrays import Flags, Floats, ratio
from oldest.settings.base import FIRST_AGE

_MOST_ODD_YEARS = 2  # at one age: a fault in one calendar year touches two years of birthdays
_MANY = 30
_OLDEST_ALONE, _EXCESS, _BEYOND_DOUBT = 90, 0.03, 0.18
_DIMS = "sex model_year model_age"


@dataclass(frozen=True)
class Stored:
    calendar: Calendar
    alive: Floats  # (sex, age), at the end of the last year
    shocks: Flags
    registered: float  # the share of the last year's deaths that the file is taken to hold


def deaths_to_model(cohorts: xr.Dataset, youngest: int) -> tuple[Calendar, list[Notice]]:
    """From `youngest`, or above the ages that are often grouped or missing. A stray odd cell is only set aside."""
    ages, years = cohorts["age"].to_numpy(), cohorts["year"].to_numpy() + 1
    unsound = unsound_cells(cohorts) & (ages >= youngest)
    lost = ages[unsound.any(axis=0).sum(axis=0) > _MOST_ODD_YEARS]
    first = int(max(youngest, ages[0], *(lost + 1)))
    ages, notes = ages[ages >= first], []
    if len(lost):
        notes.append(
            note(
                "ages_not_modelled",
                f"The model uses ages from {first}, not {max(youngest, int(cohorts['age'][0]))}: deaths at "
                f"{spans(lost)} are grouped or missing in {spans(years[unsound.any(axis=(0, 2))] - 1)}. Younger ages "
                "would show each year's shock better; single ages there, or later `years`, bring them in.",
            )
        )
    before, after = in_triangles(cohorts, first)
    odd = ratio(from_age(cohorts, "modelled", first), from_age(cohorts, "deaths", first), 0.0) > 0.5
    odd[:, :-1, :-1] |= odd[:, 1:, 1:]
    odd &= ages < FIRST_AGE - 1
    deaths = before + after
    for part in (before, after):
        hole = (part == 0) & (np.median(part, axis=1, keepdims=True) >= _MANY) & (ages < FIRST_AGE)
        # The cohort's earlier exposure needs these deaths, so the years around stand in for them.
        for sex, age in np.argwhere(hole.any(axis=1)):
            gap = hole[sex, :, age]
            deaths[sex, gap, age] += np.interp(years[gap], years[~gap], part[sex, ~gap, age])
        odd |= hole
    if odd.any():
        notes.append(
            note(
                "cells_not_modelled",
                f"Deaths are missing or grouped at about ages {spans(ages[odd.any(axis=(0, 1))])} in "
                f"{spans(years[odd.any(axis=(0, 2))])}. The model sets those {odd.sum()} cells aside, and uses the "
                f"rest from age {first}.",
            )
        )
    return Calendar(deaths, years, ages, after[:, -1], odd), notes


def completed(calendar: Calendar, complete: bool | None) -> tuple[Calendar, float, list[Notice]]:
    """With a short last year made up to the trend, and the share of it that was registered.

    Those whose deaths are missing stay among the survivors, so that earlier exposure is whole.
    """
    jumps, sds = shortfalls(calendar)
    # Among the oldest alone, the end of a pandemic looks just like missing deaths. The checks still flag it.
    doubtful = np.maximum(jumps[-3:-1], 0).sum() > _EXCESS or jumps[-1] > -_BEYOND_DOUBT
    seen = short_years(jumps, sds)[-1] and not (doubtful and calendar.ages[0] >= _OLDEST_ALONE)
    if complete or (complete is None and not seen) or jumps[-1] >= 0:
        return calendar, 1.0, []
    registered, deaths, year = float(1 + jumps[-1]), calendar.deaths.copy(), calendar.years[-1]
    deaths[:, -1] /= registered
    missing = (deaths - calendar.deaths)[:, -1]
    warning = serious(
        "incomplete_year",
        f"The deaths of {year} are {-jumps[-1]:.0%} below their trend, and the model takes the year as incomplete: its "
        "level does not count, and the survivors include those whose deaths are missing. Howard's recipe would still "
        f"average it in. Give later data, or end `years` in {year - 1}; if the year is whole, set `last_year_complete: "
        "true`.",
    )
    if complete is False and not seen:
        warning = note(
            "incomplete_year", f"The deaths of {year} are {-jumps[-1]:.1%} below their trend, and were made up."
        )
    return replace(calendar, deaths=deaths, after_birthday=calendar.after_birthday + missing), registered, [warning]


def to_store(stored: Stored) -> dict[str, Variable]:
    calendar = stored.calendar
    return {
        "model_year": variable("model_year", calendar.years, "calendar year modelled"),
        "model_age": variable("model_age", calendar.ages, "age on 1 January"),
        "model_deaths": variable(_DIMS, calendar.deaths, "deaths in the calendar year, by age on its first day"),
        "model_set_aside": variable(_DIMS, calendar.set_aside, "whether the cell was too odd to be modelled"),
        "model_alive": variable("sex model_age", stored.alive, "lives inferred to outlive the last calendar year"),
        "model_registered": variable("", stored.registered, "share of the last year's deaths taken as registered"),
        "model_shock": variable("model_year", stored.shocks, "whether the year was treated as a large shock"),
    }


def from_store(exposure: xr.Dataset) -> Stored:
    remedy = 'Make it again with `infer_exposure(cohorts, method="age_period_cohort")`.'
    if "model_deaths" not in exposure:
        method = exposure.attrs.get("method")
        made = "was stored by an earlier release" if method == "age_period_cohort" else f"is by the method '{method}'"
        cause = f"`table_method: model` needs what `age_period_cohort` keeps of the deaths, and this exposure {made}"
        raise OldestError(cause, where=source_of(exposure), remedy=remedy)
    years, birthdays = exposure["model_year"].to_numpy(), exposure["year"].to_numpy()
    if not np.array_equal(birthdays[-len(years) :] + 1, years):
        raise OldestError(
            f"the exposure was cut to {spans(birthdays)} after it was inferred from the deaths to {years[-1]}",
            where=source_of(exposure),
            remedy=f"Give `years` to `assemble_cohorts`. {remedy}",
        )
    deaths, odd = (exposure[name].transpose(*_DIMS.split()).to_numpy() for name in ("model_deaths", "model_set_aside"))
    alive = exposure["model_alive"].transpose("sex", ...).to_numpy()
    calendar = Calendar(deaths, years, exposure["model_age"].to_numpy(), np.zeros_like(alive), odd.astype(bool))
    return Stored(calendar, alive, exposure["model_shock"].to_numpy().astype(bool), float(exposure["model_registered"]))
