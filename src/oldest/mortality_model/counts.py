"""How counts of the living bear on the survivors.

The lives in any cell are its cohort's survivors, its later deaths, and those who were yet to move out. So a count
measures the survivors, with an error. The past shows what such errors are like, since there the deaths tell the truth.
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

_MANY, _LEAST_SCALE = 300, 0.1  # the lives from which a count is its own scale; and the least, against those expected
_ANY_BIAS = 1000  # times its usual variance, so that a lasting bias neither looks like a fault nor hides one


class JudgedCounts:
    """Counts, with the errors that the deaths alone show them to have.

    The cells are by (sex, year, age) on 1 January, to the year after the last: their `later` deaths, their `lives`, and
    their `moves` under each pattern of migration. `alone` is the vector of unknown lives as the deaths alone give it,
    and `covariance` is that of its error.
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
        # Errors are shares of the count; but a small one that is low by chance must not weigh more for that.
        summing = counts.summing(grid)
        expected = summing @ lives.ravel()
        self._scale = expected + (counts.lives - expected) * expected / (expected + _MANY) + HANDFUL
        self._scale = (self._scale**4 + (expected * _LEAST_SCALE) ** 4) ** 0.25  # nor one that is far too low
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
        self.set_aside = fault_chance >= 0.5  # for the warnings alone: the fit takes each by its chance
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
        """And the covariance of the steps. Each age's has its own size, so one large step does not loosen them all."""
        of_steps = np.ones(self._steps.shape[1])
        sizes, moving = dict.fromkeys([*kinds, "migration"], 1.0), self._is_pattern
        for _ in range(COUNT_PASSES):
            # The deaths alone were given migration of the usual size.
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
    """Those counts over the lives that the deaths show, on a typical day."""
    _, day = np.unique(counts.date[own], return_inverse=True)
    return float(np.median(np.bincount(day, counts.lives[own]) / np.bincount(day, expected[own] + 1e-9)))


def _by_cohort(grid: Grid) -> sparse.csr_array:
    """From the living cohorts' survivors to the cells."""
    cohorts, cohort = grid.years + len(grid.ages) - 1, grid.times("cohort", 1).ravel()
    (cells,) = np.nonzero((cohort >= grid.years - 1) & (cohort < cohorts))
    one_sex = sparse.csr_array((np.ones(len(cells)), (cells, cohort[cells])), (len(cohort), cohorts))
    return sparse.block_diag([one_sex] * len(grid.sexes), format="csr")
