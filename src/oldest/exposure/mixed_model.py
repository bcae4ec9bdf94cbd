"""The algebra of `age_period_cohort`: a linear mixed model of log hazards, with each living cohort's size left free."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import cho_solve, cholesky
from scipy.linalg.lapack import dtrtri

from oldest.deaths.cohorts import final_age_index
from oldest.errors import OldestError
from oldest.exposure.calendar import Calendar, recent_deaths
from oldest.exposure.rebuild import rebuild_exposure
from oldest.mortality_model.terms import Constants, Grid, expected_improvement, patterns, typical_curve
from oldest.numerics.arrays import Floats, ratio
from oldest.numerics.life_table import hazard_from_q
from oldest.numerics.rate_surface import rate_surface

OLDEST = 106

_FEWEST_DEATHS = 2  # expected in a cell, for the logarithm of its rate to mean anything
_CELL_SD = 0.004  # beyond binomial noise
_ODD_CELL_SD = 0.5
_PILOT_SMOOTHNESS = (10_000.0, 1_000.0)
_RECENT_YEARS = 5
_MOST_STEPS = 100


class Pilot:
    """A smooth surface under trial survivors. It chooses the cells to model, and weighs them.

    Weights and slopes come from it and not from a cell's own deaths, whose noise would bias the survivors.
    """

    def __init__(self, calendar: Calendar, alive: Floats) -> None:
        self.deaths, self.ages = calendar.deaths, calendar.ages
        lives = rebuild_exposure(self.deaths, alive)
        q = np.array([rate_surface(*pair, _PILOT_SMOOTHNESS, 1e-2) for pair in zip(self.deaths, lives, strict=True)])
        # Past the last deaths a surface can turn anywhere.
        q = np.clip(np.maximum.accumulate(q, axis=-1), 1e-3, 0.65)
        surviving = 1 - q  # to the end of the last year
        for place in range(len(self.ages) - 2, -1, -1):
            surviving[:, :-1, place] *= surviving[:, 1:, place + 1]
        self.used = (lives * q >= _FEWEST_DEATHS) & (self.ages <= OLDEST)
        self.solved_for = self.used[:, -1]
        self.alive = np.where(self.solved_for & (alive > 0), alive, self._from_recent_deaths(surviving))

        q = q[self.used]
        self._hazard = hazard_from_q(q)
        self.root_weight = (q / (lives[self.used] * (1 - q) * self._hazard**2) + _CELL_SD**2) ** -0.5
        if calendar.set_aside is not None:
            self.root_weight[calendar.set_aside[self.used]] = _ODD_CELL_SD**-1
        # How far each cell's log hazard falls for a rise in the log of its cohort's survivors.
        sex, year, age = np.nonzero(self.used)
        own_sex, own_age = np.nonzero(self.solved_for)
        own = (sex[:, None] == own_sex) & (final_age_index(*self.used.shape[1:])[year, age][:, None] == own_age)
        self.slopes = (surviving[self.used] * q / (1 - q) / self._hazard)[:, None] * own
        self._typical = typical_curve(self.ages[age])

    def response(self, alive: Floats) -> Floats:
        """Weighted log hazards, less a typical curve. The small additions remove the bias of a log of counts."""
        lives, died = rebuild_exposure(self.deaths, alive)[self.used], self.deaths[self.used]
        hazard = np.log((lives + 1 + self._hazard / 3) / (lives - died + 0.5))
        return np.asarray(self.root_weight * (np.log(hazard) - self._typical))

    def _from_recent_deaths(self, surviving: Floats) -> Floats:
        """For cohorts too small to solve for: survivors in the pilot's proportion to their last deaths."""
        age = np.arange(len(self.ages))
        back = np.minimum(age, _RECENT_YEARS - 1)
        chance = surviving[:, -1 - back, age - back]
        alive = recent_deaths(self.deaths, _RECENT_YEARS)[:, -1] * ratio(chance, 1 - chance)
        alive[:, -1] = 0
        return np.asarray(np.maximum(alive, 0.5 * self.solved_for))


@dataclass(frozen=True)
class Solution:
    """The unknowns are the logs of the survivors solved for, then the weights of the prior's patterns."""

    alive: Floats  # (sex, age), at the end of the last year
    weights: Floats
    evidence: float  # log restricted likelihood, up to a constant
    factor: Floats  # lower Cholesky factor of the unknowns' precision

    @cached_property
    def root_covariance(self) -> Floats:
        """R such that R'R is the covariance of the unknowns."""
        return np.asarray(dtrtri(self.factor, lower=1)[0])


class MixedModel:
    def __init__(self, pilot: Pilot, constants: Constants) -> None:
        prior = patterns(*pilot.used.shape[:2], int(pilot.ages[0]), OLDEST, constants)
        self.pilot, self.group, self.free = pilot, prior.group, pilot.slopes.shape[1]
        self._design = np.hstack([pilot.slopes, prior.values[pilot.used[..., : prior.values.shape[2]]]])
        self._design *= pilot.root_weight[:, None]
        self._normal = self._design.T @ self._design
        _, year, age = np.nonzero(pilot.used)
        expected = expected_improvement(
            Grid(len(pilot.used), pilot.used.shape[1], int(pilot.ages[0]), OLDEST), constants
        )
        self._expected = pilot.root_weight * expected[year, age]

    def weigh(self, variances: Floats) -> tuple[Floats, Floats]:
        """The weights after one step, and R such that R'R is their covariance."""
        solution = self.solve(variances, steps=1)
        return solution.weights, solution.root_covariance[:, self.free :]

    def solve(self, variances: Floats, *, steps: int = _MOST_STEPS) -> Solution:
        """By Fisher scoring, given the variance of each group of patterns. One step is enough to compare variances."""
        # The survivors have next to no prior.
        precision = np.concatenate([np.full(self.free, 1e-6), 1 / variances[self.group]])
        factor = cholesky(self._normal + np.diag(precision), lower=True, check_finite=False)
        alive = self.pilot.alive.copy()
        for _ in range(steps):
            response = self.pilot.response(alive) - self._expected
            projected = self._design.T @ response
            unknowns = cho_solve((factor, True), projected, check_finite=False)
            alive[self.pilot.solved_for] *= np.exp(np.clip(unknowns[: self.free], -0.3, 0.3))
            if steps == 1 or np.abs(unknowns[: self.free]).max(initial=0) < 1e-5:
                misfit = response @ response - projected @ unknowns
                evidence = (np.log(precision).sum() - misfit) / 2 - np.log(np.diag(factor)).sum()
                return Solution(alive, unknowns[self.free :], float(evidence), factor)
        raise OldestError(
            "the survivors did not converge", remedy="The deaths are too few or too irregular: try another `method`."
        )
