"""The deaths that are expected at each true age, from the cohorts' sizes and their hazards."""

import numpy as np

from oldest.numerics.arrays import Floats, Ints

_SIZE_STEP = 0.15  # sd of the change in a cohort's log size, from one year of birth to the next
_HIGHEST_LOG_HAZARD = 1.0


class TrueDeaths:
    """The true deaths by (sex, year, age on 1 January). The first year's hazards also apply to earlier years.

    The unknowns are the weights of the `departures` from the `expected` log hazard, and then each cohort's log size at
    the first age.
    """

    def __init__(self, expected: Floats, departures: Floats) -> None:
        sexes, years, ages, self.terms = departures.shape
        self._expected, self._departures, cohorts = expected, departures, years + ages - 1
        year, age = np.indices((years, ages))
        self.cohort: Ints = cohorts * np.arange(sexes)[:, None, None] + year + age[:, ::-1]
        self.size = self.terms + sexes * cohorts
        steps = np.kron(np.eye(sexes), np.diff(np.eye(cohorts), axis=0)) / _SIZE_STEP
        self.prior = np.eye(self.size)  # the unknowns' precision
        self.prior[self.terms :, self.terms :] = steps.T @ steps

    def move_to(self, values: Floats) -> None:
        self.values = values
        self.log_hazard = self._expected + self._departures @ values[: self.terms]
        hazard = np.exp(np.minimum(self.log_hazard, _HIGHEST_LOG_HAZARD))
        self.lives = np.exp(values[self.terms :][self.cohort] - _before(hazard))
        q = -np.expm1(-hazard)
        q[..., -1] = 1
        self.deaths = self.lives * q
        self._lives_by_terms = -_before(hazard[..., None] * self._departures)
        # The slopes of the log deaths in the terms' weights. In a cohort's own size the slope is 1.
        self.by_terms = self._lives_by_terms + (hazard * (1 - q) / q)[..., None] * self._departures

    def changes(self, steps: Floats) -> tuple[Floats, Floats, Floats]:
        """The changes in the logs of the hazard, the deaths and the lives, for `steps` by (unknown, step)."""
        weights, sizes = steps[: self.terms], steps[self.terms :][self.cohort]
        return self._departures @ weights, self.by_terms @ weights + sizes, self._lives_by_terms @ weights + sizes


def _before(cells: Floats) -> Floats:
    """The sum over the earlier cells of each cell's cohort."""
    total = np.zeros_like(cells)
    total[:, 0, 1:] = np.cumsum(cells[:, 0, :-1], axis=1)
    for year in range(1, cells.shape[1]):
        total[:, year, 1:] = total[:, year - 1, :-1] + cells[:, year - 1, :-1]
    return total
