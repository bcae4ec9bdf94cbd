"""The prior for the hazard of a population with accurate ages: an expected curve, and departures from it."""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_expit

from oldest.mortality_model.terms import leading
from oldest.numerics.arrays import Floats, Ints
from oldest.settings.base import SEXES

Shapes = tuple[Floats, Floats, Floats]  # columns by sex, by year and by age

_SIZED_AT, _CORNER = 100, 3  # the reference age for sizes; the years of age over which a corner is rounded
_SMALLEST_BY_AGE, _SMALLEST_IN_TIME = 1e-3, 3e-3  # the smallest shapes kept, relative to the largest
_ERA, _PACE = 0.015, 0.0005  # a population's stage of development and its yearly change, for each year of age
_SHOCK, _SHOCK_SLOPE = 0.05, 0.001  # a year's temporary shock, and its change for each year of age


@dataclass(frozen=True)
class SoundCurve:
    """Constants that maximise the likelihood of deaths in countries with accurate ages (bench/age_constants.py).

    Sizes are standard deviations of the log hazard at 100.
    """

    ceiling: float = 1.489  # the upper limit of the expected logistic hazard
    middle: float = 105.9  # the age at which the hazard is half of that
    slope: float = 0.1068  # the slope of its logit
    sex_gap: float = 0.007873  # the gap in the log hazard, for each year of age below `sexes_meet`
    sexes_meet: float = 116.7
    eras_meet: float = 92.62  # the age above which all times and countries have much the same hazard
    level: float = 0.02297  # a permanent departure that all ages share
    shape: float = 0.03179  # a permanent departure that nearby ages share
    span: float = 13.59  # the years of age that count as nearby
    fade: float = 0.03255  # the relative fall in `shape` for each year of age
    top: float = 0.009197  # a departure that grows with each year of age over `top_from`, as under a plateau
    top_from: float = 107.7
    own: float = 0.3484  # the size of sex-specific departures, relative to shared ones
    swing: float = 2.077  # the size of medium-term departures, relative to permanent ones
    swing_years: float = 16.19

    def expected(self, sexes: tuple[str, ...], ages: Ints) -> Floats:
        """The log hazard by (sex, 1, age on 1 January)."""
        side = np.array([[SEXES.index(sex) - 0.5] for sex in sexes])
        logistic = np.log(self.ceiling) + log_expit(self.slope * (ages - self.middle))
        return np.asarray(logistic + side * self.sex_gap * _years_past(self.sexes_meet - ages))[:, None]

    def departures(self, sexes: tuple[str, ...], years: int, ages: Ints) -> list[Shapes]:
        """The shapes of the departures from the expected curve. Their weights are standard normal."""
        by_sex = np.array([[1, self.own * (2 * SEXES.index(sex) - 1)] for sex in sexes])
        time, level = np.arange(years) - (years - 1) / 2, np.ones((len(ages), 1))
        era = _years_past(self.eras_meet - ages)[:, None]
        sizes = self.shape * np.exp(-self.fade * (ages - _SIZED_AT))
        smooth = sizes[:, None] * _smooth(ages, self.span, _SMALLEST_BY_AGE)
        top = self.top * _years_past(ages - self.top_from)[:, None]
        by_age = np.hstack([self.level * level, smooth, top])
        swings = self.swing * _smooth(time, self.swing_years, _SMALLEST_IN_TIME)
        return [
            (by_sex, np.ones((years, 1)), np.hstack([_ERA * era, by_age])),
            (by_sex, time[:, None], _PACE * era),
            (by_sex, swings, by_age),
        ]


def shocks(sexes: int, years: int, ages: Ints) -> Shapes:
    """The shapes of each year's temporary shock."""
    return np.ones((sexes, 1)), np.eye(years), np.column_stack([_SHOCK + 0 * ages, _SHOCK_SLOPE * (ages - _SIZED_AT)])


def in_cells(terms: list[Shapes]) -> Floats:
    """By (sex, year, age, term): every product of a shape by sex, one by year and one by age."""
    products = (np.einsum("si,tj,xk->stxijk", *term) for term in terms)
    return np.concatenate([each.reshape(*each.shape[:3], -1) for each in products], axis=-1)


def _years_past(years: Floats | Ints) -> Floats:
    """The positive part, with its corner rounded."""
    return np.asarray(_CORNER * np.logaddexp(0, years / _CORNER))


def _smooth(places: Floats | Ints, span: float, smallest: float) -> Floats:
    return leading(np.exp(-0.5 * ((places[:, None] - places) / span) ** 2), smallest)
