"""The ways in which ages may be misreported, and how likely each is.

A pattern has a share of deaths that are moved, a distribution of the years added, and a profile: a multiple of the
share, by sex, age and year of birth. Near one profile, the deaths moved are linear in a pattern's `coefficients`, which
are by (move, term of the profile).
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.special import expit, gamma, logit, softmax

from oldest.mortality_model.terms import leading
from oldest.numerics.arrays import Floats, Ints

FURTHEST = 15  # the most years by which an age is overstated
SOUND = 0.5  # the prior probability that ages are accurate

# The possible shares of deaths moved, at age 95 in the middle year. The prior is flat in the share's square root.
_SHARES = np.geomspace(0.005, 0.6, 56)
_SHARE_CHANCES = np.sqrt(_SHARES) / np.sqrt(_SHARES).sum()
_MOST_MOVED = 0.8  # the largest share moved at any age and year of birth

# The years added follow a Weibull law with one of these means and shapes. Or they are a round number, as when a year of
# birth is guessed.
_MEAN_YEARS, _SHAPES = (0.8, 1.5, 2.4, 3.6, 5.4, 8.0), (0.5, 0.75, 1.1, 1.8, 3.5)
_ROUND_YEARS = ((5,), (10,), (5, 10))
_UNDERSTATED = {0.0: 0.7, 0.4: 0.2, 0.75: 0.1}  # each possible share of downward moves, and its probability
_YEARS_TAKEN = 0.75 ** np.arange(10)  # relative probabilities of understating an age by 1, 2, ... years

# Standard deviations of the log share: its change for a year of age, between the sexes, and by year of birth.
_BY_AGE, _BY_SEX, _BY_BIRTH = 0.04, 0.5, 1.5
_BIRTH_SPAN, _SMALLEST_SHAPE = 15, 0.002  # the correlation span in years of birth; the smallest component kept
_SIZED_AT, _CHANGES_WITHIN = 95, (70, 105)  # ages
_SHOWN = (85, 105)  # the ages at which deaths are informative about a cohort's share


def _distributions() -> tuple[Floats, Floats]:
    """The distributions of the moves, by (distribution, move), and the prior probability of each.

    The last move is the downward one.
    """
    ends = np.arange(FURTHEST + 1)
    laws = [
        -np.diff(np.exp(-((ends * gamma(1 + 1 / shape) / mean) ** shape)))
        for mean, shape in product(_MEAN_YEARS, _SHAPES)
    ]
    laws += [1.0 * np.isin(ends[1:], years) for years in _ROUND_YEARS]
    rows = [np.append((1 - down) * law / law.sum(), down) for law, down in product(laws, _UNDERSTATED)]
    return np.array(rows), np.tile(list(_UNDERSTATED.values()), len(laws)) / len(laws)


DISTRIBUTIONS, _CHANCES = _distributions()


def moves(ages: int) -> Floats:
    """By (move, recorded age, true age): the change in the record when one death is moved. The last age is open."""
    true = np.arange(ages)
    upward = [np.eye(ages)[:, np.minimum(true + added, ages - 1)] for added in range(1, FURTHEST + 1)]
    downward = sum(odds * np.eye(ages, k=1 + taken) for taken, odds in enumerate(_YEARS_TAKEN / _YEARS_TAKEN.sum()))
    return np.asarray(np.array([*upward, downward]) - np.eye(ages))


def profile_terms(sexes: int, years: int, ages: Ints) -> Floats:
    """The terms of the profile, by (sex, year, age, term). Their weights are standard normal."""
    # A cohort that is never observed at those ages takes the share of the nearest cohort that is.
    births = np.arange(years + _SHOWN[1] - _SHOWN[0])
    born = np.clip(np.arange(years)[:, None] + _SHOWN[1] - ages, 0, births[-1])
    # The kernel is Matern 3/2, since the start of birth registration can change the share within a few years.
    apart = np.abs(births[:, None] - births) / _BIRTH_SPAN
    by_birth = leading((1 + apart) * np.exp(-apart), _SMALLEST_SHAPE)
    by_birth -= by_birth[years // 2 + _SHOWN[1] - _SIZED_AT]
    by_sex = (np.arange(sexes) - (sexes - 1) / 2)[:, None, None]
    by_age = np.clip(ages, *_CHANGES_WITHIN) - _SIZED_AT
    terms = np.broadcast_arrays(_BY_AGE * by_age, _BY_SEX * by_sex, *(_BY_BIRTH * by_birth.T[:, born]))
    return np.stack(terms, axis=-1)


def profile_near(terms: Floats, weights: Floats, share: float) -> Floats:
    """By (sex, year, age, term): the profile under those weights, and then its slope in each of them."""
    usual = np.clip(share / _MOST_MOVED, 1e-9, 1 - 1e-9)
    part = expit(logit(usual) + terms @ weights)[..., None]
    return np.asarray(np.concatenate([part, part * (1 - part) * terms], axis=-1) / usual)


@dataclass(frozen=True)
class Posterior:
    """The posterior over patterns, by (distribution, share). Given those two, the profile's weights are normal."""

    chances: Floats  # they sum to 1 less the probability that ages are accurate
    steps: Floats  # the mean change in the weights, from the point of linearisation
    axes: Floats  # the eigenvectors of their covariance, by distribution alone
    precisions: Floats  # the precision along each eigenvector

    @classmethod
    def of(cls, score: Floats, information: Floats, near: Floats) -> "Posterior":
        """The log likelihood of coefficients c, relative to accurate ages, is score @ c - c @ information @ c / 2."""
        linear, shares = (DISTRIBUTIONS @ score)[:, None], _SHARES[:, None]
        square = np.einsum("kinj,kn->kij", np.tensordot(DISTRIBUTIONS, information, 1), DISTRIBUTIONS)
        sizes, axes = np.linalg.eigh(square[:, 1:, 1:])
        precisions = 1 + shares**2 * np.maximum(sizes[:, None], 0)
        slopes = (shares * linear[..., 1:] - shares**2 * square[:, None, 0, 1:] - near) @ axes
        gains = _SHARES * linear[..., 0] - _SHARES**2 * square[:, :1, 0] / 2
        gains += ((slopes**2 / precisions - np.log(precisions)).sum(axis=-1) - near @ near) / 2
        log_odds = gains + np.log(np.outer(_CHANCES, _SHARE_CHANCES) * (1 - SOUND) / SOUND)
        chances = softmax(np.append(log_odds, 0))[:-1].reshape(log_odds.shape)
        return cls(chances, (slopes / precisions) @ axes.swapaxes(1, 2), axes, precisions)

    def mean(self) -> tuple[Floats, Floats]:
        """The mean share for each move, and the mean step in the profile's weights, weighted by the deaths moved."""
        moved = self.chances * _SHARES
        return moved.sum(axis=1) @ DISTRIBUTIONS, np.tensordot(moved, self.steps, 2) / (moved.sum() + 1e-300)

    def draws(self, count: int, random: np.random.Generator) -> Floats:
        """Equally likely coefficients, by (draw, move, term). They are zero in a draw whose ages are accurate."""
        drawn = np.searchsorted(np.cumsum(self.chances), (random.permutation(count) + 0.5) / count)
        is_sound = drawn == self.chances.size
        at = np.unravel_index(np.where(is_sound, 0, drawn), self.chances.shape)
        luck = random.standard_normal((count, self.steps.shape[-1])) / np.sqrt(self.precisions[at])
        steps = self.steps[at] + np.einsum("dij,dj->di", self.axes[at[0]], luck)
        terms = np.column_stack([np.ones(count), steps]) * (_SHARES[at[1]] * ~is_sound)[:, None]
        return np.asarray(DISTRIBUTIONS[at[0], :, None] * terms[:, None])
