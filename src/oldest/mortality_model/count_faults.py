"""Gross faults in counts, such as a mistyped figure or a year counted on another basis.

The ordinary kinds of error cannot explain such a fault, and it would inflate their estimated variances. So faults are
estimated first.
"""

import numpy as np
from scipy.special import softmax

from oldest.mortality_model.constants import FAULT_COST, FAULT_ROUNDS, FAULT_SIZE, USUAL_MISFITS
from oldest.mortality_model.count_errors import Counts
from oldest.numerics.arrays import Floats

_NIL = 1e-9  # a smaller probability has no visible effect


def faults(counts: Counts, misfit: Floats, precision: Floats) -> tuple[Floats, Floats]:
    """Each count's probability of a gross fault, and its extra variance. The misfits are shares of the counts.

    Each round compares one more fault with none. A fault may be in one count, or in all of one date's counts for one
    sex or for both.
    """
    days = [counts.date == date for date in np.unique(counts.date)]
    sexes = [counts.sex == sex for sex in np.unique(counts.sex)]
    groups = [np.flatnonzero(day & sex) for day in days for sex in (*sexes, True) if (day & sex).any()]
    reach = 1 + misfit**2
    sound, variance = np.ones(len(misfit)), np.zeros(len(misfit))
    for _ in range(FAULT_ROUNDS):
        weighted_residual, own = precision @ misfit, np.diag(precision)
        squares, costs, members = list(weighted_residual**2 / own), list(np.log1p(reach * own) / 2), [1] * len(own)
        for group in groups:
            block = precision[np.ix_(group, group)]
            squares.append(weighted_residual[group] @ np.linalg.solve(block, weighted_residual[group]))
            costs.append(np.linalg.slogdet(np.eye(len(group)) + reach[group] * block)[1] / 2)
            members.append(len(group))
        # The scale of the ordinary errors is not yet known, so a fault must stand out from the other misfits. The prior
        # scale has the weight of a few misfits.
        seen, total = len(own) + USUAL_MISFITS, misfit @ weighted_residual + USUAL_MISFITS
        size = 1 + np.maximum(total - np.array(squares), 0) / (seen - np.array(members))
        gains = seen / 2 * np.log((1 + total / seen) / size) - np.array(costs) - FAULT_COST
        chances = softmax(np.append(gains, 0))[:-1]
        chance = chances[: len(own)].copy()
        for group, its in zip(groups, chances[len(own) :], strict=True):
            chance[group] += its
        if not len(at := np.flatnonzero(chance > _NIL)):
            break
        more = np.expm1(chance[at] * np.log1p(FAULT_SIZE * reach[at] * own[at])) / own[at]
        precision = precision - precision[:, at] @ np.linalg.solve(
            precision[np.ix_(at, at)] + np.diag(1 / more), precision[at]
        )
        variance[at] += more
        sound *= 1 - chance
    return 1 - sound, variance
