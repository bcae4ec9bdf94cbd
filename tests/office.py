"""A made-up country of three regions, from birth, whose mortality is known; and the two files of its office."""

from functools import cache

import numpy as np
import xarray as xr

SEXES, AGES, YEARS = ["female", "male"], np.arange(111), np.arange(2004, 2020)
# Each region's yearly births of one sex, and its mortality over the country's usual.
REGIONS = {"North": (20_000, 1.0), "South": (8_000, 0.93), "Outer Isles": (150, 1.15)}
NO_SHOCKS = (1.0,) * len(YEARS)


def hazard(year, age):
    """By sex, at an exact date and age, in the North."""
    old = 1 / (1 + np.exp(-np.array([[-1.3], [-1.0]]) - 0.112 * (age - 95)))
    return (old + 0.0002 + 0.004 * (age < 1)) * np.exp(-np.interp(age, (75, 105), (0.015, 0)) * (year - 2010))


@cache
def country(first=YEARS[0], shocks=NO_SHOCKS, hazard=hazard):
    """`deaths` by region, sex, year and age; `population` on 1 January, to the year after; and the years lived.

    It has a year for each of `shocks`, which multiply that year's hazard.
    """
    random, (births, ratio) = np.random.default_rng(0), np.array(list(REGIONS.values())).T[..., None, None]
    lives = random.poisson(births * np.exp(-ratio * np.cumsum(hazard(first, AGES + 0.25), axis=1)))
    living, deaths, lived = [lives], [], []
    for year, shock in enumerate(shocks, start=first):
        upper = random.binomial(lives, -np.expm1(-shock * ratio * hazard(year + 1 / 3, AGES + 2 / 3) / 2))
        upper[..., -1] = lives[..., -1]
        birthdays = np.concatenate([random.poisson(births + np.zeros((2, 1))), (lives - upper)[..., :-1]], axis=-1)
        lower = random.binomial(birthdays, -np.expm1(-shock * ratio * hazard(year + 2 / 3, AGES + 1 / 3) / 2))
        lives = birthdays - lower
        lived.append(np.maximum((living[-1] + lives) / 2 + (lower - upper) / 6, 0))
        living.append(lives)
        deaths.append(lower + upper)

    def array(each):
        coords = {"region": list(REGIONS), "sex": SEXES, "year": first + np.arange(len(each)), "age": AGES}
        return xr.DataArray(np.stack(each, axis=2), coords)

    return {"deaths": array(deaths), "population": array(living), "exposure": array(lived)}


def rows(name, region=None, top=110):
    """As a table with an open last age: of each region, of one, or of "all" added together."""
    values = country()[name]
    values = values.sum("region") if region == "all" else values.sel(region=region, drop=True) if region else values
    frame = values.to_dataframe(name).reset_index()
    frame["age"] = np.where(frame["age"] >= top, f"{top}+", frame["age"].astype(str))
    return frame.groupby(list(frame.columns[:-1]), sort=False).sum().reset_index()


def write_files(folder, region=None):
    """deaths.csv, population.csv and exposure.csv. As in most offices, the counts end in an open group."""
    for name, top in (("deaths", 110), ("population", 100), ("exposure", 110)):
        rows(name, region, top).to_csv(folder / f"{name}.csv", index=False)


def pair(region="all"):
    """As `read_period_pair` gives it."""
    both = xr.Dataset({name: country()[name].astype(float) for name in ("deaths", "exposure")})
    return (both.sum("region") if region == "all" else both.sel(region=region, drop=True)).sel(age=slice(109))
