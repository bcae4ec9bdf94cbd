"""A fit's paths over past and future years: the best estimate, and equally likely errors in it."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cholesky
from scipy.special import gammaincinv, ndtr, ndtri

from oldest.mortality_model.constants import PERSISTENCE, SLIGHT_TURN, TOP_CAUTION_AGES
from oldest.mortality_model.fit import Fit
from oldest.mortality_model.ratio import OWN_MOVES
from oldest.mortality_model.terms import LARGE, PASSING, Clock, expected_log_hazard
from oldest.numerics.arrays import Floats, ratio, smoothstep

_ALL = slice(None)
_FURTHEST = 3  # the furthest that a draw can be from the best estimate, in the log of a cohort's survivors


@dataclass(frozen=True)
class Paths:
    """Some terms, or sums of them, as weights by (..., time, sex and shape), each under its name and clock."""

    fit: Fit
    horizon: int
    weights: dict[tuple[str, Clock], Floats]

    def cells(self, *names: str, years: slice = _ALL, ages: slice = _ALL) -> Floats:
        """The sum of the named terms, or of all terms, by (..., sex, year, age)."""
        by_clock: dict[Clock, Floats] = {}
        for (name, clock), weights in self.weights.items():
            if name in names or not names:
                by_clock[clock] = by_clock.get(clock, 0) + weights
        layout = self.fit.layout
        return np.asarray(sum(layout.cells(each, clock, self.horizon, years, ages) for clock, each in by_clock.items()))


def best_terms(fit: Fit, horizon: int) -> Paths:
    return Paths(
        fit, horizon, {(name, term.clock): fit.best_weights(name, horizon) for name, term in fit.terms.items()}
    )


def underlying(fit: Fit, horizon: int) -> Floats:
    """The log hazard without temporary shocks, by (sex, year, age)."""
    lasting = [name for name in fit.terms if name not in PASSING]
    return expected_log_hazard(fit.grid, fit.constants, fit.step, horizon) + best_terms(fit, horizon).cells(*lasting)


def draw_errors(fit: Fit, horizon: int, count: int, random: np.random.Generator) -> Paths:
    """Draw errors in the "underlying" level and in each temporary term. Antithetic pairs centre them exactly.

    Each error is a true surface drawn from the prior, less the estimate that the fit would make from its data. The
    error in a parent's fit is part of that true surface.
    """
    layout, half = fit.layout, (count + 1) // 2
    seen = random.standard_normal((half, layout.size)) @ cholesky(fit.noise, check_finite=False)
    seen[:, layout.errors] += random.standard_normal((half, len(layout.errors)))
    truth: dict[tuple[str, Clock], Floats] = {}

    def add(key: tuple[str, Clock], drawn: Floats) -> None:
        seen[:, layout.place[key[1]]] += drawn[:, : layout.shape[key[1]][0]].reshape(half, -1)
        truth[key] = truth.get(key, 0) + drawn

    for name, term in fit.terms_to(horizon).items():
        variances = impulse_variances(fit, name, term.course.shape[1])
        impulses = random.standard_normal((len(variances), half, term.shapes.shape[-1]), dtype=np.float32)
        drawn = np.tensordot((term.course * np.sqrt(variances)).astype("f4"), impulses, 1) @ fit.shapes[name].T
        add((_part(name), term.clock), drawn.swapaxes(0, 1))
    if fit.parent:
        taken = {(_part(name), term.clock): fit.taken(name) for name, term in fit.terms.items()}
        for key, errors in draw_errors(fit.parent, horizon, count, random).weights.items():
            add(key, taken[key] * errors[:half])
    weighted_residual = seen @ fit.precision
    for name, term in fit.terms.items():
        truth[_part(name), term.clock] -= fit.term_mean(name, horizon, weighted_residual)
    return Paths(fit, horizon, {key: np.concatenate([each, -each], dtype="f4")[:count] for key, each in truth.items()})


def usual_shocks(fit: Fit, years: int, count: int, random: np.random.Generator, ages: slice) -> Floats:
    """Draw new usual shocks, with each cell's overdispersion, by (draw, sex, year, age)."""
    shapes = np.dstack([np.sqrt(each.sizes["shock"]) * each.terms["shock"].shapes[:, ages] for each in fit.lineage()])
    half = random.standard_normal((count // 2, 1, years, shapes.shape[-1])) @ shapes.swapaxes(1, 2)
    half += fit.overdispersion[ages] * random.standard_normal(half.shape)
    return np.concatenate([half, -half])


def survivors(fit: Fit) -> Floats:
    """Those who outlive the last year, by (sex, age on its first day)."""
    return np.asarray(fit.survivors[:, fit.grid.times("cohort")[-1]])


def draw_survivors(fit: Fit, errors: Paths, random: np.random.Generator) -> Floats:
    """Draw survivors by (draw, sex, age). The error in the hazards scales each cohort, and random error is added."""
    living, best = fit.grid.times("cohort")[-1], survivors(fit)
    more = fit.by_cohort(fit.unknown.closing(-errors.cells(years=slice(fit.grid.years))))
    places = np.arange(fit.survivors.size).reshape(fit.survivors.shape)[:, living].ravel()
    spread = fit.unknown.spread[np.ix_(places, places)] + 1e-12 * np.eye(len(places))
    sds = np.sqrt(np.diag(spread))
    # Official counts make the cohorts' random errors correlated.
    luck = ndtri(random.random((len(more), best.size))) @ cholesky(spread / np.outer(sds, sds))
    shape = np.clip((best / sds.reshape(best.shape)) ** 2, 1e-9, 1e9)
    by_chance = gammaincinv(shape, ndtr(luck).reshape(-1, *best.shape)) / shape
    drawn = best * np.exp(np.clip(ratio(more[..., living], best, 0.0), -_FURTHEST, _FURTHEST)) * by_chance
    if fit.evidence.counts:
        top = smoothstep(np.arange(fit.grid.first_age, fit.grid.last_age + 1), *TOP_CAUTION_AGES)
        drawn = np.maximum(drawn + (fit.count_errors.top_caution - 1) * top * (drawn - best), 0)
    return np.asarray(drawn.round(3))  # otherwise a tiny fraction of a life would count as reaching an age


def _part(name: str) -> str:
    return LARGE[0] if name in LARGE else name if name in PASSING else "underlying"


def impulse_variances(fit: Fit, name: str, impulses: int) -> Floats:
    """The variances of a term's impulses, past and future.

    No new large shock is drawn, but a run of them may continue. Future fluctuations in the trend have their full prior
    variance, however calm the past was.
    """
    past = fit.variances(name)
    ahead = np.arange(1, impulses - len(past) + 1)
    if name in LARGE:
        return np.append(past, np.expm1(np.log1p(fit.large[LARGE.index(name), -1]) * PERSISTENCE**ahead))
    if name == "turn":
        slight = SLIGHT_TURN * fit.sizes["pace"] * fit.sizes.get(OWN_MOVES, 1.0)
        return np.asarray(np.pad(past + fit.further_turns(), (0, len(ahead))) + slight)
    sizes = [fit.sizes[size] for size in fit.terms[name].sizes if size != "swings"]
    return np.append(past, np.full(len(ahead), np.prod(sizes)))
