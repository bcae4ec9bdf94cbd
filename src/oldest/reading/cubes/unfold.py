"""From a grid to a long table: one row for each figure, with its year, age and sex."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from oldest.errors import OldestError
from oldest.notices import serious
from oldest.numerics.arrays import Flags
from oldest.reading import hints, labels, notes, words
from oldest.reading.account import BLOCK, NOTE, short_name
from oldest.reading.cubes import choices
from oldest.reading.cubes.across import REST, Facets, find_across
from oldest.reading.cubes.blocks import block_labels, filled_down
from oldest.reading.cubes.down import DIMENSIONS, AmbiguityError, find_down
from oldest.reading.faults import UNHEADED
from oldest.reading.frames import is_axis
from oldest.reading.grids import Grid
from oldest.reading.numbers import is_figure, is_number, unflagged
from oldest.reading.read import bare_table, two_columns, with_unheaded
from oldest.reading.table import Table, sex_parser
from oldest.settings.base import SEXES
from oldest.settings.data_file import DataFile

_SAMPLE = 500


class NoCubeError(OldestError):
    """The table lacks a dimension or its figures. In a workbook, it is just another sheet."""


def unfold(file: DataFile, grid: Grid, measure: str) -> Table:
    """Columns by dimension, `measure` ("deaths" or "population") for the figures, and the table's other labels."""
    width = grid.cells.shape[1]
    headings = [*grid.headings, *[""] * width][:width]
    if (named := hints.named_places(file, headings)) is None:
        raise _lacks(file, grid, f"no column {', '.join(map(repr, file.columns.values()))}", None)
    table = bare_table(file, grid, [])
    if not len(table):
        raise NoCubeError("has headings but no rows of data", where=grid.where)
    names = list(table.headings)
    roles = [
        role if role in words.HEADINGS else labels.likely_role_of(text) or role
        for text, role in zip(headings, hints.roles_of(file, headings), strict=True)
    ]
    roles = [named.get(place) or ("" if role in named.values() else role) for place, role in enumerate(roles)]

    numeric = [
        place
        for place, name in enumerate(names)
        if roles[place] not in DIMENSIONS and _has_figures(table, name, headings[place])
    ]
    if is_axis(headings):  # the corner of such a table may name what runs across, as Eurostat's "TIME" does
        named_across = "year" if any(map(labels.is_year, headings)) else "age"
        roles = [role if role != named_across or place in named else "" for place, role in enumerate(roles)]
    down = {role for place, role in enumerate(roles) if role in DIMENSIONS and any(table.distinct(names[place]))}
    across = {} if measure in named.values() else find_across(grid, numeric, down, named, sex_parser(file))
    across = _without_pooled_years(across, table)
    values = list(across) or _named_values(file, grid, roles, numeric, measure)
    valued = _with_figures(table, [names[place] for place in values or numeric[-1:]])

    table, labelling = filled_down(table, names[: min(values or numeric[-1:] or [0])], valued)
    stub = [name for place, name in enumerate(names) if place not in values and any(table.distinct(name))]
    dimensions = {name for facets in across.values() for name in facets} - {REST}
    try:
        found = find_down(
            table.select(valued),
            stub,
            dict(zip(names, roles, strict=True)),
            [names[place] for place in named],
            dimensions,
        )
    except AmbiguityError as error:
        raise two_columns(file, grid, error.role, *map(names.index, error.columns)) from None
    if not values:
        values = [place for place in numeric if names[place] not in found.values() and _varies(table, names[place])]
        if len(values) != 1:
            spare = (values or [width - 2])[-1]
            raise _lacks(file, grid, f"no column that is plainly its {measure}", {measure: spare + 1}, found)
    _say_where(table, found, dimensions, [] if across else values, measure)

    _say_unread(
        table,
        [names[place] for place in numeric if place not in values and names[place] not in found.values()],
        "year" in dimensions,
    )

    table, titles = _with_outer_labels(table, grid, valued, {*found, *dimensions})
    tests = {column: notes.LOOKS_RIGHT[role] for role, column in found.items() if role in ("year", "age", "sex")}
    aside = notes.find_notes(table, tests, valued)
    table.account.set_aside(table.lines[labelling | titles], BLOCK)
    table = table.without(aside | labelling | titles, NOTE)
    if any(headings):
        last = max(place for place, text in enumerate(headings) if text)
        table = with_unheaded(table, names[max(last, *values) + 1 :], is_number)

    others = [name for name in stub if name not in found.values() and names.index(name) not in values]
    long = _stacked(
        table,
        found,
        {_other_name(table, name, roles[names.index(name)]): name for name in others},
        {names[place]: across.get(place, {}) for place in values},
        measure,
    )
    _require_dimensions(long, grid, found, {names.index(name) + 1: len(table.distinct(name)) for name in others})
    long = hints.with_labels_mapped(hints.chosen_rows(long)).relabelled(measure, unflagged)
    long = replace(long, decimals={measure: long.decimal_of(measure)})
    return choices.with_labels_read(choices.one_cell_each(choices.with_totals_marked(long, measure), measure), measure)


def _has_figures(table: Table, column: str, heading: str) -> bool:
    rows = np.flatnonzero(table.cells[column] != "")
    if not len(rows):
        return labels.is_year(heading)
    sample = table.cells[column].iloc[rows[:: len(rows) // _SAMPLE + 1]]
    return 2 * sum(map(is_figure, sample)) >= len(sample)


def _with_figures(table: Table, columns: Sequence[str]) -> Flags:
    """The rows that have one in any of these columns; or all, if none has, so that the reader says what is wrong."""
    lacking = np.ones(len(table), dtype=bool)
    for column in columns:
        if lacking.any():
            lacking[lacking] = ~table.select(lacking).holds(column, is_figure)
    return lacking if lacking.all() else ~lacking


def _varies(table: Table, column: str) -> bool:
    return len(table) < 3 or sum(map(is_number, table.distinct(column))) > 2


def _without_pooled_years(across: dict[int, Facets], table: Table) -> dict[int, Facets]:
    pooled = [place for place, facets in across.items() if labels.spans_years(facets.get("year", ""))]
    if pooled and any(labels.is_year(facets.get("year", "")) for facets in across.values()):
        table.account.say(
            f"Columns that pool years were not read: {', '.join(across[each]['year'] for each in pooled)}."
        )
        return {place: facets for place, facets in across.items() if place not in pooled}
    return across


def _named_values(file: DataFile, grid: Grid, roles: Sequence[str], numeric: Sequence[int], measure: str) -> list[int]:
    """The column of a long table's figures, if its heading tells."""
    said = {place: labels.counted_in(text) for place, text in enumerate(grid.headings) if place in numeric}
    for places in (
        [
            place
            for place, role in enumerate(roles)
            if role == measure and labels.role_of(grid.headings[place]) == measure
        ],
        [place for place, role in enumerate(roles) if role == measure],
        [place for place, kinds in said.items() if measure in kinds and "rates" not in kinds],
        [place for place in numeric if roles[place] == "value"],
    ):
        if len(places) > 1:
            raise two_columns(file, grid, measure, *places[:2])
        if places:
            return places
    return []


def _say_where(table: Table, found: Mapping[str, str], across: set[str], values: Sequence[int], measure: str) -> None:
    columns = {**found, **({measure: list(table.headings)[values[0]]} if values else {})}
    parts = [f"{role.replace('_', ' ')} from '{table.headings[column]}'" for role, column in columns.items()]
    table.account.say(f"Read {'; '.join([*parts, *(f'{role} from the headings' for role in sorted(across))])}.")


def _say_unread(table: Table, columns: Sequence[str], years_across: bool) -> None:
    """Among years, a column of figures whose heading has no word may be a year that was damaged."""
    headings = [table.headings[name] for name in columns if _varies(table, name)]
    if headings:
        table.account.say(f"Columns of figures that were not read: {', '.join(headings[:20])}.")
    doubtful = [text for text in headings if re.search(r"^column \d+$|\d{4}|^#|^.{0,3}$", text)]
    if years_across and (doubtful := [text for text in doubtful if not labels.spans_years(text)]):
        text = f"In {short_name(table.where)}, the figures under '{doubtful[0]}' were not read, since that is no year."
        table.account.warnings.append(serious("column_not_used", text))


def _with_outer_labels(table: Table, grid: Grid, valued: Flags, found: set[str]) -> tuple[Table, Flags]:
    """The sex and year of a table that has no column for them: from rows between its blocks, its sheet or its title."""
    file = table.file
    years = [
        each
        for text in (grid.sheet, grid.title, re.split(r"[\\/]", file.path)[-1])
        if (each := labels.years_named_in(text))
    ]
    year = getattr(file, "year", None) or (years[0].pop() if years and len(years[0]) == 1 else None)
    lines = [line.strip(f' "{grid.separator}') for line in grid.title.split("\n")]
    outer: dict[str, tuple[Any, str | None]] = {
        "sex": (
            lambda text: labels.sex_named_in(text) or (choices.TOTAL if labels.is_total(text) else None),
            table.sex,
        ),
        "year": (
            lambda text: str(min(each)) if len(each := labels.years_named_in(text)) == 1 else None,
            (year and str(year)) or None,
        ),
        "block": (lambda text: text if re.search(r"[^\W\d]", text) else None, next(filter(None, lines[::-1]), None)),
    }
    bare, titles = table, np.zeros(len(table), dtype=bool)
    for name, (read, first) in outer.items():
        if name in found or (name == "block" and titles.any()):
            continue
        if blocks := block_labels(bare, valued, read, first):
            table = table.with_column(name, blocks[0])
            if name != "block":
                titles |= blocks[1]
                table.account.say(f"Read {name} from the rows between its blocks.")
        elif first and name != "block":
            table = table.with_column(name, pd.Categorical.from_codes(np.zeros(len(table), np.int8), [first]))
            table.account.say(f"Took the {name} as {first}, from the study, the title or the name.")
    return table, titles


def _other_name(table: Table, column: str, role: str) -> str:
    """The key of its heading, where that cannot be taken for a dimension or another column."""
    key = "area" if role == "area" else labels.heading_key(table.headings[column])
    twins = [
        name for name, text in table.headings.items() if key in (labels.heading_key(text), labels.likely_role_of(text))
    ]
    return (
        key
        if twins[:1] == [column] and key not in (*DIMENSIONS, *SEXES, "deaths", "population", "block", REST)
        else column
    )


def _stacked(
    table: Table, found: Mapping[str, str], others: Mapping[str, str], values: Mapping[str, Facets], measure: str
) -> Table:
    """The columns of figures, one under another."""
    kept = {**found, **{name: name for name in ("sex", "year", "block", UNHEADED) if name in table}, **others}
    rows = np.tile(np.arange(len(table)), len(values))
    cells = table.cells[list(kept.values())].set_axis(list(kept), axis="columns").iloc[rows]
    headings = {name: table.headings[column] for name, column in kept.items()}
    for name in dict.fromkeys(name for facets in values.values() for name in facets):
        codes, texts = pd.factorize(np.array([facets.get(name, "") for facets in values.values()], dtype=object))
        cells[name], headings[name] = (
            pd.Categorical.from_codes(codes.repeat(len(table)), pd.Index(texts, dtype=object)),
            name,
        )
    cells[measure] = union_categoricals([table.cells[column] for column in values])
    only = next(iter(values))
    headings[measure] = measure if values[only] else table.headings[only]
    return replace(table, cells=cells, headings=headings)


def _require_dimensions(table: Table, grid: Grid, found: Mapping[str, str], spare: Mapping[int, int]) -> None:
    """`spare` has the number of labels in each column that is not yet explained, by its position."""
    file, varied = table.file, sorted((place for place in spare if spare[place] > 3), key=spare.__getitem__)
    if not table.headings.keys() & {"age", "age_at_year_end", "cohort"}:
        raise _lacks(file, grid, "no ages", {"age": (varied or [1])[-1]}, found)
    if "year" not in table:
        error = _lacks(file, grid, "no years", {"year": varied[0]} if varied else None, found)
        if not varied:
            error.remedy = f"If it is for one year, say which with `year`. {file.written_with(year=2019)}"
        raise error
    if "sex" not in table:
        remedy = f"Give `sex: female` or `sex: male`. {file.written_with(sex='female')}"
        for place, count in spare.items():
            if 2 <= count <= 3:
                remedy = f"If column {place} holds it, name that under `columns`. " + file.written_with(
                    columns={"sex": place}
                )
        raise NoCubeError("does not say which sex it is for", where=grid.where, remedy=remedy)


def _lacks(
    file: DataFile, grid: Grid, lacking: str, guess: Mapping[str, int] | None, found: Mapping[str, str] | None = None
) -> NoCubeError:
    """Says what was found, too."""
    shown = [text for text in grid.headings if text]
    headings = (
        f"Its headings are {', '.join(shown[:12])}{', ...' * (len(shown) > 12)}." if shown else "It has no headings."
    )
    told = f" Found: {', '.join(f'{role} in column {column[1:]}' for role, column in found.items())}." if found else ""
    remedy = "Give each column by heading or position under `columns`."
    return NoCubeError(
        f"has {lacking}. {headings}{told}",
        where=grid.where,
        remedy=f"{remedy} {file.written_with(columns=dict(guess))}" if guess else remedy,
    )
