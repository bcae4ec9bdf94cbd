"""Rates or a scale in a CSV or workbook, in any arrangement of ages, sexes and years."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from oldest.datasets import spans
from oldest.errors import OldestError, within_memory
from oldest.notices import Notice, note, serious
from oldest.numerics.arrays import Floats
from oldest.numerics.hazard import q_from_hazard
from oldest.reading import labels, words
from oldest.reading.cubes.choices import by_their_neighbours
from oldest.reading.grids import Grid
from oldest.reading.hints import by_name
from oldest.reading.ledger import short_name
from oldest.reading.read import no_headings, origin_of, read_grids
from oldest.reading.rivals import without_rivals
from oldest.reading.series import AGE, series_in
from oldest.reading.table import Table
from oldest.reading.units import as_fractions, units_in
from oldest.reading.unread import record_columns
from oldest.settings.base import SEXES
from oldest.settings.data_file import DataFile
from oldest.settings.rate_source import Source
from oldest.tables.meaning import Described, other_rates_in
from oldest.tables.rate_columns import CENTRAL, IMPROVEMENT, QUANTITIES, Q, Rates, best_of, measure_in, rates_in

_SOA_CSV = "rowcolumn"  # heads the ages in a CSV from the SOA's site
# With one of these words, a title may name both mortality and improvement.
_PROJECTED = re.compile(r"\b(with|without|using|after|before|projected|reduction|change|fall)\b")


def tabulated_rates(
    file: DataFile, name: str, source: Source
) -> tuple[list[tuple[pd.DataFrame, Described]], dict[str, Any]]:
    """Read rates as `xtbml_tables` does, with the attributes of their origin. `name` is "q" or "improvement"."""
    # Years that run across are in no column, so this choice of rows is made here.
    years = {key: text for key, text in file.rows.items() if key == "year" and labels.is_year(text) and name == Q}
    file = file.model_copy(update={"rows": {key: text for key, text in file.rows.items() if key not in years}})
    with within_memory(file.path):
        grids = read_grids(file, partial(_recognises, file), f"age and {name}", runs_across=AGE.runs_across)
        columns = _columns(file, grids, name)
    if name == Q:
        chosen = labels.parse_year(years["year"]) if years else None
        columns = _of_one_year(columns, file, chosen, getattr(source, "table_year", None))
    columns = [replace(each, series=replace(each.series, table=_by_single_age(each, name))) for each in columns]
    keys = [_keys(each, name) for each in columns]
    places = without_rivals([each.series for each in columns], keys, lambda place: columns[place].measure or name)
    columns, keys = [columns[place] for place in places], [keys[place] for place in places]
    if not columns:
        raise OldestError("has no rates", where=file.path)
    said = _described(columns, name, source)
    parts = [_rows(*each, name) for each in zip(columns, keys, _fractions(columns, name), strict=True)]
    tables = list(_as_used(columns, parts, name))
    rows = pd.concat(parts)
    said.warnings.extend(_sex_left(file, grids, tables, rows))
    if said.names and not file.sex:
        rows["sex"] = said.sex() or (None if any(map(labels.sex_named_in, said.names)) else rows["sex"])
    simulated = any(table.simulated or "simulated" in table.description.split("\n") for table in tables)
    return [(rows, said)], origin_of(tables) | {"simulated": int(simulated)}


def _recognises(file: DataFile, roles: set[str]) -> bool:
    if len(roles - {""}) < 2 or any(role.startswith(f"{_SOA_CSV}if") for role in roles):  # the SOA's row of axes
        return False
    return bool(roles & AGE.headings or by_name(file, roles) or sum(map(labels.is_year, roles)) > 2)


def _sex_left(file: DataFile, grids: Sequence[Grid], read: Sequence[Table], rows: pd.DataFrame) -> Iterator[Notice]:
    """Warn if a column, or a block that gave no rates, is named for the missing sex."""
    for grid in [] if file.sex or file.columns else grids:
        unread = not any(grid.ledger is table.ledger for table in read)
        texts = [*grid.headings, *[grid.sheet, grid.title.rpartition("\n")[2]] * unread]
        for sex in set(map(labels.sex_named_in, texts)) & set(SEXES) - set(rows["sex"]):
            text = f"{short_name(grid.where)} speaks of {sex}s, but no rates were found for them."
            yield serious("column_not_used", f"{text} Name their column under `columns`, or give `sex` for the others.")


def _columns(file: DataFile, grids: Sequence[Grid], name: str) -> list[Rates]:
    blocks, faults = [], []
    for grid in grids:
        grid.ledger.unread = "has none of the rates wanted, or only a copy of them"
        try:
            blocks.append(series_in(grid, AGE))
        except OldestError as error:
            faults.append(error)
    every = [each for block in blocks for each in block]
    columns = best_of([rates_in(block, name, every) for block in blocks], name)
    # A block that cannot be read might have been the one meant, unless it only lacks the rows that the study chooses.
    if faults := [each for each in faults if not (columns and each.cause.startswith("has no "))]:
        raise faults[0]
    if not columns:
        raise no_headings(file, f"age and {name}", grids)
    own = [each for each in columns if each.series.table.file.sex in (None, each.sex or each.titled_sex)]
    unsaid = [each for each in columns if not (each.sex or each.titled_sex) or "sex" in each.series.table]
    return [each for each in columns if any(each is kept for kept in (*own, *unsaid))] or columns


def _years_of(rates: Rates) -> list[int]:
    """The years that a column's rates are for. A cohort's table has a year beside each age, and so gives none."""
    table = rates.series.table
    if "year" not in table or not table.holds("year", labels.is_year).all():
        return [rates.year] if rates.year else []
    rows = table.cells[[name for name in ("sex", "year", "age") if name in table]]
    by_sex = rows.groupby("sex", observed=True)["year"].nunique() if "sex" in table else [rows["year"].nunique()]
    return sorted(set(table.years())) if max(by_sex) == 1 or rows.drop(columns="year").duplicated().any() else []


def _of_one_year(columns: list[Rates], file: DataFile, chosen: int | None, table_year: int | None) -> list[Rates]:
    """Keep the columns and rows of one year. A table is for one year, though each sex may have its own."""
    years = [_years_of(each) for each in columns]
    cells = pd.concat([_keys(each, "").assign(age=each.series.positions()) for each in columns])
    known = sorted({year for own in years for year in own}, reverse=True)
    if chosen and not known:
        raise OldestError("has no years to choose rows by", where=file.path, remedy="Remove it from `rows`.")
    if not chosen and (len(known) < 2 or (cells.groupby(["sex", "age"], dropna=False)["year"].nunique() < 2).all()):
        return columns
    if (year := chosen or table_year) not in known:
        raise OldestError(
            f"has rates for {spans(known)}, " + (f"and not for {year}" if year else "and a table is for one year"),
            where=file.path,
            remedy="Say which year, with `table_year` beside its `file`.",
            options=[{"rows": {"year": int(each)}} for each in known],
        )
    kept = []
    for rates in (rates for rates, own in zip(columns, years, strict=True) if year in own or not own):
        table = rates.series.table
        if "year" in table and table.holds("year", labels.is_year).all():
            table = table.without(table.years() != year, "Of another year")
        kept.append(replace(rates, series=replace(rates.series, table=table)))
    return kept


def _by_single_age(rates: Rates, name: str) -> Table:
    """Relabel the ages as single ones.

    A scale's "20 and under" or "120+" is read as that age, since its end rates continue. A table's open group has no q,
    and is dropped.
    """
    table = rates.series.table
    known = by_their_neighbours(table.distinct("age"))

    def edge(text: str) -> str:
        first, width = labels.parse_age(text) if labels.is_age(text) else (np.nan, np.nan)
        return f"{first:g}" if np.isinf(width) else f"{width - 1:g}" if first == 0 else text

    table = table.relabelled("age", lambda text: known.get(text, text))
    if name != Q:
        return table.relabelled("age", edge)
    if (is_open := np.isinf(table.known_ages("age")[1])).any() and not is_open.all():
        group = table.quoted(table.select(is_open).distinct("age"))
        text = f"{short_name(table.where)}: the open group {group} has no yearly q, so those ages need an ending."
        table.ledger.warnings.append(note("open_group", text))
        table = table.without(is_open, "Open age group")
    return table


def _keys(rates: Rates, name: str) -> pd.DataFrame:
    """The sex of each row; and its year, unless one year of q has been chosen."""
    table = rates.series.table
    if "sex" in table and rates.sex and rates.series.named not in SEXES:
        remedy = "Head the column of values q or improvement, or name it under `columns`."
        raise OldestError("has a column of sexes, and values headed by a sex", where=table.where, remedy=remedy)
    keys = pd.DataFrame({"sex": table.sexes() if "sex" in table else rates.own_sex}, index=table.lines)
    if name == Q:
        return keys
    dated = "year" in table and (name or _years_of(rates))
    return keys.assign(year=table.years() if dated else rates.year)


def _fractions(columns: Sequence[Rates], name: str) -> list[Floats]:
    """The columns' values as fractions. The years of one scale share a unit."""

    def sharing(rates: Rates) -> object:
        series = rates.series
        return id(series.table.ledger), rates.sex, rates.measure, units_in("\n".join(series.headings))

    groups = [list(own) for _, own in groupby(columns, sharing)]
    return [
        values
        for own in groups
        for values in as_fractions([each.series for each in own], QUANTITIES[own[0].measure or name])
    ]


def _rows(rates: Rates, keys: pd.DataFrame, values: Floats, name: str) -> pd.DataFrame:
    table, column = rates.series.table, rates.series.column
    if keys["sex"].isna().any() and labels.role_of(table.headings["age"]) != _SOA_CSV:
        table.sexes()  # raises the error that asks for the sex
    rows = keys.assign(age=table.ages(), value=values).dropna(axis="columns", how="all").assign(sex=keys["sex"])
    by = [key for key in ("sex", "year") if key in rows]
    table.refuse_repeats([rows[key].to_numpy() for key in (*by, "age")], " and ".join([*by, "age"]))
    # One column's rates may start later, or stop sooner, than the ages do.
    given = rows["age"].where(~np.isnan(values)).groupby([rows[key].to_numpy() for key in by], dropna=False)
    within = rows["age"].between(given.transform("min"), given.transform("max")).to_numpy()
    table.refuse(np.isnan(values) & within, column, "is missing", "Give the rate at that age: a blank is not 0.")
    if rates.measure == CENTRAL:
        table.refuse((values > 2) & (rows["age"].to_numpy() < 100), column, "is no central rate")
        rows["value"] = q_from_hazard(values)
    if name == Q and "tableyear" in table:
        rows["table_year"] = table.years("tableyear")
    elif name == Q and (years := _years_of(rates)):
        rows["table_year"] = table.years() if "year" in table and not rates.year else years[0]
    if not within.all() and not rates.year:
        text = f"{short_name(table.where)}: '{rates.series.heading}' has no rate at ages {spans(rows['age'][~within])}."
        table.ledger.warnings.append(note("ages_left_out", text))
    return rows[within]


def _as_used(columns: Sequence[Rates], parts: Sequence[pd.DataFrame], name: str) -> Iterator[Table]:
    """The lines that were read from each block. Its ledger first records what each column was read as."""
    blocks: dict[int, list[int]] = {}
    for place, rates in enumerate(columns):
        blocks.setdefault(id(rates.series.table.ledger), []).append(place)
    for places in blocks.values():
        own, table = [columns[place] for place in places], columns[places[0]].series.table
        used = {role: role for role in ("age", "sex", "year", "tableyear") if role in table}
        used |= {
            each.series.column: " ".join(filter(None, [None if "sex" in table else each.own_sex, each.measure or name]))
            for each in own
        }
        record_columns(table, used)
        lines = np.concatenate([parts[place].index for place in places])
        table.ledger.set_aside(np.arange(table.ledger.lines + 1), "No rate in the columns that were read")
        yield table.select(np.isin(table.lines, lines))


def _described(columns: Sequence[Rates], name: str, source: Source) -> Described:
    """What the file says about its rates.

    The SOA's CSV has the titles of its XTbML. Any other file's words can only raise warnings.
    """
    table = columns[0].series.table
    if labels.role_of(table.headings["age"]) != _SOA_CSV:
        doubts = [doubt for rates in columns for doubt in _doubts(rates, name, source)]
        return Described(warnings=list(dict.fromkeys(doubts)))
    found = re.findall(r"^(Table Name|Table Description|Content Type|Provider Name):.(.*)", table.title, re.MULTILINE)
    texts = {key: text.strip('",\r ') for key, text in found}  # the table's own description is the later
    names = (texts.get("Table Description", ""), texts.get("Table Name", ""))
    said = Described(texts.get("Content Type", ""), names, provider=texts.get("Provider Name", ""))
    said.require(table.where, scale=name != Q)
    if "2" in table.headings.values():
        raise OldestError("is a select table", where=table.where, remedy="Give its XTbML or number, with `part`.")
    return said


def _doubts(rates: Rates, name: str, source: Source) -> Iterator[Notice]:
    series, table = rates.series, rates.series.table
    file, said = short_name(table.where), labels.plain(" ".join([table.description, *series.headings]))
    headed = next(filter(None, map(labels.sex_named_in, series.headings)), rates.titled_sex)
    if (sex := series.named if series.named in SEXES else None if rates.sex else table.file.sex) and (
        headed not in (None, sex) and "sex" not in table
    ):
        text = f"{file} gives '{series.heading}' for {headed}s. It was taken for {sex}s, as the study says."
        yield serious("sex_in_doubt", text)
    if series.named in SEXES and measure_in(series.heading)[0] not in ("", name, rates.measure):
        yield serious(
            "not_like_mortality", f"{file}: '{series.heading}' was read as {name}, though it is not so headed."
        )
    other = IMPROVEMENT if name == Q else Q
    if not rates.measure and not series.named and measure_in(table.title)[0] == other and not _PROJECTED.search(said):
        yield serious("not_like_mortality", f"{file} speaks of {other} in its title, but was read as {name}.")
    if name != Q and "factor" in said and table.file.unit not in (None, "one"):
        yield serious(
            "not_like_mortality", f"{file} speaks of factors, such as 0.98, but was read as rates of improvement."
        )
    if name != Q:
        return
    if (rates.year or "year" in table) and (
        found := re.search(rf"{words.YEARS_OF_BIRTH}|\bgeneration", f"{said} {labels.plain(table.headings['age'])}")
    ):
        text = f"{file} speaks of '{found[0]}', but its year was taken for the calendar year of all its rates."
        yield serious("years_of_birth", f"{text} Give a period table, with a scale for its improvement.")
    if rates.measure == CENTRAL:
        text = f"{file} was read as central rates m, with q = 1 - exp(-m)."
        yield note("central_rates", f"{text} If they are q, head the column q.")
    elif (
        not rates.measure and not series.named and "death rate" in said and not re.search(r"\bq ?\(?x?\b|probab", said)
    ):
        text = f"{file} speaks of death rates, which were read as q. If they are central rates m, put mx in its title"
        yield serious("central_rates", f"{text}; if they are q, put qx.")
    if other := other_rates_in(said):
        yield serious("not_like_mortality", f"{file} speaks of '{other}', but was read as yearly rates of death.")
    basis = rf"(last|next) birthday|\balb\b|{words.AGE_AT_YEAR_END}"
    if not source.age_basis and (found_basis := re.search(basis, f"{said} {labels.plain(table.headings['age'])}")):
        text = f"{table.where} says '{found_basis[0]}', and was read as from the exact age."
        yield serious("age_basis", f"{text} To say which is right, give `age_basis` beside its `file`.")
