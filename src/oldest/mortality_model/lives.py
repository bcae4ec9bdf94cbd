"""What is unknown of the lives: each living cohort's survivors and, where counts can show it, migration.

Both are one vector: the survivors by sex and cohort, and then the weights of the patterns of migration.
"""

import numpy as np
from scipy import sparse

from oldest.mortality_model.counts import JudgedCounts
from oldest.mortality_model.evidence import Reading
from oldest.mortality_model.terms import Grid
from oldest.numerics.arrays import Floats
from oldest.numerics.positive_definite import inverse


class UnknownLives:
    """Near one reading of the deaths, whose cells have these weights. `moves` are by (sex, year, age, pattern)."""

    def __init__(self, grid: Grid, reading: Reading, weight: Floats, moves: Floats, counted: JudgedCounts | None):
        cohorts, patterns, cohort = reading.survivors.size, moves.shape[-1], grid.times("cohort")
        places = np.arange(cohorts).reshape(len(grid.sexes), -1)[:, cohort].ravel()
        per_survivor = (reading.per_life * (cohort >= grid.years - 1)).ravel()
        by_cohort = sparse.csr_array((per_survivor, (np.arange(weight.size), places)), (weight.size, cohorts))
        by_pattern = sparse.csr_array((reading.per_life[..., None] * moves[:, :-1]).reshape(weight.size, patterns))
        self.slopes = sparse.hstack([by_cohort, by_pattern], format="csr")  # from the unknowns to the cells' gaps
        self.weighted = sparse.diags_array(weight.ravel()) @ self.slopes
        self.implied = np.append(reading.survivors, np.zeros(patterns))

        information = (self.slopes.T @ self.weighted).toarray()
        is_pattern = np.arange(len(information)) >= cohorts
        self.seen = (np.diag(information) > 1e-20) | is_pattern
        known, score = (counted.information, counted.score) if counted else (np.diag(1.0 * is_pattern), 0)
        self.spread = np.zeros_like(information)  # their errors' covariance, were the hazards known
        if self.seen.any():
            self.spread[np.ix_(self.seen, self.seen)] = inverse((information + known)[np.ix_(self.seen, self.seen)])
        self.by_counts = self.spread @ (score - known @ self.implied)  # the change that the counts ask for

    def closing(self, gaps: Floats) -> Floats:
        """The change that best closes these gaps in the log hazard, which are by (..., sex, year, age)."""
        return np.asarray(gaps.reshape(*gaps.shape[:-3], -1) @ self.weighted @ self.spread)
