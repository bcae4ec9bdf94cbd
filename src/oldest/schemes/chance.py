"""Chance in who dies: the members' lives, simulated one by one on the best estimate of mortality.

Lives are simulated in blocks of about equal value, and a scenario adds one outcome of each block. So a life with a
large pension is simulated many thousand times, and a large scheme costs little more than a small one.
"""

import numpy as np
from scipy import sparse

from oldest.numerics.arrays import Floats, Ints, ratio
from oldest.progress import with_progress
from oldest.schemes.group_value import Group
from oldest.schemes.membership import lives_of
from oldest.schemes.valuation import Valuation

_BLOCKS, _LIFETIMES, _FEWEST = 64, 16_000, 4  # the lifetimes in each block; the fewest for any life
_YEAR = 2  # half years


def chance_changes(valuation: Valuation, scenarios: int, random: np.random.Generator) -> Floats:
    """The change in the liability by (view, scenario): once all have died, and once a year's deaths are known."""
    life = lives_of(valuation.pensioners, valuation.kinds)
    values = np.bincount(life, valuation.values)
    order = np.argsort(-values, kind="stable")[: np.count_nonzero(values)]
    of_life = sparse.csr_array((np.ones(len(life)), (life, np.arange(len(life)))), (len(values), len(life)))[order]
    groups, values = [_Outcomes(group, of_life) for group in valuation.groups.values()], values[order]
    starts = np.unique(np.searchsorted(values.cumsum() - values, np.linspace(0, values.sum(), _BLOCKS + 1)[:-1]))
    total = np.zeros((2, scenarios))
    blocks = [each for each in np.split(np.arange(len(values)), starts[1:]) if len(each)]
    for block in with_progress(blocks, "Simulating lifetimes"):
        count = max(_LIFETIMES // len(block), _FEWEST)
        # A Latin hypercube, for each life's own death, the spouse's, and whether there is one.
        strata = random.permuted(np.broadcast_to(np.arange(count), (3, len(block), count)), axis=-1)
        luck = (strata + 1 - random.random(strata.shape)) / count
        changes = sum(each.simulated(block, luck) for each in groups) - values[block, None]
        sums = changes.sum(axis=1) - changes.sum(axis=1).mean(axis=1, keepdims=True)
        # A few sums estimate their variance poorly, so they are rescaled to the sum of the lives' variances.
        sums *= np.sqrt(ratio((changes**2).sum(axis=(1, 2)), (sums**2).sum(axis=1), 0.0))[:, None]
        total += sums[:, random.integers(count, size=scenarios)]
    return total


class _Outcomes:
    """What one group's pensions are worth, given when their lives die."""

    def __init__(self, group: Group, of_life: sparse.csr_array) -> None:
        self.own, self.theirs, alive, curve = group.flows.pensions, group.flows.spouses, group.alive, group.curve
        self.amounts = [of_life @ each.points.amounts for each in (self.own, self.theirs)]
        self.paid = [np.pad(each.due(curve).cumsum(axis=1), ((0, 0), (1, 0))) for each in (self.own, self.theirs)]
        self.width = alive.shape[1]
        self.dead = (1 - alive + 2 * np.arange(len(alive))[:, None]).ravel()  # sorted, so one search covers all lives
        # The chances of being alive, for a life that survives the first year and for one that does not.
        through = alive[:, [_YEAR]]
        given = np.minimum(ratio(alive, through, 0.0), 1), np.maximum(ratio(alive - through, 1 - through, 0.0), 0)
        self.own_given = np.array([self.own.values(each, curve) for each in given])
        self.theirs_given = np.array([[self.theirs.values(one, other, curve) for other in given] for one in given])

    def simulated(self, lives: Ints, luck: Floats) -> Floats:
        """The lives' values by (view, life, simulation). All of one life's points share its random numbers."""
        total = np.zeros((2, *luck.shape[1:]))
        for amounts, value in zip(self.amounts, (self._own, self._theirs), strict=True):
            held = amounts[lives].tocoo()
            weights = sparse.csr_array((held.data, (held.row, np.arange(held.nnz))), (len(lives), held.nnz))
            total += [weights @ view for view in value(held.col[:, None], luck[:, held.row])]
        return total

    def _lived(self, life: Ints, luck: Floats) -> Ints:
        """The number of half-yearly dates, from now, at which the life is alive."""
        return np.asarray(np.searchsorted(self.dead, luck + 2 * life) - life * self.width)

    def _own(self, point: Ints, luck: Floats) -> tuple[Floats, Floats]:
        lived = self._lived(self.own.life[point], luck[0])
        return self.paid[0][self.own.schedule[point], lived], self.own_given[(lived <= _YEAR) * 1, point]

    def _theirs(self, point: Ints, luck: Floats) -> tuple[Floats, Floats]:
        theirs, death, annuity = self.theirs, self.theirs.death[point], self.theirs.annuity[point]
        member, spouse = self._lived(theirs.member[death], luck[0]), self._lived(theirs.spouse[annuity], luck[1])
        level = theirs.level[death, np.minimum(member, self.width - 1) - 1]
        paid = level * np.maximum(self.paid[1][annuity, spouse] - self.paid[1][annuity, member], 0)
        exists, has_died = luck[2] <= theirs.married[point], member <= _YEAR
        expected = self.theirs_given[has_died * 1, (spouse <= _YEAR) * 1, point]
        return paid * exists, expected * np.where(has_died, exists, theirs.married[point])
