"""A scheme's pensions, valued on the tables of their groups: the liability, and all that explains it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from oldest.basis.rates import Basis
from oldest.datasets import attributes, interval, variable
from oldest.experience.kinds import KINDS
from oldest.numerics.arrays import Flags, Floats, Ints, ratio
from oldest.schemes.assumptions import AGES, AS_IT_IS, SENSITIVITIES, Assumptions, Change
from oldest.schemes.cash_flows import CashFlows, by_year, discounts
from oldest.schemes.coverage import covered, spouse_doubts, year_doubts, younger_ages_serve
from oldest.schemes.errors import drawn_changes, of_scale, table_draws
from oldest.schemes.group_value import Group
from oldest.schemes.liability import group_of_each
from oldest.schemes.member_checks import term_doubts, with_kinds_settled
from oldest.schemes.membership import Membership, lives_of

Tables = Mapping[str, xr.Dataset]  # by group

LATE_AGE = 95


@dataclass(frozen=True)
class Valuation:
    assumed: Assumptions
    pensioners: pd.DataFrame
    kinds: Ints
    valued: Flags  # the rows that their tables cover
    membership: Membership
    groups: dict[str, Group]

    @classmethod
    def of(
        cls, assumed: Assumptions, pensioners: pd.DataFrame, tables: Tables, levels: Mapping[str, Mapping[str, str]]
    ) -> "Valuation":
        """`tables` decide who can be valued. `levels` has each group's value of every risk factor."""
        chosen, warnings = assumed.chosen, assumed.warnings
        pensioners, kinds = with_kinds_settled(pensioners, chosen, warnings)
        warnings += term_doubts(pensioners, kinds, chosen)
        places, valued = group_of_each(pensioners, levels), np.ones(len(pensioners), dtype=bool)
        mortality = {name: assumed.mortality(tables[name]) for name in levels}
        for place, its in enumerate(mortality.values()):
            valued[places == place] = covered(its, pensioners[places == place], kinds[places == place], warnings)
        membership, groups = Membership.of(pensioners, kinds, places, valued), {}
        for place, (name, its) in enumerate(mortality.items()):
            groups[name] = group = Group(CashFlows.of(membership, place, chosen, its.table_of), its, assumed.curve)
            youngest = int(group.flows.lives["age"].to_numpy().min(initial=AGES))
            for key, basis in its.bases.items():
                warnings += basis.notices(basis.lifetime(its.year, youngest), closed=key != "younger_ages")
            warnings += [*year_doubts(pensioners, group, is_stated=bool(chosen.valuation_year)), *spouse_doubts(group)]
        if not any(map(younger_ages_serve, groups.values())):
            warnings += chosen.unused("younger_ages", "no one who is valued is below their own table")
        return cls(assumed, pensioners, kinds, valued, membership, groups)

    def on(self, tables: Tables) -> "Valuation":
        """The same members on other tables."""
        mortality = self.assumed.mortality
        return replace(
            self, groups={name: replace(its, mortality=mortality(tables[name])) for name, its in self.groups.items()}
        )

    def liability(self, change: Change = AS_IT_IS, *, cohort: bool = True) -> float:
        """The liability with any later improvement, or on period rates if `cohort` is false."""
        return sum(group.value(change, cohort=cohort) for group in self.groups.values())

    @property
    def scale_draws(self) -> int:
        scales = (group.mortality.bases["members"].scale for group in self.groups.values())
        return max(scale.draws if scale else 0 for scale in scales)

    def drawn_liabilities(self) -> Floats:
        """The liability in each of the scale's draws, if it has any."""
        return self.liability() + drawn_changes(list(self.groups.values()), self.scale_draws, _table_and_scale)

    @cached_property
    def values(self) -> Floats:
        """The value of each row's pension, with any spouse's pension. A row that is left out has the value 0."""
        values = np.zeros(len(self.pensioners))
        for group in self.groups.values():
            own, theirs = group.flows.pensions, group.flows.spouses
            values += own.points.amounts @ own.values(group.alive, group.curve)
            values += theirs.points.amounts @ (theirs.married * theirs.values(group.alive, group.alive, group.curve))
        return values

    def in_full(self, *, draws: bool = True) -> xr.Dataset:
        """The dataset that `value_pensions` returns, without its attributes."""
        years = max(group.flows.years for group in self.groups.values())
        paid, late = np.sum([_payments(group, years) for group in self.groups.values()], axis=0)
        terms = int(np.flatnonzero(paid.any(axis=(0, 2))).max(initial=0)) + 1
        discount, times = by_year(discounts(self.assumed.curve, years)), by_year(np.arange(2 * years + 1) / 2)
        timed, late = (paid * discount * times).sum(), (late * discount).sum()
        paid, discounted = (each.sum(axis=-1)[:, :terms] for each in (paid, paid * discount))
        whole, values = discounted.sum(), self.values
        changed = [self.liability(change) for change in SENSITIVITIES.values()]
        drawn = self.drawn_liabilities() if draws else np.zeros(0)
        meaning = "value of the pensions, with any later improvement"
        return xr.Dataset(
            {
                "liability": variable("", whole, meaning),
                **(interval("liability", "", drawn, meaning) if len(drawn) else {}),
                "duration": variable("", ratio(timed, whole), "mean years until payment, weighted by value"),
                "share_after_95": variable("", ratio(late, whole), f"share of the value paid after age {LATE_AGE}"),
                "value": variable("member", values, "value of each row's pension, with any spouse's"),
                "cash_flow": variable("term", paid.sum(axis=0), "payments expected in each year, undiscounted"),
                "discounted_cash_flow": variable(
                    "term", discounted.sum(axis=0), "present value of each year's payments"
                ),
                "payee_cash_flow": variable("payee term", paid, "payments expected in each year, by payee"),
                "payee_liability": variable("payee", discounted.sum(axis=1), "present value of the payments, by payee"),
                "changed_liability": variable("sensitivity", changed, "liability with one assumption changed"),
            },
            coords={
                "member": variable("member", self.pensioners.index.to_numpy(), "line in the file"),
                "term": variable("term", np.arange(terms) + 1, "year from the valuation: 1 is the first twelve months"),
                "payee": [*KINDS, "future_spouse"],
                "sensitivity": list(SENSITIVITIES),
            },
        )

    def by_status(self) -> pd.DataFrame:
        """For each kind of member: `rows`, `lives`, yearly `pensions`, `mean_age` by pension, `liability`."""
        pensions = self.pensioners["pension"].to_numpy(float)
        rows = pd.DataFrame({"life": lives_of(self.pensioners, self.kinds), "pensions": pensions})
        rows = rows.assign(aged=pensions * self.pensioners["age"].to_numpy(), liability=self.values)
        kinds = rows[self.valued].groupby(self.kinds[self.valued])
        sums = kinds[["pensions", "aged", "liability"]].sum()
        found = {"status": np.array(KINDS)[sums.index], "rows": kinds.size(), "lives": kinds["life"].nunique()}
        ages = ratio(sums["aged"], sums["pensions"])
        return pd.DataFrame(found | {"pensions": sums["pensions"], "mean_age": ages, "liability": sums["liability"]})

    def attributes(self, parent: Mapping[str, Any]) -> dict[str, Any]:
        pensions = self.pensioners["pension"].to_numpy()[self.valued]
        about = {"pensioners": len(pensions), "pensions": float(pensions.sum())}
        about |= {
            key: self.pensioners.attrs[key] for key in ("in_force_at", "in_force_day") if key in self.pensioners.attrs
        }
        bases = [basis for group in self.groups.values() for basis in group.mortality.bases.values()]
        others = [each.attrs for each in self.assumed.others.values()]
        others += [basis.scale.stored.attrs for basis in bases if basis.scale]
        parents = (
            parent,
            self.pensioners.attrs,
            self.assumed.curve.origin,
            *(each | {"settings": "{}"} for each in others),
        )
        if year := next(iter(self.groups.values())).mortality.year:
            about["valuation_year"] = year
        return attributes(*parents, warnings=self.assumed.warnings) | about


def _table_and_scale(basis: Basis, years: Ints, draws: Ints) -> Floats | None:
    table, scale = table_draws(basis, draws), of_scale(basis, years, draws)
    return table if scale is None else scale if table is None else table + scale


def _payments(group: Group, years: int) -> Floats:
    """All the expected payments, and those made from LATE_AGE, by (payee, year, start or middle or end)."""
    own, theirs, ages = group.flows.pensions, group.flows.spouses, group.flows.lives["age"].to_numpy()
    amounts = [own.points.totals * (own.points.keys["kind"].to_numpy() == kind) for kind in range(len(KINDS))]
    payees = [(own.paid(each, group.alive), ages) for each in amounts]
    payees.append((by_year(theirs.in_payment(group.alive)) * theirs.payments, ages[theirs.spouse]))
    year = np.arange(group.flows.years)
    every = [paid.sum(axis=0) for paid, _ in payees]
    late = [paid.sum(axis=0, where=(age[:, None] + year >= LATE_AGE)[..., None]) for paid, age in payees]
    return np.pad([every, late], ((0, 0), (0, 0), (0, years - len(year)), (0, 0)))
