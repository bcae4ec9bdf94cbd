"""A life table, for a year or for a cohort, with its intervals."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from oldest.basis.both_sexes import TOTAL, shares, with_total
from oldest.basis.infants import MID_YEAR, m_from_q, q_from_m
from oldest.basis.life_columns import RADIX as RADIX
from oldest.basis.life_columns import Columns, columns, in_groups
from oldest.basis.observation import OPEN_AGE
from oldest.basis.rates import Basis
from oldest.basis.stored import basis_of, years_reached
from oldest.basis.values import to_the_end
from oldest.datasets import Variable, in_years, interval_about, notices_in, spans, variable
from oldest.errors import OldestError
from oldest.notices import Notice, note
from oldest.numerics.arrays import Floats, Ints, ratio
from oldest.numerics.seeds import generator
from oldest.progress import with_progress
from oldest.settings.keywords import takes_settings
from oldest.settings.tables.life_tables import LifeTableLayout

_MEANINGS = {
    "m": "central rate of mortality",
    "q": "chance of dying before the next row's age",
    "l": f"lives reaching this age, of {RADIX:,} at the first",
    "d": "deaths at this age",
    "L": "years lived at this age",
    "T": "years lived from this age",
    "e": "complete {} expectation of life",
    "a": "mean years lived at this age by those who die at it",
}
_WITH_INTERVALS = "mqldLTe"
_BAND = 5  # years of age, in an abridged table
_JEFFREYS = 0.5  # the deaths that Jeffreys's prior adds to each row


@takes_settings(LifeTableLayout)
def life_table(
    table: xr.Dataset,
    *,
    born: int | None = None,
    year: int | Iterable[int] | None = None,
    both_sexes: bool = False,
    draws: bool = True,
    **layout: object,
) -> xr.Dataset:
    """Make the life table of a period or of a cohort, from 100,000 lives at its first age.

    A cohort that outlives the basis has its ages so far, and no T or e.

    Parameters
    ----------
    table : xarray.Dataset
        Any table or basis.
    born : int, optional
        The year of birth, for a cohort's table.
    year : int or list of int, optional
        The calendar year, for a period table. Several years give a table for each. The default is the table's own year.
    both_sexes : bool, default False
        Whether to add the sex "total". Only rates from `observed_rates` can give it.
    draws : bool, default True
        Whether to find 90% intervals, where the basis has draws.

    Returns
    -------
    xarray.Dataset
        The columns `m`, `q`, `l`, `d`, `L`, `T`, `e` and `a` by sex and age.

    Examples
    --------
    >>> table = oldest.read_rates({"soa": {"female": 2791, "male": 2790}, "table_year": 2014})
    >>> life = oldest.life_table(oldest.make_basis(table, improvement=0.01), born=1960)
    >>> round(float(life["e"].sel(sex="male", age=65)), 2)
    22.98
    """
    chosen, several = LifeTableLayout.checked(layout), isinstance(year, Iterable) and not isinstance(year, str)
    years: list[Any] = np.ravel(list(year)).tolist() if several else [year]  # type: ignore[arg-type]
    for name, value in (("born", born), *(("year", each) for each in years or [[]])):
        if value is not None and (isinstance(value, bool) or not isinstance(value, int | np.integer)):
            raise OldestError(f"must be a calendar year, such as 1960, not {value!r}", where=name)
    if born is not None and year is not None:
        raise OldestError("a life table is for a cohort or for a period", remedy="Give `born` or `year`, and not both.")
    basis = basis_of(table, own_improvement=born is not None or year is not None)
    paths = [_Path.of(basis, born, each, chosen, both_sexes) for each in (sorted(set(years)) if several else years)]
    parts = [path.dataset(draws=draws) for path in with_progress(paths, "Making life tables")]
    if not several:
        about = {"born": born} if born and basis.improves else {"table_year": int(paths[0].years[0])}
        return parts[0].assign_attrs(_attributes(basis, paths) | {key: each for key, each in about.items() if each})
    # A table's own year has no interval if only its scale has draws.
    whole = xr.concat(parts, xr.DataArray(sorted(set(years)), dims="year"), data_vars="all", join="exact")
    return whole.transpose("sex", "year", "age").assign_attrs(_attributes(basis, paths))


@dataclass(frozen=True)
class _Path:
    """The cells of a basis that one life table passes through: from the age at index `first`, in `years`."""

    basis: Basis
    first: int
    years: Ints
    is_cohort: bool
    layout: LifeTableLayout
    both_sexes: bool
    warnings: list[Notice]

    @classmethod
    def of(cls, basis: Basis, born: int | None, year: int | None, layout: LifeTableLayout, both_sexes: bool) -> "_Path":
        own = np.full(len(basis.ages), basis.table_year or 0)
        years = born + basis.ages if born is not None else own if year is None else np.full(len(own), year)
        if not basis.improves and not basis.observation:
            wanted = f"The life table of {f'those born in {born}' if born else year}"
            warnings = [basis.unmoved(wanted)] if (years != own).any() else []
            return cls(basis, 0, own, False, layout, both_sexes, warnings)
        if born is not None:
            basis.require_single_years("a cohort's life table")
        reached = years_reached(basis)
        if basis.observation and OPEN_AGE in basis.ages[np.isin(years, reached)]:  # that age's rate closes the table
            years = np.minimum(years, reached[-1])
        inside = np.isin(years, reached)
        if not inside.any() or (basis.observation and basis.ages[inside][0] > OPEN_AGE):
            held = "the data have" if basis.observation and not basis.scale else "the basis has"
            cause = f"needs the rates of {spans(years)}, and {held} those of {spans(reached)}"
            why = " ".join(each for each in notices_in(basis.attrs) if each.kind == "years_left_out")
            raise OldestError(cause, where="year" if born is None else "born", remedy=why)
        return cls(basis, int(inside.argmax()), years[inside], born is not None, layout, both_sexes, [])

    @property
    def is_whole(self) -> bool:
        return self.first + len(self.years) == len(self.basis.ages)

    def dataset(self, *, draws: bool) -> xr.Dataset:
        q = self._met(self.basis.over(np.unique(self.years)))
        best, kind = self._columns(q), "cohort" if self.is_cohort else "period"
        variables = {name: variable("sex age", best[name], text.format(kind)) for name, text in _MEANINGS.items()}
        if draws and self.basis.draws:
            variables |= self._intervals(best, kind)
        coords: dict[str, Any] = {"sex": [*self.basis.sexes, *[TOTAL] * self.both_sexes], "age": self._starts}
        if len(self._starts) < len(self._ages):
            widths = np.diff(self._starts, append=np.nan if self.is_whole else self._ages[-1] + 1)
            coords["n"] = variable("age", widths, "years of age in the row; none for the open group")
        return xr.Dataset(variables, coords)

    def notices(self) -> list[Notice]:
        found = [*self.warnings, *self.basis.notices(self.years, closed=self.is_whole)]
        if not self.is_whole:
            text = f"The basis ends in {self.years[-1]}, when the cohort is {self._ages[-1]}, so there is no"
            found.append(note("basis_stops_short", f"{text} expectation of life."))
        return found

    @cached_property
    def _ages(self) -> Ints:
        """The table's ages. There is one more if some lives outlive the basis's last age."""
        more = self.is_whole and (self.basis.over(self.years[-1:])[:, 0, -1] < 1).any()
        return np.asarray(self.basis.ages[self.first] + np.arange(len(self.years) + more))

    @cached_property
    def _starts(self) -> Ints:
        """The first age of each row."""
        ages, asked = self._ages, self.layout.last_age
        if asked is not None and asked < ages[0]:
            raise OldestError(f"is below the table's first age, {ages[0]}", where="last_age")
        last = asked if asked is not None else max(OPEN_AGE, ages[0]) if self.basis.observation else ages[-1]
        kept = (ages % _BAND == 0) | (ages == 1) | (ages == ages[0]) | (ages == asked) | (not self.layout.abridged)
        return np.asarray(ages[kept & ((ages <= last) | (not self.is_whole))])

    def _met(self, q: Floats) -> Floats:
        """Select q(..., sex, age) along the path, from q(..., sex, year, age) in its distinct years."""
        return q[..., np.unique(self.years, return_inverse=True)[1], self.first + np.arange(len(self.years))]

    def _padded(self, by_age: Floats) -> Floats:
        return by_age[..., np.minimum(np.arange(len(self._ages)), by_age.shape[-1] - 1)]

    def _all_years(self) -> Ints:
        """The calendar year for each age, from the basis's first age."""
        return np.append(np.full(self.first, self.years[0]), self.years)

    @cached_property
    def _lived(self) -> Floats:
        first = self.basis.lived(int(self.years[0]))[:, self.first, None]
        return np.where(self._ages == self._ages[0], first, MID_YEAR)

    @cached_property
    def _shares(self) -> Floats:
        return self._padded(shares(self.basis, self._all_years())[:, self.first :])

    def _columns(self, q: Floats) -> Columns:
        if self.is_whole:
            q = to_the_end(q)[..., : len(self._ages)]
        lived = self._lived
        if self.both_sexes:
            m, lived = with_total(m_from_q(q, lived), lived, self._shares)
            q = np.concatenate([q, np.minimum(q_from_m(m, lived), 1)[..., -1:, :]], axis=-2)
        return in_groups(columns(q, lived, is_whole=self.is_whole), self._starts, self._ages)

    def _intervals(self, best: Columns, kind: str) -> dict[str, Variable]:
        batches = [self._columns(self._met(q)) for q in self.basis.drawn(np.unique(self.years))]
        drawn = {name: np.concatenate([each[name] for each in batches]) for name in _WITH_INTERVALS}
        if np.allclose(drawn["q"], best["q"], rtol=1e-6, atol=0, equal_nan=True):
            return {}
        if self.basis.observation:
            drawn |= self._by_jeffreys(drawn)
        found: dict[str, Variable] = {}
        for name, each in drawn.items():
            found |= interval_about(name, "sex age", each, best[name], _MEANINGS[name].format(kind))
        return found

    def _by_jeffreys(self, drawn: Columns) -> Columns:
        """Add half a death to each row's m, q and d (Jeffreys's prior), so that a row with no deaths has an interval.

        The other columns are left alone, since the half deaths of all the rows would add up to a bias in them.
        """
        assert self.basis.observation
        lives = self._padded(self.basis.observation.exposure_along(self._all_years())[:, self.first :])
        lives = np.add.reduceat(lives, self._starts - self._ages[0], axis=-1)
        lives = np.vstack([lives, lives.sum(axis=0)]) if self.both_sexes else lives
        more = ratio(generator(0, "half a death").gamma(_JEFFREYS, size=drawn["m"].shape), lives, 0.0)
        widths = np.diff(self._starts, append=self._ages[-1] + 1)
        q = 1 - (1 - drawn["q"]) * np.exp(-widths * more)
        return {"m": drawn["m"] + more, "q": q, "d": drawn["l"] * q}


def _attributes(basis: Basis, paths: list[_Path]) -> dict[str, Any]:
    attrs = {key: value for key, value in basis.attrs.items() if key not in ("table_year", "valuation_year", "scale")}
    if seen := basis.observation:  # a fault in one year does not matter to another year's table
        years = {int(year) - back for path in paths for year in path.years for back in range(seen.pool)}
        basis = replace(basis, attrs=in_years(attrs, years))
    return attrs | basis.provenance(warnings=[each for path in paths for each in path.notices()])
