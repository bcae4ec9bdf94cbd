"""What the measures of accuracy share: real countries' deaths, and the truth that later deaths show."""

import os
from functools import cache
from pathlib import Path

import numpy as np

import oldest
from oldest import limits
from oldest.backtesting.backtest import known_at
from oldest.backtesting.later_deaths import Outcome
from oldest.deaths.open_groups import spread_open_groups

DATA = Path(os.environ.get("OLDEST_SHARED", Path(__file__).resolve().parents[2] / "shared")) / "data"

SIX = ["CAN", "JPN", "CHE", "ITA", "SWE", "DNK"]
NINE = [*SIX, "NLD", "GBRTENW", "USA"]
# From HMD's statistics, which run into the 2020s.
LARGE = ["CAN", "CHE", "DNK", "GBR_NP", "ITA", "JPN", "NLD", "POL", "SWE", "USA"]
SMALL = ["EST", "ISL", "LUX", "LVA", "NZL_NP"]
REGISTERS = ["CHE", "DNK", "NLD", "SWE"]
OURS = "age_period_cohort"
EVEN_CUTS = range(1996, 2009, 2)
SPAN = 35


@cache
def triangles(name):
    """By HMD's code, from its input file; or from any other file of deaths in the data."""
    return oldest.read_deaths(DATA / (f"hmd-input/{name}death.txt" if name in NINE else name))


def recent(code):
    return f"recent/{code}/Deaths_1x1.txt.gz"


@cache
def statistics(code):
    """HMD's deaths and exposures, by sex, calendar year and age."""
    return oldest.read_period_pair(*(DATA / f"recent/{code}/{item}_1x1.txt.gz" for item in ("Deaths", "Exposures")))


def later_living(code, year, age):
    """Those of that age or more on 1 January, by sex: their later deaths, and those left by HMD's last exposure."""

    def from_age(counts, first):
        low, high = (counts.sel(age=slice(bound, None)).sum("age").to_numpy() for bound in (first, first + 1))
        return np.sqrt(low * high) / 2 + (low + high) / 4  # by mid-year they are half a year older

    counts = statistics(code).sel(year=slice(year, None))
    died = [from_age(counts["deaths"].isel(year=gone), age + gone) for gone in range(counts.sizes["year"])]
    return sum(died) - died[-1] / 2 + from_age(counts["exposure"].isel(year=-1), age + len(died) - 1)


def error_in_2023_24(code, cut, q):
    """Log of actual over expected deaths at 95-104 from 2023, by sex, from q(sex, birthday from the cut, age)."""
    later = statistics(code).sel(year=slice(2023, None), age=slice(95, 104))
    hazard, ahead = -np.log1p(-np.asarray(q)[..., :10]), later["year"].to_numpy() - cut
    expected = np.sqrt(hazard[:, ahead] * hazard[:, ahead - 1]) * later["exposure"].to_numpy()
    return np.log(later["deaths"].to_numpy().sum(axis=(1, 2)) / expected.sum(axis=(1, 2)))


def first_year(name):
    return max(int(triangles(name)["year"][0]), 1955)


@cache
def hindsight(name):
    years = first_year(name), int(triangles(name)["year"][-1])
    return oldest.infer_exposure(oldest.assemble_cohorts(triangles(name), years), "survivor_ratio", check_ages=False)


def by_the_model(cohorts, **settings):
    """The exposure, without the test of ages, which changes no figure."""
    return oldest.infer_exposure(cohorts, OURS, check_ages=False, **settings)


def outcome(name, cut):
    return Outcome.after(cut, hindsight(name))


def known(name, cut, span=SPAN, source=triangles):
    return known_at(source(name), max(cut - span + 1, first_year(name)), cut)


@cache
def top_hidden(name):
    """The deaths as the reader would spread them, had the file an open group from 100."""
    hidden = triangles(name).sel(year=slice(first_year(name), EVEN_CUTS[-1]))
    hidden = hidden.reindex(age=np.arange(limits.OLDEST_AGE + 1), fill_value=0).copy(deep=True)
    for deaths, modelled in zip(hidden["deaths"].to_numpy(), hidden["modelled"].to_numpy(), strict=True):
        is_open = np.zeros(deaths.shape, dtype=bool)
        is_open[:, 100:] = True
        totals = (deaths * is_open).sum(axis=(1, 2))
        deaths[is_open], modelled[is_open] = 0, 1
        deaths += spread_open_groups(deaths, totals, is_open, np.ones(deaths.shape[:2], dtype=bool))
    return hidden
