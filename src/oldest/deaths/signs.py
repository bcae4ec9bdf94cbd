"""What a table's own numbers show: whether they are deaths, or the living, rates or a life table.

The bounds lie between what HMD's deaths and its counts of the living give, in 16 countries since 1950.
"""

import math
from collections.abc import Iterator, Mapping
from itertools import permutations
from typing import NamedTuple

import numpy as np
import pandas as pd

from oldest import limits
from oldest.numerics.arrays import Floats, ratio
from oldest.settings.base import FIRST_AGE, SEXES

LIVING, RATES, LIFE_TABLE = "a population", "rates or thousands", "a life table"
RIVALS = (LIFE_TABLE, RATES, LIVING)

# The weights of evidence for or against deaths. A word in a title has the weight FAIR.
SLIGHT, FAIR, STRONG, CERTAIN = 1, 2, 3, 9

_CELL = ["sex", "year", "age", "width"]
_MANY = 1000
_OLD = slice(85, 105)
# Variance from one age of a cohort to the next, as a multiple of Poisson's: deaths give about 1, and the living 0.15.
_SMOOTH, _AS_CHANCE = 0.4, (0.5, 2.0)
_ROUNDING, _TOO_ROUGH = 0.01, 2.5
# The variance between cohorts over that within a cohort: deaths give about 1.3, and the living 12.
_RUNNING_ON = 3.5
# How fast a cohort's rate of decline grows with each year of age. For the living, that is the slope of log mortality.
_TOO_STEEP_FOR_LIVING, _USUAL_FOR_LIVING = 0.13, 0.095


class Sign(NamedTuple):
    text: str
    weights: Mapping[str, int]  # for deaths against each rival, and negative where the sign favours the rival
    names: str = ""  # what the sign calls the figures, if it comes from the table's words


SMOOTHER = Sign("they are too smooth to be random counts", {})


def signs_in(rows: pd.DataFrame) -> list[Sign]:
    """`rows` has sex, year, age, width and deaths."""
    rows = rows[rows["sex"].isin(SEXES) & rows["year"].notna() & rows["deaths"].notna()]
    if rows.empty:
        return []
    singles = rows[(rows["width"] == 1) & rows["age"].notna()]
    year = (singles["year"] - rows["year"].min()).to_numpy(int)
    grid = np.zeros((2, int(np.ptp(rows["year"])) + 1, limits.OLDEST_AGE + 1))
    np.add.at(grid, ((singles["sex"] == "male").to_numpy(int), year, singles["age"].to_numpy(int)), singles["deaths"])
    cells = rows.dropna(subset="age").groupby(_CELL, as_index=False, observed=True)["deaths"]
    cells = cells.sum()
    old = cells["deaths"][(cells["age"] >= _OLD.start) & (cells["deaths"] > 0)]
    whole = not len(old) or bool((old % 1 == 0).mean() > 0.5)
    return [*_counts(grid, whole), *_by_age(cells, whole), *_along_cohorts(grid, cells), *_sums(cells, grid, whole)]


def _counts(grid: Floats, whole: bool) -> Iterator[Sign]:
    """Signs from random variation.

    Each year's deaths are a fresh Poisson draw, while the living are last year's less a few.
    """
    old = grid[..., _OLD]
    along, across = _roughness(old[:, :-1, :-1], old[:, 1:, 1:]), _roughness(old[:, :-1], old[:, 1:])
    if whole:
        yield Sign("most of the figures are whole numbers", {})
    elif not along > _SMOOTH:
        yield Sign("the figures are fractions, with no sign of random variation", {RATES: -SLIGHT})
    if _AS_CHANCE[0] < along < _AS_CHANCE[1]:
        text = f"they vary as counts of deaths do by chance ({along:.1f} times Poisson's variance)"
        # Estimates of the living may be just as noisy, but their cohorts then differ by far more.
        yield Sign(
            text, {LIVING: STRONG if across < _RUNNING_ON * along else SLIGHT, RATES: STRONG, LIFE_TABLE: SLIGHT}
        )
    elif along < _SMOOTH and across > max(_RUNNING_ON * along, _SMOOTH):
        yield Sign("each cohort changes smoothly from year to year, as counts of the living do", {LIVING: -STRONG})
    elif across > max(2 * _RUNNING_ON * along, _SMOOTH):
        yield Sign("the figures vary far more between cohorts than within a cohort", {LIVING: -SLIGHT})
    elif along < _ROUNDING:
        yield SMOOTHER
    elif along < _SMOOTH or along > _TOO_ROUGH:
        text = f"they have {along:.2g} times Poisson's variance, like deaths that were scaled to a radix"
        yield Sign(text, {LIFE_TABLE: -SLIGHT})


def _roughness(before: Floats, after: Floats) -> float:
    """The variance of log(after / before), without year and age effects, as a multiple of the Poisson variance."""
    used = (before >= 10) & (after >= 10)
    spare = used.sum() - used.any(axis=1).sum() - used.any(axis=2).sum() + used.any(axis=(1, 2)).sum()
    if spare < 40:
        return math.nan
    weight = used * ratio(before * after, before + after, 0.0)
    step = np.log(np.where(used, ratio(after, before, 1.0), 1.0))
    for axis in (1, 2) * 3:
        step -= ratio((weight * step).sum(axis, keepdims=True), weight.sum(axis, keepdims=True), 0.0)
    # The median resists a few odd cohorts or errors. The median of chi-square with one degree of freedom is 0.455.
    return float(np.median((weight * step**2)[used]) / 0.455 * used.sum() / spare)


def _by_age(cells: pd.DataFrame, whole: bool) -> Iterator[Sign]:
    """Signs from the age pattern. From 95, each age has fewer deaths than the one before, and a higher rate."""
    older = cells[cells["age"].between(FIRST_AGE, 104) & (cells["width"] <= 5)]
    pairs = older.merge(cells.assign(age=cells["age"] + cells["width"]), on=_CELL)
    late, early = pairs["deaths_x"], pairs["deaths_y"]
    rises, falls = int((late > early).sum()), int((late < early).sum())
    if rises - falls > 3 * math.sqrt(rises + falls) or (rises > 2 and not falls and not whole):
        yield Sign(f"its figures rise with age from {FIRST_AGE}", {RATES: -CERTAIN})
    elif len(pairs) > 3 and late.sum() > 0.95 * early.sum():
        yield Sign(f"its figures do not fall with age from {FIRST_AGE}", {RATES: -SLIGHT})
    elif falls > rises:
        yield Sign(f"they fall with age from {FIRST_AGE}", {RATES: FAIR * whole})


def _along_cohorts(grid: Floats, cells: pd.DataFrame) -> Iterator[Sign]:
    """Signs from cohorts. A cohort has fewer lives each year, but more deaths each year until its eighties."""
    cells = cells[cells["width"] <= 5]
    younger = cells[cells["age"].between(55, 64)]
    pairs = younger.assign(year=younger["year"] + 10, age=younger["age"] + 10).merge(cells, on=_CELL)
    first, later = pairs["deaths_x"].sum(), pairs["deaths_y"].sum()
    teens, seventies = (cells["deaths"][cells["age"].between(age, age + 9)].sum() for age in (10, 70))
    if first > _MANY and later < 0.97 * first:
        yield Sign(f"cohorts of 55-64 are {1 - later / first:.0%} smaller ten years on", {LIVING: -CERTAIN})
    elif teens > _MANY and 0 < seventies < teens:
        yield Sign(f"ages 10-19 have {teens / seventies:.1f} times as many as 70-79", {LIVING: -CERTAIN})
    elif (first > _MANY and later > 1.2 * first) or (teens > 0 and seventies > max(_MANY, 10 * teens)):
        yield Sign("they grow with age up to the seventies, which counts of the living cannot do", {LIVING: CERTAIN})
    elif (steepening := _steepening(grid)) > _TOO_STEEP_FOR_LIVING:
        yield Sign("cohorts decline too slowly at first, and then too fast, to be counts of the living", {LIVING: FAIR})
    elif steepening < _USUAL_FOR_LIVING:
        yield Sign("cohorts decline with age much as counts of the living do", {LIVING: -SLIGHT})


def _steepening(grid: Floats) -> float:
    """The yearly growth in log rate of decline along cohorts, from the first three ages from 85 to ages 96-98."""
    before, after = grid[:, :-1, :-1], grid[:, 1:, 1:]
    before, after = ((each * ((before > 0) & (after > 0))).sum(axis=(0, 1)) for each in (before, after))
    first = _OLD.start + int((before[_OLD] > 0).argmax())
    if first > 90 or after[96:99].sum() < _MANY:
        return math.nan
    early, late = (math.log(before[age : age + 3].sum() / after[age : age + 3].sum()) for age in (first, 96))
    return math.log(late / max(early, 1e-3)) / (96 - first) if late > 0 else math.nan


def _sums(cells: pd.DataFrame, grid: Floats, whole: bool) -> Iterator[Sign]:
    """Signs from yearly totals. A life table's deaths add up to its radix, or to the survivors at its first age."""
    sums = cells.groupby(["sex", "year"], observed=True)["deaths"].sum()
    if not (sums > 0).all() or sums.empty:
        return
    radix = 10.0 ** np.round(np.log10(sums.median()))
    telling = (len(sums) > 1 or cells["age"].min() == 0) and (radix >= 10_000 or not whole)
    if telling and (np.abs(sums / radix - 1) < 5e-4).mean() > 0.9:
        yield Sign(f"every year sums to {radix:,.0f}", {LIFE_TABLE: -CERTAIN})
        return
    totals = sums.unstack("sex").reindex(range(int(cells["year"].min()), int(cells["year"].max()) + 1))
    bends = (totals.diff().diff() ** 2 / (6 * totals)).stack().dropna()
    if len(bends) >= 15 and sums.min() > 10_000 and bends.mean() < 0.3:
        moved = np.abs(grid[:, -1] - grid[:, 0]).sum()
        if moved > max(4 * (totals.iloc[-1] - totals.iloc[0]).abs().sum(), 0.05 * totals.iloc[0].sum()):
            yield Sign(
                "the yearly totals vary less than chance allows, although the age distribution changes",
                {LIFE_TABLE: -STRONG},
            )


def identities(rows: pd.DataFrame, others: Mapping[str, Floats]) -> Iterator[Sign]:
    """Signs of a life table, in which d is the fall in l, and L the fall in T.

    `others` are the other figures of the same rows.
    """
    columns = pd.DataFrame({"": rows["deaths"], **others})[rows["age"].notna()]
    order = rows[rows["age"].notna()].sort_values("age")
    falls = columns - columns.loc[order.index].groupby([order["sex"], order["year"]]).shift(-1)
    for fallen, source in permutations(columns, 2):
        tested = (columns[fallen] >= 20) & falls[source].notna()
        gaps = (columns[fallen] - falls[source])[tested].abs()
        if len(gaps) >= 4 and (gaps <= 1.01).mean() > 0.9:
            names = [f"'{name}'" if name else "each figure" for name in (fallen, source)]
            text = f"{names[0]} is the fall in {names[1]} from one age to the next"
            yield Sign(text, {LIFE_TABLE: -SLIGHT if fallen and source else -STRONG})
            return
