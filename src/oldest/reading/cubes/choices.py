"""Choosing within a cube's other dimensions, such as region or unit, and reading the labels that are left."""

import math
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from oldest.datasets import spans
from oldest.errors import OldestError, Option, suggest
from oldest.notices import Notice, serious
from oldest.numerics.arrays import Flags, Floats
from oldest.reading import hints, labels
from oldest.reading.cubes.down import DIMENSIONS, in_known_words
from oldest.reading.ledger import short_name
from oldest.reading.table import Table, sex_parser
from oldest.reading.totals import cells_of, figures, is_their_sum, sums_of_others

TOTAL = "Total"

_MOST_TESTED = 60
_ROUNDING, _SLIGHT = 2.5, 0.02  # the rounding of each part, and the share of a total that may be in no part
_COUNTRIES = ("geo", "country", "popname")


def age_groups(table: Table) -> Floats:
    """The first ages and the widths; NaN where there is no age, or it cannot be read."""
    if "age" not in table:
        return np.full((2, len(table)), np.nan)
    return table.known_ages("age")


def columns_added(table: Table) -> list[str]:
    """The columns that the study asks to add up."""
    names = getattr(table.file, "add_up", [])
    for name in names:
        if hints.column_named(table, name) in (None, *DIMENSIONS):
            others = [heading for column, heading in table.headings.items() if column not in DIMENSIONS]
            raise OldestError(f"has no column '{name}' to add up", where=table.where, remedy=suggest(name, others))
    return [str(hints.column_named(table, name)) for name in names]


def added_up(table: Table, rows: pd.DataFrame, figures: Floats, name: str) -> pd.DataFrame:
    """The `rows` of keys, each once, with the sum of their parts' figures under `name`.

    The sum is missing if any part is.
    """
    parts = [table.texts(column) for column in columns_added(table)]
    table.refuse_repeats([*(rows[key].to_numpy() for key in rows), *parts], "year, age and sex")
    if not parts:
        return rows.assign(**{name: figures})
    sums = rows.assign(sum=figures, gap=np.isnan(figures)).groupby(list(rows), dropna=False).sum()
    return pd.DataFrame({name: sums["sum"].where(sums["gap"] == 0)}).reset_index()


def with_totals_marked(table: Table, measure: str) -> Table:
    """The table with an empty year, age or sex marked as a total if its row has a total's label, as in CDC WONDER."""
    dimensions = [name for name in ("year", "age", "sex") if name in table]
    blanks = {name: table.holds(name, lambda text: not text) for name in dimensions}
    if (blank := np.any(list(blanks.values()), axis=0)).any():
        rows = table.select(blank)
        blank[blank] = np.any([rows.holds(name, labels.is_total) for name in table.headings if name != measure], axis=0)
        for name in dimensions:
            table = table.with_column(name, np.where(blank & blanks[name], TOTAL, table.texts(name)))
    return table


def one_cell_each(table: Table, measure: str) -> Table:
    """Where rows share a year, age and sex, find the column that tells them apart and choose within it, or ask."""
    keys = [name for name in DIMENSIONS if name in table]
    for column in (added := columns_added(table)):
        table = _without_own_total(table, column, [*keys, *(each for each in added if each != column)], measure)
    keys += added
    others = [name for name in table.headings if name not in (*keys, measure)]
    while (repeats := len(table) - (unique := cells_of(table, keys).max(initial=-1) + 1)) > 0:
        telling = [
            name for name in others if cells_of(table, [*keys, name]).max() + 1 - unique >= min(repeats / 3, unique / 3)
        ]
        if not telling or repeats < 3:
            break
        # Prefer a column of units to one of regions, and a name to a code that merely numbers the rows.
        column = min(
            telling,
            key=lambda name: (
                not _measures(table, name, measure),
                len(table.distinct(name)),
                not any(map(labels.is_total, table.distinct(name))),
            ),
        )
        table = _chosen(table, column, keys, measure)
        others.remove(column)
    return table


def _measures(table: Table, column: str, measure: str) -> list[str]:
    """The labels that name the counts wanted, where others name something else."""
    said = {text: labels.counted_in(text) for text in table.distinct(column)}
    other = "population" if measure == "deaths" else "deaths"
    for wanted in (measure, "numbers"):
        fitting = [text for text, kinds in said.items() if wanted in kinds and not kinds & {"rates", other}]
        if 0 < len(fitting) < len(said) and all(
            kinds & {"rates", other} for text, kinds in said.items() if text not in fitting
        ):
            return fitting
    return []


def _chosen(table: Table, column: str, keys: Sequence[str], measure: str) -> Table:
    heading, texts = table.headings[column], table.distinct(column)
    if fitting := _measures(table, column, measure):
        table.ledger.say(f"Of '{heading}', only {table.quoted(fitting)} was read.")
        return table.without(~table.holds(column, fitting.__contains__), f"{heading} is not {table.quoted(fitting)}")
    if totals := [text for text in texts if labels.is_total(text)]:
        total, cell = table.holds(column, totals.__contains__), cells_of(table, keys)
        parts = ~total & np.isin(cell, cell[total])
        values = np.nan_to_num(figures(table, measure))
        table.ledger.say(
            f"Of '{heading}', {table.quoted(totals)} was read: {values[total].sum():,.0f} in all, where the other "
            f"rows have {values[parts].sum():,.0f}."
        )
        table = table.without(~total, f"Parts of '{heading}', whose total was read")
        if (~total & ~parts).any():
            table.ledger.say(f"Some rows of '{heading}' have no total, and were not read.")
        return table
    named = heading if hints.column_named(table, heading) == column else column
    options: list[Option] = [{"rows": {named: text}} for text in table.shown(column) if text]
    remedy = "Choose one with `rows`."
    if hasattr(table.file, "add_up") and options and labels.heading_key(heading) not in _COUNTRIES:
        options.append({"add_up": [named]})
        remedy = "Choose one with `rows`. Or, if they are parts of one population, add them together with `add_up`."
    cause = f"has {len(texts)} values of '{heading}' for the same year, age and sex: {table.quoted(texts)}"
    raise OldestError(cause, where=table.where, remedy=remedy, options=options)


def _without_own_total(table: Table, column: str, keys: Sequence[str], measure: str) -> Table:
    """The table without a column's totals, so that its parts can be added up. Warns if a part lacks some years."""
    totals = table.holds(column, labels.is_total)
    table.ledger.warnings += _unlike_its_parts(table, totals, column, keys, measure)
    table = table.without(totals, f"Totals of '{table.headings[column]}', whose parts were added")
    for text in sums_of_others(table, column, cells_of(table, keys), figures(table, measure)) if len(table) else []:
        reason = f"{table.headings[column]} {table.quoted([text])} is the sum of others, which were added"
        table = table.without(table.holds(column, text.__eq__), reason)
    table.ledger.added += [text for text in table.shown(column) if not labels.is_unknown(text)]
    years = pd.crosstab(table.attempt("year", labels.parse_year, int, 0)[0], table.texts(column)).drop(
        0, errors="ignore"
    )
    if len(short := years.index[(years == 0).any(axis="columns")]):
        text = (
            f"{table.quoted(years.columns[(years == 0).any()].tolist())} of {short_name(table.where)} has no rows in "
            f"{spans(short)}, so the sum of the parts does not cover the same population in every year. Unless that "
            "area was merged into another part, leave those years out."
        )
        table.ledger.warnings.append(serious("area_changes", text).about(short))
    return table


def _unlike_its_parts(table: Table, totals: Flags, column: str, keys: Sequence[str], measure: str) -> list[Notice]:
    """A warning if a total exceeds its parts, which shows that some of their rows are missing."""
    if not totals.any():
        return []
    cell, values = cells_of(table, keys), figures(table, measure)
    summed = np.bincount(cell, np.where(totals, 0, values))[cell]
    has_parts, rounding = np.bincount(cell, ~totals)[cell] > 0, _ROUNDING * len(table.distinct(column))
    if not (is_over := totals & has_parts & (values - summed > rounding + _SLIGHT * values)).any():
        return []
    years = table.attempt("year", labels.parse_year, int, 0)[0][is_over]
    text = (
        f"In {short_name(table.where)}, the parts of '{table.headings[column]}' come to "
        f"{(values - summed)[is_over].sum():,.0f} less than their totals in {spans(years)}, first at line "
        f"{table.lines[is_over].min()}. The parts were added. Complete them, or read the totals by leaving out "
        "`add_up`."
    )
    return [serious("total_differs", text).about(years)]


def with_labels_read(table: Table, measure: str) -> Table:
    """The table with unfamiliar labels interpreted from its numbers, and a first age for each open group."""
    if "age" in table and (known := in_known_words(table, "age")):
        last = max(known, key=lambda text: (int(known[text].rstrip("+")), text))
        table.ledger.say(
            f"Ages were read from labels in unfamiliar words, up to {table.quoted([last])} as {known[last]}."
        )
        table = table.relabelled("age", lambda text: known.get(text, text))
    if "age" in table and (known := by_their_neighbours(table.distinct("age"))):
        first = next(iter(known))
        table.ledger.say(f"Age {table.quoted([first])} was read as {known[first]}, as the ages beside it show.")
        table = table.relabelled("age", lambda text: known.get(text, text))
    for name, parser in (("age", labels.parse_age), ("sex", sex_parser(table.file))):
        texts = table.distinct(name) if name in table else []
        unread = [text for text in texts if not labels.parses(parser, text) and not labels.is_unknown(text)]
        for text in [text for text in unread if not labels.is_total_code(text)][:_MOST_TESTED]:
            total = table.holds(name, text.__eq__)
            parts = ~total & ~table.holds(name, labels.is_total_code)
            cell = cells_of(
                table, [each for each in (*DIMENSIONS[:3], *columns_added(table)) if each in table and each != name]
            )
            if is_their_sum(total, parts, cell, figures(table, measure)):
                table.ledger.say(
                    f"{table.headings[name]} {table.quoted([text])} is the sum of the others, so it was read as a "
                    "total."
                )
                table = table.with_column(name, np.where(total, TOTAL, table.texts(name)))
    return _with_open_ages(table, measure) if "age" in table else table


def by_their_neighbours(texts: Sequence[str]) -> dict[str, str]:
    """The meaning of age labels that only their neighbours can settle.

    Examples are "over 99" after a row for 99, and "95-96", "96-97" and so on, where each ends as the next begins.
    """
    groups = {text: labels.parse_age(text) for text in texts if labels.is_age(text)}
    lasts = {first + width - 1 for first, width in groups.values()}
    over = {text: int(number[0]) for text in texts if labels.is_over(text) and (number := re.search(r"\d+", text))}
    known = {text: f"{age + 1}+" for text, age in over.items() if age in lasts}
    bands = {
        text: (int(first), int(first + width - 1)) for text, (first, width) in groups.items() if 1 < width < math.inf
    }
    firsts = {first for first, _ in groups.values()}
    if (
        len(bands) > 2
        and sum(last in firsts for _, last in bands.values()) >= len(bands) - 1
        and 2 * len(bands) > len(groups)
    ):
        known |= {text: f"{first}-{last - 1}" for text, (first, last) in bands.items()}
    return known


def _with_open_ages(table: Table, measure: str) -> Table:
    """Eurostat's open group starts after the last age that has a figure, which differs by country and year."""
    first, width = age_groups(table)
    unplaced: Flags = np.isnan(first) & (width == math.inf)
    if not unplaced.any():
        return table
    cell = cells_of(table, [name for name in ("year", "sex", *columns_added(table)) if name in table])
    counted = np.isfinite(figures(table, measure))
    start = (
        pd.Series(np.where(counted & np.isfinite(width), first + width, np.nan))
        .groupby(cell)
        .transform("max")
        .to_numpy()
    )
    starts = np.nan_to_num(start).astype(int)
    table = table.with_column("age", np.where(unplaced, np.char.add(starts.astype(str), "+"), table.texts("age")))
    shown = ", ".join(map(str, np.unique(starts[unplaced & counted])))
    table.ledger.say(f"The open age group starts after the last age that has a figure: at {shown}.")
    within = ~counted & (first >= start) & np.isin(cell, cell[unplaced & counted])
    return table.without(within, "Ages with no figure, within the open group")
