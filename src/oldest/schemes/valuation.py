"""A scheme's pensions, valued on the tables of their groups: the liability, and all that explains it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from oldest.datasets import attributes, spans, variable
from oldest.errors import OldestError
from oldest.experience.kinds import DEPENDANT, KINDS, kinds_of
from oldest.experience.members import MEMBER_RECORDS
from oldest.notices import Notice, note, serious
from oldest.numerics.arrays import Flags, Floats, Ints, ratio
from oldest.schemes.basis import SENSITIVITIES, Basis, Change
from oldest.schemes.cash_flows import AGES, LATE_AGE, Flows, Points, expected_flows
from oldest.schemes.deferment import years_to_wait
from oldest.schemes.liability import group_of_each
from oldest.settings.base import SEXES
from oldest.tables.values import TIMES, survival

Tables = Mapping[str, xr.Dataset]  # by group

_STALE = 3  # years; the middle of a usual study is that far from its end
_AS_IT_IS = Change()


@dataclass(frozen=True)
class Valuation:
    basis: Basis
    pensioners: pd.DataFrame
    groups: dict[str, tuple[Ints, Points]]  # the places of each group's members, and their model points

    @classmethod
    def of(
        cls, basis: Basis, pensioners: pd.DataFrame, tables: Tables, levels: Mapping[str, Mapping[str, str]]
    ) -> "Valuation":
        """`tables` settle who can be valued. `levels` has each group's value of every risk factor."""
        male, age = (pensioners["sex"] == "male").to_numpy(), pensioners["age"].to_numpy(float)
        wait, leaves = years_to_wait(pensioners, basis.chosen, basis.warnings), kinds_of(pensioners) != DEPENDANT
        place, groups = group_of_each(pensioners, levels), {}
        for number, group in enumerate(levels):
            rows = _covered(basis, tables[group], pensioners, np.flatnonzero(place == number), male)
            groups[group] = rows, Points.of(male[rows], leaves[rows], age[rows], wait[rows])
            basis.warnings.extend(_year_doubts(pensioners, basis, tables[group]))
        if not leaves.any():
            basis.warnings.extend(basis.chosen.unused("spouse", "dependants leave no spouse's pension"))
        if not any(_younger_ages_serve(basis, tables[group], points) for group, (_, points) in groups.items()):
            basis.warnings.extend(basis.chosen.unused("younger_ages", "no one who is valued is below their own table"))
        return cls(basis, pensioners, groups)

    def liability(self, tables: Tables, change: Change = _AS_IT_IS, *, cohort: bool = True, alive: Any = 1.0) -> float:
        """With later improvement, if there is any, or by period. `alive` scales each pension."""
        pensions, curve = self.pensioners["pension"].to_numpy() * alive, self.basis.curve.shifted(change.interest)
        return sum(
            float(points.gathered(pensions[rows]) @ flows.discounted(curve).sum(axis=(0, 2)))
            for rows, points, flows in self._flows(tables, change, cohort)
        )

    def in_full(self, tables: Tables) -> xr.Dataset:
        """As `value_pensions` gives it, but for the attributes. A member who is left out has the value 0."""
        pensions, kinds, curve = self.pensioners["pension"].to_numpy(), kinds_of(self.pensioners), self.basis.curve
        values, timed, late = np.zeros(len(pensions)), 0.0, 0.0
        paid, discounted = np.zeros((2, len(KINDS) + 1, len(TIMES) - 1))
        for rows, points, flows in self._flows(tables, _AS_IT_IS, True):
            by_kind = np.array([points.gathered(pensions[rows] * (kinds[rows] == kind)) for kind in range(len(KINDS))])
            amounts, present = by_kind.sum(axis=0), flows.discounted(curve)
            for total, each in ((paid, flows.start + flows.end), (discounted, present)):
                total += np.vstack([by_kind @ each[0], amounts @ each[1]])
            values[rows] = pensions[rows] * points.spread(present.sum(axis=(0, 2)))
            timed += amounts @ flows.discounted(curve, timed=True).sum(axis=(0, 2))
            late += amounts @ (present * flows.late).sum(axis=(0, 2))
        terms, whole = int(np.flatnonzero(paid.any(axis=0)).max(initial=0)) + 1, discounted.sum()
        paid, discounted = paid[:, :terms], discounted[:, :terms]
        changed = [self.liability(tables, change) for change in SENSITIVITIES.values()]
        return xr.Dataset(
            {
                "liability": variable("", whole, "value of the pensions, with any later improvement"),
                "duration": variable("", ratio(timed, whole), "mean years until payment, weighted by value"),
                "share_after_95": variable("", ratio(late, whole), f"share of the value paid after age {LATE_AGE}"),
                "value": variable("member", values, "value of each row's pension, with any spouse's"),
                "cash_flow": variable("term", paid.sum(axis=0), "payments expected in each year, undiscounted"),
                "discounted_cash_flow": variable("term", discounted.sum(axis=0), "their value"),
                "payee_cash_flow": variable("payee term", paid, "payments expected in each year, by payee"),
                "payee_liability": variable("payee", discounted.sum(axis=1), "their value"),
                "changed_liability": variable("sensitivity", changed, "liability with one assumption changed"),
            },
            coords={
                "member": variable("member", self.pensioners.index.to_numpy(), "line in the file"),
                "term": variable("term", TIMES[1 : terms + 1], "year from the valuation: 1 is the first twelve months"),
                "payee": [*KINDS, "future_spouse"],
                "sensitivity": list(SENSITIVITIES),
            },
        )

    def attributes(self, parent: Mapping[str, Any]) -> dict[str, Any]:
        valued = np.concatenate([rows for rows, _ in self.groups.values()])
        about = {"pensioners": len(valued), "pensions": float(self.pensioners["pension"].to_numpy()[valued].sum())}
        about |= {key: self.pensioners.attrs[key] for key in ("in_force_at",) if key in self.pensioners.attrs}
        return attributes(parent, self.pensioners.attrs, *self.basis.origins(), warnings=self.basis.warnings) | about

    def _flows(self, tables: Tables, change: Change, cohort: bool) -> Iterator[tuple[Ints, Points, Flows]]:
        for group, (rows, points) in self.groups.items():
            if len(rows):
                own, spouses = self.basis.rates(tables[group], change)
                alive, theirs = survival(own, cohort=cohort), self._spouses_alive(spouses, points, cohort)
                yield rows, points, expected_flows(points, alive, theirs, self.basis.chosen)

    def _spouses_alive(self, q: Floats, points: Points, cohort: bool) -> Floats:
        alive, chosen = survival(q, cohort=cohort), self.basis.chosen
        for place, (sex, first) in enumerate(zip(SEXES, _first_ages(q), strict=True)):
            ages = points.spouse_age(chosen)[(points.going_on(chosen) > 0) & (points.sex != place)]
            if len(ages) and first == AGES:
                remedy = "Give `spouse` a `table` for that sex, such as `table: {soa: 2791}`."
                raise OldestError(f"has no {sex} rates for spouses", where="spouse", remedy=remedy)
            if (ages < first).any():
                alive[place, :first] = alive[place, first]
                text = f"A {sex} spouse below age {first}, where the table starts, is valued as of that age."
                self.basis.warnings.append(note("young_spouses", f"{text} `younger_ages` gives them their own rates."))
        return alive


def _first_ages(q: Floats) -> Ints:
    """For each sex, the age from which no rate is lacking."""
    return np.asarray(np.where(np.isnan(q[:, 0]), np.arange(AGES) + 1, 0).max(axis=1))


def _younger_ages_serve(basis: Basis, table: xr.Dataset, points: Points) -> bool:
    if basis.younger is None:
        return False
    own, spouses = map(_first_ages, replace(basis, younger=None).rates(table, _AS_IT_IS))
    young_spouse = (points.going_on(basis.chosen) > 0) & (points.spouse_age(basis.chosen) < spouses[1 - points.sex])
    return bool((points.age < own[points.sex]).any() or young_spouse.any())


def _covered(basis: Basis, table: xr.Dataset, pensioners: pd.DataFrame, rows: Ints, male: Flags) -> Ints:
    """A list of pensions was made to be valued, so one outside the table is an error. Member records were not."""
    first, age = _first_ages(basis.rates(table, _AS_IT_IS)[0]), pensioners["age"].to_numpy()[rows]
    listed, last = pensioners.attrs.get("layout") != MEMBER_RECORDS, int(table["age"].max())
    outside = (age < first[male[rows] * 1]) | (listed & (age >= last + 1))
    if not outside.any():
        return rows
    covered = " and ".join(
        f"{sex} ages {spans(range(at, last + 1))}" for sex, at in zip(SEXES, first, strict=True) if at <= last
    )
    line, remedy = (
        pensioners.index[rows[outside][0]],
        "Widen the table, or name one for the ages below it as `younger_ages`.",
    )
    if listed:
        cause = f"the pensioner's age or sex is outside the table, which covers {covered}"
        raise OldestError(cause, where=f"{pensioners.attrs.get('source', '')}, line {line}", remedy=remedy)
    text = (
        f"The liability leaves out {outside.sum():,} members in force, with "
        f"{pensioners['pension'].iloc[rows[outside]].sum():,.0f} a year, who are outside the table: it covers "
        f"{covered}. The first is at line {line}. {remedy}"
    )
    basis.warnings.append(serious("pensioners_left_out", text))
    return np.asarray(rows[~outside])


def _year_doubts(pensioners: pd.DataFrame, basis: Basis, table: xr.Dataset) -> Iterator[Notice]:
    ours, theirs = pensioners.attrs.get("in_force_year"), basis.chosen.valuation_year or table.attrs.get("table_year")
    if ours and theirs and ours != theirs:
        text = (
            f"The pensioners' ages are those of {ours}, and they are valued on the rates of {theirs}. To move the "
            f"rates, give an `improvement` and `valuation_year: {ours}`."
        )
        yield (serious if abs(ours - theirs) > _STALE else note)("valuation_year", text)
