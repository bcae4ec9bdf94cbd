"""Jumps in a year's deaths, up or down, found with no model and no exposure."""

import numpy as np

from oldest.exposure.calendar import Calendar
from oldest.mortality_model.curve import typical_curve
from oldest.numerics.arrays import Flags, Floats, Ints, ratio

_USUAL_YEARS, _FEWEST_JUMPS = 8, 4
_SHORT, _SHORT_Z = 0.11, 3.0  # a mild year lowers deaths by less than this
_SHOCK, _SHOCK_Z = 0.07, 2.0  # a hard winter raises deaths by less than this


def mortality_jumps(calendar: Calendar) -> tuple[Floats, Floats]:
    """Each year's mortality relative to the trend of the years just before, and its sampling sd.

    The first years are NaN.
    """
    return shortfalls(calendar, np.zeros(len(calendar.years)))


def large_shocks(jumps: Floats, sds: Floats) -> Floats:
    """The `mortality_jumps` that are too large for an ordinary year or for chance. The others become 0."""
    return np.where(jumps > np.maximum(_SHOCK, _SHOCK_Z * sds), jumps, 0.0)


def shortfalls(calendar: Calendar, shocks: Floats | None = None) -> tuple[Floats, Floats]:
    """As `mortality_jumps`, but the trend leaves out the years of `shocks`, and allows for those who died early.

    Otherwise the return to normal after a pandemic would look like missing deaths. By default the shocks are the
    `large_shocks` of these same deaths.
    """
    shocks = large_shocks(*mortality_jumps(calendar)) if shocks is None else shocks
    odds = np.average(np.expm1(np.exp(typical_curve(calendar.ages))), weights=calendar.deaths.sum(axis=(0, 1)))
    before = min(_USUAL_YEARS, len(calendar.years) - _FEWEST_JUMPS)
    jumps, sds = np.full((2, len(calendar.years)), np.nan)
    for year in range(before, len(calendar.years)):
        usual = np.flatnonzero(shocks[:year] == 0)[-before:]
        died_early = odds * np.append(0, np.cumsum(shocks[usual[0] : year]))
        jumps[year] = _off_trend(_levels(calendar.deaths[:, usual[0] : year + 1]) + died_early, usual - usual[0])
        sds[year] = np.sqrt(1.6 / (calendar.deaths[:, year, 1:].sum() + 1)) * _USUAL_YEARS / before
    # Rising survival bends the level up a little in every year, so the median jump is removed.
    return np.maximum(jumps - np.nanmedian(jumps), -1), sds


def _levels(deaths: Floats) -> Floats:
    """The log of each year's mortality, apart from an unknown linear trend.

    This needs no exposure, since a cohort's deaths in successive years keep a steady ratio unless mortality jumps.
    """
    later, earlier = deaths[:, 1:, 1:], deaths[:, :-1, :-1]
    usual = ratio(later[:, :-1].sum(axis=1), earlier[:, :-1].sum(axis=1), 0.0)[:, None]
    changes = np.log((later.sum(axis=(0, 2)) + 0.5) / ((earlier * usual).sum(axis=(0, 2)) + 0.5))
    return np.append(0, np.cumsum(changes))


def _off_trend(level: Floats, years: Ints) -> float:
    """The last level relative to the trend through `years`. The Theil-Sen line is used, since it resists an outlier."""
    first, second = (years[each] for each in np.triu_indices(len(years), 1))
    slope = np.median((level[second] - level[first]) / (second - first))
    return float(np.expm1(level[-1] - np.median(level[years] + slope * (len(level) - 1 - years))))


def least_shortfall(sds: Floats) -> Floats:
    """The smallest share of a year's deaths whose absence would be detected."""
    return np.asarray(np.maximum(_SHORT, -np.expm1(-_SHORT_Z * sds)))


def short_years(jumps: Floats, sds: Floats) -> Flags:
    return np.asarray(jumps < -least_shortfall(sds))
