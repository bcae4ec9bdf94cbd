"""Fisher scoring for the true deaths, alternating with updates of the posterior over patterns of misreporting.

The fit makes a fixed number of passes, and each is a smooth function of the data.
"""

import numpy as np
from scipy.linalg import block_diag, cholesky, solve_triangular

from oldest.mortality_model.ages import patterns
from oldest.mortality_model.ages.sound_curve import SoundCurve, in_cells, shocks
from oldest.mortality_model.ages.true_deaths import TrueDeaths
from oldest.mortality_model.terms import below_age
from oldest.numerics.arrays import Floats, Ints, smoothstep
from oldest.progress import with_progress

# The noise is a cell's overdispersion, as a relative error. It starts large, since precise cells would mislead the fit
# while it is far from the solution.
_FIRST_NOISE, _NEXT_NOISE, _LATER_PASSES = 0.2, (0.05, 0.025), 4
_NOISE, _NOISE_WEIGHT = 0.012, 30 / 0.03**4  # the prior and minimum noise, weighted as thirty cells known to 3%
_YOUNG_NOISE, _YOUNG = 0.3, (86, 1)  # extra noise at younger ages, where countries' curves differ
_ODD_AGE, _ROUND_AGE = 0.005, 0.02  # sd of one age's persistent excess of deaths: in general, and at round ages
_FIRST_SHARE = 0.05  # share of deaths moved in the first pass, so that every recorded death is plausible
_POOLED_FROM, _POOLED_SPREAD = 112, (0.02, 0.25)
_SHARE_OF_A_STEP = 0.7  # damps the later passes, in which full steps can make the pattern oscillate
_LONGEST_STEP = 2.0  # limits the change in the log of a cell's expected deaths, where they are many


class AgeFit:
    """A fit of the true deaths and the pattern of misreporting.

    `deaths` are by (sex, calendar year, age on 1 January), and the last age holds all later deaths.

    A cell has less weight the nearer `odd` is to 1. `spread` is the share of each cell's deaths whose age was modelled
    from an open group.
    """

    def __init__(self, sexes: tuple[str, ...], ages: Ints, deaths: Floats, odd: Floats, spread: Floats) -> None:
        self.ages, self.recorded, self.odd = ages, deaths, odd
        curve, years = SoundCurve(), deaths.shape[1]
        self.true_ages = true_ages = np.arange(ages[0] - patterns.FURTHEST, ages[-1] + 1)
        departures = [*curve.departures(sexes, years, true_ages), shocks(len(sexes), years, true_ages)]
        self.true = TrueDeaths(curve.expected(sexes, true_ages), in_cells(departures))
        self.moves = patterns.moves(len(true_ages))[:, patterns.FURTHEST :]
        self.pooled = np.maximum(smoothstep(spread, *_POOLED_SPREAD), ages >= _POOLED_FROM)
        self._odd_ages = np.where(np.isin(ages % 5, (0, 4)), _ROUND_AGE, _ODD_AGE)
        self.heaps: Floats = np.zeros(len(ages))
        self._terms = patterns.profile_terms(len(sexes), years, true_ages)
        self._weights: Floats = np.zeros(self._terms.shape[-1])
        self.shares = _FIRST_SHARE * patterns.DISTRIBUTIONS.mean(axis=0)
        self._start()
        first = [(_FIRST_NOISE, 0.0), *((noise, 1.0) for noise in _NEXT_NOISE)]
        for noise, part in with_progress([*first, *[(None, _SHARE_OF_A_STEP)] * _LATER_PASSES], "Testing the ages"):
            self.noise = noise or self._noise_seen
            self._pass(part)

    @property
    def largest_heap(self) -> float:
        """The largest persistent departure of one recorded age's deaths from the pattern, in logs."""
        return float(np.abs(self._odd_ages * self.heaps).max())

    def move_to(self, values: Floats) -> None:
        """Set the true deaths, and those that would then be recorded under the present pattern."""
        self.true.move_to(values)
        self.profile = patterns.profile_near(self._terms, self._weights, self.shares.sum())
        moved = np.tensordot(self.shares, self.moves, 1) * self.profile[:, :, None, :, 0]
        # The flows are by (sex, year, recorded age, true age).
        self.flows = (np.eye(len(self.true_ages))[patterns.FURTHEST :] + moved) * self.true.deaths[:, :, None]
        self.expected = self.flows.sum(axis=-1)

    def by_coefficients(self, cells: Floats) -> Floats:
        """Convert the numbers that each term would move, by (sex, year, true age, term), to changes in the record."""
        moves = self.moves.swapaxes(0, 1).reshape(-1, len(self.true_ages))
        return np.asarray(moves @ cells).reshape(*self.recorded.shape, -1)

    def steps_for(self, changes: Floats) -> Floats:
        """The response of the true deaths' unknowns to changes in the coefficients, by (unknown, change)."""
        steps = solve_triangular(self._root, self._shared @ changes.T, lower=True, trans="T")
        return np.asarray(-steps[: self.true.size])

    def linearised(self) -> tuple[Floats, Floats, Floats, Floats]:
        """Each cell's residual, its slopes in the unknowns and in the coefficients, and its expected deaths.

        All are divided by the cell's standard error.
        """
        true, heaped = self.true, np.exp(self._odd_ages * self.heaps)[:, None]
        flows, expected = self.flows * heaped, self.expected[..., None] * heaped
        slopes = np.zeros((*self.recorded.shape, true.size + len(self.ages)))
        slopes[..., : true.terms] = flows @ true.by_terms
        np.put_along_axis(slopes, np.broadcast_to(true.terms + true.cohort[:, :, None], flows.shape), flows, axis=-1)
        slopes[..., true.size :] = expected * np.diag(self._odd_ages)
        by_pattern = self.by_coefficients(true.deaths[..., None] * self.profile) * heaped
        recorded, expected = self._pool(self.recorded[..., None].astype(float)), self._pool(expected)
        noise = np.hypot(self.noise, _YOUNG_NOISE * below_age(self.ages, *_YOUNG))[:, None]
        scale = (1 - self.odd[..., None]) / np.sqrt(expected + (noise * expected) ** 2 + 1e-4)
        # Where deaths are many times those expected, the residual is close to a log ratio, so a step cannot overshoot.
        unit = 2 * (expected + 1)
        residual = unit * np.arcsinh((recorded - expected) / unit)
        slopes, by_pattern = self._pool(slopes), self._pool(by_pattern)
        slopes *= scale
        return (
            (residual * scale).ravel(),
            slopes.reshape(scale.size, -1),
            (by_pattern * scale).reshape(scale.size, -1),
            (expected * scale).ravel(),
        )

    def _start(self) -> None:
        """Start each cohort at the size that gives its recorded deaths under the expected hazard."""
        true, seen = self.true, slice(patterns.FURTHEST, None)
        true.move_to(np.zeros(true.size))
        died, due = (
            np.bincount(true.cohort[..., seen].ravel(), (each * (1 - self.odd)).ravel(), true.size - true.terms)
            for each in (self.recorded, true.deaths[..., seen])
        )
        weight, prior = died / (1 + died * _FIRST_NOISE**2), true.prior[true.terms :, true.terms :]
        sizes = np.linalg.solve(prior + np.diag(weight + 1e-9), weight * np.log((died + 1e-9) / (due + 1e-12)))
        self.move_to(np.append(np.zeros(true.terms), sizes))

    def _pool(self, cells: Floats) -> Floats:
        """Pool an open group's deaths at the last age, since only their total is known. `cells` is overwritten."""
        total = self.pooled[:, :, None] @ cells
        cells *= 1 - self.pooled[..., None]
        cells[:, :, -1] = total[:, :, 0]
        return cells

    def _pass(self, part: float) -> None:
        """Make one pass, in which the pattern moves the share `part` of the way to its posterior mean."""
        residual, slopes, by_pattern, expected = self.linearised()
        values = np.append(self.true.values, self.heaps)
        prior = block_diag(self.true.prior, np.eye(len(self.heaps)))
        self._root = root = cholesky(slopes.T @ slopes + prior, lower=True, check_finite=False)
        self._shared = shared = solve_triangular(root, slopes.T @ by_pattern, lower=True, check_finite=False)
        score = solve_triangular(root, slopes.T @ residual - prior @ values, lower=True, check_finite=False)
        before = self.coefficients = np.outer(self.shares, np.append(1, 0 * self._weights))
        if part:
            # The true deaths are integrated out: whatever they could explain is no evidence about the pattern.
            information = by_pattern.T @ by_pattern - shared.T @ shared
            if_sound = by_pattern.T @ residual - shared.T @ score + information @ before.ravel()
            self.posterior = patterns.Posterior.of(
                if_sound.reshape(before.shape), information.reshape(before.shape * 2), self._weights
            )
            shares, in_weights = self.posterior.mean()
            self.shares, in_weights = self.shares + part * (shares - self.shares), part * in_weights
            self.coefficients = np.outer(self.shares, np.append(1, in_weights))
            self._weights = self._weights + in_weights
        change = (self.coefficients - before).ravel()
        step = solve_triangular(root, score - shared @ change, lower=True, trans="T", check_finite=False)
        by_step = slopes @ step
        self._noise_seen = self._noise(residual - by_step - by_pattern @ change, expected**2)
        values += step / np.hypot(1, (np.abs(by_step / (expected + 1)).max() / _LONGEST_STEP) ** 2)
        last = self.true.log_hazard
        self.heaps = values[self.true.size :]
        self.move_to(values[: self.true.size])
        moved = np.abs(self.true.log_hazard - last)[..., patterns.FURTHEST :]
        self.last_move = float(np.average(moved, weights=np.sqrt(self.recorded) + 1e-9))

    def _noise(self, residual: Floats, precision: Floats) -> float:
        """Estimate the overdispersion from the squared residuals, less their Poisson variance."""
        excess = precision @ (residual**2 - 1 + precision * self.noise**2)
        seen = (excess + _NOISE_WEIGHT * _NOISE**2) / (precision @ precision + _NOISE_WEIGHT)
        return float(np.sqrt(np.maximum(seen, _NOISE**2)))
