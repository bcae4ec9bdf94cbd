"""Official counts of the living, as evidence about the survivors.

The lives in any cell are its cohort's survivors, its later deaths and its later net emigrants. So a count measures the
survivors, with an error. Past counts show how large such errors are, since later deaths reveal the true lives.
"""

import numpy as np
from scipy import sparse

from oldest.mortality_model.constants import COUNT_PASSES, LEAST_COUNT_ERROR, MOST_MIGRATION, CountErrors
from oldest.mortality_model.count_days import other_days
from oldest.mortality_model.count_errors import HANDFUL, Counts, error_covariances, steps
from oldest.mortality_model.count_faults import faults
from oldest.mortality_model.sizes import usual_size
from oldest.mortality_model.terms import Grid
from oldest.numerics.arrays import Flags, Floats
from oldest.numerics.positive_definite import inverse

_MANY, _LEAST_SCALE = 300, 0.1  # a count of _MANY lives sets its own scale; the least scale, relative to expected lives
_ANY_BIAS = 1000  # a variance multiplier, so that a permanent bias neither looks like a fault nor hides one


class JudgedCounts:
    """Counts, with their errors as estimated from the deaths alone.

    The arrays are by (sex, year, age) on 1 January, up to the year after the last. They hold each cell's `later`
    deaths, its `lives`, and its `moves` under each pattern of migration. `alone` is the vector of unknown lives as
    estimated from the deaths alone, and `covariance` is that of its error.
    """

    def __init__(
        self,
        counts: Counts,
        grid: Grid,
        later: Floats,
        lives: Floats,
        moves: Floats,
        alone: Floats,
        covariance: Floats,
        errors: CountErrors,
    ) -> None:
        self.counts, self.alone, self.covariance_alone = counts, alone, covariance
        # Errors are shares of the count. But a small count that is low by chance must not gain weight from that.
        summing = counts.summing(grid)
        expected = summing @ lives.ravel()
        self._scale = expected + (counts.lives - expected) * expected / (expected + _MANY) + HANDFUL
        self._scale = (self._scale**4 + (expected * _LEAST_SCALE) ** 4) ** 0.25  # nor must a count that is far too low
        self.times_the_lives = [_times(counts, expected, counts.sex == sex) for sex in np.unique(counts.sex)]
        shares = sparse.diags_array(1 / self._scale) @ summing
        # measure = slopes @ the unknown lives + error
        self._slopes = np.hstack([(shares @ _by_cohort(grid)).toarray(), shares @ moves.reshape(lives.size, -1)])
        self._measure = counts.lives / self._scale - shares @ later.ravel()
        self._is_pattern = np.arange(len(alone)) >= len(alone) - moves.shape[-1]

        kinds = error_covariances(counts, grid, lives, self._scale, errors)
        self._steps = steps(counts, grid, lives, errors)
        lasting = _ANY_BIAS * (kinds["bias"] + self._by_steps(np.ones(self._steps.shape[1])))
        usual = sum(kinds.values(), lasting + self._slopes @ covariance @ self._slopes.T)
        misfit = self._measure - self._slopes @ alone
        fault_chance, fault_variance = faults(counts, misfit, inverse(usual.copy()))
        self.set_aside = fault_chance >= 0.5  # only for warnings: the fit uses each fault's probability
        by_faults = np.diag(fault_variance)
        with_migrants = lives + moves @ alone[self._is_pattern]
        self.other_days = other_days(counts, grid, with_migrants, self._scale, usual + by_faults)
        self.sizes, by_steps = self._sizes(kinds, by_faults, errors.usual_counts)
        total = sum((self.sizes[name] * kind for name, kind in kinds.items()), by_steps + by_faults)
        precision = inverse(errors.caution * total)
        weighted = precision @ self._slopes
        # The log likelihood of the unknown lives u, with the migration's prior, is score @ u - u @ information @ u / 2.
        self.information = self._slopes.T @ weighted + np.diag(self._is_pattern / self.sizes["migration"])
        self.score = self._measure @ weighted

    def true_lives(self, found: Floats) -> Floats:
        """What each count would have been with no error."""
        return np.asarray(self.counts.lives - self._scale * (self._measure - self._slopes @ found))

    def _sizes(self, kinds: dict[str, Floats], fixed: Floats, count: float) -> tuple[dict[str, float], Floats]:
        """The variance multiplier of each kind of error, and the covariance of the steps.

        Each age's step has its own multiplier, so that one large step does not inflate the others.
        """
        of_steps = np.ones(self._steps.shape[1])
        sizes, moving = dict.fromkeys([*kinds, "migration"], 1.0), self._is_pattern
        for _ in range(COUNT_PASSES):
            # The fit to the deaths alone assumed the prior variance of migration, so it is rescaled here.
            resized = np.eye(len(moving)) + self.covariance_alone * moving * (1 / sizes["migration"] - 1)
            mean, covariance = (np.linalg.solve(resized, each) for each in (self.alone, self.covariance_alone))
            shared = self._slopes @ covariance
            known = fixed + self._by_steps(of_steps) + shared @ self._slopes.T
            precision = inverse(sum((sizes[name] * kind for name, kind in kinds.items()), known))
            weighted_residual = precision @ (self._measure - self._slopes @ mean)
            for name, kind in kinds.items():
                seen = usual_size(
                    sizes[name], weighted_residual @ kind @ weighted_residual, float(np.vdot(precision, kind)), count
                )
                sizes[name] = float(np.hypot(seen, LEAST_COUNT_ERROR))
            squares = (np.tensordot(weighted_residual, self._steps, 1) ** 2).sum(axis=1)
            information = (self._steps * np.tensordot(precision, self._steps, 1)).sum(axis=(0, 2))
            of_steps = np.vectorize(usual_size)(of_steps, squares, information, count)
            weights, shared = (mean + weighted_residual @ shared)[moving], shared[:, moving]
            unknown = np.diag(covariance)[moving].sum() - np.vdot(shared, precision @ shared)
            seen = (weights @ weights + count) / (len(weights) - unknown / sizes["migration"] + count)
            sizes["migration"] = float(MOST_MIGRATION * np.tanh(seen / MOST_MIGRATION))
        return sizes, self._by_steps(of_steps)

    def _by_steps(self, sizes: Floats) -> Floats:
        root = (self._steps * np.sqrt(sizes)[:, None]).reshape(len(self._steps), -1)
        return np.asarray(root @ root.T)


def _times(counts: Counts, expected: Floats, own: Flags) -> float:
    """The median over dates of the ratio of the counts in `own` to the lives that the deaths imply."""
    _, day = np.unique(counts.date[own], return_inverse=True)
    return float(np.median(np.bincount(day, counts.lives[own]) / np.bincount(day, expected[own] + 1e-9)))


def _by_cohort(grid: Grid) -> sparse.csr_array:
    """The matrix that maps each living cohort's survivors to its cells."""
    cohorts, cohort = grid.years + len(grid.ages) - 1, grid.times("cohort", 1).ravel()
    (cells,) = np.nonzero((cohort >= grid.years - 1) & (cohort < cohorts))
    one_sex = sparse.csr_array((np.ones(len(cells)), (cells, cohort[cells])), (len(cohort), cohorts))
    return sparse.block_diag([one_sex] * len(grid.sexes), format="csr")
