"""The layout of HMD's Input Database: {CODE}death.txt."""

import math
from pathlib import Path

import numpy as np
import pandas as pd

from oldest import limits
from oldest.deaths.records import SHAPES, SIMULATED_CODE, Records, compare_totals, counts_or_gaps, record_rows
from oldest.errors import OldestError
from oldest.notices import serious
from oldest.numerics.arrays import Flags, Floats
from oldest.reading import labels
from oldest.reading.table import Table

HEADINGS = (
    "PopName,Area,Year,YearReg,YearInterval,Sex,Age,AgeInterval,Lexis,RefCode,Access,Deaths,"
    "NoteCode1,NoteCode2,NoteCode3,LDB"
)


def recognises(roles: set[str]) -> bool:
    return roles >= {"year", "sex", "age", "ageinterval", "lexis", "deaths"}


def read_records(table: Table) -> Records:
    table = table.select(~table.holds(next(iter(table.headings)), labels.is_total))
    require_one_population(table)
    table, totals = table.without_totals("age", "sex")
    dropped: dict[str, float] = {}

    def drop(unwanted: Flags, reason: str) -> Table:
        if unwanted.any():
            dropped[reason] = float(np.nansum(table.select(unwanted).counts("deaths", missing=True)))
        return table.select(~unwanted)

    table = drop(~is_used(table), "Rows with LDB = 0, which HMD does not use (often other versions of the same deaths)")
    unused = sum(dropped.values())
    table = drop(table.holds("year", _not_given), "Year of death unknown")
    table = drop(table.holds("sex", _not_given), "Sex unknown")
    if not len(table):
        raise OldestError("has no usable rows: each has LDB = 0, or an unknown year or sex", where=table.where)
    if "yearinterval" in table:
        several = table.holds("yearinterval", lambda text: text not in ("1", "1.0", ".", "-", ""))
        table.refuse(several, "yearinterval", "pools several years", "Give the deaths of each calendar year.")

    age, width = age_groups(table)
    shape = table.parse("lexis", str.upper)
    # RV is said to be for infants alone, where its odd edge is of no account here.
    shape[np.isnan(age) | ((shape == "RV") & (age < 1))] = "RR"
    table.refuse(~np.isin(shape, SHAPES), "lexis", f"is not one of the shapes {', '.join(SHAPES)}")
    table.refuse((shape == "VH") & (width == math.inf), "lexis", "cannot be an open age group")
    deaths = counts_or_gaps(table, "deaths")
    rows = record_rows(table, sex=table.sexes(), year=table.years(), age=age, width=width, shape=shape, deaths=deaths)

    warnings = []
    if unplaced := sum(dropped.values()) - unused:
        warnings.append(serious("deaths_left_out", f"{unplaced:,.0f} deaths of unknown year or sex were left out."))
    # Late registrations repeat a key, and add up. A line that repeats in every cell is more likely a slip.
    if (copies := table.cells.duplicated().to_numpy() & (deaths > 0)).any():
        warnings.append(
            serious(
                "repeated_rows",
                f"{copies.sum():,} rows of {Path(table.where).name} repeat an earlier row exactly, the first at line "
                f"{table.lines[copies][0]}. Their {deaths[copies].sum():,.0f} deaths were added; remove any copies.",
            )
        )
    totals = totals.select(is_used(totals) & totals.holds("year", labels.is_year) & ~totals.holds("sex", _no_sex))
    stated = {"sex": totals.sexes(), "year": totals.years(), "deaths": totals.counts("deaths", missing=True)}
    warnings += compare_totals(rows, pd.DataFrame(stated), Path(table.where).name)
    simulated = "popname" in table and table.distinct("popname")[0].upper() == SIMULATED_CODE
    return Records("HMD Input Database", rows, dropped, warnings, simulated)


def require_one_population(table: Table) -> None:
    if "popname" in table and len(codes := sorted({code.upper() for code in table.distinct("popname")})) > 1:
        raise OldestError(
            f"holds {len(codes)} populations ({', '.join(codes[:8])})",
            where=table.where,
            remedy=f"Choose one with `rows: {{PopName: {codes[0]}}}` beside the file's `path`.",
        )


def is_used(table: Table) -> Flags:
    if "ldb" not in table:
        return np.ones(len(table), dtype=bool)
    flags = table.numbers("ldb")
    table.refuse((flags != 0) & (flags != 1), "ldb", "is not 0 or 1")
    return np.asarray(flags == 1)


def age_groups(table: Table) -> tuple[Floats, Floats]:
    """First ages and widths, from Age and AgeInterval."""
    age, own_width = table.age_groups()
    width = np.where(own_width == 1, table.parse("ageinterval", _interval, float), own_width)
    table.refuse(np.isnan(width) & ~np.isnan(age), "ageinterval", "is not a width in years, or + for an open group")
    too_old = np.isfinite(width) & (age + width - 1 > limits.OLDEST_AGE)
    table.refuse(too_old, "ageinterval", f"runs beyond the limit of age {limits.OLDEST_AGE}")
    return age, width


def _interval(text: str) -> float:
    whole = text.removesuffix(".0").removesuffix(",0")
    return math.inf if text == "+" else float(whole) if whole.isdecimal() and int(whole) > 0 else math.nan


def _not_given(text: str) -> bool:
    return text == "." or labels.is_unknown(text)


def _no_sex(text: str) -> bool:
    return not text or _not_given(text) or labels.is_total(text)
