"""Rates or a scale in a CSV or workbook: one a row, a column for each sex, or a column for each year."""

import re
from typing import Any

import numpy as np
import pandas as pd

from oldest.datasets import spans
from oldest.errors import OldestError
from oldest.notices import note, serious
from oldest.numerics.hazard import q_from_hazard
from oldest.reading import hints, labels
from oldest.reading.account import short_name
from oldest.reading.read import origin_of, read_tables, several_sheets
from oldest.reading.table import Table
from oldest.settings.base import SEXES
from oldest.settings.data_file import DataFile
from oldest.settings.rate_source import RateSource, Source
from oldest.tables.meaning import Described

_SOA_CSV = "rowcolumn"  # heads the ages in a CSV from the SOA's site
_CENTRAL = ("centralrate", "mx", "centralrates", "centraldeathrate", "centralmortalityrate", "centralrateofmortality")


def tabulated_rates(
    file: DataFile, name: str, source: Source
) -> tuple[list[tuple[pd.DataFrame, Described]], dict[str, Any]]:
    """`name` is "q" or "improvement". As `xtbml_tables`, with the attributes of its origin."""

    def recognises(roles: set[str]) -> bool:
        years = sum(map(labels.is_year, roles))
        if "age" in roles:
            return years > 1 or bool(roles & {name, *SEXES, *_CENTRAL * (name == "q")})
        return years > 2 or roles >= {_SOA_CSV, "1"}

    # Years that run across are in no column, so this choice of rows is made here.
    chosen = {key: text for key, text in file.rows.items() if key == "year" and labels.is_year(text) and name == "q"}
    file = file.model_copy(update={"rows": {key: text for key, text in file.rows.items() if key not in chosen}})
    tables = read_tables(file, recognises, f"age and {name}")
    # Our own workbooks show a scale both ways.
    tables = [table for table in tables if not _years_across(table, name)] or tables
    if len({tuple(table.headings) for table in tables}) > 1:
        raise several_sheets(f"has {len(tables)} sheets of rates", file, tables)
    simulated = any(table.simulated or ("data" in table and "simulated" in table.distinct("data")) for table in tables)
    said = _described(tables[0], name, source)
    rows = pd.concat([part for table in tables for part in _columns(table, name)])
    if isinstance(source, RateSource):
        rows = _of_one_year(rows, file, labels.parse_year(chosen["year"]) if chosen else None, source.table_year)
        tables = [_lines_used(table, rows) for table in tables]
    if said.names and not file.sex:
        rows["sex"] = said.sex() or (None if any(map(labels.sex_named_in, said.names)) else rows["sex"])
    return [(rows, said)], origin_of(tables) | {"simulated": int(simulated)}


def _of_one_year(rows: pd.DataFrame, file: DataFile, chosen: int | None, table_year: int | None) -> pd.DataFrame:
    """A table stands for one year. That of a cohort has a year beside each age, and is read whole."""
    if not (chosen or rows.duplicated(["sex", "age"]).any()):
        one_each = "year" in rows and (rows.groupby("sex", dropna=False)["year"].nunique() == 1).all()
        if one_each and "table_year" not in rows:
            return rows.rename(columns={"year": "table_year"})
        return rows.drop(columns="year", errors="ignore")
    if "year" not in rows:
        if chosen:
            raise OldestError("has no years to choose rows by", where=file.path, remedy="Remove it from `rows`.")
        return rows
    years, year = sorted(set(rows["year"]), reverse=True), chosen or table_year
    if year not in years:
        raise OldestError(
            f"has rates for {spans(years)}, " + (f"and not for {year}" if year else "and a table is for one year"),
            where=file.path,
            remedy="Say which year, with `table_year` beside its `file`.",
            options=[{"rows": {"year": int(each)}} for each in years],
        )
    return rows[rows["year"] == year].drop(columns="year").assign(table_year=year)


def _lines_used(table: Table, rows: pd.DataFrame) -> Table:
    return table.without(~np.isin(table.lines, rows.index), "Of another year") if "year" in table else table


def _described(table: Table, name: str, source: Source) -> Described:
    """The SOA's CSV has the titles of its XTbML. In any other, "age last birthday" may be only the age at death."""
    if _SOA_CSV in table:
        found = re.findall(
            r"^(Table Name|Table Description|Content Type|Provider Name):.(.*)", table.title, re.MULTILINE
        )
        texts = {key: text.strip('",\r ') for key, text in found}  # the table's own description is the later
        names = (texts.get("Table Description", ""), texts.get("Table Name", ""))
        said = Described(texts.get("Content Type", ""), names, provider=texts.get("Provider Name", ""))
        said.require(table.where, scale=name != "q")
        return said
    if name == "q" and not source.age_basis and re.search(r"(last|next) birthday|\balb\b", table.title, re.IGNORECASE):
        text = (
            f"{table.where} speaks of age last or next birthday in its title, and was read as from the exact age. "
            "Settle it with `age_basis` beside its `file`."
        )
        return Described(warnings=[serious("age_basis", text)])
    return Described()


def _central_column(table: Table) -> str | None:
    """That of central rates, if there is no q. A lone "m" is one wherever something else gives the sex."""
    if "q" in table:
        return None
    named = {hints.role_named(key) for key in table.file.columns}
    if "male" in table and labels.heading_key(table.headings["male"]) == "m" and "male" not in named:
        if "sex" in table or (table.sex and "female" not in table):
            return "male"
        if "female" not in table and not set(_CENTRAL) & set(table.headings):
            raise OldestError(
                "has a column 'm', which could be central rates or q for males",
                where=table.where,
                remedy="For central rates, give their `sex` beside the `path`. For q, give `columns: {male: m}`.",
            )
    return next((column for column in _CENTRAL if column in table), None)


def _years_across(table: Table, name: str) -> list[str]:
    is_long = table.headings.keys() & {name, *SEXES, *_CENTRAL}
    return [] if is_long else [column for column in table.headings if labels.is_year(column)]


def _columns(table: Table, name: str) -> list[pd.DataFrame]:
    central, across = False, _years_across(table, name)
    if _SOA_CSV in table:
        if "2" in table:
            raise OldestError("is a select table", where=table.where, remedy="Give its XTbML or number, with `part`.")
        ages, columns = table.ages(_SOA_CSV), {"1": np.full(len(table), table.sex, dtype=object)}
    else:
        column = _central_column(table) if name == "q" else None
        titled = re.search(r"central (death |mortality )?rates?|\bmx\b|death rates \(period", labels.plain(table.title))
        headed_q = "q" in table and labels.heading_key(table.headings["q"]) in ("q", "qx")
        central = bool(column or (name == "q" and titled and not headed_q and "q" not in table.file.columns))
        if "sex" in table and (column or name) not in table and not across:
            remedy = f"Head the column of values {name}, or name it under `columns`."
            raise OldestError("has a column of sexes, and values headed by a sex", where=table.where, remedy=remedy)
        ages = _ages(table, "age" if "age" in table else next(iter(table.headings)), is_scale=name != "q")
        columns = dict.fromkeys(across, table.sexes()) if across else table.columns_by_sex(column or name)
        if central:
            text = f"{short_name(table.where)} was read as central rates m, with q = 1 - exp(-m)."
            table.account.warnings.append(note("central_rates", f"{text} If they are q, head the column q."))
    dated = "year" in table and (name != "q" or table.holds("year", labels.is_year).all())
    about = {"table_year": table.years("tableyear")} if "tableyear" in table else {}
    parts = []
    for column, sex in columns.items():
        years = (
            {"year": np.full(len(table), labels.parse_year(column))}
            if across
            else {"year": table.years()}
            if dated
            else {}
        )
        keys = {"sex": sex, **years, "age": ages}
        table.refuse_repeats(list(keys.values()), " and ".join(keys))
        # Side by side, one sex's rates may stop before the other's.
        values = table.rates(column, missing=column in SEXES and not central)
        if central:
            remedy = "Give plain fractions, not rates per hundred or per thousand."
            table.refuse((values < 0) | (values > np.where(ages < 100, 2, 10)), column, "is no central rate", remedy)
            values = q_from_hazard(values)
        parts.append(pd.DataFrame(keys | about | {"value": values}, table.lines).dropna(subset="value"))
    return parts


def _ages(table: Table, column: str, *, is_scale: bool) -> Any:
    """A scale's end ages carry on, so a row for "20 and under" or "120+" is that age's."""

    def edge(text: str) -> str:
        first, width = labels.parse_age(text) if labels.is_age(text) else (np.nan, np.nan)
        return f"{first:g}" if np.isinf(width) else f"{width - 1:g}" if first == 0 else text

    return (table.relabelled(column, edge) if is_scale else table).ages(column)
