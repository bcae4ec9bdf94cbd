"""What a fit of the ages gives: the deaths at their true ages, the error in that, and the fault in the record."""

import numpy as np

from oldest.mortality_model.ages.fit import AgeFit
from oldest.mortality_model.ages.patterns import FURTHEST
from oldest.numerics.arrays import Floats, ratio

COMPONENTS = 8  # of the error in the correction. The rest hardly move a rate

_RECORDED = slice(FURTHEST, None)  # among the true ages
_WEIGHED = (95, 110)  # the ages whose hazards choose the components


def corrected_deaths(fit: AgeFit) -> Floats:
    """Each recorded death is shared among the true ages that it may have come from, by Bayes's rule."""
    recorded, expected, true = fit.recorded, fit.expected, fit.true.deaths[..., _RECORDED]
    # An open group was spread as if its ages were sound. In so far as they are not, it is spread again.
    actual, due = ((each * fit.pooled).sum(axis=-1, keepdims=True) for each in (recorded, expected))
    respread = fit.posterior.chances.sum() * fit.pooled * (expected * ratio(actual, due, 0.0) - recorded)
    actual_to_expected = ratio(recorded + respread, expected, 1.0)
    excess = (1 - fit.odd) * (actual_to_expected - 1)
    shared = true + (excess[:, :, None] @ fit.flows[..., _RECORDED])[:, :, 0]
    return np.asarray(np.maximum((1 - fit.odd) * shared + fit.odd * true * actual_to_expected, 0))


def correction_errors(fit: AgeFit, draws: Floats) -> dict[str, Floats]:
    """The principal components of what other patterns would change, from equally likely coefficients.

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
    """The deaths, and the lives that they would rebuild, by (sex, year, recorded age, 1 and then each coefficient)."""
    true, q = fit.true, (fit.true.deaths / fit.true.lives)[..., None]
    # A life is moved if its death will be. The last year's rates stand for those after it.
    ahead, next_year = fit.profile.copy(), np.minimum(np.arange(q.shape[1]) + 1, q.shape[1] - 1)
    for age in range(q.shape[2] - 2, -1, -1):
        ahead[:, :, age] += (1 - q[:, :, age]) * (ahead[:, next_year, age + 1] - ahead[:, :, age])
    deaths, lives = (
        np.concatenate([each[:, :, _RECORDED, None], fit.by_coefficients(each[..., None] * profile)], axis=-1)
        for each, profile in ((true.deaths, fit.profile), (true.lives, ahead))
    )
    return deaths, lives


def share_moved(fit: AgeFit, coefficients: Floats, youngest: int) -> Floats:
    """Of the deaths truly at that age or more, by (..., sex, year), from coefficients by (..., move, term)."""
    deaths = fit.true.deaths * (fit.true_ages >= youngest)
    by_term = (deaths[:, :, None] @ fit.profile)[:, :, 0] / deaths.sum(axis=-1)[..., None]
    return np.asarray(np.clip(np.tensordot(coefficients.sum(axis=-2), by_term, (-1, -1)), 0, 1))
