"""Deaths from one birthday to the next, by cohort (Howard 2.5, steps 2 and 3)."""

import json
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from oldest.datasets import attributes, coordinates, in_order, ledger_in, source_of, variable, warnings_of
from oldest.deaths.completeness import changes_of_area, check_complete, require_years
from oldest.deaths.death_curve import LOWER, UPPER
from oldest.errors import OldestError
from oldest.notices import Notice, note
from oldest.numerics.arrays import Flags, Floats, Ints
from oldest.settings.base import FIRST_AGE, LAST_AGE
from oldest.settings.tables.cohorts import DEFAULT_FIRST_YEAR, CohortSettings

QUIET_YEARS = 3
# In a small country a cohort of 100 can go three years without a death and still be alive.
YOUNGEST_EXTINCT_AGE = 105
# A year is taken as the first complete one if it has this many times the deaths of all earlier years, and at least this
# many deaths.
_SCANT, _FULL_YEAR = 5, 100


def assemble_cohorts(triangles: xr.Dataset, years: tuple[int, int] | None = None) -> xr.Dataset:
    """Regroup deaths by year of age, from one birthday to the next.

    A year of age runs into the next calendar year. So the deaths of 1990-2019 give the birthdays of 1990-2018.

    Parameters
    ----------
    triangles : xarray.Dataset
        Deaths from `read_deaths`.
    years : tuple of int, optional
        The first and last calendar years of deaths to use. The default is from 1970 to the last.

    Returns
    -------
    xarray.Dataset
        `deaths(sex, year, age)`, where `year` is that of the birthday. `extinct` marks the cohorts that have died out.

    Examples
    --------
    >>> cohorts = oldest.assemble_cohorts(oldest.read_deaths("example:deaths"), years=(1990, 2019))
    >>> int(cohorts["year"][-1])
    2018
    """
    triangles, warnings = in_order(triangles, "sex year age triangle"), list[Notice]()
    first, last = CohortSettings.checked({"years": years}).years or _default_years(triangles, warnings)
    if last == first:
        raise OldestError(
            f"the years {first}-{last} hold no whole year of age, which needs two calendar years",
            where=source_of(triangles),
        )
    require_years(triangles, first, last)
    chosen = triangles.sel(year=slice(first, last))
    given = float(chosen["deaths"].to_numpy().sum())
    if _is_half_covered(chosen):
        chosen = chosen.isel(age=slice(1, None))
    # Triangles made by hand need only their deaths.
    for name, share in (("observed", 1.0), ("modelled", 0.0)):
        if name not in chosen:
            chosen[name] = xr.full_like(chosen["deaths"], share, dtype=float)
    ledger = ledger_in(triangles.attrs)
    warnings += check_complete(chosen) + changes_of_area(ledger, first, last)
    ages = chosen["age"].to_numpy()
    in_triangles = chosen["deaths"].to_numpy().astype(float)
    deaths = _by_birthday(in_triangles, ages)
    lower = in_triangles[:, :, ages <= LAST_AGE, LOWER]
    ages_kept = ages[ages <= LAST_AGE]

    overage = float(in_triangles[:, :, ages > LAST_AGE].sum())
    if overage >= 0.5:
        warnings.append(
            note(
                "deaths_above_115",
                f"Deaths above age {LAST_AGE} ({overage:,.0f} in all) were counted at age {LAST_AGE} in their own "
                f"cohorts. They were left out if the cohort passed {LAST_AGE} before {first}.",
            )
        )
    old = ages >= FIRST_AGE
    in_years, used = float(in_triangles[:, :, old].sum()), float(deaths[:, :, ages_kept >= FIRST_AGE].sum())
    unfinished = float(lower[:, -1, ages_kept >= FIRST_AGE].sum())
    everything = float(np.nansum(triangles["deaths"].to_numpy()))
    if "read" not in ledger:
        ledger |= {"read": everything, "dropped": {}}
    ledger["dropped"] |= {
        f"Outside the years {first}-{last}": everything - given,
        f"Below age {FIRST_AGE}": given - in_years,
        f"In a year of age that began before {first}": in_years - used - unfinished,
        f"In a year of age that runs past {last}": unfinished,
    }
    inherited = warnings_of(triangles)
    ledger["other_years"] = [each for each in inherited if not each.concerns(range(first, last + 1))]
    warnings = [each for each in inherited if each not in ledger["other_years"]] + warnings
    attrs = attributes(triangles.attrs | {"warnings": "[]"}, settings={"years": [first, last]}, warnings=warnings)
    attrs |= {"ledger": json.dumps(ledger | {"kept": used}, ensure_ascii=False), "deaths_above_115": overage}
    attrs |= {
        "layout": triangles.attrs.get("layout", ""),
        "age_basis": triangles.attrs.get("age_basis", "last_birthday"),
    }

    def part(share: str) -> Floats:
        return _by_birthday(in_triangles * chosen[share].to_numpy(), ages)

    dims = "sex year age"
    return xr.Dataset(
        {
            "deaths": variable(dims, deaths, "deaths between the birthday in this year and the next"),
            "observed": variable(dims, part("observed"), "of those deaths, the ones that the file gave by triangle"),
            "modelled": variable(dims, part("modelled"), "of those deaths, the ones whose age is modelled"),
            "lower": variable(dims, lower[:, :-1], "of those deaths, the ones in the birthday's own calendar year"),
            "next_lower": variable(dims, lower[:, 1:], "deaths in the lower triangle of the next calendar year"),
            "extinct": variable(dims, find_extinct(deaths, ages_kept), "whether the cohort has died out"),
        },
        coords=coordinates(chosen["sex"].to_numpy(), np.arange(first, last), ages_kept),
        attrs=attrs,
    )


def find_extinct(deaths: Floats, ages: Ints) -> Flags:
    """For each cell of deaths(..., year, age), whether its cohort has died out by the end of the data."""
    years = deaths.shape[-2]
    recent = np.zeros_like(deaths[..., -1, :])
    for back in range(min(QUIET_YEARS, years)):
        recent[..., back:] += deaths[..., -1 - back, : len(ages) - back]
    # Counts may be fractional, so under half a death counts as none.
    ended = (recent < 0.5) & (ages >= YOUNGEST_EXTINCT_AGE) & (years >= QUIET_YEARS) | (ages >= LAST_AGE)
    return cohort_values(ended, years)


def cohort_values(in_last_year: NDArray[Any], years: int) -> NDArray[Any]:
    """For each (..., year, age), its cohort's value in the last year; cohorts past the last age take that age's."""
    ages = in_last_year.shape[-1]
    return in_last_year[..., np.minimum(final_age_index(years, ages), ages - 1)]


def final_age_index(years: int, ages: int) -> Ints:
    """For each (year, age), the position along age that its cohort has in the last year; it may be past the end."""
    return np.arange(ages) + np.arange(years - 1, -1, -1)[:, None]


def _is_half_covered(triangles: xr.Dataset) -> bool:
    """Whether the first age has only its upper triangle, as in a file cut by cohort or by age at the year's end."""
    youngest = triangles["deaths"].to_numpy()[:, :, 0]
    return bool(triangles["age"].to_numpy()[0] < FIRST_AGE and not youngest[..., LOWER].any() and youngest.any())


def _default_years(triangles: xr.Dataset, warnings: list[Notice]) -> tuple[int, int]:
    """The first and last years to use.

    Nearly empty years at the start are left out. A file that is selected by year of registration has such years.
    """
    first, last = triangles["year"].to_numpy()[[0, -1]].tolist()
    first = max(first, DEFAULT_FIRST_YEAR) if last > DEFAULT_FIRST_YEAR else first
    deaths = np.nansum(triangles["deaths"].sel(year=slice(first, None)).to_numpy(), axis=(0, 2, 3))
    scant = np.flatnonzero((_SCANT * np.cumsum(deaths)[:-1] < deaths[1:]) & (deaths[1:] >= _FULL_YEAR))
    if len(scant) and (start := first + int(scant[-1]) + 1) < last and deaths[: start - first].any():
        text = (
            f"The table starts in {start}, which has {deaths[start - first]:,.0f} deaths. The years before it have "
            f"only {deaths[: start - first].sum():,.0f}, so they were taken as incomplete. To choose the years "
            "yourself, use `years`."
        )
        warnings.append(note("partial_year", text))
        return start, last
    return first, last


def _by_birthday(triangles: Floats, ages: Ints) -> Floats:
    by_birthday = triangles[..., LOWER].copy()
    by_birthday[:, :-1] += triangles[:, 1:, :, UPPER]
    top = int(np.searchsorted(ages, LAST_AGE))
    for excess in range(1, min(len(ages) - top, by_birthday.shape[1])):
        by_birthday[:, :-excess, top] += by_birthday[:, excess:, top + excess]
    return by_birthday[:, :-1, : top + 1]
