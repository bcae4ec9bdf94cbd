"""Spreading an open age group, such as 105+, over ages and cohorts.

Each cohort's deaths follow one Kannisto curve, scaled by the cohort's own size. The curve is fitted to the recorded
ages and the open totals of the last few years; a cohort's size comes from its deaths at the last ages that were
recorded. The year's open total is then shared in proportion. Where earlier years record those ages, the curve is first
tried on them. No later year is used, so cutting the data at a year changes nothing before it.
"""

from collections.abc import Sequence

import numpy as np

from oldest.deaths.death_curve import AGES, TYPICAL_LEVEL, TYPICAL_SLOPE, death_curve
from oldest.numerics.arrays import Flags, Floats, ratio

_FIT_YEARS = 10
_FIT_AGES = 12  # the ages fitted, counting down from the open age, or from 100 if that is lower
_SIZE_YEARS = 30
_SIZE_AGES = 5
# The prior standard deviations of the level and log slope between populations. They matter only where deaths are few.
_PRIOR_SD = np.array([0.5, 0.25])
_COHORT_GROWTH = 1.04
# The curve is tested on recorded years only for groups that start low enough to affect a table's rates. It is corrected
# only if the error is too large to come from chance or a trend.
_TESTED_BELOW, _TESTED_AGES, _TRIAL_YEARS, _FEWEST_IN_TRIAL = 105, 7, 12, 100
_PLAIN_Z, _PLAIN_MISS = 3.0, 0.15


def spread_open_groups(deaths: Floats, totals: Floats, is_open: Flags, recorded: Flags) -> Floats:
    """The deaths(year, age, triangle) that `totals(year)` add to one sex's `deaths`.

    `is_open(year, age, triangle)` marks each year's open group, and `recorded(year, age)` where the file has data.
    """
    spread = np.zeros_like(deaths)
    first_open = np.where(is_open.any(axis=(1, 2)), is_open.any(axis=2).argmax(axis=1), len(AGES))
    tilts: dict[tuple[int, ...], float] = {}
    for year in np.flatnonzero(totals > 0):
        first = int(first_open[year])
        whole = (first_open >= first + _TESTED_AGES) & recorded[:, min(first, AGES[-1])] & (first < _TESTED_BELOW)
        trial = (first, *np.flatnonzero(whole[:year])[-_TRIAL_YEARS:].tolist())
        if trial not in tilts:
            tilts[trial] = _tilt(deaths + spread, recorded, first, trial[1:])
        shares = _shares(deaths, totals, is_open, recorded, int(year)) * np.exp(tilts[trial] * (AGES[:, None] - first))
        spread[year] = totals[year] * shares / shares.sum()
    return spread


def _shares(deaths: Floats, totals: Floats, is_open: Flags, recorded: Flags, year: int) -> Floats:
    """Expected deaths(age, triangle) in one year's open group, from the unbroken years up to it."""
    top = min(int(is_open[year].any(axis=1).argmax()), 100)
    gaps = np.flatnonzero(~recorded[:year].any(axis=1) & (totals[:year] == 0))
    past = slice(max(year - _SIZE_YEARS + 1, *(gaps + 1), 0), year + 1)
    ages = slice(max(top - _FIT_AGES, 0), None)
    known = recorded[past, ages, None] & ~is_open[past, ages]
    shares = np.zeros(deaths.shape[1:])
    shares[ages] = _expected(deaths[past, ages], totals[past], known, is_open[past, ages], top, ages)
    return shares


def _tilt(deaths: Floats, recorded: Flags, first: int, years: Sequence[int]) -> float:
    """A correction to the curve, as the change in log deaths for each year of age.

    The curve is tested on earlier `years` that record the ages from `first`, with those ages hidden. If it clearly
    misses their mean age at death, the correction removes the error. Otherwise the correction is 0.
    """
    actual = deaths[list(years), first:].sum(axis=(0, 2))
    if actual.sum() < _FEWEST_IN_TRIAL:
        return 0.0
    hidden = np.broadcast_to(AGES[:, None] >= first, deaths.shape)
    totals, expected = deaths[:, first:].sum(axis=(1, 2)), np.zeros_like(actual)
    for year in years:
        shares = _shares(deaths * ~hidden, totals, hidden, recorded, year).sum(axis=1)[first:]
        expected += totals[year] * shares / shares.sum()
    excess, tilt = np.arange(len(actual)), 0.0
    for step in range(8):
        weights = expected * np.exp(tilt * excess)
        mean = np.average(excess, weights=weights)
        variance, miss = np.average((excess - mean) ** 2, weights=weights), np.average(excess, weights=actual) - mean
        if not step and abs(miss) < max(_PLAIN_Z * np.sqrt(variance / actual.sum()), _PLAIN_MISS):
            break
        tilt += float(np.clip(miss / variance, -0.3, 0.3))
    return tilt


def _expected(deaths: Floats, totals: Floats, known: Flags, is_open: Flags, top: int, ages: slice) -> Floats:
    """Expected deaths(age, triangle) in the last year's open group."""
    from scipy.optimize import least_squares  # slow to import, and some files have no open group

    year, age, triangle = np.mgrid[: len(deaths), : deaths.shape[1], :2]
    cohort = year - age - triangle
    cohort -= cohort.min()
    cell, cohorts, cells = 2 * age + triangle, cohort.max() + 1, deaths[0].size
    recent = year >= len(deaths) - _FIT_YEARS

    def tally(where: Flags) -> tuple[Floats, Floats]:
        """Which cells each cohort has in `where`, and its deaths there."""
        seen = np.zeros((cohorts, cells))
        seen[cohort[where], cell[where]] = 1
        return seen, np.bincount(cohort[where], deaths[where], cohorts).astype(float)

    fitted = known & recent
    fit_cells, fit_deaths = tally(fitted)
    size_cells, size_deaths = tally(known & (AGES[ages][age] >= top - _SIZE_AGES))
    seen = np.flatnonzero(size_cells.any(axis=1))
    nearest = np.clip(np.arange(cohorts), seen[0], seen[-1]) if len(seen) else np.zeros(cohorts, dtype=int)
    growth = _COHORT_GROWTH ** (np.arange(cohorts) - nearest)
    pooled = is_open & recent
    open_year, open_cohort, open_cell = year[pooled], cohort[pooled], cell[pooled]
    has_total = np.bincount(open_year, minlength=len(deaths)) > 0
    # Only cohorts with recorded deaths can test the curve. The size of any other is a guess.
    has_total &= np.arange(len(deaths)) >= min(_SIZE_AGES, len(deaths) - 1)
    actual = np.concatenate([np.bincount(cell[fitted], deaths[fitted], cells), totals[has_total]])

    def curve_at(standardised: Floats) -> Floats:
        level, log_slope = np.clip(standardised, -6, 6) * _PRIOR_SD
        return death_curve(TYPICAL_LEVEL + level, TYPICAL_SLOPE * np.exp(log_slope))[ages].ravel()

    def sizes(curve: Floats) -> Floats:
        size = ratio(size_deaths + 0.5, size_cells @ curve)
        if not len(seen):
            return np.asarray(growth)
        return np.asarray(np.interp(nearest, seen, size[seen]) * growth)

    def residuals(standardised: Floats) -> Floats:
        curve = curve_at(standardised)
        by_cell = (ratio(fit_deaths, fit_cells @ curve, 0.0) @ fit_cells) * curve
        by_year = np.bincount(open_year, sizes(curve)[open_cohort] * curve[open_cell], len(deaths))
        # Square roots give Poisson counts an even variance.
        misfit = 2 * (np.sqrt(actual + 0.375) - np.sqrt(np.concatenate([by_cell, by_year[has_total]]) + 0.375))
        return np.concatenate([misfit, standardised])

    start = np.zeros(2)
    curve = curve_at(least_squares(residuals, start, method="lm", xtol=1e-6, ftol=1e-6).x if len(seen) else start)
    return np.asarray(np.where(is_open[-1], sizes(curve)[cohort[-1]] * curve[cell[-1]] + 1e-300, 0.0))
