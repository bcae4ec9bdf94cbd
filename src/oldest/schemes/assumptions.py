"""The assumptions of a valuation: the rates that members and spouses will meet, the interest, and changes to them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import xarray as xr

from oldest import limits
from oldest.basis.interest import Curve
from oldest.basis.rates import Basis, no_table_year
from oldest.basis.stored import basis_of, year_of
from oldest.basis.values import to_the_end
from oldest.datasets import source_of
from oldest.errors import OldestError
from oldest.experience.kinds import KINDS
from oldest.notices import Notice, note, serious
from oldest.numerics.arrays import Floats, Ints
from oldest.settings.base import SEXES
from oldest.settings.schemes.benefits import PensionBasis
from oldest.tables.interest import read_interest
from oldest.tables.sources import Populations, read_rates, read_scale
from oldest.tables.values import moved_by

AGES = limits.OLDEST_AGE + 2
# Who may have a table of their own. The kinds of member come first, in their order.
TABLES = (*KINDS, "spouse", "members")
SPOUSE = TABLES.index("spouse")


@dataclass(frozen=True)
class Change:
    interest: float = 0.0
    mortality: float = 1.0
    age_rating: int = 0
    improvement: float = 0.0
    past: bool = True  # whether the extra improvement also applies between the table's year and the valuation


SENSITIVITIES = {
    "Interest 0.5% higher": Change(interest=0.005),
    "Interest 0.5% lower": Change(interest=-0.005),
    "Mortality 10% heavier": Change(mortality=1.1),
    "Mortality 10% lighter": Change(mortality=0.9),
    "Rated a year older": Change(age_rating=1),
    "Rated a year younger": Change(age_rating=-1),
    "Improvement 0.25% higher": Change(improvement=0.0025),
    "Improvement 0.25% lower": Change(improvement=-0.0025),
    "Future improvement 0.25% higher": Change(improvement=0.0025, past=False),
    "Future improvement 0.25% lower": Change(improvement=-0.0025, past=False),
}


AS_IT_IS = Change()


@dataclass(frozen=True)
class Mortality:
    """One group's bases, under "members", and perhaps under the names of `other_tables`."""

    bases: dict[str, Basis]
    year: int | None

    @property
    def years(self) -> Ints:
        return (self.year or 0) + np.arange(AGES)

    @property
    def table_of(self) -> Ints:
        """For each kind of member, and then for spouses, the place in TABLES of the table that they have."""
        choices = [(kind, "members") for kind in KINDS] + [("spouse", "dependant", "members")]
        return np.array([TABLES.index(next(name for name in each if name in self.bases)) for each in choices])

    @property
    def last_ages(self) -> Ints:
        """The last age of each table, in the order of TABLES."""
        return np.array([self.bases.get(name, self.bases["members"]).ages[-1] for name in TABLES])

    def rates(self, change: Change = AS_IT_IS) -> Floats:
        """q by (place in TABLES, sex, year from the valuation, age), for both sexes and every age; or NaN."""
        changes = change.mortality, change.age_rating, change.improvement
        q = {name: each.changed(self.years, *changes, past=change.past) for name, each in self.bases.items()}
        grids = {name: _at_every_age(self.bases[name], each) for name, each in q.items()}
        if younger := self.bases.get("younger_ages"):  # an age rating must not reach this table's closing q of 1
            own, changed = _at_every_age(younger, younger.changed(self.years)), grids["younger_ages"]
            below = np.where(own == 1, np.nan, np.where(changed == 1, own, changed))
            grids = {name: _below(each, below) for name, each in grids.items()}
        return np.array([grids.get(name, grids["members"]) for name in TABLES])


def first_ages(rates: Floats) -> Ints:
    """The first age from which `Mortality.rates` has every rate, by (table, sex). It is AGES if there is none."""
    return np.asarray(np.where(np.isnan(rates[:, :, 0]), np.arange(AGES) + 1, 0).max(axis=-1))


@dataclass(frozen=True)
class Assumptions:
    chosen: PensionBasis
    curve: Curve
    scale: Any  # as `moved_by` takes it
    others: dict[str, xr.Dataset]  # by the names of `other_tables`
    warnings: list[Notice] = field(default_factory=list)

    @classmethod
    def of(
        cls, chosen: PensionBasis, populations: Populations | None, held: Mapping[str, Any] | None = None
    ) -> "Assumptions":
        """Read the scale and the other tables.

        `held` has any that are already read, under "improvement" or its name.
        """
        found = dict(held or {})
        if chosen.improvement and "improvement" not in found:
            found["improvement"] = read_scale(chosen.improvement, populations)
        for name, source in chosen.other_tables().items():
            if name not in found:
                found[name] = read_rates(source, populations)
        return cls(chosen, read_interest(chosen.interest), found.pop("improvement", None), found)

    def mortality(self, table: xr.Dataset) -> Mortality:
        members = moved_by(table, self.scale)
        year, warnings = members.valued_in(self.chosen.valuation_year)
        self.warnings.extend(warnings)
        bases = {name: self._beside(members, each, name) for name, each in self.others.items()}
        for name in bases.keys() & set(TABLES):
            if any(each.kind == "table_stops_short" for each in bases[name].notices(members.years)):
                raise OldestError("stops short of the highest ages", where=key_of(name), remedy="Give a whole table.")
        return Mortality({"members": members} | bases, year)

    def _beside(self, members: Basis, table: xr.Dataset, name: str) -> Basis:
        """The basis of a table other than the members'. Their scale improves it, from its own year if that is known."""
        year, its, key = members.table_year, year_of(table), key_of(name)
        if (own := basis_of(table)).improves:
            if not year:
                raise no_table_year()
            return own
        is_moved = bool(members.scale and year)
        if is_moved and not its:
            text = (
                f"{source_of(table)} is improved from {year}, the year of the members' table, since its own is not "
                f"known. Give it a `table_year` under `{key}`."
            )
            self.warnings.append(serious("table_years_differ", text))
        elif its and (its != year or members.improves) and not is_moved:
            lacking = "no `improvement`" if members.scale is None else "no `table_year`"
            text = (
                f"`{key}` is used unchanged, with its rates for {its}, since the scheme has {lacking} with which to "
                "project it."
            )
            self.warnings.append(note("table_years_differ", text))
        dated = its if its and is_moved else year
        return replace(own, years=np.array([dated or 0]), table_year=dated, scale=members.scale)


def key_of(name: str) -> str:
    """The setting that names one of the `other_tables`."""
    return "spouse.table" if name == "spouse" else f"tables.{name}" if name in KINDS else name


def _at_every_age(basis: Basis, q: Floats) -> Floats:
    whole, first = np.full((len(SEXES), q.shape[1], AGES), np.nan), basis.ages[0]
    sexes, q = [SEXES.index(sex) for sex in basis.sexes], to_the_end(q)[..., : AGES - first]
    whole[sexes, :, first:] = 1.0
    whole[sexes, :, first : first + q.shape[-1]] = q
    return whole


def _below(own: Floats, younger: Floats) -> Floats:
    """Fill the ages below each table from `younger`, but only for a sex that the table has."""
    return np.where(np.isnan(own) & ~np.isnan(own[..., -1:]), younger, own)
