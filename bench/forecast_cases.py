"""What the measures of forecasts share: the countries, the cuts, and how a forecast is scored."""

from functools import cache

import numpy as np
import pandas as pd

import oldest
from bench.national import DATA, statistics

SIX = ["CH", "DE", "DK", "NL", "SE", "UK"]
CUTS = (1994, 1998, 2003, 2008)
FIRST_YEAR, LAST_YEAR, HORIZON = 1970, 2018, 20


@cache
def experience(name):
    return oldest.read_period_experience(DATA / f"europe/{name}.csv") if name in SIX else statistics(name)


def split(history, cut, ages=(60, 90), first=FIRST_YEAR):
    """What was known at the cut, and what came."""
    cells = history.sel(age=slice(*ages))
    return cells.sel(year=slice(first, cut)), cells.sel(year=slice(cut + 1, min(cut + HORIZON, LAST_YEAR)))


def cells_scored(later, m, draws=None):
    """A row for each cell. The 95% interval is the draws', with Poisson chance in deaths; `bare` is without."""
    deaths, exposure = later["deaths"].to_numpy(), later["exposure"].to_numpy()
    used = exposure > 0
    sex, year, age = np.nonzero(used)
    rows = {"sex": later["sex"].to_numpy()[sex], "term": year + 1, "age": later["age"].to_numpy()[age]}
    deaths, exposure, m = deaths[used], exposure[used], np.asarray(m)[used]
    rows |= {"deaths": deaths, "expected": m * exposure}
    if draws is not None:
        mean = np.asarray(draws)[:, used] * exposure
        (low, high), bare = (
            np.quantile(each, [0.025, 0.975], axis=0) for each in (np.random.default_rng(0).poisson(mean), mean)
        )
        rows |= {
            "inside": (low <= deaths) & (deaths <= high),
            "bare": (bare[0] <= deaths) & (deaths <= bare[1]),
            "score": high - low + 40 * (np.maximum(low - deaths, 0) + np.maximum(deaths - high, 0)),
        }
    return pd.DataFrame(rows)


def summary(cells, by):
    """Each sex, country and cut counts alike in the error and the interval score, as shares of its deaths."""
    cells = cells.assign(error=(cells["expected"] - cells["deaths"]).abs())
    sums = [name for name in ("error", "score") if name in cells]
    cases = cells.groupby(list(dict.fromkeys([*by, "country", "cut", "sex"])))[[*sums, "deaths"]].sum(min_count=1)
    shares = cases[sums].div(cases["deaths"], axis=0).groupby(by).mean()
    pooled = cells.groupby(by)[["error", "deaths"]].sum()
    held = cells[[*by, "inside", "bare"]].astype({"inside": float, "bare": float}).groupby(by).mean()
    return shares.assign(pooled_error=pooled["error"] / pooled["deaths"]).join(held)
