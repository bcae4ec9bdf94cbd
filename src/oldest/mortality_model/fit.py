"""The one solver: Fisher scoring for the log hazard, in turn with updates of the terms' sizes.

It makes a fixed number of passes, each of them smooth in the data, so that no estimate hangs on a test of any kind.
"""

import copy

import numpy as np
from scipy import sparse
from scipy.linalg import cholesky, solve_triangular

from oldest.mortality_model import sizes
from oldest.mortality_model.constants import (
    ACCOUNTS,
    HOWARDS_STEP,
    KNOWN_SHOCKS,
    NAMED_SHOCK,
    SIZE_COUNTS,
    USUAL_STRAY,
    Constants,
    CountErrors,
)
from oldest.mortality_model.counts import JudgedCounts
from oldest.mortality_model.evidence import CohortDeaths, Evidence
from oldest.mortality_model.layout import Layout
from oldest.mortality_model.terms import CLOCKS, LARGE, expected_log_hazard, terms
from oldest.numerics.arrays import Flags, Floats
from oldest.numerics.positive_definite import inverse

PASSES = 7

# Far from the answer, close-fitting cells would mislead the survivors, so the first passes take them as loose.
_LOOSE_STRAYS = (0.2, 0.06, 0.02)
_SHARE_OF_A_STEP = 0.8  # for large shocks, whose years are updated together
_DAMPING = 0.001  # makes the information invertible. More would narrow the intervals


class Fit:
    """`named` years are set aside as shocks. With `find`, others are weighed by how likely they are to be large ones.

    `lean` is added to the expected log hazard, by (sex, year, age).
    """

    def __init__(
        self,
        evidence: Evidence,
        named: Flags,
        *,
        find: bool = True,
        step: float = HOWARDS_STEP,
        lean: Floats | float = 0.0,
        constants: Constants | None = None,
    ) -> None:
        self.evidence, self.grid, self.named, self.step, self._find = evidence, evidence.grid, named, step, find
        self.constants, self._lean = constants or Constants(), lean
        self.terms = terms(self.grid, self.constants)
        self.expected = expected_log_hazard(self.grid, self.constants, step) + lean
        self.layout = Layout(self.grid, self.terms, evidence.errors)
        self.shapes = {name: self.layout.shapes(term) for name, term in self.terms.items()}
        self.sizes = dict.fromkeys(SIZE_COUNTS, 1.0) | next(iter(ACCOUNTS.values()))[1]
        self.large = np.full((len(LARGE), self.grid.years), float(find))  # variances, as the deaths show them
        self.shock_chance = np.zeros(self.grid.years)
        self.counted: JudgedCounts | None = None
        self.log_hazard, self._values = evidence.start(self.expected), np.zeros(self.layout.size)
        for stray in (*_LOOSE_STRAYS[0 if isinstance(evidence, CohortDeaths) else -1 :], USUAL_STRAY):
            self.stray = np.full(len(self.grid.ages), stray)
            self._read()
            self.solve()
        for made in range(1, PASSES):
            if made == PASSES // 2 and isinstance(evidence, CohortDeaths) and evidence.counts is not None:
                alone = evidence.later_deaths(), self.survivors, self.survivors_covariance()
                self.counted = JudgedCounts(evidence.counts, self.grid, *alone, CountErrors())
                self._read()
                self.solve()
            self._resize()
            if made == PASSES // 2:  # once the shocks have settled
                self._weigh_accounts()
            self._read()
            self.solve()

    def setting_aside(self, years: Flags) -> "Fit":
        """The same fit, were those years named too."""
        if not self._find:  # its sizes have swollen to take in those years
            named = self.named | years
            return Fit(self.evidence, named, find=False, step=self.step, lean=self._lean, constants=self.constants)
        other = copy.copy(self)
        other.named = self.named | years
        other.solve()
        return other

    def variances(self, name: str) -> Floats:
        """Of each of a term's impulses in the years of the data."""
        term = self.terms[name]
        if name not in LARGE:
            return np.full(term.course.shape[1], np.prod([self.sizes[size] for size in term.sizes]))
        known = [KNOWN_SHOCKS.get(year, 0.0) * self._find for year in self.grid.calendar.tolist()]
        return np.where(self.named, NAMED_SHOCK, np.maximum(self.large[LARGE.index(name)], known))

    def further_turns(self) -> Floats:
        """Variances that only widen the intervals. On real deaths, following the likeliest turn foretold worse."""
        information = self._information(self.layout.block(self.precision, "year"), "turn")
        return sizes.further_turns(self._score("turn")[:, 0], information[:, 0, 0])

    def solve(self) -> None:
        """Weigh the evidence as last read against the terms at their present sizes."""
        layout = self.layout
        self.precision = inverse(self._total())
        self.pull = self.precision @ self._seen  # each term's mean is its covariance with the unknowns, times this
        self._values = self._seen - self.noise @ self.pull

        fitted = self.expected + (layout.design @ self._values).reshape(self.expected.shape)
        more = self.more_survivors(self._response - fitted) + self._more_by_counts
        self.survivors = np.maximum(self._reading.survivors + more, 0)
        self._residuals = self._response - fitted - self._reading.per_survivor * more[:, self.grid.times("cohort")]
        self.last_move = fitted - self._trial
        self.log_hazard = np.where(self._weight > 0, self._trial + np.clip(self.last_move, -1, 1), fitted)

    def more_survivors(self, gaps: Floats) -> Floats:
        """By (..., sex, cohort), the change in survivors that best closes these gaps in the log hazard."""
        score = self.evidence.by_cohort(self._weight * self._reading.per_survivor * gaps)
        return np.asarray(score.reshape(*score.shape[:-2], -1) @ self.survivors_spread).reshape(score.shape)

    def survivors_covariance(self) -> Floats:
        """Of their errors, with sex and cohort as one: their own, and what the hazards' error adds."""
        slopes = self.survivors_spread @ self._by_survivors
        noisy = slopes @ self.noise
        return np.asarray(self.survivors_spread + noisy @ slopes.T - noisy @ self.precision @ noisy.T)

    def lives(self) -> Floats:
        """By (sex, year, age) on 1 January."""
        assert isinstance(self.evidence, CohortDeaths)
        cohort = self.grid.times("cohort")
        living = self.survivors[:, cohort] * (cohort >= self.grid.years - 1)
        return np.asarray(self.evidence.later_deaths()[:, :-1] + living + self._leaving)

    def _total(self) -> Floats:
        """The covariance of `_seen`: the terms', and its own noise."""
        layout, total = self.layout, self.noise.copy()
        for clock in CLOCKS:
            own = {name: term for name, term in self.terms.items() if term.clock == clock}
            in_time = [(term.course * self.variances(name)) @ term.course.T for name, term in own.items()]
            in_shape = [self.shapes[name] @ self.shapes[name].T for name in own]
            block = total[layout.place[clock], layout.place[clock]]
            block += np.tensordot(in_time, in_shape, (0, 0)).swapaxes(1, 2).reshape(block.shape)
        total[layout.errors, layout.errors] += 1
        return total

    def _read(self) -> None:
        """Sum up the evidence as a measure of the unknowns, `_seen`, whose errors have the covariance `noise`."""
        design, grid, self._trial = self.layout.design, self.grid, self.log_hazard
        self._leaving = self.counted.yet_to_leave(self.survivors)[:, :-1] if self.counted else 0.0
        self._reading = reading = self.evidence.read(self._trial, self._leaving)
        self._weight = reading.information / (1 + reading.information * (self.stray**2 + self.evidence.doubt**2))
        self._response = self._trial + reading.gap
        self._weigh_survivors()
        weighted = sparse.diags_array(self._weight.ravel()) @ design
        left = (self._response - self.expected).ravel() - design @ self._values
        information, score = (design.T @ weighted).toarray(), weighted.T @ left
        if reading.per_survivor.any():
            # What a change in a cohort's survivors could explain as well is no evidence on the hazard.
            cohort = np.arange(reading.survivors.size).reshape(len(grid.sexes), -1)[:, grid.times("cohort")]
            by_cohort = sparse.csr_array((reading.per_survivor.ravel(), (cohort.ravel(), np.arange(cohort.size))))
            self._by_survivors = lost = (by_cohort @ weighted).toarray()
            information -= lost.T @ self.survivors_spread @ lost
            score -= (self.more_survivors(left.reshape(self.expected.shape)) + self._more_by_counts).ravel() @ lost
        information[np.diag_indices_from(information)] += _DAMPING
        self.noise = inverse(information)
        self._seen = self._values + self.noise @ score

    def _weigh_survivors(self) -> None:
        """Were the hazards known: the covariance of the survivors' errors, and the change that the counts ask for."""
        implied = self._reading.survivors
        own = self.evidence.by_cohort(self._weight * self._reading.per_survivor**2).ravel()
        information, score = np.diag(own), 0 * own
        if self.counted:
            information += self.counted.information
            score = self.counted.score - self.counted.information @ implied.ravel()
        seen = np.ix_(own > 1e-20, own > 1e-20)
        self.survivors_spread = np.zeros_like(information)
        if seen[0].size:
            self.survivors_spread[seen] = inverse(information[seen])
        self._more_by_counts = (self.survivors_spread @ score).reshape(implied.shape)

    def _resize(self) -> None:
        blocks = {clock: self.layout.block(self.precision, clock) for clock in CLOCKS}
        if self._find or self.named.any():
            now = np.array([self.variances(name) for name in LARGE])
            chance, logs = sizes.large_shocks(self._score(*LARGE), self._information(blocks["year"], *LARGE), now)
            self.shock_chance = np.where(self.named, 1.0, chance * self._find)
            logs *= self._find | self.named
            self.large = np.expm1(_SHARE_OF_A_STEP * logs + (1 - _SHARE_OF_A_STEP) * np.log1p(self.large))
        for size, count in SIZE_COUNTS.items():
            squares = known = 0.0
            for name, term in ((name, term) for name, term in self.terms.items() if size in term.sizes):
                others = self.variances(name)[0] / self.sizes[size]
                squares += others * (self._score(name) ** 2).sum()
                known += others * np.einsum("iaa->", self._information(blocks[term.clock], name))
            self.sizes[size] = sizes.usual_size(self.sizes[size], squares, known, count)

        used = self._weight > 0
        fitted = self.layout.size - np.vdot(self.noise, self.precision) + (np.diag(self.survivors_spread) > 0).sum()
        by_chance = 1 / np.maximum(self._reading.information, 1e-9) + self.evidence.doubt**2
        excess = self._residuals**2 / max(1 - fitted / used.sum(), 0.2) - by_chance
        # Half a step: the weights of the cells depend on the stray, and a whole one can swing to and fro.
        self.stray = np.sqrt((self.stray**2 + sizes.stray(excess, self._weight, self.grid.ages) ** 2) / 2)

    def _weigh_accounts(self) -> None:
        log_likelihoods = []
        for _, own in ACCOUNTS.values():
            self.sizes |= own
            root = cholesky(self._total().T, lower=True, overwrite_a=True, check_finite=False)
            misfit = solve_triangular(root, self._seen, lower=True, check_finite=False)
            log_likelihoods.append(-misfit @ misfit / 2 - np.log(np.diag(root)).sum())
        self.sizes |= sizes.among_accounts(log_likelihoods)

    def _score(self, *names: str) -> Floats:
        """By (impulse, shape), of terms that have one course."""
        term, shapes = self.terms[names[0]], np.hstack([self.shapes[name] for name in names])
        return np.asarray(term.course.T @ self.layout.part(self.pull, term.clock) @ shapes)

    def _information(self, block: Floats, *names: str) -> Floats:
        """By (impulse, shape, shape)."""
        course, shapes = self.terms[names[0]].course.T, np.hstack([self.shapes[name] for name in names])
        return np.asarray(shapes.T @ np.tensordot(course[:, :, None] * course[:, None], block) @ shapes)
