"""A complete life table, for a year or for a cohort."""

import numpy as np
import xarray as xr

from oldest.basis.rates import Basis
from oldest.basis.stored import basis_of, years_reached
from oldest.basis.values import survival, to_the_end
from oldest.datasets import spans, variable
from oldest.errors import OldestError
from oldest.notices import Notice, note
from oldest.numerics.arrays import Floats, Ints

RADIX = 100_000


def life_table(table: xr.Dataset, *, born: int | None = None, year: int | None = None) -> xr.Dataset:
    """m, q, l, d, L, T and e by sex and age, from 100,000 lives at the first age. Deaths fall at mid-year.

    `table` is any table or basis. The life table is that of the period `year`, by default the table's own; or of the
    cohort `born` in a year. A cohort that outlives the basis has its ages so far, and no T or e.
    """
    for name, value in (("born", born), ("year", year)):
        if value is not None and (isinstance(value, bool) or not isinstance(value, int | np.integer)):
            raise OldestError(f"must be a calendar year, such as 1960, not {value!r}", where=name)
    if born is not None and year is not None:
        raise OldestError("a life table is for a cohort or for a period", remedy="Give `born` or `year`, and not both.")
    basis = basis_of(table, own_improvement=born is not None or year is not None)
    ages, years, warnings = _cells(basis, born, year)
    q = basis.over(years)[:, np.arange(len(ages)), ages - basis.ages[0]]
    if is_whole := ages[-1] == basis.ages[-1]:
        warnings += basis.notices(years)
        if (q[:, -1] < 1).any():
            q, ages = to_the_end(q), np.append(ages, ages[-1] + 1)
        q = to_the_end(q)[:, :-1]
    else:
        text = f"The basis ends in {years[-1]}, when the cohort is {ages[-1]}, so there is no expectation of life."
        warnings += [*basis.notices(years, closed=False), note("basis_stops_short", text)]
    about = {"born": born} if born and basis.improves else {"table_year": int(years[0])} if years[0] else {}
    attrs = {key: value for key, value in basis.attrs.items() if key not in ("table_year", "valuation_year", "scale")}
    attrs |= basis.provenance(warnings=warnings) | about
    columns = _columns(q, "cohort" if "born" in about else "period", is_whole)
    return xr.Dataset(
        {name: variable("sex age", *each) for name, each in columns.items()},
        {"sex": list(basis.sexes), "age": ages},
        attrs,
    )


def _cells(basis: Basis, born: int | None, year: int | None) -> tuple[Ints, Ints, list[Notice]]:
    """The ages of the life table, and the year of each."""
    own = np.full(len(basis.ages), basis.table_year or 0)
    years = born + basis.ages if born is not None else own if year is None else np.full(len(own), year)
    if not basis.improves:
        wanted = f"The life table of {f'those born in {born}' if born else year}"
        return basis.ages, own, [basis.unmoved(wanted)] if (years != own).any() else []
    if not (inside := np.isin(years, reached := years_reached(basis))).any():
        cause = f"needs the rates of {spans(years)}, and the basis has those of {spans(reached)}"
        raise OldestError(cause, where="year" if born is None else "born")
    return basis.ages[inside], years[inside], []


def _columns(q: Floats, kind: str, is_whole: bool) -> dict[str, tuple[Floats, str]]:
    alive, given = survival(q[:, None]), ~np.isnan(q)
    # One sex's rates may start at a later age than the other's.
    lives = RADIX * np.where(given, survival(np.nan_to_num(q)[:, None])[:, 0, : q.shape[-1]], np.nan)
    expectation = alive[..., 1:].sum(axis=-1) + 0.5 if is_whole else q * np.nan
    return {
        "m": (q / (1 - q / 2), "central rate of mortality"),
        "q": (q, "chance of dying before the next birthday"),
        "l": (lives, f"lives reaching this age, of {RADIX:,} at the first"),
        "d": (lives * q, "deaths at this age"),
        "L": (lives * (1 - q / 2), "years lived at this age"),
        "T": (lives * expectation, "years lived from this age"),
        "e": (expectation, f"complete {kind} expectation of life"),
    }
