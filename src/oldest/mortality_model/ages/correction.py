"""Results of the fit of misreported ages: corrected deaths, their uncertainty, and the bias in recorded rates."""

import numpy as np

from oldest.mortality_model.ages.fit import AgeFit
from oldest.mortality_model.ages.patterns import FURTHEST
from oldest.numerics.arrays import Floats, ratio

COMPONENTS = 8  # principal components of the correction's error; the others hardly move a rate

_RECORDED = slice(FURTHEST, None)  # selects the recorded ages from the true ages
_WEIGHED = (95, 110)  # the ages whose hazards choose the components


def corrected_deaths(fit: AgeFit) -> Floats:
    """Each recorded death is shared among the true ages that it may have come from, by Bayes's rule."""
    recorded, expected, true = fit.recorded, fit.expected, fit.true.deaths[..., _RECORDED]
    # An open group was spread on the assumption that ages are accurate. It is spread again, weighted by the probability
    # that they are not.
    actual, due = ((each * fit.pooled).sum(axis=-1, keepdims=True) for each in (recorded, expected))
    respread = fit.posterior.chances.sum() * fit.pooled * (expected * ratio(actual, due, 0.0) - recorded)
    actual_to_expected = ratio(recorded + respread, expected, 1.0)
    excess = (1 - fit.odd) * (actual_to_expected - 1)
    shared = true + (excess[:, :, None] @ fit.flows[..., _RECORDED])[:, :, 0]
    return np.asarray(np.maximum((1 - fit.odd) * shared + fit.odd * true * actual_to_expected, 0))


def correction_errors(fit: AgeFit, draws: Floats) -> dict[str, Floats]:
    """The principal components of the error in the correction, from equally likely draws of the coefficients.

    `scores` are by (draw, component), with unit mean square. The rest are changes in logs, by (component, sex, ...).
    """
    changes = (draws - fit.coefficients).reshape(len(draws), -1)
    hazard = fit.true.changes(fit.steps_for(np.eye(changes.shape[1])))[0]
    weighed = hazard[:, :, (fit.true_ages >= _WEIGHED[0]) & (fit.true_ages <= _WEIGHED[1])]
    root = np.asarray(np.linalg.qr(weighed.reshape(-1, changes.shape[1]), mode="r"))
    scores = np.linalg.svd(changes @ root.T, full_matrices=False)[0][:, :COMPONENTS] * np.sqrt(len(draws))
    steps = fit.steps_for(scores.T @ changes / len(draws))
    hazard, deaths, lives = (np.moveaxis(each[:, :, _RECORDED], -1, 0) for each in fit.true.changes(steps))
    survivors = lives[:, :, -1] - np.exp(fit.true.log_hazard[:, -1, _RECORDED]) * hazard[:, :, -1]
    return {"scores": scores, "hazard": hazard, "deaths": deaths, "survivors": survivors}


def recorded_numbers(fit: AgeFit) -> tuple[Floats, Floats]:
    """The expected recorded deaths, and the exposure rebuilt from them, as linear functions of the coefficients.

    Both are by (sex, year, recorded age, column). The first column is the constant, and the others are the slopes.
    """
    true, q = fit.true, (fit.true.deaths / fit.true.lives)[..., None]
    # A life is counted at the wrong age if its death will be. The last year's rates are used for later years.
    ahead, next_year = fit.profile.copy(), np.minimum(np.arange(q.shape[1]) + 1, q.shape[1] - 1)
    for age in range(q.shape[2] - 2, -1, -1):
        ahead[:, :, age] += (1 - q[:, :, age]) * (ahead[:, next_year, age + 1] - ahead[:, :, age])
    deaths, lives = (
        np.concatenate([each[:, :, _RECORDED, None], fit.by_coefficients(each[..., None] * profile)], axis=-1)
        for each, profile in ((true.deaths, fit.profile), (true.lives, ahead))
    )
    return deaths, lives


def share_moved(fit: AgeFit, coefficients: Floats, youngest: int) -> Floats:
    """The share of deaths at true ages from `youngest` whose age is misreported, by (..., sex, year).

    The coefficients are by (..., move, term).
    """
    deaths = fit.true.deaths * (fit.true_ages >= youngest)
    by_term = (deaths[:, :, None] @ fit.profile)[:, :, 0] / deaths.sum(axis=-1)[..., None]
    return np.asarray(np.clip(np.tensordot(coefficients.sum(axis=-2), by_term, (-1, -1)), 0, 1))
