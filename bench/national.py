"""What the measures of accuracy share: the nine countries' deaths, and the truth that later deaths show."""

import sys
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

import oldest
from oldest import limits
from oldest.backtesting.backtest import known_at
from oldest.backtesting.later_deaths import Outcome
from oldest.deaths.open_groups import spread_open_groups

FITTED_ON = ["CAN", "JPN", "CHE", "ITA", "SWE", "DNK"]
OTHERS = ["NLD", "GBRTENW", "USA"]
NINE = FITTED_ON + OTHERS
OURS = "age_period_cohort"
EVEN_CUTS = range(1996, 2009, 2)
SPAN = 35


@cache
def triangles(name):
    """By HMD's code, from the folder named on the command line; or from any file of deaths."""
    return oldest.read_deaths(Path(sys.argv[1]) / f"{name}death.txt" if name in NINE else name)


def first_year(name):
    return max(int(triangles(name)["year"][0]), 1955)


@cache
def hindsight(name):
    years = first_year(name), int(triangles(name)["year"][-1])
    return oldest.infer_exposure(oldest.assemble_cohorts(triangles(name), years), "survivor_ratio")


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


def percent(title, values):
    frame = values if isinstance(values, pd.Series | pd.DataFrame) else values.to_pandas()
    print(f"\n{title}, %\n{(100 * frame).round(2).to_string()}", flush=True)
