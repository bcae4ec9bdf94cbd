"""A valuation as its result keeps it: enough to value it again with any part changed, and no member's record."""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse

from oldest.basis.interest import Curve
from oldest.basis.stored_scales import scale_of
from oldest.datasets import Variable, packed, sources_in, stored_settings, unpacked
from oldest.errors import OldestError
from oldest.experience.kinds import DEFERRED
from oldest.numerics.arrays import ratio
from oldest.schemes.assumptions import Assumptions, first_ages
from oldest.schemes.cash_flows import CashFlows
from oldest.schemes.group_value import Group
from oldest.schemes.membership import Membership
from oldest.schemes.model_points import Points
from oldest.schemes.valuation import Valuation
from oldest.settings.base import SEXES, for_sex
from oldest.settings.schemes.benefits import PensionBasis
from oldest.tables.sources import Populations

Levels = dict[str, dict[str, str]]  # each group's value of every risk factor

_POINTS, _SCALE, _TABLE = ("packed_pensions", "packed_spouses"), "packed_improvement", "packed_table_"


def packed_valuation(valuation: Valuation) -> dict[str, Variable]:
    """What a scheme's comparison needs beside its own tables, settings and interest."""
    points, assumed = (valuation.membership.pensions, valuation.membership.spouses), valuation.assumed
    stored = {name: packed(_as_shares(each), "model points") for name, each in zip(_POINTS, points, strict=True)}
    if assumed.scale is not None:
        stored[_SCALE] = packed(scale_of(assumed.scale).without_draws(), "the scale, without its draws")
    return stored | {
        _TABLE + name: packed(table[["q"]], f"the table for {name}") for name, table in assumed.others.items()
    }


def _as_shares(points: Points) -> xr.Dataset:
    """Store each point's amount as a share of the total, since the amount at a small point is one member's pension."""
    total = float(points.totals.sum())
    rows = points.keys.assign(share=ratio(points.totals, total, 0.0))
    return xr.Dataset({name: ("point", rows[name].to_numpy(float)) for name in rows}, attrs={"total": total})


def _points(carrier: xr.DataArray) -> Points:
    stored = unpacked(carrier)
    keys = pd.DataFrame({name: each.to_numpy().astype(float) for name, each in stored.items()})
    amounts = keys.pop("share").to_numpy() * stored.attrs["total"]
    return Points(keys, sparse.csr_array(amounts[None]))


def _read_again(summary: xr.Dataset, chosen: PensionBasis, beside: Populations | None) -> Assumptions:
    again = Assumptions.of(chosen, beside)
    origins = [again.curve.origin, *(each.attrs for each in (again.scale, *again.others.values()) if each is not None)]
    for digest, name in (source for origin in origins for source in sources_in(origin).items()):
        if digest not in sources_in(summary.attrs):
            raise OldestError("is no longer as it was when the result was made", where=name)
    return again


@dataclass(frozen=True)
class StoredValuation:
    membership: Membership | None  # None if an earlier release made the result
    groups: Levels  # the membership's groups
    benefits: PensionBasis
    year: int | None  # the valuation year, if the study stated it
    tables: list[tuple[dict[str, str], xr.Dataset]]  # each with its group's levels
    others: dict[str, xr.Dataset]
    scale: Any
    curve: Curve

    @classmethod
    def of(cls, summary: xr.Dataset, beside: Populations | None = None) -> "StoredValuation":
        """Unpack the valuation from a scheme's result.

        If an earlier release made it, the interest, scale and other tables are read again. `beside` has the tables and
        scales that its study made.
        """
        chosen, groups = stored_settings(summary, PensionBasis), json.loads(summary.attrs["groups"])
        base = summary[["q"]].sel(ending=summary.attrs["base"], drop=True).drop_attrs(deep=False)
        base = base.assign_attrs({key: summary.attrs[key] for key in ("table_year",) if key in summary.attrs})
        tables = [
            (levels, base.sel(group=name, drop=True).dropna("sex", how="all").dropna("age", how="all"))
            for name, levels in groups.items()
        ]
        if _POINTS[0] not in summary or not (curve := Curve.stored_in(summary.attrs)):
            again = _read_again(summary, chosen, beside)
            return cls(None, groups, chosen, chosen.valuation_year, tables, again.others, again.scale, again.curve)
        membership = Membership(*(_points(summary[name]) for name in _POINTS))
        others = {name: unpacked(summary[_TABLE + name]) for name in chosen.other_tables()}
        scale = unpacked(summary[_SCALE]) if _SCALE in summary else None
        return cls(membership, groups, chosen, chosen.valuation_year, tables, others, scale, curve)

    def liability(self) -> float:
        """Value the pensions. Raises an `OldestError` if the valuation's parts do not fit each other."""
        assert self.membership
        chosen, members = self.benefits.model_copy(update={"valuation_year": self.year}), self.membership.pensions.keys
        waiting = members["sex"][(members["kind"] == DEFERRED) & members["wait"].isna()]
        if not all(for_sex(chosen.retirement_age, SEXES[int(sex)]) for sex in waiting.unique()):
            raise OldestError("nothing says when the deferred pensions start")
        assumed, total = Assumptions(chosen, self.curve, self.scale, self.others), 0.0
        for place, levels in enumerate(self.groups.values()):
            if not (tables := [table for its, table in self.tables if its.items() <= levels.items()]):
                raise OldestError("the tables' groups are not the same as the members' groups")
            mortality = assumed.mortality(tables[0])
            group = Group(CashFlows.of(self.membership, place, chosen, mortality.table_of), mortality, self.curve)
            lives, first = group.flows.lives.iloc[group.flows.pensions.life], first_ages(group.rates)
            if (lives["age"] < first[lives["table"], lives["sex"]]).any() or np.isnan(group.hazard).any():
                raise OldestError("the table does not cover all the members and their spouses")
            total += group.value()
        return total
