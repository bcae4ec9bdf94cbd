"""The long-range model fitted to deaths and central exposure, by Poisson likelihood."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import cho_solve, cholesky
from scipy.linalg.lapack import dtrtri

from oldest.errors import OldestError
from oldest.mortality_model.design import Design
from oldest.mortality_model.long_range import ADAPTING, SWINGS, LongRange, expected_log_rates, long_range_terms
from oldest.mortality_model.shocks import CALM, likeliest_run
from oldest.mortality_model.terms import Grid, Term
from oldest.numerics.arrays import Flags, Floats, ratio

# Of a cell's log rate about the model, beyond Poisson chance.
USUAL_STRAY, _LEAST_STRAY, _STRAY_SPAN = 0.008, 0.004, 5.0
_USUAL_CELLS = 10  # the usual stray counts as this many cells that show it exactly
_MOST_RUNS = 4
_STEADY_BELOW = 85  # among the oldest alone, a steady drift is as often that of better-recorded ages
_SURELY_STEADY = 3.0  # the log of how many times likelier the deaths must be
_MOST_STEPS, _SETTLED = 60, 0.02  # in standard errors of a cell


@dataclass(frozen=True)
class SurfaceFit:
    design: Design
    terms: dict[str, Term]
    expected: Floats  # log m before any deaths are seen, by (sex, year, age) to the horizon
    weights: Floats
    root: Floats  # R such that R'R is their covariance
    sizes: dict[str, float]  # each term's variance, against its usual one
    stray: Floats  # by age
    aside: Flags  # the years left out, named or found
    for_errors: "SurfaceFit | None" = None  # a steady pace sets the best estimate, but may end as any nation's has

    def weights_of(self, name: str) -> Flags:
        return np.asarray(self.design.term == list(self.terms).index(name))

    def part(self, *names: str) -> Floats:
        """The sum of those terms in the cells of the data."""
        return self.design.times(self.weights * np.any([self.weights_of(name) for name in names], axis=0))


def fit_surface(
    deaths: Floats,
    exposure: Floats,
    grid: Grid,
    sexes: Sequence[str],
    constants: LongRange,
    *,
    aside: Flags,
    find: bool = True,
    exposure_errors: Floats | None = None,
) -> SurfaceFit:
    """Arrays are (sex, year, age), with no exposure where a cell is missing.

    `exposure_errors` are patterns in the log of the exposure, along a last axis, with standard normal weights.
    """
    terms = long_range_terms(grid, sexes, constants)
    expected = expected_log_rates(grid, sexes)
    climb = _Climb(Design(grid, list(terms.values()), exposure_errors), list(terms), deaths, exposure, expected)
    found = aside
    if find:
        # A pandemic left in would swell the sizes until it passed for usual; a rough population needs them swollen.
        climb.settle(aside, adapt=False)
        found = climb.large_shocks(aside)
    climb.settle(found)
    if (found != aside).any():
        run = np.cumsum(np.diff(found, prepend=False))
        still = aside | found & np.isin(run, run[climb.large_shocks(aside) & ~aside])
        if (still != found).any():
            climb.settle(found := still)
    usual = climb.result(terms, expected, found)
    if grid.ages[0] < _STEADY_BELOW:
        terms = long_range_terms(grid, sexes, constants, steady=True)
        steady = _Climb(Design(grid, list(terms.values()), exposure_errors), list(terms), deaths, exposure, expected)
        if steady.is_surely_steady(climb, found):
            steady.settle(found)
            return replace(steady.result(terms, expected, found), for_errors=usual)
    return usual


class _Climb:
    """Fisher scoring for the weights, in turn with MacKay's update of the terms' sizes and a moment for the stray."""

    def __init__(self, design: Design, names: list[str], deaths: Floats, exposure: Floats, expected: Floats) -> None:
        self.design, self.names, self.deaths, self.exposure = design, names, deaths, exposure
        self.expected = expected[:, : design.grid.years]
        self.sizes = np.ones(len(names) + 1)  # the last is for the errors of exposure
        self.stray = np.full(deaths.shape[-1], USUAL_STRAY)
        self.weights: Floats = np.zeros(len(design.term))
        self.root: Floats = np.eye(0)
        self._weighed_by: Floats = np.zeros(deaths.shape)
        self._normal: Floats = np.eye(0)
        # Few deaths start from their age's level, and many from their own.
        usual = exposure * np.exp(self.expected)
        usual *= (deaths.sum(axis=1, keepdims=True) + 0.5) / (usual.sum(axis=1, keepdims=True) + 0.5)
        self.log_m = np.log(ratio(usual * (deaths + 5) / (usual + 5), exposure, 1.0))

    def settle(self, aside: Flags, *, adapt: bool = True) -> None:
        for _ in range(_MOST_STEPS):
            weight, response = self._working(aside)
            sizes = self.sizes[self.design.term]
            self.weights, self.root = _solved(*self._equations(weight, response), sizes)
            step = self.expected + self.design.times(self.weights) - self.log_m
            self.log_m += np.where(weight > 0, np.clip(step, -1, 1), step)
            moved = np.sqrt((weight * step**2).sum() / (weight > 0).sum())
            if adapt:
                moved = max(moved, self._adapt(weight) / 5)
            if moved < _SETTLED * (1 if adapt else 10):
                return
        raise OldestError(
            "the deaths follow no smooth surface of rates",
            remedy="Check the exposure, or leave out the odd ages or years with `ages` or `years`.",
        )

    def result(self, terms: dict[str, Term], expected: Floats, aside: Flags) -> SurfaceFit:
        sizes = {name: float(size) for name, size in zip(terms, self.sizes, strict=False)}
        return SurfaceFit(self.design, terms, expected, self.weights, self.root, sizes, self.stray, aside)

    def is_surely_steady(self, usual: "_Climb", aside: Flags) -> bool:
        """Take up from the `usual` fit with next to no swings, and say whether that explains the deaths better."""
        self.log_m, self.stray = usual.log_m.copy(), usual.stray
        settled = dict(zip(usual.names, usual.sizes, strict=False))
        swinging = np.array([*(settled.get(name, 1e-9) for name in self.names), 1.0])
        self.sizes = np.array([*(CALM if name in SWINGS else settled.get(name, 1.0) for name in self.names), 1.0])
        normal, projected = self._equations(*self._working(aside))
        calm, rough = (_evidence(normal, projected, each[self.design.term]) for each in (self.sizes, swinging))
        return calm - rough > _SURELY_STEADY

    def large_shocks(self, named: Flags) -> Flags:
        place, aside = self.names.index("shock"), named.copy()
        own, size = self.design.term == place, np.sqrt(self.sizes[place])
        year, _, shape = self.design.products[place]
        upward = np.sign(self.design.terms[place].by_age.sum(axis=0))[shape]
        for _ in range(_MOST_RUNS):
            weights, root = _solved(*self._equations(*self._working(aside)), self.sizes[self.design.term])
            if not len(run := likeliest_run(weights[own] * upward / size, root[:, own] * upward / size, year, ~aside)):
                break
            aside[run] = True
        return aside

    def _equations(self, weight: Floats, response: Floats) -> tuple[Floats, Floats]:
        """The normal matrix is the costly part. One made for nearly these weights leads to the same maximum."""
        if not np.allclose(weight, self._weighed_by, rtol=0.1, atol=0):
            self._weighed_by, self._normal = weight, self.design.normal(weight)
        left = self.design.project(weight * (response - self.design.times(self.weights)))
        return self._normal, self._normal @ self.weights + left

    def _working(self, aside: Flags) -> tuple[Floats, Floats]:
        mean = self.exposure * np.exp(self.log_m) * ~aside[:, None]
        return mean / (1 + mean * self.stray**2), self.log_m - self.expected + ratio(self.deaths - mean, mean, 0.0)

    def _adapt(self, weight: Floats) -> float:
        """Returns the largest change in the log of a variance."""
        before = np.log(np.append(self.sizes, self.stray**2))
        known = 1 - (self.root**2).sum(axis=0) / self.sizes[self.design.term]
        for place, name in enumerate(self.names):
            if name in ADAPTING:
                own, (least, count) = self.design.term == place, ADAPTING[name]
                self.sizes[place] = max(((self.weights[own] ** 2).sum() + count) / (known[own].sum() + count), least)
        mean, used = self.exposure * np.exp(self.log_m), weight > 0
        spare = max(1 - known.sum() / used.sum(), 0.2)
        excess = ratio((self.deaths - mean) ** 2 / spare - mean, mean**2, 0.0)
        ages = self.design.grid.ages
        near, usual = np.exp(-0.5 * ((ages[:, None] - ages) / _STRAY_SPAN) ** 2), _USUAL_CELLS / 0.03**4
        stray = (near @ (weight**2 * excess).sum(axis=(0, 1)) + usual * USUAL_STRAY**2) / (
            near @ (weight**2).sum(axis=(0, 1)) + usual
        )
        # Half a step: the weights of the cells depend on the stray, and a whole one can swing to and fro.
        self.stray = np.sqrt((self.stray**2 + np.clip(stray, _LEAST_STRAY**2, 1)) / 2)
        return float(np.abs(np.log(np.append(self.sizes, self.stray**2)) - before).max())


def _evidence(normal: Floats, projected: Floats, sizes: Floats) -> float:
    """The log likelihood with the weights integrated out, up to a constant."""
    factor = cholesky(normal + np.diag(1 / sizes), lower=True, check_finite=False, overwrite_a=True)
    explained = projected @ cho_solve((factor, True), projected, check_finite=False)
    return float((explained - np.log(sizes).sum()) / 2 - np.log(np.diag(factor)).sum())


def _solved(normal: Floats, projected: Floats, sizes: Floats) -> tuple[Floats, Floats]:
    factor = cholesky(normal + np.diag(1 / sizes), lower=True, check_finite=False, overwrite_a=True)
    return cho_solve((factor, True), projected, check_finite=False), dtrtri(factor, lower=1)[0]
