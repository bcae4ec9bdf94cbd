"""A scheme's pensioners, valued on the tables of their groups."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from oldest.datasets import attributes
from oldest.errors import OldestError
from oldest.experience.members import MEMBER_RECORDS
from oldest.experience.pensioners import read_pensioners
from oldest.notices import Notice, note, serious
from oldest.numerics.arrays import Flags
from oldest.schemes.benefits import pension_values
from oldest.schemes.liability import group_of_each, liability
from oldest.settings.experience import ExperienceFile, RecordsFile
from oldest.settings.schemes.scheme import SchemeEndings
from oldest.tables.sources import Populations, read_rates, read_scale

_STALE = 3  # years; the middle of a usual study is that far from its end


def own_pensioners(lower: xr.Dataset, experience: Mapping[str, Any] | None) -> dict[str, Any] | None:
    """The entry for `pensioners` that the study implies: its member records, if they have pensions."""
    if not (experience and lower.attrs.get("has_pensions")):
        return None
    file = ExperienceFile.checked(experience)
    return file.plain(RecordsFile) | {"in_force_on": file.period and file.period[1].isoformat()}


@dataclass
class Valuation:
    chosen: SchemeEndings
    pensioners: pd.DataFrame
    places: dict[str, Flags]  # each group's pensioners
    scale: xr.Dataset | None
    spouses: xr.Dataset | None
    warnings: list[Notice] = field(default_factory=list)

    @classmethod
    def of(
        cls, chosen: SchemeEndings, groups: Mapping[str, Mapping[str, str]], populations: Populations | None
    ) -> "Valuation":
        assert chosen.pensioners
        pensioners = read_pensioners(chosen.pensioners, list(next(iter(groups.values()))))
        place = group_of_each(pensioners, groups)
        scale = read_scale(chosen.improvement, populations) if chosen.improvement else None
        spouses = read_rates(chosen.spouse.table, populations) if chosen.spouse and chosen.spouse.table else None
        if spouses is not None and ((spouses["q"].max("age") < 0.3).any() or spouses["age"].max() < 100):
            raise OldestError("stops short of the highest ages", where="spouse.table", remedy="Give a whole table.")
        return cls(chosen, pensioners, {group: place == n for n, group in enumerate(groups)}, scale, spouses)

    def liability(self, tables: Mapping[str, xr.Dataset], alive: Any = 1.0) -> dict[str, float]:
        """By period and perhaps cohort, on each group's table from `value_table`. `alive` scales each pension."""
        chosen, parts = self.chosen, []
        pensioners = self.pensioners.assign(pension=self.pensioners["pension"] * alive)
        for group, table in tables.items():
            self._point_out_year(table)
            values = None
            if chosen.increases or chosen.spouse:
                values = pension_values(table, chosen, self.scale, self.spouses, self.warnings)
            rows = self._covered(pensioners[self.places[group]], table)
            parts.append(liability(table, rows, chosen.payments, values))
        return {basis: sum(part[basis] for part in parts) for basis in parts[0]}

    def attributes(self, parent: Mapping[str, Any]) -> dict[str, Any]:
        others = [self.pensioners.attrs, *([] if self.spouses is None else [self.spouses.attrs | {"settings": "{}"}])]
        about = {"pensioners": len(self.pensioners), "pensions": float(self.pensioners["pension"].sum())}
        about |= {key: self.pensioners.attrs[key] for key in ("in_force_at",) if key in self.pensioners.attrs}
        return attributes(parent, *others, warnings=self.warnings) | about

    def _covered(self, rows: pd.DataFrame, table: xr.Dataset) -> pd.DataFrame:
        """A list of pensions was made to be valued, so one outside the table is an error. Member records were not."""
        if rows.attrs.get("layout") != MEMBER_RECORDS:
            return rows
        first, last = int(table["age"][0]), int(table["age"][-1])
        rows = rows.assign(age=np.minimum(rows["age"], last))
        outside = (rows["age"] < first) | ~rows["sex"].isin(table["sex"].to_numpy())
        if outside.any():
            text = (
                f"The liability leaves out {outside.sum():,} pensioners in force, with "
                f"{rows['pension'][outside].sum():,.0f} a year, for whom the table has no rates: it starts at age "
                f"{first}. The first is at line {rows.index[outside][0]}. Widen `ages`, or value them separately."
            )
            self.warnings.append(serious("pensioners_left_out", text))
        return rows[~outside]

    def _point_out_year(self, table: xr.Dataset) -> None:
        ours, theirs = self.pensioners.attrs.get("in_force_year"), table.attrs.get("valuation_year")
        if ours and theirs and ours != theirs:
            text = (
                f"The pensioners' ages are those of {ours}, and they are valued on the rates of {theirs}. To move the "
                f"rates, give an `improvement` and `valuation_year: {ours}`."
            )
            self.warnings.append((serious if abs(ours - theirs) > _STALE else note)("valuation_year", text))
