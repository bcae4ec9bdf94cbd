"""The oldest ages of each year, smoothed as in HMD's Methods Protocol, version 6. Arrays are by (sex, year, age)."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from oldest.basis.observation import OPEN_AGE
from oldest.numerics.arrays import Flags, Floats, Ints, ratio

FITTED_FROM = 80
LAST_NEEDED = FITTED_FROM + 4  # the last single age needed, so that the curve is fitted to five

_ALWAYS_FROM, _FEW_DEATHS = 95, 100
# A vague prior on the logit of m at 80 and the log of its slope. It matters only where a year has very few deaths.
_USUAL, _SPREAD = np.array([logit(0.07), np.log(0.11)]), np.array([2.0, 0.7])
_PASSES, _LONGEST_STEP = 40, 0.5


def is_smoothed(deaths: Floats, ages: Ints) -> Flags:
    """Which cells are smoothed, by (year, age).

    Smoothing starts at the first age from 80 at which either sex has 100 deaths or fewer, and at 95 at the latest.
    """
    few = ~(deaths > _FEW_DEATHS).all(axis=0) | (ages >= _ALWAYS_FROM)
    return np.asarray(np.logical_or.accumulate(few & (ages >= FITTED_FROM), axis=-1))


@dataclass(frozen=True)
class Kannisto:
    """A logistic curve of m for each sex and year, by Poisson likelihood."""

    m: Floats
    errors: Floats  # (..., age, parameter): standard errors in ln m, for independent parameters
    weights: Floats  # each cell's expected deaths, if it was fitted

    @classmethod
    def fitted(cls, deaths: Floats, exposure: Floats, ages: Ints) -> "Kannisto":
        used = (ages >= FITTED_FROM) & (exposure > 0) & ~np.isnan(deaths)
        deaths, exposure = np.where(used, deaths, 0), np.where(used, exposure, 0)
        middles = np.minimum(ages, OPEN_AGE) + 0.5 - FITTED_FROM
        values = np.tile(_USUAL, (*deaths.shape[:-1], 1))
        for _ in range(_PASSES):
            rise = np.exp(values[..., 1:]) * middles
            m = expit(values[..., :1] + rise)
            slopes = (1 - m)[..., None] * np.stack([np.ones_like(rise), rise], axis=-1)
            information = np.einsum("...a,...ai,...aj->...ij", exposure * m, slopes, slopes) + np.diag(_SPREAD**-2)
            score = np.einsum("...a,...ai->...i", deaths - exposure * m, slopes) - (values - _USUAL) / _SPREAD**2
            step = np.linalg.solve(information, score[..., None])[..., 0]
            values += step / np.maximum(np.abs(step).max(axis=-1, keepdims=True) / _LONGEST_STEP, 1)
        return cls(m, slopes @ np.linalg.cholesky(np.linalg.inv(information)), exposure * m)

    def response(self, changes: Floats) -> Floats:
        """How ln m would move, had the log of each cell's own rate moved by `changes`, which are by (any, ...)."""
        gradient = np.einsum("k...a,...ai->k...i", changes * self.weights, self.errors)
        return np.asarray(np.einsum("k...i,...ai->k...a", gradient, self.errors))


def sex_shares(exposure: Floats, ages: Ints, smoothed: Flags) -> Floats:
    """Each sex's share of the lives. Where rates are smoothed, the logit of the share is a parabola in age."""
    lives = np.nan_to_num(exposure)
    shares = ratio(lives, lives.sum(axis=0), 1 / len(lives))
    for year in range(lives.shape[1] * (len(lives) == 2)):
        used = (ages >= FITTED_FROM) & (lives[:, year] > 0).all(axis=0)
        if used.any():
            weights, degree = np.sqrt(lives[:, year, used].sum(axis=0)), min(2, used.sum() - 1)
            curve = np.polyfit(ages[used] - FITTED_FROM, logit(shares[0, year, used]), degree, w=weights)
            first = expit(np.polyval(curve, np.minimum(ages, ages[used][-1]) - FITTED_FROM))
            shares[:, year] = np.where(smoothed[year], [first, 1 - first], shares[:, year])
    return shares
