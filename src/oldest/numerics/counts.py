"""Deaths as negative binomial counts, of variance mean + dispersion * mean^2. A dispersion of 0 is Poisson.

Arrays are (age, year), with one dispersion an age. A cell that is not used has no deaths and a mean of 0.
"""

import numpy as np
from scipy.special import gammaln, xlogy

from oldest.numerics.arrays import Floats

# Stands for a dispersion of 0 in divisions; the formulae below lose no digits there.
_TINY = 1e-30
_STIRLING_FROM = 30.0


def log_likelihood(deaths: Floats, mean: Floats, dispersion: Floats) -> float:
    """The full log likelihood, including the term in ln d!."""
    rest = xlogy(deaths, mean) - gammaln(deaths + 1)
    if not dispersion.any():
        return float((rest - mean).sum())
    return float(rest.sum() + _dispersion_terms(deaths, mean, dispersion).sum())


def deviance(deaths: Floats, mean: Floats, dispersion: Floats) -> float:
    return 2 * (log_likelihood(deaths, deaths, dispersion) - log_likelihood(deaths, mean, dispersion))


def mean_terms(deaths: Floats, mean: Floats, dispersion: Floats) -> Floats:
    """The term that is subtracted from d ln(mean) in each cell's log likelihood. For Poisson counts it is the mean."""
    if not dispersion.any():
        return mean
    alpha = np.maximum(dispersion, _TINY)[:, None]
    return np.asarray((deaths + 1 / alpha) * np.log1p(alpha * mean))


def improve_dispersion(deaths: Floats, mean: Floats, dispersion: Floats) -> tuple[Floats, float]:
    """One Newton step towards each age's most likely dispersion, which may be 0, and the largest step taken."""
    # In the log of the variance's ratio to Poisson's, the likelihood is near a parabola and the bound is at 0.
    typical = mean.mean(axis=1)
    now, gap = np.log1p(dispersion * typical), 1e-3

    def at(point: Floats) -> Floats:
        return _dispersion_terms(deaths, mean, np.expm1(point) / typical)

    here, near, far = at(now), at(now + gap), at(now + 2 * gap)
    slope, bend = (4 * near - 3 * here - far) / (2 * gap), (2 * near - here - far) / gap**2
    step = np.maximum(np.clip(slope / np.maximum(bend, 1e-6), -1, 1), -now)
    for _ in range(20):
        if np.abs(step).max() < 0.05 or not (worse := at(now + step) < here - 1e-7).any():
            break
        step = np.where(worse, step / 2, step)
    return np.expm1(now + step) / typical, float(np.abs(step).max())


def moment_dispersion(deaths: Floats, mean: Floats) -> Floats:
    """A rough dispersion for each age, to start from."""
    return np.asarray(np.maximum(((deaths - mean) ** 2 - mean).sum(axis=1) / (mean**2).sum(axis=1), 0))


def draw_deaths(mean: Floats, dispersion: Floats, random: np.random.Generator) -> Floats:
    """Poisson counts whose means vary by a gamma factor. `dispersion` must broadcast against `mean`."""
    if dispersion.any():
        alpha = np.maximum(dispersion, _TINY)
        mean = random.gamma(1 / alpha, alpha * mean)
    return np.asarray(random.poisson(mean), dtype=float)


def _dispersion_terms(deaths: Floats, mean: Floats, dispersion: Floats) -> Floats:
    """For each age, all of the log-likelihood that depends on its dispersion."""
    size = 1 / np.maximum(dispersion, _TINY)[:, None]
    # This is ln Gamma(d + r) - ln Gamma(r) - d ln r. Near Poisson r is huge, and the plain difference loses every
    # digit.
    rising = (deaths + size - 0.5) * np.log1p(deaths / size) - deaths + _stirling(deaths + size) - _stirling(size)
    if (small := size[:, 0] < _STIRLING_FROM).any():
        rising[small] = (
            gammaln(deaths[small] + size[small]) - gammaln(size[small]) - deaths[small] * np.log(size[small])
        )
    return np.asarray((rising - (deaths + size) * np.log1p(mean / size)).sum(axis=1))


def _stirling(value: Floats) -> Floats:
    square = 1 / (value * value)
    return np.asarray((1 / 12 - square * (1 / 360 - square / 1260)) / value)
