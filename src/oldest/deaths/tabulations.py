"""Deaths tabulated by year and age: long tables, HMD's Deaths_1x1 and Deaths_lexis, and wide tables."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from oldest import limits
from oldest.deaths.input_database import require_one_population
from oldest.deaths.records import SHAPES, Records, compare_totals, counts_or_gaps, record_rows
from oldest.errors import OldestError
from oldest.notices import note
from oldest.numerics.arrays import Floats
from oldest.reading import labels
from oldest.reading.table import Table
from oldest.settings.base import SEXES

_HMD_CAVEAT = note(
    "modelled_by_hmd",
    "HMD's Deaths_lexis and Deaths_1x1 do not mark which ages and triangles HMD itself modelled, so some that are "
    "shown here as observed may not be. The Input Database file does mark them.",
)


def recognises_long(roles: set[str]) -> bool:
    return roles >= {"year", "age"} and bool(roles & {"deaths", *SEXES})


def recognises_wide(roles: set[str]) -> bool:
    return "age" in roles and sum(map(labels.is_year, roles)) >= 2


def read_long(table: Table) -> Records:
    """A row for each year and age, with a column of deaths or one for each sex."""
    require_one_population(table)
    _refuse_other_statistics(table)
    table, totals = table.without_totals("year", "age", "sex", "cohort")
    year, (age, width) = table.years(), table.age_groups()
    shape = _shapes(table, year, age, width)
    parts = []
    for column, sex in table.columns_by_sex("deaths").items():
        table.refuse_repeats([sex, year, age, shape], "year, age and sex")
        deaths = counts_or_gaps(table, column)
        parts.append(record_rows(table, sex=sex, year=year, age=age, width=width, shape=shape, deaths=deaths))
    rows = pd.concat(parts, ignore_index=True)

    totals = totals.select(totals.holds("age", labels.is_total) & totals.holds("year", labels.is_year))
    if "sex" in totals:
        totals = totals.select(~totals.holds("sex", lambda text: not text or labels.is_total(text)))
    stated = [
        pd.DataFrame({"sex": sex, "year": totals.years(), "deaths": totals.counts(column, missing=True)})
        for column, sex in totals.columns_by_sex("deaths").items()
    ]
    warnings = compare_totals(rows, pd.concat(stated), Path(table.where).name)
    if all(name in table for name in (*SEXES, "total")) and (age[width == math.inf] == 110).any():
        return Records(f"HMD Deaths_{'lexis' if 'cohort' in table else '1x1'}", rows, {}, [*warnings, _HMD_CAVEAT])
    return Records("long table", rows, {}, warnings)


def read_wide(table: Table) -> Records:
    """Ages down and years across."""
    _refuse_other_statistics(table)
    table, totals = table.without_totals("age", "sex")
    sex, (age, width) = table.sexes(), table.age_groups()
    table.refuse_repeats([sex, age], "age and sex")
    if "sex" in totals:
        totals = totals.select(~totals.holds("sex", lambda text: not text or labels.is_total(text)))
    parts, stated = [], []
    for column, heading in table.headings.items():
        if labels.is_year(column):
            year, deaths = labels.parse_year(column), counts_or_gaps(table, column)
            parts.append(record_rows(table, sex=sex, year=year, age=age, width=width, shape="RR", deaths=deaths))
            total = totals.counts(column, missing=True)
            stated.append(pd.DataFrame({"sex": totals.sexes(), "year": year, "deaths": total}))
        elif column[:4].isdigit():
            raise OldestError(
                f"the heading '{heading}' is not a single year",
                where=table.where,
                remedy="Remove its footnote mark, or the column if it pools years.",
            )
    rows = pd.concat(parts, ignore_index=True)
    return Records("wide table", rows, {}, compare_totals(rows, pd.concat(stated), Path(table.where).name))


def _refuse_other_statistics(table: Table) -> None:
    if "deaths" not in table and (statistic := labels.hmd_statistic(table.title, table.where)) not in (None, "deaths"):
        raise OldestError(
            f"holds {statistic}, not deaths",
            where=table.where,
            remedy="Use HMD's {CODE}death.txt, Deaths_lexis.txt or Deaths_1x1.txt.",
        )


def _shapes(table: Table, year: Any, age: Floats, width: Floats) -> Any:
    shape = np.full(len(table), "RR", dtype=object)
    if "cohort" in table:
        cohort = table.parse("cohort", _cohort, float)
        known = ~np.isnan(cohort) & ~np.isnan(age)
        table.refuse(known & (width != 1), "cohort", "is given for a group of ages", "Leave it empty for a group.")
        lag = year - age - cohort
        table.refuse(known & (lag != 0) & (lag != 1), "cohort", "is neither year - age nor year - age - 1")
        shape[known] = np.where(lag[known] == 0, "TL", "TU")
    elif "lexis" in table:
        shape = table.parse("lexis", _shape)
    return shape


def _cohort(text: str) -> float:
    if text.casefold() in ("", ".", "na") or labels.is_unknown(text):
        return math.nan
    return labels.parse_year(text, limits.FIRST_YEAR - limits.OLDEST_AGE)


def _shape(text: str) -> str:
    shape = {"LOWER": "TL", "UPPER": "TU", "": "RR", ".": "RR"}.get(text.upper(), text.upper())
    if shape not in SHAPES:
        raise ValueError(f"is not lower, upper or one of {', '.join(SHAPES)}")
    return shape
