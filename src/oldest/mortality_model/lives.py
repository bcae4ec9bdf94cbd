"""The unknown lives: each living cohort's survivors and, where there are counts, migration.

They form one vector: the survivors by sex and cohort, and then the weights of the patterns of migration.
"""

import numpy as np
from scipy import sparse

from oldest.mortality_model.evidence import Reading
from oldest.mortality_model.terms import Grid
from oldest.numerics.arrays import Floats
from oldest.numerics.positive_definite import root_of_inverse


class UnknownLives:
    """The unknown lives, linearised about one `reading` of the deaths. `moves` are by (sex, year, age, pattern).

    `by_counts` is the information and the score that any counts give.
    """

    def __init__(
        self, grid: Grid, reading: Reading, weight: Floats, moves: Floats, by_counts: tuple[Floats, Floats] | None
    ):
        cohorts, patterns, cohort = reading.survivors.size, moves.shape[-1], grid.times("cohort")
        places = np.arange(cohorts).reshape(len(grid.sexes), -1)[:, cohort].ravel()
        per_survivor = (reading.per_life * (cohort >= grid.years - 1)).ravel()
        # These matrices map each kind of unknown to the cells' gaps.
        self._by_cohort = sparse.csr_array((per_survivor, (np.arange(weight.size), places)), (weight.size, cohorts))
        self._by_pattern = (reading.per_life[..., None] * moves[:, :-1]).reshape(weight.size, patterns)
        self._weight = weight.ravel()
        self.implied = np.append(reading.survivors, np.zeros(patterns))

        weighted = sparse.diags_array(self._weight) @ self._by_cohort, self._weight[:, None] * self._by_pattern
        information = np.hstack([self.scores(each) for each in weighted])
        is_pattern = np.arange(len(information)) >= cohorts
        self.seen = (np.diag(information) > 1e-20) | is_pattern
        known, score = by_counts or (np.diag(1.0 * is_pattern), 0)
        self.root = np.zeros((self.seen.sum(), len(information)))
        if self.seen.any():
            self.root[:, self.seen] = root_of_inverse((information + known)[np.ix_(self.seen, self.seen)])
        self.spread = self.root.T @ self.root  # the covariance of the lives' errors, if the hazards were known
        self.by_counts = self.spread @ (score - known @ self.implied)  # the change that the counts imply

    def scores(self, weighted: Floats | sparse.csr_array) -> Floats:
        """Convert weighted gaps by (cell, anything) to the score of the lives, by (unknown, anything)."""
        by_cohort = self._by_cohort.T @ weighted
        return np.vstack(
            [by_cohort.toarray() if sparse.issparse(by_cohort) else by_cohort, self._by_pattern.T @ weighted]
        )

    def closed_by(self, change: Floats) -> Floats:
        """The gap in each cell that a change in the lives accounts for."""
        survivors, weights = np.split(change, [self._by_cohort.shape[1]])
        return np.asarray(self._by_cohort @ survivors + self._by_pattern @ weights)

    def closing(self, gaps: Floats) -> Floats:
        """The change in the lives that best explains these gaps in the log hazard, by (..., sex, year, age)."""
        weighted_residual = self.scores((gaps.reshape(-1, len(self._weight)) * self._weight).T)
        return np.asarray(weighted_residual.T @ self.spread).reshape(*gaps.shape[:-3], -1)
