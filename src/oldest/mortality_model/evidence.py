"""The likelihood of the log hazard for each kind of data, linearised about a trial value.

Near a trial log hazard, each cell's deaths are treated as a noisy measurement of the true log hazard. Where a cohort's
size is unknown, all its cells share one further unknown: its survivors. Counts of the living are evidence about those
survivors.
"""

from dataclasses import dataclass, field

import numpy as np

from oldest.mortality_model.constants import ODD_CELL, SPREAD_AGES, SPREAD_CELL, SPREAD_SHARED, START_DEATHS
from oldest.mortality_model.count_errors import Counts
from oldest.mortality_model.terms import Grid
from oldest.numerics.arrays import Floats, ratio

_HIGHEST_LOG_HAZARD = 1.5


@dataclass(frozen=True)
class Reading:
    """The deaths, linearised about a trial log hazard. Arrays are by (sex, year, age)."""

    gap: Floats  # the log hazard that the cell's deaths imply, less the trial value
    information: Floats  # the reciprocal of that gap's sampling variance
    per_life: Floats  # how far the gap falls for each further life in the cell
    survivors: Floats  # (sex, cohort): the survivors that the trial value implies


@dataclass(frozen=True)
class Evidence:
    grid: Grid
    deaths: Floats  # (sex, year, age)
    doubt: Floats  # sd of the data error in each cell, in the log hazard
    errors: Floats  # (sex, year, age, pattern): data errors that cells share, with standard normal weights
    counts: Counts | None = field(default=None, kw_only=True)  # official counts of the living

    def start(self, expected: Floats) -> Floats:
        return expected

    def lives(self, survivors: Floats) -> Floats:
        raise NotImplementedError

    def read(self, log_hazard: Floats) -> Reading:
        raise NotImplementedError

    def by_cohort(self, cells: Floats) -> Floats:
        """Sum cells along their cohorts, from (..., year, age) to (..., cohort)."""
        years, ages = cells.shape[-2:]
        total = np.zeros((*cells.shape[:-2], years + ages - 1))
        for year in range(years):
            total[..., year : year + ages] += cells[..., year, ::-1]
        return total


@dataclass(frozen=True)
class ExposedDeaths(Evidence):
    """Poisson deaths on a central exposure, which is zero where a cell is missing."""

    exposure: Floats

    def start(self, expected: Floats) -> Floats:
        """The starting log hazard: a cell's own rate if it has many deaths, and its age's mean rate if it has few."""
        usual = self.exposure * np.exp(expected)
        usual *= (self.deaths.sum(axis=1, keepdims=True) + 0.5) / (usual.sum(axis=1, keepdims=True) + 0.5)
        return np.log(ratio(usual * (self.deaths + START_DEATHS) / (usual + START_DEATHS), self.exposure, 1.0))

    def read(self, log_hazard: Floats) -> Reading:
        mean = self.exposure * np.exp(log_hazard)
        return Reading(ratio(self.deaths - mean, mean, 0.0), mean, 0 * mean, self.by_cohort(0 * mean))


@dataclass(frozen=True)
class CohortDeaths(Evidence):
    """Deaths in each calendar year by age on its first day, in cohorts whose size is unknown."""

    beyond: Floats  # (sex, cohort): the later deaths of cohorts that have passed the last age

    @classmethod
    def of(
        cls, grid: Grid, deaths: Floats, odd: Floats, spread: Floats, counts: Counts | None = None
    ) -> "CohortDeaths":
        """Build the evidence from arrays that have one age more than the grid. That age holds all later deaths.

        A cell has less weight the nearer `odd` is to 1. The last age also has less weight, since records are closed
        there. `spread` is the share of each cell's deaths whose age was modelled from an open group.
        """
        spread, (level, slope, bend) = spread[..., :-1], SPREAD_SHARED
        over, far_over = (grid.ages - age for age in SPREAD_AGES)
        shapes = np.column_stack([level + 0 * over, slope * over, bend * np.maximum(far_over, 0) ** 2])
        doubt = np.hypot(ODD_CELL * np.maximum(odd[..., :-1], over == over[-1]), SPREAD_CELL * spread)
        return cls(grid, deaths[..., :-1], doubt, spread[..., None] * shapes, deaths[:, 1:, -1], counts=counts)

    def lives(self, survivors: Floats) -> Floats:
        """The lives on each 1 January, up to the one after the last year, assuming no migration.

        `survivors` are by (sex, cohort).
        """
        left = np.hstack([self.beyond, survivors[:, self.grid.years - 1 :], 0 * survivors[:, :1]])
        return np.asarray(
            np.pad(_from_here_on(self.deaths), ((0, 0), (0, 1), (0, 0))) + left[:, self.grid.times("cohort", 1)]
        )

    def read(self, log_hazard: Floats) -> Reading:
        hazard, cohort = np.exp(np.minimum(log_hazard, _HIGHEST_LOG_HAZARD)), self.grid.times("cohort")
        q, died = -np.expm1(-hazard), self.by_cohort(self.deaths)
        survivors = died / np.expm1(self.by_cohort(hazard))
        survivors[:, : self.grid.years - 1] = self.beyond
        lives = _from_here_on(self.deaths) + survivors[:, cohort]
        # The weights use the number expected to outlive the cell, since its own deaths would bias the survivors.
        left = (died + survivors)[:, cohort] * np.exp(-_from_here_on(hazard[:, ::-1, ::-1])[:, ::-1, ::-1])
        gap, per_life = (ratio(each, left * hazard, 0.0) for each in (self.deaths - lives * q, q))
        return Reading(gap, left * hazard**2 / q, per_life, survivors)


def _from_here_on(cells: Floats) -> Floats:
    """The sum of each cell and the later ones of its cohort."""
    total = cells.astype(float)
    for year in range(cells.shape[1] - 2, -1, -1):
        total[:, year, :-1] += total[:, year + 1, 1:]
    return total
