"""The payments expected from one group's pensions. Every value of a scheme is a sum of these.

Time goes in half years. A year's payments are shared among its start, its middle and its end, and each is made if
certain lives are then alive. So the payments are worked out once, and serve for any mortality and any interest.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from oldest.basis.interest import Curve
from oldest.basis.values import within_year
from oldest.experience.kinds import DEPENDANT
from oldest.numerics.arrays import Floats, Ints, batches
from oldest.schemes.assumptions import AGES, SPOUSE
from oldest.schemes.membership import Membership
from oldest.schemes.model_points import Points, distinct
from oldest.settings.base import SEXES, for_sex
from oldest.settings.schemes.benefits import PensionBasis, Spouse

# The times at which a year's pension is paid, as fractions of the year.
PAID_AT = {
    "yearly_in_arrears": np.ones(1),
    "yearly_in_advance": np.zeros(1),
    "monthly_in_arrears": np.arange(1, 13) / 12,
    "monthly_in_advance": np.arange(12) / 12,
}
_POINTS_AT_ONCE = 20_000


@dataclass(frozen=True)
class Pensions:
    """The members' own pensions. Each point is on one life, and has one schedule of payments."""

    points: Points
    life: Ints
    schedule: Ints
    # Both by (schedule, year, start or middle or end).
    while_alive: Floats
    guaranteed: Floats  # paid if the member was alive when the pension started
    starts: Ints  # the half year in which each schedule starts

    def due(self, curve: Curve) -> Floats:
        """By (schedule, half year), the value of what is paid if the member is then alive."""
        due = by_half_year(self.while_alive) * discounts(curve, self.while_alive.shape[1])
        certain = by_half_year(self.guaranteed) @ discounts(curve, self.while_alive.shape[1])
        due[np.arange(len(due)), self.starts] += certain
        return np.asarray(due)

    def values(self, alive: Floats, curve: Curve) -> Floats:
        """The value of a pension of 1 at each point. `alive` is by (life, half year)."""
        return np.asarray((alive @ self.due(curve).T)[self.life, self.schedule])

    def weights(self, amounts: Floats, lives: int) -> sparse.csr_array:
        return sparse.csr_array((amounts, (self.life, self.schedule)), (lives, len(self.starts)))

    def paid(self, amounts: Floats, alive: Floats) -> Floats:
        """The expected payments by (life, year, start or middle or end), for these amounts at the points."""
        reaching = amounts * alive[self.life, self.starts[self.schedule]]
        contingent = _product(self.weights(amounts, len(alive)), self.while_alive) * by_year(alive)
        return contingent + _product(self.weights(reaching, len(alive)), self.guaranteed)


@dataclass(frozen=True)
class SpousePensions:
    """Each point joins a member's death, which starts the pension at some level, to an annuity on the spouse's life."""

    points: Points  # their amounts are the pensions that continue if there is a spouse
    married: Floats  # the probability that there is a spouse, at each point
    death: Ints
    annuity: Ints
    member: Ints  # the life of each death
    level: Floats  # (death, half year): the pension that a death then leaves, over its increases since the valuation
    spouse: Ints  # the life of each annuity
    payments: Floats  # (annuity, year, start or middle or end)

    def started(self, alive: Floats) -> Floats:
        """By (death, half year, ...), the pension expected to have been left by then."""
        level = self.level.astype(alive.dtype).reshape(self.level.shape + (1,) * (alive.ndim - 2))
        started = np.zeros((len(level), *alive.shape[1:]), alive.dtype)
        np.cumsum((alive[:, :-1] - alive[:, 1:])[self.member] * level, axis=1, out=started[:, 1:])
        return started

    def due(self, curve: Curve) -> Floats:
        """By (annuity, half year), the value of what is paid if it has started, and the spouse is then alive."""
        return np.asarray(by_half_year(self.payments) * discounts(curve, self.payments.shape[1]))

    def values(self, members: Floats, spouses: Floats, curve: Curve) -> Floats:
        """The value of 1 a year at each point, if there is a spouse.

        Survival probabilities are by (life, half year).
        """
        started, worth = self.started(members), spouses[self.spouse] * self.due(curve)
        values = np.zeros(len(self.death))
        for at in batches(len(values), _POINTS_AT_ONCE):
            values[at] = np.einsum("pt,pt->p", started[self.death[at]], worth[self.annuity[at]])
        return values

    def in_payment(self, alive: Floats) -> Floats:
        """By (annuity, half year, ...), the amount expected to be in payment, before its increases."""
        amounts = (self.points.totals * self.married).astype(alive.dtype)
        weights = sparse.csr_array((amounts, (self.annuity, self.death)), (len(self.spouse), len(self.member)))
        return _product(weights, self.started(alive)) * alive[self.spouse]


@dataclass(frozen=True)
class CashFlows:
    lives: pd.DataFrame  # `table`, `sex` and `age`
    years: int  # the years until all have died, and every guarantee has run out
    pensions: Pensions
    spouses: SpousePensions

    @classmethod
    def of(cls, membership: Membership, group: int, chosen: PensionBasis, table_of: Ints) -> "CashFlows":
        """`table_of` is as `Mortality` gives it."""
        own = _pension_points(membership.pensions.where(membership.pensions.keys["group"] == group), chosen)
        theirs = _spouse_points(membership.spouses.where(membership.spouses.keys["group"] == group), chosen)
        members, joint = own.keys, theirs.keys
        tables = [table_of[each["kind"].to_numpy(int)] for each in (members, joint)]
        parts = [each[["sex", "age"]].assign(table=table) for each, table in zip((members, joint), tables, strict=True)]
        parts.append(pd.DataFrame({"sex": 1 - joint["sex"], "age": joint["spouse_age"], "table": table_of[SPOUSE]}))
        place, lives = distinct(pd.concat(parts).astype(int))
        life, member, spouse = np.split(place, [len(members), len(members) + len(joint)])
        guaranteed = (members["wait"] + members["guarantee"]).to_numpy().max(initial=0)
        years = int(max(AGES - lives["age"].to_numpy().min(initial=AGES - 2), guaranteed))
        return cls(lives, years, _pensions(own, life, years, chosen), _spouses(theirs, member, spouse, years, chosen))

    def value(self, alive: Floats, curve: Curve) -> Floats:
        """The value of all the pensions by (...), from the survival probabilities by (life, half year, ...)."""
        due = self.pensions.weights(self.pensions.points.totals, len(alive)) @ self.pensions.due(curve)
        parts = (due, alive), (self.spouses.due(curve), self.spouses.in_payment(alive))
        return np.asarray(sum(np.tensordot(each.astype(alive.dtype), chance, 2) for each, chance in parts), dtype=float)


def discounts(curve: Curve, years: int) -> Floats:
    return curve.discount(np.arange(2 * years + 1) / 2)


def by_year(half_years: Floats) -> Floats:
    """From (..., half year) to (..., year, start or middle or end)."""
    return np.stack([half_years[..., :-1:2], half_years[..., 1::2], half_years[..., 2::2]], axis=-1)


def by_half_year(payments: Floats) -> Floats:
    """From (..., year, start or middle or end) to (..., half year). One year's end is the next one's start."""
    total = np.zeros((*payments.shape[:-2], 2 * payments.shape[-2] + 1))
    total[..., :-1:2], total[..., 1::2] = payments[..., 0], payments[..., 1]
    total[..., 2::2] += payments[..., 2]
    return total


def _product(weights: sparse.csr_array, values: Floats) -> Floats:
    flat = weights @ values.reshape(len(values), int(np.prod(values.shape[1:])))
    return np.asarray(flat).reshape(weights.shape[0], *values.shape[1:])


def _with_scheme_terms(keys: pd.DataFrame, chosen: PensionBasis) -> pd.DataFrame:
    """Fill in the scheme's terms, where a member has none of their own."""
    retiring = np.array(chosen.retirement_ages())[keys["sex"].to_numpy(int)]
    terms = {"wait": np.maximum(retiring - keys["age"], 0), "term": 2 * AGES, "increase": chosen.increases}
    return keys.fillna(terms)


def _pension_points(points: Points, chosen: PensionBasis) -> Points:
    usual = chosen.guarantee * (points.keys["kind"] != DEPENDANT)
    keys = _with_scheme_terms(points.keys, chosen).fillna({"guarantee": usual})
    return Points.of(keys, points.amounts, ["age", "wait", "guarantee"])


def _spouse_points(points: Points, chosen: PensionBasis) -> Points:
    usual, sex = chosen.spouse or Spouse(share=0), points.keys["sex"].to_numpy(int)
    married = np.array([1.0 if (own := for_sex(usual.married, each)) is None else own for each in SEXES])[sex]
    keys = _with_scheme_terms(points.keys, chosen).fillna({"married": pd.Series(married)})
    share = np.where(keys.pop("stated"), 1.0, usual.share)
    going_on = Points(keys, points.amounts.multiply(share).tocsr())
    going_on = going_on.where((keys["married"] > 0) & (going_on.totals > 0))
    whole = Points.of(going_on.keys, going_on.amounts, ["age", "wait"])
    age = whole.keys["age"] + np.where(whole.keys["sex"], -usual.age_gap, usual.age_gap)
    return Points(whole.keys.fillna({"spouse_age": age.clip(0, AGES - 1)}), whole.amounts)


def _columns(keys: pd.DataFrame) -> list[Floats]:
    return [keys[name].to_numpy(float)[:, None] for name in keys]


def _payments(level: Floats, chosen: PensionBasis) -> Floats:
    """Each year's payments, from the pension at each anniversary. An increase applies before that day's payment."""
    times = PAID_AT[chosen.payments]
    payments = level[:, :-1, None] * within_year(times[times < 1])
    payments[..., 2] += level[:, 1:] * (times == 1).sum()
    return np.asarray(payments / len(times))


def _level(wait: Floats, increase: Floats, years: int, chosen: PensionBasis) -> Floats:
    times = np.arange(years + 1)
    return np.asarray(
        (1 + (chosen.revaluation or 0)) ** np.minimum(times, wait) * (1 + increase) ** np.maximum(times - wait, 0)
    )


def _pensions(points: Points, life: Ints, years: int, chosen: PensionBasis) -> Pensions:
    schedule, schedules = distinct(points.keys[["wait", "guarantee", "term", "increase"]])
    (wait, guarantee, term, increase), year = _columns(schedules), np.arange(years)
    payments = _payments(_level(wait, increase, years, chosen), chosen) * ((year >= wait) & (year < term))[..., None]
    is_guaranteed = (year < wait + guarantee)[..., None]
    starts = 2 * wait[:, 0].astype(int)
    return Pensions(points, life, schedule, payments * ~is_guaranteed, payments * is_guaranteed, starts)


def _spouses(points: Points, member: Ints, spouse: Ints, years: int, chosen: PensionBasis) -> SpousePensions:
    keys, year = points.keys, np.arange(years)
    # A spouse's pension starts from the member's as it stood. Increases alter its start only if it was deferred.
    deferred = keys[["wait"]].assign(increase=keys["increase"] * (keys["wait"] > 0), life=member)
    death, deaths = distinct(deferred)
    wait, increase, _ = _columns(deaths)
    level = _level(wait, increase, years - 1, chosen) / (1 + increase) ** year
    level *= (year >= wait) | (chosen.spouse or Spouse()).before_retirement
    annuity, annuities = distinct(keys[["term", "increase"]].assign(life=spouse))
    term, increase, _ = _columns(annuities)
    payments = _payments((1 + increase) ** np.arange(years + 1), chosen) * (year < term)[..., None]
    member, spouse = (each["life"].to_numpy() for each in (deaths, annuities))
    married = keys["married"].to_numpy()
    return SpousePensions(points, married, death, annuity, member, np.repeat(level, 2, axis=1), spouse, payments)
