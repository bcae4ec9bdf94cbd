"""How counts of the living bear on the survivors.

The lives in any cell are its cohort's survivors, its later deaths, and those who were yet to move out. So a count
measures the survivors, with an error. The past shows what such errors are like, since there the deaths tell the truth.
"""

import numpy as np
from scipy import sparse

from oldest.mortality_model.constants import COUNT_PASSES, CountErrors
from oldest.mortality_model.count_errors import HANDFUL, Counts, error_covariances, migration_patterns
from oldest.mortality_model.sizes import usual_size
from oldest.mortality_model.terms import Grid
from oldest.numerics.arrays import Floats
from oldest.numerics.positive_definite import inverse

_MANY = 300


class JudgedCounts:
    """Counts, with the errors that the deaths alone show them to have.

    `later` are each cell's later deaths, by (sex, year, age) on 1 January, to the year after the last. `survivors`, by
    (sex, cohort), are those of the deaths alone, and `covariance` is that of their errors.
    """

    def __init__(
        self, counts: Counts, grid: Grid, later: Floats, survivors: Floats, covariance: Floats, errors: CountErrors
    ) -> None:
        self.counts, self.alone, self.covariance_alone = counts, survivors, covariance
        cohort = np.minimum(grid.times("cohort", 1), survivors.shape[1] - 1)
        living = (cohort >= grid.years - 1) + np.zeros_like(later)
        lives, summing = later + survivors[:, cohort] * living, _summing(counts, grid)
        # Errors are shares of the count; but a small one that is low by chance must not weigh more for that.
        alone = summing @ lives.ravel()
        self._scale = alone + (counts.lives - alone) * alone / (alone + _MANY) + HANDFUL
        shares = sparse.diags_array(1 / self._scale) @ summing
        columns = (cohort + survivors.shape[1] * np.arange(len(survivors))[:, None, None]).ravel()
        by_cohort = sparse.csr_array((living.ravel(), (np.arange(later.size), columns)), (later.size, survivors.size))
        # measure = slopes @ survivors + error
        self._slopes = (shares @ by_cohort).toarray()
        self._measure = counts.lives / self._scale - shares @ later.ravel()

        self._moves = migration_patterns(grid, lives, errors)
        self._moves_counted = shares @ self._moves.reshape(later.size, -1)
        kinds = error_covariances(counts, grid, lives, self._scale, errors)
        kinds["migration"] = self._moves_counted @ self._moves_counted.T
        self.sizes = {name: errors.caution * size for name, size in self._sizes(kinds, errors.usual_counts).items()}
        self._precision = inverse(np.asarray(sum(self.sizes[name] * kind for name, kind in kinds.items())))
        weighted = self._precision @ self._slopes
        # The log likelihood of the survivors A is score @ A - A @ information @ A / 2.
        self.information, self.score = self._slopes.T @ weighted, self._measure @ weighted

    def yet_to_leave(self, survivors: Floats) -> Floats:
        """By (sex, year, age): the lives who will move out before the end, less those who will move in."""
        return np.asarray(self._moves @ self._migration(survivors))

    def true_lives(self, survivors: Floats) -> Floats:
        """What each count would have been with no error."""
        error = self._misfit(survivors) - self._moves_counted @ self._migration(survivors)
        return np.asarray(self.counts.lives - self._scale * error)

    def _misfit(self, survivors: Floats) -> Floats:
        return np.asarray(self._measure - self._slopes @ survivors.ravel())

    def _migration(self, survivors: Floats) -> Floats:
        return np.asarray(self._precision @ self._misfit(survivors) @ self._moves_counted * self.sizes["migration"])

    def _sizes(self, kinds: dict[str, Floats], count: float) -> dict[str, float]:
        sizes, misfit = dict.fromkeys(kinds, 1.0), self._misfit(self.alone)
        unknown = self._slopes @ self.covariance_alone @ self._slopes.T
        for _ in range(COUNT_PASSES):
            precision = inverse(sum((sizes[name] * kind for name, kind in kinds.items()), unknown))
            pull = precision @ misfit
            for name, kind in kinds.items():
                sizes[name] = usual_size(sizes[name], pull @ kind @ pull, float(np.vdot(precision, kind)), count)
        return sizes


def _summing(counts: Counts, grid: Grid) -> sparse.csr_array:
    """From the cells to the counts. Within a year, the number of one age moves in a straight line."""
    count, age = counts.cells(grid)
    shape = len(grid.sexes), grid.years + 1, len(grid.ages)
    year = np.minimum(counts.date[count] - grid.first_year, grid.years - 1).astype(int)
    part = counts.date[count] - grid.first_year - year
    cells = [np.ravel_multi_index((counts.sex[count], year + step, age), shape) for step in (0, 1)]
    places = np.tile(count, 2), np.concatenate(cells)
    return sparse.csr_array((np.append(1 - part, part), places), (len(counts.lives), int(np.prod(shape))))
