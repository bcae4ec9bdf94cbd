"""The model of log hazard by sex, year and age, in the years of the data and after them.

    log hazard = age curve + steady improvement + trend + cohort effect + year shock

Each term is a sum of fixed patterns with independent standard normal weights, so the model is linear in the weights.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from oldest.mortality_model.courses import NEGLIGIBLE, Course, constant, passing, smooth_in_age, straight, wandering
from oldest.numerics.arrays import Floats, Ints

# Which variance scales a pattern. The shocks of year t are group SHOCK + t.
FIXED, STEADY, TREND, COHORT, SHOCK = range(5)


@dataclass(frozen=True)
class Constants:
    """The fitted constants: those that make six countries' deaths likeliest (bench/fit_constants.py)."""

    shock: float = 0.0226  # sd of a year's shock at age 90
    shock_slope: float = 0.024  # its relative rise for each year of age
    trend: float = 0.0071  # sd of the yearly rate of improvement about its long-run mean
    cohort: float = 0.0041  # the same, along year of birth
    persistence: float = 0.91  # correlation of those rates from one year to the next
    span: float = 18.0  # years of age over which they are alike
    own: float = 0.6  # size of what one sex has alone, against what both share
    cohort_fade: float = 0.0  # relative fall in a cohort's effect for each year of age
    improvement: float = 0.0  # yearly improvement expected to age 80, before any deaths are seen


# For rates ahead: those that foretold nine countries' deaths best (bench/table_constants.py).
FORESIGHT = Constants(persistence=0.8, span=14.0, own=0.35, cohort_fade=0.025, improvement=0.015)

# Round figures, not fitted.
_FADING = (70, 105), (0.01, 0.002)  # ages, and the sd of long-run improvement at them
_IMPROVING = (80, 100), (1, 0)  # ages, and the share of the expected improvement at them
_STEADY = 0.01  # the same where improvement need not fade with age
_ODD_COHORT = 0.005
_AGE_WIGGLE, _AGE_WIGGLE_SPAN = 0.15, 4.0
_SHOCK_SPAN, _SHOCK_OWN = 55.0, 0.1
LEVEL_BELOW = 60  # sizes that change with age do so only above this


@dataclass(frozen=True)
class Patterns:
    values: Floats  # (sex, year, age, pattern)
    group: Ints


@dataclass(frozen=True)
class Term:
    """Its patterns are the products of one by sex, one over time and one by age."""

    group: int
    by_sex: Floats
    course: Course
    by_age: Floats
    by_cohort: bool = False  # time is the year of birth
    thinned: bool = False  # products too small to matter are left out


@dataclass(frozen=True)
class Grid:
    """The cells modelled: `years` of data, and `horizon` more after them."""

    sexes: int
    years: int
    first_age: int
    last_age: int
    horizon: int = 0

    @property
    def ages(self) -> Floats:
        return np.arange(self.first_age, self.last_age + 1.0)


def terms(grid: Grid, constants: Constants) -> list[Term]:
    return list(named_terms(grid, constants).values())


def named_terms(grid: Grid, constants: Constants) -> dict[str, Term]:
    ages, years, cohorts = grid.ages, (grid.years, grid.horizon), (grid.years + len(grid.ages) - 1, grid.horizon)
    both, each = np.ones((grid.sexes, 1)), np.eye(grid.sexes)
    partly = np.linalg.cholesky(both @ both.T + constants.own**2 * each)
    level, smooth = np.ones((len(ages), 1)), smooth_in_age(ages, constants.span)
    held = np.maximum(ages, LEVEL_BELOW)

    curves = np.hstack([level, (ages[:, None] - 90) / 15, _AGE_WIGGLE * smooth_in_age(ages, _AGE_WIGGLE_SPAN)])
    fading = np.exp(-constants.cohort_fade * (held[:, None] - 85))
    shapes = smooth_in_age(ages, _SHOCK_SPAN)[:, :2] * (1 + constants.shock_slope * (held - 90))[:, None]
    named = {
        "age_curve": Term(FIXED, each, constant(*years), curves),
        "steady": Term(FIXED, partly, straight(*years), smooth * np.interp(ages, *_FADING)[:, None]),
        "steady_at_all_ages": Term(STEADY, partly, straight(*years), _STEADY * smooth),
        "trend": Term(TREND, partly, wandering(*years, constants.persistence), constants.trend * smooth, thinned=True),
        "cohort": Term(
            COHORT, partly, wandering(*cohorts, constants.persistence), constants.cohort * fading, by_cohort=True
        ),
        "odd_cohort": Term(TREND, both, passing(*cohorts), _ODD_COHORT * level, by_cohort=True),
        "shock": Term(SHOCK, both, passing(*years), constants.shock * shapes),
    }
    if grid.sexes == 2:
        apart = _SHOCK_OWN * np.array([[1.0], [-1.0]])
        named["shock_apart"] = Term(SHOCK, apart, passing(*years), constants.shock * shapes[:, :1])
    return named


def typical_curve(ages: Ints) -> Floats:
    """The mean of the age curve: Kannisto's log hazard, by age on 1 January."""
    return np.asarray(-np.logaddexp(0, -0.12 * (ages - 100)))


def expected_improvement(grid: Grid, constants: Constants) -> Floats:
    """The mean of the steady improvement, in log hazard by (year, age). The terms after it have a mean of nil."""
    time = straight(grid.years, grid.horizon).seen
    return np.asarray(-constants.improvement * time * np.interp(grid.ages, *_IMPROVING))


@lru_cache(maxsize=2)
def patterns(sexes: int, years: int, first_age: int, last_age: int, constants: Constants) -> Patterns:
    """Those that the data weigh, in the cells of the data."""
    return patterns_on(Grid(sexes, years, first_age, last_age), constants, first_age)


def patterns_on(grid: Grid, constants: Constants, from_age: int, *, unseen: bool = False) -> Patterns:
    """The same patterns in the same order, carried to the horizon, from `from_age`; or those that the future adds."""
    ages = np.flatnonzero(grid.ages >= from_age)
    year = np.arange(grid.years + grid.horizon)[:, None]
    values, groups = [], []
    for term in terms(grid, constants):
        course = term.course.unseen if unseen else term.course.seen
        time = year - ages + len(grid.ages) - 1 if term.by_cohort else year.repeat(len(ages), axis=1)
        j, i, k = products(term, course, None if unseen else grid.years)
        values.append(term.by_sex[:, None, None, i] * (course[:, j][time] * term.by_age[ages][:, k]))
        groups.append(SHOCK + j + unseen * grid.years if term.group == SHOCK else np.full(len(j), term.group))
    return Patterns(np.concatenate(values, axis=-1), np.concatenate(groups))


def products(term: Term, course: Floats, years: int | None) -> tuple[Ints, Ints, Ints]:
    """The column over time, by sex and by age of each of a term's patterns. Size is judged in the first `years`."""
    j, i, k = np.indices((course.shape[1], term.by_sex.shape[1], term.by_age.shape[1])).reshape(3, -1)
    if term.thinned and len(j):
        size = (course[:years] ** 2).sum(axis=0)[j] * (term.by_sex**2).sum(axis=0)[i] * (term.by_age**2).sum(axis=0)[k]
        j, i, k = (index[size > NEGLIGIBLE * size.max()] for index in (j, i, k))
    return j, i, k
