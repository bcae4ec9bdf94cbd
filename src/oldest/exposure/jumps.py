"""Jumps in a year's deaths, up or down, found with no model and no exposure."""

import numpy as np

from oldest.exposure.calendar import Calendar
from oldest.mortality_model.curve import typical_curve
from oldest.numerics.arrays import Flags, Floats, ratio

_USUAL_YEARS, _FEWEST_JUMPS = 8, 4
_SHORT, _SHORT_Z = 0.11, 3.0  # a mild year takes off less
_EXCESS, _EXCESS_YEARS = 0.04, 2


def mortality_jumps(calendar: Calendar) -> tuple[Floats, Floats]:
    """Each year's mortality against the trend of the years just before, and its sd by chance; NaN at the start.

    It needs no exposure: a cohort's deaths follow those of its year before in a steady ratio, unless mortality jumps.
    """
    before = min(_USUAL_YEARS, len(calendar.years) - _FEWEST_JUMPS)
    jumps, sds = np.full((2, len(calendar.years)), np.nan)
    for year in range(before, len(calendar.years)):
        deaths = calendar.deaths[:, year - before : year + 1]
        later, earlier = deaths[:, 1:, 1:], deaths[:, :-1, :-1]
        usual = ratio(later[:, :-1].sum(axis=1), earlier[:, :-1].sum(axis=1), 0.0)[:, None]
        changes = np.log((later.sum(axis=(0, 2)) + 0.5) / ((earlier * usual).sum(axis=(0, 2)) + 0.5))
        level = np.append(0, np.cumsum(changes))
        # Medians (Theil and Sen's line), so that the first year of a pandemic does not hide the next.
        first, second = np.triu_indices(before, 1)
        slope = np.median((level[second] - level[first]) / (second - first))
        jumps[year] = np.expm1(level[-1] - np.median(level[:-1] + slope * np.arange(before, 0, -1)))
        sds[year] = np.sqrt(1.6 / (later[:, -1].sum() + 1)) * _USUAL_YEARS / before
    # Rising survival bends the level up a little in every year.
    return jumps - np.nanmedian(jumps), sds


def shortfalls(calendar: Calendar) -> tuple[Floats, Floats]:
    """`mortality_jumps`, allowing for an excess just before each year: it leaves fewer to die, and none are missing."""
    jumps, sds = mortality_jumps(calendar)
    odds = np.average(np.expm1(np.exp(typical_curve(calendar.ages))), weights=calendar.deaths.sum(axis=(0, 1)))
    excess = np.where(jumps > _EXCESS, jumps, 0)
    before = np.convolve(excess, [0, *[1] * _EXCESS_YEARS])[: len(jumps)]
    return jumps + odds * before, sds


def least_shortfall(sds: Floats) -> Floats:
    """The smallest share of a year's deaths that would be seen to be missing."""
    return np.asarray(np.maximum(_SHORT, -np.expm1(-_SHORT_Z * sds)))


def short_years(jumps: Floats, sds: Floats) -> Flags:
    return np.asarray(jumps < -least_shortfall(sds))
