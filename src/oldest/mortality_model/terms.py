"""The model's terms. The log hazard is an expected surface, plus terms whose means are zero.

A term has a few shapes by sex and age. Each shape's weight follows its own path through time. The term's `course` gives
that path's response to each random impulse.
"""

from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Literal

import numpy as np
from scipy.linalg import toeplitz
from scipy.special import expit

from oldest.mortality_model import constants as fixed
from oldest.mortality_model.constants import Constants
from oldest.mortality_model.curve import typical_curve
from oldest.numerics.arrays import Floats, Ints
from oldest.settings.base import SEXES

Clock = Literal["year", "cohort", "none"]
CLOCKS: tuple[Clock, ...] = ("year", "cohort", "none")

# These terms are temporary, and are not part of the underlying level.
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
        """Each cell's index on that clock, by (year, age). Cohorts count from the oldest."""
        year, age = np.indices((self.years + horizon, len(self.ages)))
        return np.asarray({"year": year, "cohort": year + age[:, ::-1], "none": 0 * year}[clock])


@dataclass(frozen=True)
class Term:
    clock: Clock
    course: Floats  # (time, impulse): the path that follows each independent standard normal impulse
    shapes: Floats  # (sex, age, shape)
    sizes: tuple[str, ...] = ()  # the names of its variance multipliers, which are estimated from the deaths


def expected_log_hazard(grid: Grid, constants: Constants, step: float, horizon: int = 0) -> Floats:
    """The prior mean of the log hazard, by (sex, year, age). Above 105, q rises by `step` or may level off."""
    ages, below = grid.ages, np.minimum(grid.ages, fixed.KANNISTO_TO)
    side = np.array([[SEXES.index(sex) - 0.5] for sex in grid.sexes])
    curve = np.logaddexp(np.log(fixed.LEAST_HAZARD), typical_curve(below - 1)) + side * np.interp(below, *fixed.SEX_GAP)
    rise = fixed.HOWARDS_STEP * (np.minimum(ages, fixed.PLATEAU_AGE) - below) + (1 - fixed.PLATEAU) * step * np.maximum(
        ages - fixed.PLATEAU_AGE, 0
    )
    hazard = -np.log(np.maximum(np.exp(-np.exp(curve)) - rise, fixed.LEAST_SURVIVAL))
    improvement = _improvement(ages, constants)
    return np.asarray(np.log(hazard)[:, None] - np.arange(1 - grid.years, horizon + 1)[:, None] * improvement)


@lru_cache(maxsize=4)
def terms(grid: Grid, constants: Constants, horizon: int = 0) -> dict[str, Term]:
    """The model's terms by name. A sex has the same terms whether it is fitted alone or with the other."""
    c, ages = constants, grid.ages[:, None]
    both, apart, men = np.ones((2, 1)), np.array([[-0.5], [0.5]]), np.array([[0.0], [1.0]])
    partly = np.hstack([both, 2 * c.own * apart])
    held, shapes = held_ages(ages), partial(in_sexes, grid)
    level, young, top = np.ones_like(ages), below_age(ages, *fixed.YOUNG), _past(ages, fixed.TOP[0]) / fixed.TOP[1]
    smooth, broad = smooth_shapes(held, c.span), smooth_shapes(held, fixed.PACE_SPAN)

    def fading(rate: float) -> Floats:
        return np.asarray(np.exp(-rate * (held + _past(-ages, -fixed.FADES_FROM) - fixed.SIZED_AT)))

    years, last = grid.years + horizon, grid.years - 1
    cohorts, born = years + len(ages) - 1, last + int(np.clip(grid.last_age - fixed.SIZED_AT, 0, len(ages) - 1))
    still, line, each_year = np.ones((1, 1)), np.arange(-last, horizon + 1.0)[:, None], np.eye(years)
    plateau = np.log1p(fixed.PLATEAU_RISE * np.maximum(ages - fixed.PLATEAU_AGE, 0)) * np.sqrt(
        fixed.PLATEAU * (1 - fixed.PLATEAU)
    )
    curve = shapes(
        (partly, _curves(grid.ages, c)), (both, plateau), (np.eye(2), young * smooth_shapes(ages, fixed.YOUNG_SPAN))
    )
    odd_age = np.diag(fixed.ODD_AGE + np.interp(grid.ages, *fixed.ODD_INFANTS))
    trend = shapes((partly, (c.trend + fixed.YOUNG_TREND * young) * smooth), (both, c.trend_level * level))
    by_cohort, rising = fading(c.cohort_fade), fading(-c.shock_rise)
    cohort = shapes((partly, c.cohort * by_cohort), (men, c.men * by_cohort))
    shock = c.shock * shapes(
        (both, rising), (apart, fixed.SHOCK_BY_SEX * rising), (partly, fixed.SHOCK_BY_AGE * smooth)
    )
    lasting = shapes((both, c.lasting * fading(c.lasting_fade)))
    rough = fixed.ROUGH * shapes((apart, level), (partly, fixed.ROUGH_BY_AGE * smooth))
    pace = shapes((partly, fixed.PACE * broad), (both, _improvement(ages, c)))
    return {
        "age_curve": Term("none", still, curve),
        "odd_age": Term("none", still, shapes((both, odd_age)), ("odd_age",)),
        "steady": Term("year", line, shapes((partly, c.steady * fading(c.steady_fade) * smooth))),
        "pace": Term("year", line, pace, ("pace",)),
        "common": Term(
            "year", _drift(years, last, c.common_years), shapes((both, c.common * fading(c.common_fade))), ("swings",)
        ),
        "trend": Term("year", _drift(years, last, c.trend_years), trend, ("swings",)),
        "top_drift": Term("year", _drift(years, last, fixed.TOP_YEARS), shapes((partly, fixed.TOP_DRIFT * top))),
        "gap": Term(
            "year",
            _swing(years, last, c.gap_years),
            shapes((apart, c.gap * fading(fixed.GAP_FADE) * smooth)),
            ("swings",),
        ),
        "cohort": Term("cohort", _drift(cohorts, born, c.cohort_years), cohort, ("swings",)),
        "odd_cohort": Term("cohort", np.eye(cohorts), shapes((both, fixed.ODD_COHORT * by_cohort)), ("odd_cohort",)),
        "lasting": Term("year", _drift(years, last, 0), lasting, ("shock", "swings")),
        "rough": Term("year", _drift(years, last, 0), rough, ("rough",)),
        "shock": Term("year", each_year, shock, ("shock",)),
        "large_shock": Term("year", each_year, shapes((both, fixed.LARGE_UNIT * level))),
        "large_shape": Term("year", each_year, shapes((partly, fixed.LARGE_UNIT * c.large_shape * smooth))),
        "turn": Term("year", _turns(years, last), shapes((both, fixed.TURN_SIZE * level)), ("turn",)),
    }


def in_sexes(grid: Grid, *pairs: tuple[Floats, Floats]) -> Floats:
    """Shapes by (sex, age, shape): each product of a pair's shapes by sex and its shapes by age."""
    rows = [SEXES.index(sex) for sex in grid.sexes]
    return np.hstack([np.kron(by_sex[rows], by_age) for by_sex, by_age in pairs]).reshape(len(rows), len(grid.ages), -1)


def held_ages(ages: Floats) -> Floats:
    """The ages with a smooth cap at 105, so that older ages move as 105 does."""
    return ages - _past(ages, fixed.TOP_AGE)


def leading(covariance: Floats, smallest: float) -> Floats:
    """Columns whose outer products sum to the covariance, largest first, without those too small to matter."""
    sizes, shapes = np.linalg.eigh(covariance)
    kept = np.flatnonzero(sizes > smallest * sizes[-1])[::-1]
    return np.asarray(shapes[:, kept] * np.sqrt(sizes[kept]))


def below_age(ages: Floats | Ints, age: float, over: float) -> Floats:
    """A logistic weight that falls from 1 well below `age` to 0 well above it."""
    return np.asarray(expit((age - ages) / over))


def _improvement(ages: Floats, constants: Constants) -> Floats:
    return np.asarray(
        constants.improvement * np.interp(ages, (fixed.FULL_IMPROVEMENT_TO, constants.improving_to), (1, 0))
    )


def _past(ages: Floats, age: float) -> Floats:
    """The years past an age, with the corner rounded."""
    return np.asarray(fixed.CORNER * np.logaddexp(0, (ages - age) / fixed.CORNER))


def smooth_shapes(ages: Floats, span: float) -> Floats:
    """Shapes whose sum has unit variance, and is correlated over `span` years of age."""
    return leading(np.exp(-0.5 * ((ages - ages.T) / span) ** 2), 1e-4)


def _curves(ages: Floats, c: Constants) -> Floats:
    """The age curve's shapes: a free level, and errors in the slope, accumulated from age 95.

    The errors have a short-range part, and a long-range part below 100.
    """
    between = ages[1:] - 0.5
    apart = np.abs(between[:, None] - between)
    brief = fixed.TOP_SLOPE + (c.slope - fixed.TOP_SLOPE) * below_age(between, *fixed.TOP_SLOPES)
    broad = fixed.BROAD_SLOPE * below_age(between, *fixed.BROAD_SLOPES)
    slopes = np.outer(brief, brief) * np.exp(-apart / fixed.BRIEF_SPAN)
    slopes += np.outer(broad, broad) * np.exp(-0.5 * (apart / fixed.BROAD_SPAN) ** 2)
    summed = np.cumsum(np.pad(np.linalg.cholesky(slopes), ((1, 0), (0, 0))), axis=0)
    return np.hstack([np.ones((len(ages), 1)), summed - summed[np.abs(ages - fixed.CURVE_FROM).argmin()]])


def _drift(times: int, origin: int, memory: float) -> Floats:
    """The course of a level that is zero at `origin`.

    Its yearly changes have unit variance, and their correlation decays over `memory` years.
    """
    steps, kept = np.arange(times), np.exp(-1 / memory) if memory else 0.0
    changes = toeplitz(kept**steps, np.zeros(times)) * np.where(steps, np.sqrt(1 - kept**2), 1)
    level = np.cumsum(changes, axis=0)
    return np.asarray(level - level[origin])


def _swing(times: int, origin: int, years: float) -> Floats:
    """The course of a smooth stationary process (Matern 3/2), measured from its value at `origin`.

    It has unit variance and the time scale `years`.
    """
    apart = np.arange(times) / years
    level = np.linalg.cholesky(toeplitz((1 + apart) * np.exp(-apart)))
    return np.asarray(level - level[origin])


def _turns(times: int, last: int) -> Floats:
    """The course of a change of trend in each year but the last.

    A change that begins within the data decays soon after the data end.
    """
    time, start = np.arange(times)[:, None], np.arange(times - 1)
    dying = np.minimum(time, last) - fixed.TURN_YEARS * np.expm1(-np.maximum(time - last, 0) / fixed.TURN_YEARS)
    since = np.where(start < last, dying, time) - start
    level = np.maximum(since, 0)
    return np.asarray(level - level[last])
