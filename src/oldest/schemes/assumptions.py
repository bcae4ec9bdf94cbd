"""The assumptions of a valuation: the rates that members and spouses will meet, the interest, and changes to them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import xarray as xr

from oldest.basis.interest import Curve
from oldest.basis.rates import Basis, no_table_year
from oldest.basis.stored import basis_of, year_of
from oldest.basis.values import to_the_end
from oldest.datasets import source_of
from oldest.errors import OldestError
from oldest.notices import Notice, note, serious
from oldest.numerics.arrays import Floats, Ints
from oldest.schemes.cash_flows import AGES, TIMES
from oldest.settings.base import SEXES
from oldest.settings.schemes.benefits import PensionBasis
from oldest.tables.interest import read_interest
from oldest.tables.sources import Populations, read_rates, read_scale
from oldest.tables.values import moved_by


@dataclass(frozen=True)
class Change:
    interest: float = 0.0
    mortality: float = 1.0
    age_rating: int = 0
    improvement: float = 0.0


SENSITIVITIES = {
    "Interest 0.5% higher": Change(interest=0.005),
    "Interest 0.5% lower": Change(interest=-0.005),
    "Mortality 10% heavier": Change(mortality=1.1),
    "Mortality 10% lighter": Change(mortality=0.9),
    "Rated a year older": Change(age_rating=1),
    "Rated a year younger": Change(age_rating=-1),
    "Improvement 0.25% higher": Change(improvement=0.0025),
    "Improvement 0.25% lower": Change(improvement=-0.0025),
}


AS_IT_IS = Change()


@dataclass(frozen=True)
class Mortality:
    """One group's bases, under "members", and perhaps "spouse" and "younger_ages".

    It gives the members' q and the spouses', for both sexes, each future year and every age. NaN where there is none.
    """

    bases: dict[str, Basis]
    year: int | None

    @property
    def years(self) -> Ints:
        return (self.year or 0) + TIMES[:-1]

    def rates(self, change: Change = AS_IT_IS) -> tuple[Floats, Floats]:
        changes = change.mortality, change.age_rating, change.improvement
        q = {name: each.changed(self.years, *changes) for name, each in self.bases.items()}
        if younger := self.bases.get("younger_ages"):  # no one is rated into its end, since their own table goes on
            own = younger.changed(self.years)
            q["younger_ages"] = np.where((q["younger_ages"] == 1) | (own == 1), own, q["younger_ages"])
        return self._joined(q)

    def drawn(self) -> Iterator[tuple[Floats, Floats]]:
        """In each of the scale's draws, if it has any."""
        if (scale := self.bases["members"].scale) and scale.draws:
            batches = (each.drawn(self.years, scale.draws) for each in self.bases.values())
            for batch in zip(*batches, strict=True):
                for draw in zip(*batch, strict=True):
                    yield self._joined(dict(zip(self.bases, draw, strict=True)))

    def _joined(self, q: Mapping[str, Floats]) -> tuple[Floats, Floats]:
        grids = {name: _at_every_age(self.bases[name], each) for name, each in q.items()}
        own, spouses = grids["members"], grids.get("spouse", grids["members"])
        if "younger_ages" not in grids:
            return own, spouses
        younger = np.where(grids["younger_ages"] == 1, np.nan, grids["younger_ages"])
        return _below(own, younger), _below(spouses, younger)


@dataclass(frozen=True)
class Assumptions:
    chosen: PensionBasis
    curve: Curve
    scale: Any  # as `moved_by` takes it
    others: dict[str, xr.Dataset]  # the tables of "spouse" and "younger_ages"
    warnings: list[Notice] = field(default_factory=list)

    @classmethod
    def of(
        cls, chosen: PensionBasis, populations: Populations | None, held: Mapping[str, Any] | None = None
    ) -> "Assumptions":
        """`held` has any that a caller has read already, as "improvement", "spouse" or "younger_ages"."""
        found = dict(held or {})
        for name, source, read in (
            ("improvement", chosen.improvement, read_scale),
            ("spouse", chosen.spouse and chosen.spouse.table, read_rates),
            ("younger_ages", chosen.younger_ages, read_rates),
        ):
            if source and name not in found:
                found[name] = read(source, populations)
        return cls(chosen, read_interest(chosen.interest), found.pop("improvement", None), found)

    def mortality(self, table: xr.Dataset) -> Mortality:
        members = moved_by(table, self.scale)
        year, warnings = members.valued_in(self.chosen.valuation_year)
        self.warnings.extend(warnings)
        bases = {name: self._beside(members, each, name) for name, each in self.others.items()}
        if "spouse" in bases and any(
            each.kind == "table_stops_short" for each in bases["spouse"].notices(members.years)
        ):
            raise OldestError("stops short of the highest ages", where="spouse.table", remedy="Give a whole table.")
        return Mortality({"members": members} | bases, year)

    def _beside(self, members: Basis, table: xr.Dataset, name: str) -> Basis:
        """Another table than the members' is improved by their scale: from its own year, if that is known."""
        year, its, key = members.table_year, year_of(table), name.replace("spouse", "spouse.table")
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
            text = f"`{key}` is taken as it stands for {its}, since the scheme has {lacking} to move it by."
            self.warnings.append(note("table_years_differ", text))
        dated = its if its and is_moved else year
        return replace(own, years=np.array([dated or 0]), table_year=dated, scale=members.scale)


def _at_every_age(basis: Basis, q: Floats) -> Floats:
    whole, first = np.full((len(SEXES), q.shape[1], AGES), np.nan), basis.ages[0]
    sexes, q = [SEXES.index(sex) for sex in basis.sexes], to_the_end(q)[..., : AGES - first]
    whole[sexes, :, first:] = 1.0
    whole[sexes, :, first : first + q.shape[-1]] = q
    return whole


def _below(own: Floats, younger: Floats) -> Floats:
    """A sex with no table of its own gets none from the younger ages'."""
    return np.where(np.isnan(own) & ~np.isnan(own[..., -1:]), younger, own)
