"""Counts of the living, and the ways in which they can differ from the lives that the deaths account for."""

from collections.abc import Callable
from dataclasses import dataclass, fields

import numpy as np
from scipy import sparse

from oldest.mortality_model import constants as fixed
from oldest.mortality_model.constants import CountErrors
from oldest.mortality_model.terms import Grid, below_age, leading
from oldest.numerics.arrays import Flags, Floats, Ints

HANDFUL = 3  # added to a number of lives before it is used as a divisor
_LEAST_BY_AGE, _LEAST_BY_YEAR = 0.01, 0.03  # the smallest patterns of migration kept, relative to the largest


@dataclass(frozen=True)
class Counts:
    """Counts of the living. Each is for one sex, on one day, over a range of ages last birthday."""

    sex: Ints  # an index into the grid's sexes
    date: Floats  # such as 2015.5 for 1 July
    youngest: Ints
    oldest: Ints
    lives: Floats

    def where(self, kept: Flags) -> "Counts":
        return Counts(*(getattr(self, each.name)[kept] for each in fields(self)))

    def on(self, grid: Grid) -> "Counts":
        """The counts whose cohorts all have deaths in the grid."""
        last = grid.first_year + grid.years
        within = (self.youngest >= grid.first_age + (self.date > last - 1)) & (self.youngest <= grid.last_age)
        return self.where((self.date >= grid.first_year) & (self.date <= last) & within)

    def cells(self, grid: Grid) -> tuple[Ints, Ints]:
        """For each age within each count: the index of the count, and the index of the age in the grid."""
        ages = np.arange(grid.first_age, grid.last_age + 1)
        count, age = np.nonzero((self.youngest[:, None] <= ages) & (ages <= self.oldest[:, None]))
        return count, age

    def summing(self, grid: Grid) -> sparse.csr_array:
        """The matrix that sums cells into counts. The lives at each age are interpolated linearly within a year."""
        count, age = self.cells(grid)
        shape = len(grid.sexes), grid.years + 1, len(grid.ages)
        year = np.minimum(self.date[count] - grid.first_year, grid.years - 1).astype(int)
        part = self.date[count] - grid.first_year - year
        cells = [np.ravel_multi_index((self.sex[count], year + step, age), shape) for step in (0, 1)]
        places = np.tile(count, 2), np.concatenate(cells)
        return sparse.csr_array((np.append(1 - part, part), places), (len(self.lives), int(np.prod(shape))))


def error_covariances(counts: Counts, grid: Grid, lives: Floats, scale: Floats, e: CountErrors) -> dict[str, Floats]:
    """The covariance of each kind of error, as shares of `scale`.

    A group's error is the mean of its ages' errors, weighted by their `lives`.
    """
    count, age, share = _ages_within(counts, grid, lives)
    sex, date = counts.sex[count], counts.date[count]
    few, rising = 1 / np.sqrt(share * scale[count] + HANDFUL), _rising(age, e)

    def between(values: Floats | Ints, alike: Callable[[Floats], Floats]) -> Floats:
        distinct, at = np.unique(values, return_inverse=True)
        return np.asarray(alike(np.abs(distinct[:, None] - distinct))[at][:, at])

    def grouped(correlation: Floats, size: Floats | float) -> Floats:
        mean = sparse.csr_array((share * size, (count, np.arange(len(count)))))
        return np.asarray(mean @ (mean @ correlation).T)

    same_sex = sex[:, None] == sex
    partly = np.where(same_sex, 1, e.sexes_alike)
    for_a_time = partly * between(date, lambda apart: np.exp(-apart / e.years))
    near_age = between(age, lambda apart: np.exp(-0.5 * (apart / e.span) ** 2))
    near_cohort = between(date - age, lambda apart: np.exp(-0.5 * (apart / e.cohorts) ** 2))
    # Deaths that are not given by year of birth are shared between two cohorts, so one gains what the other loses.
    swapped = between(date - age, lambda apart: np.interp(apart, (0, 1, 2), (1, -0.5, 0)))
    swapped *= between(date, lambda apart: np.exp(-apart / fixed.MISPLACED_YEARS))
    return {
        "bias": grouped(partly * near_age, e.bias * rising),
        "coverage": grouped(for_a_time, e.coverage * (1 - _mobile(age))),
        "whole": grouped(for_a_time, e.whole),
        "drift": grouped(for_a_time * near_age, e.drift * rising),
        "carried": grouped(for_a_time * near_cohort, e.carried * rising),
        "rolled": _rolled(counts, grid, lives, scale, e),
        "young": grouped(for_a_time * near_cohort, e.migration * _mobile(age)),
        "misplaced": grouped(swapped, fixed.MISPLACED),
        "chance": grouped(same_sex * swapped, fixed.MISPLACED_BY_CHANCE * few),
        "noise": grouped(np.eye(len(count)), np.hypot(fixed.COUNT_NOISE * rising, fixed.COUNT_NOISE_BY_CHANCE * few)),
    }


def _rolled(counts: Counts, grid: Grid, lives: Floats, scale: Floats, e: CountErrors) -> Floats:
    """The covariance of the errors from rolling a census forward, which stay a fixed number of lives in each cohort.

    An office rolls a census forward by subtracting deaths. In every count, such an error looks the same as extra
    survivors. Only the deaths can distinguish the two, and so estimate the error's size.
    """
    cohort, last = grid.times("cohort", 1), int(counts.date.max() - grid.first_year)
    ages, living = np.arange(grid.first_age, grid.last_age + 1), cohort[last]
    sizes = (e.rolled * _rising(ages, e) * lives[:, last]).ravel()
    member = sparse.csr_array(1.0 * (cohort.reshape(-1, 1) == living))
    shares = (counts.summing(grid) @ sparse.block_diag([member] * len(lives))).toarray() * sizes / scale[:, None]
    by_sex = np.where(np.eye(len(lives)), 1, e.sexes_alike)
    return np.asarray(shares @ np.kron(by_sex, np.exp(-np.abs(ages[:, None] - ages) / e.span)) @ shares.T)


def _rising(ages: Ints, e: CountErrors) -> Floats:
    return np.asarray(np.exp(e.rise * (np.minimum(ages, fixed.TOP_AGE) - fixed.COUNTS_SIZED_AT)))


def steps(counts: Counts, grid: Grid, lives: Floats, e: CountErrors) -> Floats:
    """A permanent error from each age upward, by (count, age, pattern of the sexes), with standard normal weights."""
    count, age, share = _ages_within(counts, grid, lives)
    above = sparse.csr_array((share, (count, np.arange(len(count))))) @ (
        age[:, None] >= np.arange(fixed.STEPS_FROM, grid.last_age + 1)
    )
    return np.asarray(e.step * above[..., None] * _by_sex(len(lives), e)[counts.sex, None])


def _ages_within(counts: Counts, grid: Grid, lives: Floats) -> tuple[Ints, Ints, Floats]:
    """For each age within each count: the index of the count, the age, and its share of the count's lives."""
    count, place = counts.cells(grid)
    own = lives[counts.sex[count], (counts.date[count] - grid.first_year).astype(int), place] + 1e-3
    return count, grid.first_age + place, own / np.bincount(count, own)[count]


def _by_sex(sexes: int, e: CountErrors) -> Floats:
    return np.asarray(np.linalg.cholesky(np.where(np.eye(sexes), 1, e.sexes_alike)))


def migration_patterns(counts: Counts, grid: Grid, lives: Floats, e: CountErrors) -> Floats:
    """The net number of lives yet to emigrate, by (sex, year, age, pattern).

    The rates of migration are smooth, and the patterns have standard normal weights.
    """
    lives = lives * _counted_share(counts, grid, lives)  # deaths alone say little about the lives at migrants' ages
    ages, years = grid.ages[:, None], grid.calendar[:, None]
    moving = e.migration * _mobile(ages)
    by_age = moving * leading(np.exp(-0.5 * ((ages - ages.T) / fixed.MIGRATION_SPAN) ** 2), _LEAST_BY_AGE)
    by_year = leading(np.exp(-np.abs(years - years.T) / fixed.MIGRATION_YEARS), _LEAST_BY_YEAR)
    by_sex = _by_sex(len(lives), e)
    rates = np.einsum("si,tj,xk->stxijk", by_sex, by_year, by_age).reshape(*lives[:, :-1].shape, -1)
    # Single ages can have their own migration, such as the age at which pensions start.
    odd_ages = np.diag(fixed.ODD_MIGRATION * moving[:, 0])[:, grid.ages < fixed.ODD_MIGRATION_TO]
    rates = np.concatenate([rates, np.broadcast_to(odd_ages, (*rates.shape[:3], odd_ages.shape[1]))], axis=-1)
    leaving = np.pad(rates * lives[:, :-1, :, None], ((0, 0), (0, 1), (0, 0), (0, 0)))
    for year in range(grid.years - 1, -1, -1):
        leaving[:, year, :-1] += leaving[:, year + 1, 1:]
    return leaving


def _counted_share(counts: Counts, grid: Grid, lives: Floats) -> Floats:
    """The approximate ratio of the official count to `lives` in each cell, from the nearest counts of its cohort."""
    summing, cohort = counts.summing(grid), grid.times("cohort", 1)
    share = summing.T @ np.clip((counts.lives + HANDFUL) / (summing @ lives.ravel() + HANDFUL), *fixed.COUNTED_SHARE)
    year, sums = np.arange(grid.years + 1), []
    for cells in (share, summing.sum(axis=0)):
        by_cohort = np.zeros((len(lives), len(year), cohort.max() + 1))
        by_cohort[:, year[:, None], cohort] = cells.reshape(lives.shape)
        sums.append(
            (np.exp(-np.abs(year[:, None] - year) / fixed.COUNTED_YEARS) @ by_cohort)[:, year[:, None], cohort] + 1e-4
        )
    return np.asarray(sums[0] / sums[1])


def _mobile(ages: Floats | Ints) -> Floats:
    return np.asarray(below_age(ages, *fixed.MOBILE) * (ages < fixed.MIGRATION_TO))
