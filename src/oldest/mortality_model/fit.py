"""The model's solver: Fisher scoring for the log hazard, alternating with updates of the variance multipliers.

It makes a fixed number of passes, each a smooth function of the data. So no estimate depends on a threshold or a test
of convergence.
"""

import copy
import hashlib
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy import sparse
from scipy.linalg import cholesky, solve_triangular

from oldest.datasets import Variable, packed, unpacked
from oldest.mortality_model import sizes
from oldest.mortality_model.constants import (
    HOWARDS_STEP,
    KNOWN_SHOCKS,
    NAMED_SHOCK,
    SIZE_COUNTS,
    TREND_MODELS,
    USUAL_OVERDISPERSION,
    Constants,
    CountErrors,
    Ratio,
)
from oldest.mortality_model.count_errors import Counts, migration_patterns
from oldest.mortality_model.counts import JudgedCounts
from oldest.mortality_model.evidence import CohortDeaths, Evidence
from oldest.mortality_model.layout import Layout
from oldest.mortality_model.lives import UnknownLives
from oldest.mortality_model.ratio import BY_AGE, OWN_MOVES, is_lasting_move, ratio_terms
from oldest.mortality_model.terms import CLOCKS, LARGE, Term, expected_log_hazard, terms
from oldest.numerics.arrays import Flags, Floats
from oldest.numerics.positive_definite import inverse
from oldest.progress import with_progress
from oldest.version import __version__

PASSES = 7

# The first passes assume high overdispersion. Far from the solution, precise cells would distort the survivors.
_FIRST_OVERDISPERSIONS = (0.2, 0.06, 0.02)
_SHARE_OF_A_STEP = 0.8  # damps the update of large shocks, whose years are all updated together
_LEAST_FREEDOM = 0.2  # the residual degrees of freedom, as a share of the cells
_DAMPING = 0.001  # makes the information matrix invertible; a larger value would narrow the intervals
_STATE = (
    "large",
    "shock_chance",
    "overdispersion",
    "_trial",
    "_trial_values",
    "_moving",
    "_count_information",
    "_count_score",
)


class Fit:
    """A fit of the model. The `named` years are treated as temporary shocks.

    With `find`, every other year is weighted by its probability of a large shock.

    `offset` is added to the expected log hazard, by (sex, year, age). A `parent` is a fit on the same grid. With one,
    the terms describe the ratio to the parent, and the unknowns are those terms plus a share of the parent's.
    """

    survivors: Floats  # (sex, cohort)

    def __init__(self, evidence: Evidence, named: Flags, **options: Any) -> None:
        self._prepare(evidence, named, **options)
        first = (*_FIRST_OVERDISPERSIONS[0 if isinstance(evidence, CohortDeaths) else -1 :], USUAL_OVERDISPERSION)
        for number in with_progress(range(len(first) + PASSES - 1), "Fitting the model"):
            if number < len(first):
                self.overdispersion = np.full(len(self.grid.ages), first[number])
            else:
                self._prepare_pass(number - len(first) + 1)
            self._read()
            self.solve()

    def _prepare_pass(self, made: int) -> None:
        """Update the variances from the pass before. The counts come in once the deaths have been fitted alone."""
        counts = self.evidence.counts
        if counts and made == 1:
            self._allow_migration(self.evidence.lives(self.survivors))
        if counts and made == PASSES // 2:
            self._judge(counts)
        self._resize()
        if made == PASSES // 2:  # once the shocks have settled
            self._average_trend_models()
            self._weigh_correlations()

    @classmethod
    def resumed(cls, stored: xr.DataArray | None, evidence: Evidence, named: Flags, **options: Any) -> "Fit":
        """Restore the fit in `stored` if it has the same evidence and options. Otherwise make a new fit.

        The matrices are too large to store, so the last solve is repeated. A restored fit lacks `counted`, which is
        needed only for warnings.
        """
        fit = cls.__new__(cls)
        fit._prepare(evidence, named, **options)
        if stored is None or (state := unpacked(stored)).attrs["inputs"] != fit._digest():
            return cls(evidence, named, **options)
        fit.sizes = state.attrs["sizes"]
        vars(fit).update({str(name): each.to_numpy() for name, each in state.variables.items()})
        if "_moving" in state:
            fit._allow_migration(fit._moving)
        fit.log_hazard, fit._values = fit._trial, fit._trial_values
        fit._read()
        fit.solve()
        return fit

    def stored(self) -> Variable:
        """The state at the start of the last pass, from which `resumed` restores the fit."""
        arrays = {name: vars(self)[name] for name in _STATE if vars(self)[name].size}
        state = {name: ([f"{name}{axis}" for axis in range(each.ndim)], each) for name, each in arrays.items()}
        return packed(xr.Dataset(state, attrs={"inputs": self._digest(), "sizes": self.sizes}), "the model's fit")

    def _prepare(
        self,
        evidence: Evidence,
        named: Flags,
        *,
        find: bool = True,
        step: float = HOWARDS_STEP,
        offset: Floats | float = 0.0,
        constants: Constants | None = None,
        parent: "Fit | None" = None,
    ) -> None:
        self.evidence, self.grid, self.named, self.step, self._find = evidence, evidence.grid, named, step, find
        self.constants, self.count_errors, self._offset = constants or Constants(), CountErrors(), offset
        self.parent, self.ratio = parent, Ratio()
        self.terms = self.terms_to(0)
        self.expected = expected_log_hazard(self.grid, self.constants, step) + offset
        self.layout = Layout(self.grid, self.terms, evidence.errors)
        self.shapes = {name: self.layout.shapes(term) for name, term in self.terms.items()}
        self._size_counts = SIZE_COUNTS | ({BY_AGE: self.ratio.count} if parent else {})
        self.sizes = dict.fromkeys(self._size_counts, 1.0) | next(iter(TREND_MODELS.values()))[1]
        if parent:
            self.sizes[OWN_MOVES] = sizes.own_moves(self.ratio.correlations, [0.0] * len(self.ratio.correlations))
        self.large = np.full((len(LARGE), self.grid.years), float(find))  # the large shocks' estimated variances
        self.shock_chance = np.zeros(self.grid.years)
        self.counted: JudgedCounts | None = None
        empty: Floats = np.zeros(0)
        self._moving = self._count_information = self._count_score = empty  # empty until counts are used
        self._moves: Floats = np.zeros((len(self.grid.sexes), self.grid.years + 1, len(self.grid.ages), 0))
        self._values = self._prior_mean()
        self.log_hazard = evidence.start(self._surface())

    def terms_to(self, horizon: int) -> dict[str, Term]:
        """The terms, extended `horizon` years beyond the data."""
        if self.parent:
            return ratio_terms(self.grid, self.constants, self.ratio, horizon)
        return terms(self.grid, self.constants, horizon)

    def lineage(self) -> list["Fit"]:
        """This fit, its parent, and so on."""
        return [self, *(self.parent.lineage() if self.parent else ())]

    def taken(self, name: str) -> float:
        """The share of the parent's term that this population inherits."""
        return float(np.sqrt(1 - self.sizes[OWN_MOVES])) if is_lasting_move(name, self.terms[name]) else 1.0

    def term_mean(self, name: str, horizon: int, weighted_residual: Floats) -> Floats:
        """The posterior mean of one term's weights at all times, given the weighted residuals of the unknowns."""
        past, shapes = self.terms[name], self.shapes[name]
        course = self.terms_to(horizon)[name].course[:, : past.course.shape[1]]
        in_time = (course * self.variances(name)) @ past.course.T
        return np.asarray(in_time @ (self.layout.part(weighted_residual, past.clock) @ shapes @ shapes.T))

    def best_weights(self, name: str, horizon: int) -> Floats:
        """One term's fitted weights at all times, including the share inherited from any parent."""
        own = self.term_mean(name, horizon, self.weighted_residual)
        return own + self.taken(name) * self.parent.best_weights(name, horizon) if self.parent else own

    def _prior_mean(self) -> Floats:
        """The prior mean of the unknowns. It inherits the parent's terms, but not the errors in the parent's data."""
        mean = np.zeros(self.layout.size)
        if self.parent:
            for name, term in self.terms.items():
                mean[self.layout.place[term.clock]] += self.taken(name) * self.parent.best_weights(name, 0).ravel()
        return mean

    def _surface(self) -> Floats:
        return np.asarray(self.expected + (self.layout.design @ self._values).reshape(self.expected.shape))

    def _digest(self) -> str:
        """A hash of all the fit's inputs. It includes the shapes, since their signs may differ on another machine."""
        counts = self.evidence.counts
        data = [*vars(self.evidence).values(), *(vars(counts).values() if counts else ())]
        arrays = [
            each for each in (*data, self.named, self.expected, *self.shapes.values()) if isinstance(each, np.ndarray)
        ]
        digest = hashlib.sha256(
            repr((__version__, _STATE, self.grid, bool(self._find), self.constants, self.count_errors)).encode()
        )
        for each in arrays:
            digest.update(np.ascontiguousarray(each, float).tobytes())
        if self.parent:
            digest.update(f"{self.ratio}{self.parent._digest()}".encode())
        return digest.hexdigest()

    def _allow_migration(self, lives: Floats) -> None:
        assert self.evidence.counts
        self._moving, self._moves = lives, migration_patterns(self.evidence.counts, self.grid, lives, self.count_errors)

    def setting_aside(self, years: Flags) -> "Fit":
        """The same fit, with `years` also treated as temporary shocks."""
        named, parent = self.named | years, self.parent and self.parent.setting_aside(years)
        if not self._find:  # its variance multipliers were inflated by those years, so it must be fitted again
            options = {"step": self.step, "offset": self._offset, "constants": self.constants}
            return Fit(self.evidence, named, find=False, parent=parent, **options)
        other = copy.copy(self)
        other.named, other.parent = named, parent
        other.solve()
        return other

    def any_shock_chance(self) -> Floats:
        """Each year's probability of a large shock, in this population or in a parent."""
        if self.parent is None:
            return self.shock_chance
        return np.asarray(1 - (1 - self.shock_chance) * (1 - self.parent.any_shock_chance()))

    def variances(self, name: str) -> Floats:
        """The variance of each of a term's impulses in the years of the data."""
        term = self.terms[name]
        if name not in LARGE:
            return np.full(term.course.shape[1], np.prod([self.sizes[size] for size in term.sizes]))
        known = [KNOWN_SHOCKS.get(year, 0.0) * self._find for year in self.grid.calendar.tolist()]
        return np.where(self.named, NAMED_SHOCK, np.maximum(self.large[LARGE.index(name)], known))

    def further_turns(self) -> Floats:
        """The variances of further changes of trend. They only widen the intervals.

        On real deaths, forecasts were worse when they followed the likeliest change.
        """
        information = self._information(self.layout.block(self.precision, "year"), "turn")
        own = self.sizes.get(OWN_MOVES, 1.0)
        return own * sizes.further_turns(np.sqrt(own) * self._score("turn")[:, 0], own * information[:, 0, 0])

    def solve(self) -> None:
        """Solve for the posterior means, from the latest linearisation and the current variance multipliers."""
        self.precision = inverse(self._total())
        # Each term's mean is its covariance with the unknowns, times this.
        self.weighted_residual = self.precision @ (self._seen - self._prior_mean())
        self._values = self._seen - self.noise @ self.weighted_residual

        fitted = self._surface()
        more = self.unknown.closing(self._response - fitted) + self.unknown.by_counts
        self.found_lives = self.unknown.implied + more
        self.survivors = np.maximum(self.by_cohort(self.found_lives), 0)
        self._residuals = self._response - fitted - self.unknown.closed_by(more).reshape(fitted.shape)
        self.last_move = fitted - self._trial
        self.log_hazard = np.where(self._weight > 0, self._trial + np.clip(self.last_move, -1, 1), fitted)

    def by_cohort(self, unknown_lives: NDArray[Any]) -> NDArray[Any]:
        """Extract the survivors from the unknown lives, by (..., sex, cohort)."""
        shape = self._reading.survivors.shape
        return unknown_lives[..., : np.prod(shape)].reshape(*unknown_lives.shape[:-1], *shape)

    def lives_covariance(self) -> Floats:
        """The covariance of the errors in `found_lives`, including the part due to error in the hazards."""
        slopes = self.unknown.spread @ self._by_lives
        noisy = slopes @ self.noise
        return np.asarray(self.unknown.spread + noisy @ slopes.T - noisy @ self.precision @ noisy.T)

    def lives(self) -> Floats:
        """The fitted lives on 1 January, by (sex, year, age)."""
        leaving = self._moves @ self.found_lives[self.survivors.size :]
        return np.asarray(self.evidence.lives(self.survivors) + leaving)[:, :-1]

    def _total(self) -> Floats:
        """The covariance of `_seen`: that of the terms, plus that of its own noise."""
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
        """Reduce the evidence to `_seen`, a measurement of the unknowns whose errors have the covariance `noise`."""
        design, grid = self.layout.design, self.grid
        self._trial, self._trial_values = self.log_hazard, self._values
        self._reading = reading = self.evidence.read(self._trial)
        self._weight = reading.information / (
            1 + reading.information * (self.overdispersion**2 + self.evidence.doubt**2)
        )
        self._response = self._trial + reading.gap
        weighted = sparse.diags_array(self._weight.ravel()) @ design
        left = (self._response - self.expected).ravel() - design @ self._values
        information, score = (design.T @ weighted).toarray(), weighted.T @ left
        # The lives are integrated out: whatever they could explain is no evidence about the hazard.
        by_counts = (self._count_information, self._count_score) if self._count_score.size else None
        self.unknown = unknown = UnknownLives(grid, reading, self._weight, self._moves, by_counts)
        if unknown.seen.any():
            self._by_lives = lost = unknown.scores(weighted)
            rooted = unknown.root @ lost
            information -= rooted.T @ rooted
            score -= (unknown.closing(left.reshape(self.expected.shape)) + unknown.by_counts) @ lost
        information[np.diag_indices_from(information)] += _DAMPING
        self.noise = inverse(information)
        self._seen = self._values + self.noise @ score

    def _judge(self, counts: Counts) -> None:
        """Estimate the counts' errors from the fit to the deaths alone, and then fit deaths and counts together."""
        lives, later = (self.evidence.lives(each) for each in (self.survivors, 0 * self.survivors))
        alone = self.found_lives, self.lives_covariance()
        self.counted = JudgedCounts(counts, self.grid, later, lives, self._moves, *alone, self.count_errors)
        self._count_information, self._count_score = self.counted.information, self.counted.score
        self._read()
        self.solve()

    def _resize(self) -> None:
        blocks = {clock: self.layout.block(self.precision, clock) for clock in CLOCKS}
        if self._find or self.named.any():
            now = np.array([self.variances(name) for name in LARGE])
            chance, logs = sizes.large_shocks(self._score(*LARGE), self._information(blocks["year"], *LARGE), now)
            self.shock_chance = np.where(self.named, 1.0, chance * self._find)
            logs *= self._find | self.named
            self.large = np.expm1(_SHARE_OF_A_STEP * logs + (1 - _SHARE_OF_A_STEP) * np.log1p(self.large))
        for size, count in self._size_counts.items():
            squares = known = 0.0
            for name, term in ((name, term) for name, term in self.terms.items() if size in term.sizes):
                others = self.variances(name)[0] / self.sizes[size]
                squares += others * (self._score(name) ** 2).sum()
                known += others * np.einsum("iaa->", self._information(blocks[term.clock], name))
            self.sizes[size] = sizes.usual_size(self.sizes[size], squares, known, count)

        used = self._weight > 0
        fitted = self.layout.size - np.vdot(self.noise, self.precision) + self.by_cohort(self.unknown.seen).sum()
        by_chance = 1 / np.maximum(self._reading.information, 1e-9) + self.evidence.doubt**2
        excess = self._residuals**2 / max(1 - fitted / used.sum(), _LEAST_FREEDOM) - by_chance
        # Take half a step. The cells' weights depend on the overdispersion, so a full step can oscillate.
        self.overdispersion = np.sqrt(
            (self.overdispersion**2 + sizes.overdispersion(excess, self._weight, self.grid.ages) ** 2) / 2
        )

    def _average_trend_models(self) -> None:
        self.sizes |= sizes.among_trend_models([self._log_likelihood(own) for _, own in TREND_MODELS.values()])

    def _weigh_correlations(self) -> None:
        if self.parent:
            log_likelihoods = [self._log_likelihood({OWN_MOVES: 1 - each**2}) for each in self.ratio.correlations]
            self.sizes[OWN_MOVES] = sizes.own_moves(self.ratio.correlations, log_likelihoods)

    def _log_likelihood(self, trial: dict[str, float]) -> float:
        """The log likelihood of the linearised evidence under the `trial` variance multipliers, which remain set."""
        self.sizes |= trial
        root = cholesky(self._total().T, lower=True, overwrite_a=True, check_finite=False)
        misfit = solve_triangular(root, self._seen - self._prior_mean(), lower=True, check_finite=False)
        return float(-misfit @ misfit / 2 - np.log(np.diag(root)).sum())

    def _score(self, *names: str) -> Floats:
        """The score by (impulse, shape), for terms that have the same course."""
        term, shapes = self.terms[names[0]], np.hstack([self.shapes[name] for name in names])
        return np.asarray(term.course.T @ self.layout.part(self.weighted_residual, term.clock) @ shapes)

    def _information(self, block: Floats, *names: str) -> Floats:
        """The information by (impulse, shape, shape), for terms that have the same course."""
        course, shapes = self.terms[names[0]].course.T, np.hstack([self.shapes[name] for name in names])
        return np.asarray(shapes.T @ np.tensordot(course[:, :, None] * course[:, None], block) @ shapes)
