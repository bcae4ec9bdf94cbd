"""A scheme's pensions, valued on the tables of their groups: the liability, and all that explains it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from oldest.basis.values import survival
from oldest.datasets import attributes, interval, spans, variable
from oldest.errors import OldestError
from oldest.experience.kinds import DEPENDANT, KINDS, kinds_of
from oldest.experience.members import MEMBER_RECORDS
from oldest.notices import Notice, note, serious
from oldest.numerics.arrays import Flags, Floats, Ints, ratio
from oldest.schemes.assumptions import AS_IT_IS, SENSITIVITIES, Assumptions, Change, Mortality
from oldest.schemes.cash_flows import AGES, LATE_AGE, TIMES, Flows, Points, expected_flows
from oldest.schemes.deferment import years_to_wait
from oldest.schemes.liability import group_of_each
from oldest.settings.base import SEXES
from oldest.settings.schemes.benefits import PensionBasis

Tables = Mapping[str, xr.Dataset]  # by group

_STALE = 3  # years; the middle of a usual study is that far from its end


@dataclass(frozen=True)
class Valuation:
    assumed: Assumptions
    pensioners: pd.DataFrame
    groups: dict[str, tuple[Ints, Points]]  # the places of each group's members, and their model points
    mortality: dict[str, Mortality]

    @classmethod
    def of(
        cls, assumed: Assumptions, pensioners: pd.DataFrame, tables: Tables, levels: Mapping[str, Mapping[str, str]]
    ) -> "Valuation":
        """`tables` settle who can be valued. `levels` has each group's value of every risk factor."""
        chosen, warnings = assumed.chosen, assumed.warnings
        male, age = (pensioners["sex"] == "male").to_numpy(), pensioners["age"].to_numpy(float)
        wait, leaves = years_to_wait(pensioners, chosen, warnings), kinds_of(pensioners) != DEPENDANT
        place, groups = group_of_each(pensioners, levels), {}
        mortality = {group: assumed.mortality(tables[group]) for group in levels}
        for number, (group, its) in enumerate(mortality.items()):
            rows = _covered(its, pensioners, np.flatnonzero(place == number), male, warnings)
            groups[group] = rows, (points := Points.of(male[rows], leaves[rows], age[rows], wait[rows]))
            youngest = int(np.minimum(points.age, points.spouse_age(chosen)).min(initial=AGES))
            for name, basis in its.bases.items():
                warnings += basis.notices(basis.lifetime(its.year, youngest), closed=name != "younger_ages")
            warnings += _year_doubts(pensioners, its, is_stated=bool(chosen.valuation_year))
        if not leaves.any():
            warnings += chosen.unused("spouse", "dependants leave no spouse's pension")
        if not any(_younger_ages_serve(chosen, mortality[group], points) for group, (_, points) in groups.items()):
            warnings += chosen.unused("younger_ages", "no one who is valued is below their own table")
        return cls(assumed, pensioners, groups, mortality)

    def on(self, tables: Tables) -> "Valuation":
        """The same members on other tables."""
        return replace(self, mortality={group: self.assumed.mortality(tables[group]) for group in self.groups})

    def liability(self, change: Change = AS_IT_IS, *, cohort: bool = True, alive: Any = 1.0) -> float:
        """With later improvement, if there is any, or by period. `alive` scales each pension."""
        pensions, curve = self.pensioners["pension"].to_numpy() * alive, self.assumed.curve.shifted(change.interest)
        return sum(
            float(points.gathered(pensions[rows]) @ flows.discounted(curve).sum(axis=(0, 2)))
            for rows, points, flows in self._flows(change, cohort)
        )

    def drawn_liabilities(self) -> Floats:
        """The liability in each of the scale's draws, if it has any."""
        totals = []
        for group, (rows, points) in self.groups.items():
            amounts = points.gathered(self.pensioners["pension"].to_numpy()[rows])
            flows = (self._expected(points, *rates) for rates in self.mortality[group].drawn())
            totals.append([amounts @ each.discounted(self.assumed.curve).sum(axis=(0, 2)) for each in flows])
        return np.asarray(np.sum(totals, axis=0))

    def in_full(self, *, draws: bool = True) -> xr.Dataset:
        """As `value_pensions` gives it, but for the attributes. A member who is left out has the value 0."""
        pensions, kinds, curve = self.pensioners["pension"].to_numpy(), kinds_of(self.pensioners), self.assumed.curve
        values, timed, late = np.zeros(len(pensions)), 0.0, 0.0
        paid, discounted = np.zeros((2, len(KINDS) + 1, len(TIMES) - 1))
        for rows, points, flows in self._flows(AS_IT_IS, True):
            by_kind = np.array([points.gathered(pensions[rows] * (kinds[rows] == kind)) for kind in range(len(KINDS))])
            amounts, present = by_kind.sum(axis=0), flows.discounted(curve)
            for total, each in ((paid, flows.start + flows.end), (discounted, present)):
                total += np.vstack([by_kind @ each[0], amounts @ each[1]])
            values[rows] = pensions[rows] * points.spread(present.sum(axis=(0, 2)))
            timed += amounts @ flows.discounted(curve, timed=True).sum(axis=(0, 2))
            late += amounts @ (present * flows.late).sum(axis=(0, 2))
        terms, whole = int(np.flatnonzero(paid.any(axis=0)).max(initial=0)) + 1, discounted.sum()
        paid, discounted = paid[:, :terms], discounted[:, :terms]
        changed = [self.liability(change) for change in SENSITIVITIES.values()]
        drawn, meaning = (
            self.drawn_liabilities() if draws else np.zeros(0),
            "value of the pensions, with any later improvement",
        )
        return xr.Dataset(
            {
                "liability": variable("", whole, meaning),
                **(interval("liability", "", drawn, meaning) if len(drawn) else {}),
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
        bases = [basis for each in self.mortality.values() for basis in each.bases.values()]
        others = [each.attrs for each in self.assumed.others.values()]
        others += [basis.scale.stored.attrs for basis in bases if basis.scale]
        parents = (
            parent,
            self.pensioners.attrs,
            self.assumed.curve.origin,
            *(each | {"settings": "{}"} for each in others),
        )
        if year := next(iter(self.mortality.values())).year:
            about["valuation_year"] = year
        return attributes(*parents, warnings=self.assumed.warnings) | about

    def _flows(self, change: Change, cohort: bool) -> Iterator[tuple[Ints, Points, Flows]]:
        for group, (rows, points) in self.groups.items():
            if len(rows):
                rates = (q if cohort else q[:, :1] for q in self.mortality[group].rates(change))
                yield rows, points, self._expected(points, *rates)

    def _expected(self, points: Points, own: Floats, spouses: Floats) -> Flows:
        alive = survival(own)[..., : len(TIMES)]
        theirs = self._spouses_alive(spouses, points) if self.assumed.chosen.spouse else alive
        return expected_flows(points, alive, theirs, self.assumed.chosen)

    def _spouses_alive(self, q: Floats, points: Points) -> Floats:
        alive, chosen = survival(q)[..., : len(TIMES)], self.assumed.chosen
        for place, (sex, first) in enumerate(zip(SEXES, _first_ages(q), strict=True)):
            ages = points.spouse_age(chosen)[(points.going_on(chosen) > 0) & (points.sex != place)]
            if len(ages) and first == AGES:
                remedy = "Give `spouse` a `table` for that sex, such as `table: {soa: 2791}`."
                raise OldestError(f"has no {sex} rates for spouses", where="spouse", remedy=remedy)
            if (ages < first).any():
                alive[place, :first] = alive[place, first]
                text = f"A {sex} spouse below age {first}, where the table starts, is valued as of that age."
                self.assumed.warnings.append(
                    note("young_spouses", f"{text} `younger_ages` gives them their own rates.")
                )
        return alive


def _first_ages(q: Floats) -> Ints:
    """For each sex, the age from which no rate is lacking."""
    return np.asarray(np.where(np.isnan(q[:, 0]), np.arange(AGES) + 1, 0).max(axis=1))


def _younger_ages_serve(chosen: PensionBasis, mortality: Mortality, points: Points) -> bool:
    without = {name: basis for name, basis in mortality.bases.items() if name != "younger_ages"}
    if len(without) == len(mortality.bases):
        return False
    own, spouses = map(_first_ages, Mortality(without, mortality.year).rates())
    young_spouse = (points.going_on(chosen) > 0) & (points.spouse_age(chosen) < spouses[1 - points.sex])
    return bool((points.age < own[points.sex]).any() or young_spouse.any())


def _covered(mortality: Mortality, pensioners: pd.DataFrame, rows: Ints, male: Flags, warnings: list[Notice]) -> Ints:
    """A list of pensions was made to be valued, so one outside the table is an error. Member records were not."""
    first, age = _first_ages(mortality.rates()[0]), pensioners["age"].to_numpy()[rows]
    listed, last = pensioners.attrs.get("layout") != MEMBER_RECORDS, int(mortality.bases["members"].ages[-1])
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
    warnings.append(serious("pensioners_left_out", text))
    return np.asarray(rows[~outside])


def _year_doubts(pensioners: pd.DataFrame, mortality: Mortality, *, is_stated: bool) -> Iterator[Notice]:
    ours, theirs = pensioners.attrs.get("in_force_year"), mortality.year
    # With no improvement, every year's rates are the same.
    if not (ours or is_stated) and np.nan_to_num(np.diff(mortality.rates()[0][:, :2], axis=1)).any():
        text = (
            f"Nothing says in which year the pensioners have their ages, so they are valued as if that were "
            f"{theirs or 'the year of the table'}. If it is later, the liability is too low. Give `valuation_year`"
            f"{'' if theirs else ' and `table_year`'}."
        )
        yield (serious if theirs else note)("valuation_year", text)
    if ours and theirs and ours != theirs:
        lacking = "" if mortality.bases["members"].improves else "an `improvement` and "
        text = (
            f"The pensioners' ages are those of {ours}, and they are valued on the rates of {theirs}. To move the "
            f"rates, give {lacking}`valuation_year: {ours}`."
        )
        yield (serious if abs(ours - theirs) > _STALE else note)("valuation_year", text)
