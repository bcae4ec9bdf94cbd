"""Fitting ln m(age, year) = a(age) + b(age) k(year) to deaths and central exposure.

A cell that is not used has no deaths and no exposure. Every age and every year must have some deaths.
"""

from dataclasses import dataclass, replace

import numpy as np

from oldest.numerics import counts
from oldest.numerics.arrays import Floats, ratio

_MOST_STEPS = 300
_TOLERANCE = 1e-7
_RUNAWAY = -60.0  # a log rate below this is diverging to minus infinity


@dataclass(frozen=True)
class Bilinear:
    a: Floats
    b: Floats
    k: Floats
    dispersion: Floats
    converged: bool = False

    @property
    def log_rates(self) -> Floats:
        return np.asarray(self.a[:, None] + self.b[:, None] * self.k)

    def expected(self, exposure: Floats) -> Floats:
        # A cell without exposure may have any rate at all.
        return np.asarray(exposure * np.exp(np.minimum(self.log_rates, 50)))

    def identified(self) -> "Bilinear":
        """The same rates, with b summing to 1 and k to 0."""
        total, centre = self.b.sum(), self.k.mean()
        return replace(self, a=self.a + self.b * centre, b=self.b / total, k=(self.k - centre) * total)


def fit_svd(deaths: Floats, exposure: Floats) -> Bilinear:
    """Least squares on log rates, then k again so that each year's deaths are matched (Lee and Carter's two stages)."""
    used = exposure > 0
    log_rates = _log_rates(deaths, exposure)
    filled = np.where(used, log_rates, np.nanmean(log_rates, axis=1, keepdims=True))
    # Missing cells take the fitted values, repeatedly. This converges to the least-squares fit to the other cells.
    for _ in range(20 * _MOST_STEPS):
        a = filled.mean(axis=1)
        left, values, right = np.linalg.svd(filled - a[:, None], full_matrices=False)
        fit = Bilinear(a, left[:, 0], values[0] * right[0], np.zeros_like(a))
        before, filled = filled, np.where(used, log_rates, fit.log_rates)
        if np.abs(filled - before).max() < _TOLERANCE:
            k = match_deaths(fit.a, fit.b, fit.k, deaths, exposure)
            return replace(fit, k=k, converged=bool(np.isfinite(k).all()))
    return fit


def match_deaths(a: Floats, b: Floats, k: Floats, deaths: Floats, exposure: Floats) -> Floats:
    """For each year, the index near `k` at which expected deaths total the actual; NaN if there is none."""
    with np.errstate(all="ignore"):
        for _ in range(50):
            mean = exposure * np.exp(a[:, None] + b[:, None] * k)
            gap = np.log(deaths.sum(axis=0) / mean.sum(axis=0))
            if np.abs(gap).max() < 1e-12:
                break
            k = k + gap * mean.sum(axis=0) / (b @ mean)
    return np.where(np.abs(gap) < 1e-9, k, np.nan)


def starting_points(deaths: Floats, exposure: Floats) -> list[Bilinear]:
    """Starts that differ enough to find the highest of the several maxima that noisy data can have."""
    a = np.log(deaths.sum(axis=1) / exposure.sum(axis=1))
    mean, poisson = exposure * np.exp(a)[:, None], np.zeros_like(a)
    starts = [Bilinear(a, np.ones_like(a), np.log(deaths.sum(axis=0) / mean.sum(axis=0)), poisson)]
    excess = np.nan_to_num(_log_rates(deaths, exposure) - a[:, None])
    patterns = np.linalg.svd(excess * np.sqrt(mean), full_matrices=False)[2][:2]
    for k in (*patterns, np.linspace(1, -1, deaths.shape[1])):
        starts.append(Bilinear(a, ratio((mean * excess) @ k, mean @ k**2, 0.0), k, poisson))
    return starts


def maximise(deaths: Floats, exposure: Floats, start: Bilinear, *, dispersed: bool) -> Bilinear:
    """The maximum of the likelihood that is uphill of `start`, by Newton's method on a, b and k together.

    The fit has converged when a full step moves no rate. A small gain in likelihood would prove nothing, since a slow
    climb or a rate tending to zero also gives one.
    """
    fit, used = replace(start, converged=False), exposure > 0
    with np.errstate(all="ignore"):
        for _ in range(_MOST_STEPS):
            mean, log_rates, moved = fit.expected(exposure), fit.log_rates, 0.0
            if dispersed:
                dispersion, moved = counts.improve_dispersion(deaths, mean, fit.dispersion)
                fit = replace(fit, dispersion=dispersion)
            if (step := _newton_step(deaths, mean, fit)) is None:
                break
            height = _height(deaths, mean, fit)
            for share in 0.5 ** np.arange(30):
                trial = replace(fit, a=fit.a + share * step[0], b=fit.b + share * step[1], k=fit.k + share * step[2])
                if _height(deaths, trial.expected(exposure), trial) >= height - 1e-13 * abs(height):
                    break
            else:
                break
            fit = trial
            if fit.log_rates[used].min() < _RUNAWAY:
                break
            # The dispersions' derivatives are numerical, so they settle to fewer digits.
            if share == 1 and moved < 1e-4 and np.abs(fit.log_rates - log_rates)[used].max() < 10 * _TOLERANCE:
                return replace(fit, converged=True)
    return fit


def _log_rates(deaths: Floats, exposure: Floats) -> Floats:
    """The crude log rates, with half a death where there were none, and NaN where nobody was exposed."""
    return np.log(ratio(np.where(deaths > 0, deaths, 0.5), exposure))


def _height(deaths: Floats, mean: Floats, fit: Bilinear) -> float:
    return float((deaths * fit.log_rates - counts.mean_terms(deaths, mean, fit.dispersion)).sum())


def _newton_step(deaths: Floats, mean: Floats, fit: Bilinear) -> tuple[Floats, Floats, Floats] | None:
    """Newton's step.

    In the Hessian each age's a and b interact only with k, so they are eliminated to leave one equation a year.
    """
    b, k, alpha = fit.b, fit.k, fit.dispersion[:, None]
    spread = 1 + alpha * mean
    score, weight = (deaths - mean) / spread, mean * (1 + alpha * deaths) / spread**2
    # About each age's own weighted mean of k, its a and b are uncorrelated.
    info_a = weight.sum(axis=1)
    centre = weight @ k / info_a
    centred = k - centre[:, None]
    info_b = (weight * centred**2).sum(axis=1)
    score_a, score_b = score.sum(axis=1), (score * centred).sum(axis=1)
    cross_a = weight * b[:, None]
    info_k = b @ cross_a
    # Shifting or stretching k changes no rate, so those two directions are held.
    held = np.column_stack([np.ones_like(k), k - k.mean()])
    held /= np.linalg.norm(held, axis=0)
    free = np.eye(len(k)) - held @ held.T
    # Far from the maximum the Hessian may be indefinite. It is definite without its term in the residuals.
    for cross_b in (cross_a * centred - score, cross_a * centred):
        system = np.diag(info_k) - (cross_a.T / info_a) @ cross_a - (cross_b.T / info_b) @ cross_b
        system = free @ system @ free + info_k.mean() * held @ held.T
        if not np.isfinite(system).all():
            return None
        try:
            np.linalg.cholesky(system)
            dk = np.linalg.solve(
                system, free @ (b @ score - (score_a / info_a) @ cross_a - (score_b / info_b) @ cross_b)
            )
        except np.linalg.LinAlgError:
            continue
        db = (score_b - cross_b @ dk) / info_b
        return (score_a - cross_a @ dk) / info_a - centre * db, db, dk
    return None
