"""What mortality is made of: the log hazard is an expected surface, plus terms whose means are nil.

A term has a few shapes by sex and age. Each shape moves through time on its own, along the term's course.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np
from scipy.linalg import toeplitz
from scipy.special import expit

from oldest.mortality_model.constants import (
    HOWARDS_STEP,
    PLATEAU,
    TOP_DRIFT,
    TOP_SLOPE,
    TOP_YEARS,
    TURN_SIZE,
    Constants,
)
from oldest.mortality_model.curve import typical_curve
from oldest.numerics.arrays import Floats, Ints
from oldest.settings.base import SEXES

Clock = Literal["year", "cohort", "none"]
CLOCKS: tuple[Clock, ...] = ("year", "cohort", "none")

# The terms that are no part of the underlying level.
LARGE = ("large_shock", "large_shape")
PASSING = ("shock", *LARGE, "odd_cohort")


@dataclass(frozen=True)
class Grid:
    """The cells of the data. On average, the lives in a cell are `offset` years older than its age."""

    sexes: tuple[str, ...]
    first_year: int
    years: int
    first_age: int
    last_age: int
    offset: float

    @property
    def ages(self) -> Floats:
        return np.arange(self.first_age, self.last_age + 1) + self.offset

    @property
    def calendar(self) -> Ints:
        return self.first_year + np.arange(self.years)

    def times(self, clock: Clock, horizon: int = 0) -> Ints:
        """Each cell's place on that clock, by (year, age). Cohorts count from the oldest."""
        year, age = np.indices((self.years + horizon, len(self.ages)))
        return np.asarray({"year": year, "cohort": year + age[:, ::-1], "none": 0 * year}[clock])


@dataclass(frozen=True)
class Term:
    clock: Clock
    course: Floats  # (time, impulse): the path that follows each independent standard normal impulse
    shapes: Floats  # (sex, age, shape)
    sizes: tuple[str, ...] = ()  # the names of what its variance is multiplied by, as a population's own deaths show


def expected_log_hazard(grid: Grid, constants: Constants, step: float, horizon: int = 0) -> Floats:
    """Before any deaths are seen, by (sex, year, age). Above 105, q rises by `step`, or may level off."""
    ages, below = grid.ages, np.minimum(grid.ages, 102)
    side = np.array([[SEXES.index(sex) - 0.5] for sex in grid.sexes])
    curve = np.logaddexp(np.log(0.0004), typical_curve(below - 1)) + side * np.interp(below, (65, 105), (0.6, 0.1))
    rise = HOWARDS_STEP * (np.minimum(ages, 105.5) - below) + (1 - PLATEAU) * step * np.maximum(ages - 105.5, 0)
    hazard = -np.log(np.maximum(np.exp(-np.exp(curve)) - rise, 0.05))
    improvement = _improvement(ages, constants)
    return np.asarray(np.log(hazard)[:, None] - np.arange(1 - grid.years, horizon + 1)[:, None] * improvement)


@lru_cache(maxsize=4)
def terms(grid: Grid, constants: Constants, horizon: int = 0) -> dict[str, Term]:
    """A sex that is alone has the terms that it would have beside the other."""
    c, ages = constants, grid.ages[:, None]
    both, apart, men = np.ones((2, 1)), np.array([[-0.5], [0.5]]), np.array([[0.0], [1.0]])
    partly = np.hstack([both, 2 * c.own * apart])
    held = ages - _past(ages, 105)  # the top ages move as 105 does
    level, young, top = np.ones_like(ages), expit((47 - ages) / 5), _past(ages, 100) / 5
    smooth, broad = _smooth(held, c.span), _smooth(held, 25)

    def fading(rate: float) -> Floats:
        return np.asarray(np.exp(-rate * (held + _past(-ages, -60) - 85)))

    def shapes(*pairs: tuple[Floats, Floats]) -> Floats:
        rows = [SEXES.index(sex) for sex in grid.sexes]
        return np.hstack([np.kron(by_sex[rows], by_age) for by_sex, by_age in pairs]).reshape(len(rows), len(ages), -1)

    years, last = grid.years + horizon, grid.years - 1
    cohorts, born = years + len(ages) - 1, last + int(np.clip(grid.last_age - 85, 0, len(ages) - 1))
    still, line, each_year = np.ones((1, 1)), np.arange(-last, horizon + 1.0)[:, None], np.eye(years)
    plateau = np.log1p(0.06 * np.maximum(ages - 105.5, 0)) * np.sqrt(PLATEAU * (1 - PLATEAU))
    curve = shapes((partly, _curves(grid.ages, c)), (both, plateau), (np.eye(2), young * _smooth(ages, 5)))
    odd_age = np.diag(0.003 + np.interp(grid.ages, (1, 2, 3), (3, 0.7, 0)))
    trend = shapes((partly, (c.trend + 0.008 * young) * smooth), (both, c.trend_level * level))
    by_cohort, rising = fading(c.cohort_fade), fading(-c.shock_rise)
    cohort = shapes((partly, c.cohort * by_cohort), (men, c.men * by_cohort))
    shock = c.shock * shapes((both, rising), (apart, 0.2 * rising), (partly, 0.1 * smooth))
    lasting = shapes((both, c.lasting * fading(c.lasting_fade)))
    rough = 0.002 * shapes((apart, level), (partly, 0.5 * smooth))
    pace = shapes((partly, 0.01 * broad), (both, _improvement(ages, c)))
    return {
        "age_curve": Term("none", still, curve),
        "odd_age": Term("none", still, shapes((both, odd_age)), ("odd_age",)),
        "steady": Term("year", line, shapes((partly, c.steady * fading(c.steady_fade) * smooth))),
        "pace": Term("year", line, pace, ("pace",)),
        "common": Term(
            "year", _drift(years, last, c.common_years), shapes((both, c.common * fading(c.common_fade))), ("swings",)
        ),
        "trend": Term("year", _drift(years, last, c.trend_years), trend, ("swings",)),
        "top_drift": Term("year", _drift(years, last, TOP_YEARS), shapes((partly, TOP_DRIFT * top))),
        "gap": Term(
            "year", _swing(years, last, c.gap_years), shapes((apart, c.gap * fading(0.035) * smooth)), ("swings",)
        ),
        "cohort": Term("cohort", _drift(cohorts, born, c.cohort_years), cohort, ("swings",)),
        "odd_cohort": Term("cohort", np.eye(cohorts), shapes((both, 0.003 * by_cohort)), ("odd_cohort",)),
        "lasting": Term("year", _drift(years, last, 0), lasting, ("shock", "swings")),
        "rough": Term("year", _drift(years, last, 0), rough, ("rough",)),
        "shock": Term("year", each_year, shock, ("shock",)),
        "large_shock": Term("year", each_year, shapes((both, 0.02 * level))),
        "large_shape": Term("year", each_year, shapes((partly, 0.02 * c.large_shape * smooth))),
        "turn": Term("year", _turns(years, last), shapes((both, TURN_SIZE * level)), ("turn",)),
    }


def leading(covariance: Floats, smallest: float) -> Floats:
    """Columns whose outer products sum to the covariance, largest first, without those too small to matter."""
    sizes, shapes = np.linalg.eigh(covariance)
    kept = np.flatnonzero(sizes > smallest * sizes[-1])[::-1]
    return np.asarray(shapes[:, kept] * np.sqrt(sizes[kept]))


def _improvement(ages: Floats, constants: Constants) -> Floats:
    return np.asarray(constants.improvement * np.interp(ages, (75, constants.improving_to), (1, 0)))


def _past(ages: Floats, age: float) -> Floats:
    """The years past an age, with the corner rounded."""
    return np.asarray(4 * np.logaddexp(0, (ages - age) / 4))


def _smooth(ages: Floats, span: float) -> Floats:
    """Shapes whose sum has unit variance, and is alike over `span` years of age."""
    return leading(np.exp(-0.5 * ((ages - ages.T) / span) ** 2), 1e-4)


def _curves(ages: Floats, c: Constants) -> Floats:
    """A free level, and the running sum from age 95 of errors in the slope: brief ones, and broad ones below 100."""
    between = ages[1:] - 0.5
    apart = np.abs(between[:, None] - between)
    brief, broad = c.slope + (TOP_SLOPE - c.slope) * expit((between - 104) / 1.5), 0.03 * expit((100 - between) / 3)
    slopes = np.outer(brief, brief) * np.exp(-apart / 4) + np.outer(broad, broad) * np.exp(-0.5 * (apart / 20) ** 2)
    summed = np.cumsum(np.pad(np.linalg.cholesky(slopes), ((1, 0), (0, 0))), axis=0)
    return np.hstack([np.ones((len(ages), 1)), summed - summed[np.abs(ages - 95).argmin()]])


def _drift(times: int, origin: int, memory: float) -> Floats:
    """A level, nil at `origin`, whose yearly change has unit variance and dies away over `memory` years."""
    steps, kept = np.arange(times), np.exp(-1 / memory) if memory else 0.0
    changes = toeplitz(kept**steps, np.zeros(times)) * np.where(steps, np.sqrt(1 - kept**2), 1)
    level = np.cumsum(changes, axis=0)
    return np.asarray(level - level[origin])


def _swing(times: int, origin: int, years: float) -> Floats:
    """A smooth swing of unit variance that comes back over a few times `years` (Matern's 3/2), from `origin`."""
    apart = np.arange(times) / years
    level = np.linalg.cholesky(toeplitz((1 + apart) * np.exp(-apart)))
    return np.asarray(level - level[origin])


def _turns(times: int, last: int) -> Floats:
    """A new pace from each year but the last. One that begins within the data dies away soon after them."""
    time, start = np.arange(times)[:, None], np.arange(times - 1)
    since = np.where(start < last, np.minimum(time, last) - 4 * np.expm1(-np.maximum(time - last, 0) / 4), time) - start
    level = np.maximum(since, 0)
    return np.asarray(level - level[last])
