"""A made-up nation from age 45 whose lives are all known, with the files that its office would publish."""

from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np
import pandas as pd
import xarray as xr

import oldest

SEXES, AGES, YEARS = ["female", "male"], np.arange(45, 116), np.arange(1995, 2031)
LAST = 2018  # of the deaths that are published
PANDEMIC = {2020: 1.14, 2021: 1.09, 2022: 1.05}  # times the usual hazard


def hazard(year, age):
    """By sex, at an exact date and age."""
    logit = np.array([-1.35, -1.05]).reshape(2, 1) + 0.115 * (age - 95)
    return np.exp(-np.interp(age, (75, 105), (0.017, 0)) * (year - 2010)) / (1 + np.exp(-logit))


@dataclass(frozen=True)
class Nation:
    living: xr.DataArray  # (sex, year, age) on 1 January
    triangles: xr.Dataset

    def cohorts(self, youngest=45):
        return oldest.assemble_cohorts(self.triangles.sel(age=slice(youngest, None)), (1997, LAST))

    def from_age(self, age):
        return self.living.sel(age=slice(age, None)).sum("age")

    def counts(
        self, folder, lives=None, years=range(1997, LAST + 2), starts=range(45, 106), day="01-01", name="counts.csv"
    ):
        """As `read_population` reads them. The last of `starts` is an open group."""
        rows = (self.living if lives is None else lives).sel(year=list(years)).to_dataframe("population").reset_index()
        labels = [f"{a}" if b == a + 1 else f"{a}-{b - 1}" for a, b in pairwise(starts)]
        rows["age"] = pd.cut(rows["age"], [*starts, 200], right=False, labels=[*labels, f"{starts[-1]}+"])
        rows = rows.groupby(["sex", "year", "age"], observed=True)["population"].sum().round().reset_index()
        rows.assign(year=rows["year"].astype(str) + f"-{day}").to_csv(folder / name, index=False)
        return oldest.read_population(folder / name)

    def write_deaths(self, path, last=LAST):
        rows = self.triangles["deaths"].sel(year=slice(1997, last)).sum("triangle").to_dataframe().reset_index()
        rows.to_csv(path, index=False)


@cache
def nation(seed=0, arriving=0.0, *, pandemic=False):
    """`arriving` is the net share who move in each year, below age 70."""
    random = np.random.default_rng(seed)
    births = 30_000 * np.exp(np.cumsum(random.normal(0, 0.03, 200)))
    lives = births[AGES[::-1] - 45] * np.exp(-np.cumsum(hazard(1975, AGES + 0.5), axis=1))
    lives, living, deaths = lives.astype(int), [], []
    for place, year in enumerate(YEARS):
        living.append(lives)
        # Those of age x on 1 January die before their birthday at x, or after it at x + 1.
        shock = PANDEMIC.get(year, 1) if pandemic else 1
        before = random.binomial(lives, -np.expm1(-shock * hazard(year + 1 / 3, AGES + 2 / 3) / 2))
        after = random.binomial(lives - before, -np.expm1(-shock * hazard(year + 2 / 3, AGES + 4 / 3) / 2))
        before[:, -1], after[:, -1] = lives[:, -1], 0
        deaths.append(np.stack([np.roll(after, 1, axis=1), before], axis=-1))
        left = ((lives - before - after) * (1 + arriving * (AGES < 70))).astype(int)
        lives = np.insert(left[:, :-1], 0, births[len(AGES) + place], axis=1)
    coords = {"sex": SEXES, "year": YEARS, "age": AGES}
    triangles = xr.DataArray(np.stack(deaths, axis=1).astype(float), coords | {"triangle": ["lower", "upper"]})
    return Nation(xr.DataArray(np.stack(living, axis=1), coords), xr.Dataset({"deaths": triangles}))


def true_q(ages, year=LAST):
    return -np.expm1(-hazard(year + 1, np.asarray(ages) + 0.5))
