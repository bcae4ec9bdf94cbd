"""Estimates of the terms' variance multipliers ("sizes") from a population's deaths. Each is smooth in the data.

A `score` is the slope of the log likelihood in a term's impulses, and `information` is its curvature. In both, every
term is integrated out at its current variance.
"""

import numpy as np
from scipy.special import softmax

from oldest.mortality_model.constants import (
    EARLIER_TURN,
    LARGE_CHANCES,
    LARGE_SIZES,
    LEAST_OVERDISPERSION,
    ONSET,
    OVERDISPERSION_PRIOR_WEIGHT,
    OVERDISPERSION_SPAN,
    PERSISTENCE,
    SLIGHT_SHAPE,
    TREND_LIKELIHOOD_POWER,
    TREND_MODELS,
    TURN,
    USUAL_OVERDISPERSION,
)
from oldest.numerics.arrays import Floats


def usual_size(size: float, squared_scores: float, information: float, count: float) -> float:
    """MacKay's update of a variance multiplier. Its prior value of 1 has the weight of `count` observed impulses."""
    return (size**2 * squared_scores + count) / (size * information + count)


def large_shocks(score: Floats, information: Floats, now: Floats) -> tuple[Floats, Floats]:
    """Each year's chance of a large shock; and by (part, year), the mean of log(1 + variance) of its level and shape.

    The level is the first of the shapes, and `now` has both parts' variances. Large shocks come in runs, so each year
    is weighed with its neighbours, as in a hidden Markov chain.
    """
    sizes = np.array([(0.0, 0.0), *((size, size * share) for share in (1, SLIGHT_SHAPE) for size in LARGE_SIZES)])
    # The gain in log likelihood, by (year, size), if just that year's variances were changed.
    change = (sizes - now.T[:, None])[..., np.minimum(np.arange(score.shape[1]), 1)]
    swollen = np.eye(score.shape[1]) + change[..., None] * information[:, None]
    explained = score[:, None] * np.linalg.solve(swollen, (change * score[:, None])[..., None])[..., 0]
    likelihood = softmax((explained.sum(axis=-1) - np.linalg.slogdet(swollen)[1]) / 2, axis=1) + 1e-300
    by_size = likelihood[:, 1:] * np.tile(LARGE_CHANCES, 2) / 2
    moves = np.array([[1 - ONSET, ONSET], [1 - PERSISTENCE, PERSISTENCE]])
    moves = moves * np.column_stack([likelihood[:, 0], by_size.sum(axis=1)])[:, None]
    before, after = [np.array([1.0, 0.0])], [np.ones(2)]
    for onward, backward in zip(moves, moves[::-1], strict=True):
        before.append((step := before[-1] @ onward) / step.sum())
        after.append((step := backward @ after[-1]) / step.sum())
    weights = np.array(before[1:]) * after[-2::-1]
    chance = weights[:, 1] / weights.sum(axis=1)
    return chance, chance * (by_size @ np.log1p(sizes[1:])).T / by_size.sum(axis=1)


def among_trend_models(log_likelihoods: list[float]) -> dict[str, float]:
    """The variance multipliers of the `TREND_MODELS`, averaged by each model's posterior probability.

    The mean is of fourth roots, since a trend's freedom to bend goes as the fourth root of its variance.
    """
    chances, sizes = zip(*TREND_MODELS.values(), strict=True)
    weights = softmax(np.log(chances) + TREND_LIKELIHOOD_POWER * np.array(log_likelihoods))
    return {name: float(weights @ [each[name] ** 0.25 for each in sizes]) ** 4 for name in sizes[0]}


def own_moves(correlations: tuple[float, ...], log_likelihoods: list[float]) -> float:
    """1 less the square of the mean correlation with a parent, each weighted by how likely it is."""
    return float(1 - (softmax(log_likelihoods) @ correlations) ** 2)


def further_turns(score: Floats, information: Floats) -> Floats:
    """For each year, the mean square of a change of trend that the fit has not followed. At most one is assumed."""
    mean = score / (1 + information)
    odds = (score * mean - np.log1p(information)) / 2 + np.log(np.where(np.arange(len(score)), TURN, EARLIER_TURN))
    return np.asarray(softmax(np.append(odds, 0))[:-1] * (mean**2 + 1 / (1 + information)))


def overdispersion(excess: Floats, weight: Floats, ages: Floats) -> Floats:
    """Estimate the overdispersion by age, from each cell's squared residual less its sampling variance."""
    near, usual = np.exp(-0.5 * ((ages[:, None] - ages) / OVERDISPERSION_SPAN) ** 2), OVERDISPERSION_PRIOR_WEIGHT
    seen, cells = (near @ (weight**2 * each).sum(axis=(0, 1)) for each in (excess, 1))
    return np.asarray(
        np.sqrt(np.clip((seen + usual * USUAL_OVERDISPERSION**2) / (cells + usual), LEAST_OVERDISPERSION**2, 1))
    )
