"""Tests of a graduation's fit, as in Ramonat and Kaufhold's section 4."""

from functools import reduce
from math import comb

import numpy as np
from scipy.special import bdtr, chdtrc

from oldest.numerics.arrays import Floats

LEAST_EXPECTED = 5.0


def goodness_of_fit(actual: Floats, expected: Floats, variance: Floats | None, parameters: float) -> dict[str, float]:
    """Chi-square, signs and runs, for arrays by (group, age). Runs are counted within each group.

    The tests are unreliable where deaths are few, so neighbouring ages are first pooled until each expects five deaths.
    With no `variance`, the deaths are amounts, in units that give them the variance of a Poisson count.
    """
    cells = map(np.atleast_2d, (actual, expected, expected if variance is None else variance))
    pools = [_pooled(*each) for each in zip(*cells, strict=True)]
    groups = [_cube_root(a, e) if variance is None else (a - e) / np.sqrt(v) for a, e, v in pools]
    scores = np.concatenate(groups)
    chi_square, freedom = float(scores @ scores), len(scores) - parameters
    positive, negative = int((scores > 0).sum()), int((scores < 0).sum())
    signs = [group[group != 0] > 0 for group in groups if group.any()]
    runs = sum(1 + int(np.count_nonzero(np.diff(each))) for each in signs)
    chances = reduce(np.convolve, [_runs_chances(int(each.sum()), int((~each).sum())) for each in signs], np.ones(1))
    return {
        "chi_square": chi_square,
        "degrees_of_freedom": freedom,
        "chi_square_p": float(chdtrc(freedom, chi_square)) if freedom > 0 else np.nan,
        "positive": positive,
        "negative": negative,
        "signs_p": float(bdtr(min(positive, negative), positive + negative, 0.5)),
        "runs": runs,
        "runs_p": min(float(chances[: runs + 1].sum()), 1.0),
    }


def _pooled(actual: Floats, expected: Floats, variance: Floats) -> Floats:
    """Sum the three arrays over pools of ages. Any ages left over at the top join the last pool."""
    starts, held = [0], 0.0
    for index, each in enumerate(expected.tolist()):
        held += each
        if held >= LEAST_EXPECTED:
            starts.append(index + 1)
            held = 0.0
    if not expected.any():
        return np.zeros((3, 0))
    starts = starts[:-1] or starts
    return np.asarray(np.add.reduceat([actual, expected, variance], starts, axis=1))


def _cube_root(actual: Floats, expected: Floats) -> Floats:
    """Wilson and Hilferty's standardised deviations. A sum of pensions is about as skew as a gamma variate."""
    return np.asarray((np.cbrt(actual / expected) - 1 + 1 / (9 * expected)) * 3 * np.sqrt(expected))


def _runs_chances(positive: int, negative: int) -> Floats:
    """The chance of each number of runs, from 0, when these signs fall in a random order."""
    if not (positive and negative):
        return np.array([0.0, 1.0])
    orders, chances = comb(positive + negative, positive), [0.0, 0.0]
    for runs in range(2, positive + negative + 1):
        halves = (runs // 2, runs - runs // 2)
        ways = sum(comb(positive - 1, a - 1) * comb(negative - 1, b - 1) for a, b in (halves, halves[::-1]))
        chances.append(ways / orders)
    return np.array(chances)
