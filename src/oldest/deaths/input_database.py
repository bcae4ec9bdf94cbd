"""The layout of HMD's Input Database: {CODE}death.txt."""

import math

import numpy as np
import pandas as pd

from oldest import limits
from oldest.deaths.blemishes import HANDFUL_SHARE, age_remedy, not_given, read_counts, read_sexes, settle
from oldest.deaths.meaning import area_code
from oldest.deaths.own_totals import check_totals
from oldest.deaths.records import SHAPES, SIMULATED_CODE, Records, record_rows
from oldest.errors import OldestError
from oldest.notices import note, serious
from oldest.numerics.arrays import Flags, Floats
from oldest.reading import labels
from oldest.reading.faults import Faults
from oldest.reading.ledger import short_name
from oldest.reading.table import TOTALS, Table
from oldest.reading.totals import figures

LAYOUT = "HMD Input Database"
HEADINGS = (
    "PopName,Area,Year,YearReg,YearInterval,Sex,Age,AgeInterval,Lexis,RefCode,Access,Deaths,"
    "NoteCode1,NoteCode2,NoteCode3,LDB"
)


def recognises(roles: set[str]) -> bool:
    return roles >= {"year", "sex", "age", "ageinterval", "lexis", "deaths"}


def read_records(table: Table) -> Records:
    table = table.without(table.holds(next(iter(table.headings)), labels.is_total), TOTALS)
    require_one_population(table)
    table, totals = table.without_totals("age", "sex")
    dropped: dict[str, float] = {}

    def drop(unwanted: Flags, reason: str) -> Table:
        if unwanted.any():
            dropped[reason] = float(np.nansum(np.maximum(figures(table.select(unwanted), "deaths"), 0)))
        return table.without(unwanted, reason)

    table = drop(
        _flags(table) == 0, "Rows with LDB = 0, which HMD does not use (often other versions of the same deaths)"
    )
    table = drop(table.holds("year", not_given), "Year of death unknown")
    if not len(table):
        raise OldestError("has no usable rows: each has LDB = 0, or an unknown year", where=table.where)
    faults = Faults(table)
    records = settle(Records(LAYOUT, _rows(faults), dropped, ledgers=[table.ledger]), faults)
    rows, name = records.rows, short_name(table.where)

    if unplaced := dropped.get("Year of death unknown"):
        text = f"{unplaced:,.0f} deaths of unknown year were left out."
        records.warnings.append(
            (serious if unplaced > HANDFUL_SHARE * rows["deaths"].sum() else note)("deaths_left_out", text)
        )
    # Late registrations repeat a key and should be added. A line that repeats in every cell is more likely a mistake.
    if len(copies := rows[table.cells.duplicated().to_numpy()[rows.index] & (rows["deaths"] > 0)]):
        text = (
            f"{len(copies):,} rows of {name} repeat an earlier row exactly, the first at line "
            f"{copies['line'].iloc[0]}. Their {copies['deaths'].sum():,.0f} deaths were counted. Remove any rows that "
            "are copies."
        )
        records.warnings.append(serious("repeated_rows", text).about(copies["year"]))
    if "area" in table:
        records.rows = rows.assign(area=table.parse("area", area_code)[rows.index])
    check_totals(records, totals.select(_flags(totals) == 1))
    records.simulated = "popname" in table and table.distinct("popname")[0].upper() == SIMULATED_CODE
    return records


def _rows(faults: Faults) -> pd.DataFrame:
    table = faults.table
    if "ldb" in table:
        faults.mark(table.holds("ldb", lambda text: not text), "ldb", "is missing", "Write 1 if the row is to be used.")
        faults.mark(_flags(table) != 1, "ldb", "is not 0 or 1")
    if "yearinterval" in table:
        several = table.holds("yearinterval", lambda text: text not in ("1", "1.0", "1,0", ".", "-", ""))
        faults.mark(several, "yearinterval", "pools several years", "Give the deaths of each calendar year.")
    year, (age, width) = faults.parse("year", labels.parse_year, math.nan), _age_groups(faults)
    shape = table.parse("lexis", str.upper)
    # The shape RV is documented for infants only, where its exact edge does not matter here.
    shape[np.isnan(age) | ((shape == "RV") & (age < 1))] = "RR"
    faults.mark(~np.isin(shape, SHAPES), "lexis", f"is not one of the shapes {', '.join(SHAPES)}")
    faults.mark((shape == "VH") & (width == math.inf), "lexis", "cannot be an open age group")
    sex, deaths = read_sexes(faults), read_counts(faults)
    return record_rows(table, sex=sex, year=year, age=age, width=width, shape=shape, deaths=deaths)


def _flags(table: Table) -> Floats:
    return figures(table, "ldb") if "ldb" in table else np.ones(len(table))


def require_one_population(table: Table) -> None:
    if "popname" in table and len(codes := sorted({code.upper() for code in table.distinct("popname")})) > 1:
        raise OldestError(
            f"holds {len(codes)} populations ({', '.join(codes[:8])})",
            where=table.where,
            remedy="Choose one with `rows`.",
            options=[{"rows": {"PopName": code}} for code in codes],
        )


def is_used(table: Table) -> Flags:
    if "ldb" not in table:
        return np.ones(len(table), dtype=bool)
    flags = table.numbers("ldb")
    table.refuse((flags != 0) & (flags != 1), "ldb", "is not 0 or 1")
    return np.asarray(flags == 1)


def age_groups(table: Table) -> tuple[Floats, Floats]:
    """First ages and widths, from Age and AgeInterval."""
    groups = _age_groups(faults := Faults(table))
    if faults.rows.any():
        raise faults.error(faults.rows)
    return groups


def _age_groups(faults: Faults) -> tuple[Floats, Floats]:
    table = faults.table
    age, own_width = (
        faults.parse("age", labels.parse_age, (math.nan, math.nan), remedy=age_remedy(table)).reshape(-1, 2).T
    )
    width = np.where(own_width == 1, table.parse("ageinterval", _interval, float), own_width)
    faults.mark(np.isnan(width) & ~np.isnan(age), "ageinterval", "is not a width in years, or + for an open group")
    too_old = np.isfinite(width) & (age + width - 1 > limits.OLDEST_AGE)
    faults.mark(too_old, "ageinterval", f"runs beyond the limit of age {limits.OLDEST_AGE}")
    return age, width


def _interval(text: str) -> float:
    whole = text.removesuffix(".0").removesuffix(",0")
    return math.inf if text == "+" else float(whole) if whole.isdecimal() and int(whole) > 0 else math.nan
