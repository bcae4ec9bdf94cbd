"""The basis of a valuation: the rates that members and spouses will meet, the interest, and changes to them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from oldest.datasets import source_of
from oldest.errors import OldestError
from oldest.notices import Notice, note, serious
from oldest.numerics.arrays import Floats
from oldest.schemes.cash_flows import AGES
from oldest.settings.base import SEXES
from oldest.settings.schemes.benefits import PensionBasis
from oldest.tables.interest import Curve, read_interest
from oldest.tables.sources import Populations, read_rates, read_scale
from oldest.tables.values import TIMES, future_rates, scaled, to_the_end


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


@dataclass(frozen=True)
class Basis:
    chosen: PensionBasis
    curve: Curve
    scale: xr.Dataset | None
    spouses: xr.Dataset | None
    younger: xr.Dataset | None
    warnings: list[Notice] = field(default_factory=list)

    @classmethod
    def of(
        cls, chosen: PensionBasis, populations: Populations | None, held: Mapping[str, xr.Dataset] | None = None
    ) -> "Basis":
        """`held` has any that a caller has read already, as "improvement", "spouse" or "younger_ages"."""
        found = dict(held or {})
        for name, source, read in (
            ("improvement", chosen.improvement, read_scale),
            ("spouse", chosen.spouse and chosen.spouse.table, read_rates),
            ("younger_ages", chosen.younger_ages, read_rates),
        ):
            if source and name not in found:
                found[name] = read(source, populations)
        if "spouse" in found and stops_short(found["spouse"]):
            raise OldestError("stops short of the highest ages", where="spouse.table", remedy="Give a whole table.")
        return cls(
            chosen,
            read_interest(chosen.interest),
            found.get("improvement"),
            found.get("spouse"),
            found.get("younger_ages"),
        )

    def origins(self) -> list[Mapping[str, Any]]:
        tables = (each for each in (self.scale, self.spouses, self.younger) if each is not None)
        return [self.curve.origin, *(each.attrs | {"settings": "{}"} for each in tables)]

    def rates(self, table: xr.Dataset, change: Change) -> tuple[Floats, Floats]:
        """The members' q and the spouses', for both sexes, each future year and every age. NaN where there is none."""
        year = table.attrs.get("table_year")
        own = self._moved(table, year, change)
        spouses = own if self.spouses is None else self._beside(self.spouses, "spouse.table", year, change)
        if self.younger is None:
            return own, spouses
        younger = self._beside(self.younger, "younger_ages", year, change, closed=False)
        return _below(own, younger), _below(spouses, younger)

    def _beside(self, table: xr.Dataset, key: str, year: int | None, change: Change, *, closed: bool = True) -> Floats:
        """Another table than the members' is improved from its own year, if that is known."""
        its = table.attrs.get("table_year")
        if self.scale is not None and year and not its:
            text = (
                f"{source_of(table)} is improved from {year}, the year of the members' table, since its own is not "
                f"known. Give it a `table_year` under `{key}`."
            )
            self.warnings.append(serious("table_years_differ", text))
        elif its and its != year and not (self.scale is not None and year):
            lacking = "no `improvement`" if self.scale is None else "no `table_year`"
            text = f"`{key}` is taken as it stands for {its}, since the scheme has {lacking} to move it by."
            self.warnings.append(note("table_years_differ", text))
        dated = table.assign_attrs(table_year=its if its and year and self.scale is not None else year)
        return self._moved(dated, year, change, closed=closed)

    def _moved(self, table: xr.Dataset, year: int | None, change: Change, *, closed: bool = True) -> Floats:
        """No one outlives a table that is `closed`. Any other just has no rates past its last age."""
        q = table["q"].transpose("sex", "age").sortby("age")
        q = q.copy(data=to_the_end(q.to_numpy()))
        first, last = int(q["age"][0]), int(q["age"][-1])
        if change.age_rating:  # those who would be rated outside the table keep their own rate
            q = q.reindex(age=range(first, min(last + closed, AGES - 2) + 1), fill_value=1.0)
            q = q.shift(age=-change.age_rating).fillna(q).where(q.notnull())
        changed = xr.Dataset({"q": q.copy(data=scaled(q.to_numpy(), change.mortality))}, attrs=table.attrs)
        scale = self.scale
        if change.improvement:
            scale = read_scale({"rate": 0}) if scale is None else scale
            scale = scale.assign(improvement=scale["improvement"] + change.improvement)
        by_year = future_rates(changed, scale, self.chosen.valuation_year or year, self.warnings)
        whole = np.full((len(SEXES), len(TIMES) - 1, AGES), np.nan)
        sexes = [SEXES.index(sex) for sex in q["sex"].to_numpy()]
        whole[sexes, :, first:] = 1.0
        whole[sexes, :, first : first + by_year.shape[-1]] = by_year
        return whole if closed else np.where((np.arange(AGES) > last) | (whole == 1), np.nan, whole)


def _below(own: Floats, younger: Floats) -> Floats:
    """A sex with no table of its own gets none from the younger ages'."""
    return np.where(np.isnan(own) & ~np.isnan(own[..., -1:]), younger, own)


def stops_short(table: xr.Dataset) -> bool:
    return bool((table["q"].max("age") < 0.3).any() or table["age"].max() < 100)
