"""The payments expected from a pension of 1, year by year. Every value of a scheme is a sum of these.

They are worked out for model points: lives of whole ages, who wait whole years for their pension. Each member is
shared among the four points around them, so a million members cost little more than a thousand.
"""

from dataclasses import dataclass

import numpy as np

from oldest import limits
from oldest.basis.interest import Curve
from oldest.basis.values import MONTHLY
from oldest.numerics.arrays import Flags, Floats, Ints
from oldest.settings.base import SEXES, for_sex
from oldest.settings.schemes.benefits import PensionBasis

AGES = limits.OLDEST_AGE + 2
TIMES = np.arange(AGES + 1)  # years from the valuation, until the youngest has died
LATE_AGE = 95

_GRID = (2, 2, AGES, AGES)
# The shares of a year's pension that are valued at its start, at its end before the increase, and after it.
# Monthly payments are shared between the two ends as in Woolhouse's first term.
TIMING = {
    "yearly_in_arrears": (0, 0, 1),
    "yearly_in_advance": (1, 0, 0),
    "monthly_in_arrears": (MONTHLY, MONTHLY, 1 / 12),
    "monthly_in_advance": (1 - MONTHLY, MONTHLY, 0),
}


@dataclass(frozen=True)
class Points:
    sex: Ints  # its place in SEXES
    leaves_spouse: Ints
    age: Ints
    wait: Ints
    corners: Ints  # (4, member): each member's points
    shares: Floats  # (4, member)

    @classmethod
    def of(cls, male: Flags, leaves_spouse: Flags, age: Floats, wait: Floats) -> "Points":
        """`age` is exact, and `wait` is the years until the pension starts."""
        years, older = np.divmod(np.minimum(age, AGES - 2), 1)
        waited, longer = np.divmod(wait, 1)
        first = np.ravel_multi_index((male * 1, leaves_spouse * 1, years.astype(int), waited.astype(int)), _GRID)
        codes = first + np.array([[0], [1], [AGES], [AGES + 1]])
        shares = np.array([(1 - older) * (1 - longer), (1 - older) * longer, older * (1 - longer), older * longer])
        codes = np.where(shares > 0, codes, first)
        used = np.bincount(codes.ravel(), minlength=1) > 0
        sex, spouse, ages, waits = np.unravel_index(np.flatnonzero(used), _GRID)
        return cls(sex, spouse, ages, waits, (np.cumsum(used) - 1)[codes], shares)

    def gathered(self, amounts: Floats) -> Floats:
        """From members to points."""
        return np.bincount(self.corners.ravel(), (self.shares * amounts).ravel(), len(self.age)).astype(float)

    def spread(self, values: Floats) -> Floats:
        """From points to members."""
        return np.asarray((values[self.corners] * self.shares).sum(axis=0))

    def spouse_age(self, chosen: PensionBasis) -> Ints:
        gap = chosen.spouse.age_gap if chosen.spouse else 0
        return np.clip(self.age + np.where(self.sex, -gap, gap), 0, AGES - 1)

    def going_on(self, chosen: PensionBasis) -> Floats:
        """The part of each pension that is expected to go on to a spouse who is alive."""
        if not chosen.spouse:
            return np.zeros(len(self.age))
        married = [1.0 if (share := for_sex(chosen.spouse.married, sex)) is None else share for sex in SEXES]
        return np.asarray(chosen.spouse.share * np.array(married)[self.sex] * self.leaves_spouse)


@dataclass(frozen=True)
class Flows:
    """Each is (payee, point, term), where the payees are the member and then the spouse."""

    start: Floats  # valued at the start of the term's year
    end: Floats
    late: Flags  # the payee has reached LATE_AGE at its start

    def discounted(self, curve: Curve, *, timed: bool = False) -> Floats:
        """If `timed`, each payment is also multiplied by the years until it is made."""
        discount = curve.discount(TIMES) * (TIMES if timed else 1)
        return np.asarray(self.start * discount[:-1] + self.end * discount[1:])


def expected_flows(points: Points, own: Floats, spouses: Floats, chosen: PensionBasis) -> Flows:
    """`own` and `spouses` are the chances of being alive, from `survival`, for both sexes and every age."""
    wait, rise = points.wait[:, None], 1 + chosen.increases
    level = (1 + (chosen.revaluation or 0)) ** np.minimum(TIMES, wait) * rise ** np.maximum(TIMES - wait, 0)
    alive, retired = own[points.sex, points.age], TIMES[:-1] >= wait
    # The pension in payment at the year's start, at its end, and at its end once it has risen.
    member = np.array([(alive * level)[:, :-1], alive[:, 1:] * level[:, :-1], (alive * level)[:, 1:]]) * retired

    dying = -np.diff(alive) * (retired | bool(chosen.spouse and chosen.spouse.before_retirement))
    # A spouse's pension starts from the member's as it stood, and from then on has the increases.
    starting = dying * level[:, :-1] / rise ** TIMES[:-1]
    left = np.pad(np.cumsum(starting, axis=1), ((0, 0), (1, 0))) * rise**TIMES
    spouse_age, going_on = points.spouse_age(chosen), points.going_on(chosen)[:, None]
    there = np.where(going_on > 0, going_on * spouses[1 - points.sex, spouse_age], 0)
    spouse = np.array([(left * there)[:, :-1], (left * there)[:, 1:] / rise, (left * there)[:, 1:]])

    paid, timing = np.stack([member, spouse], axis=1), TIMING[chosen.payments]
    late = np.array([points.age, spouse_age])[..., None] + TIMES[:-1] >= LATE_AGE
    return Flows(timing[0] * paid[0], timing[1] * paid[1] + timing[2] * paid[2], late)
