"""From a grid to a long table: one row for each figure, with its year, age and sex."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from oldest.errors import OldestError, Option
from oldest.notices import serious
from oldest.numerics.arrays import Flags
from oldest.reading import hints, labels, notes, words
from oldest.reading.cubes import choices, guesses
from oldest.reading.cubes.across import find_across
from oldest.reading.cubes.blocks import filled_down, with_corners_as_labels, with_outer_labels
from oldest.reading.cubes.down import DIMENSIONS, AmbiguityError, find_down, subtotals_of_bands
from oldest.reading.faults import UNHEADED
from oldest.reading.frames import is_axis
from oldest.reading.grids import Grid
from oldest.reading.headings import REST, Facets, has_figures
from oldest.reading.ledger import BLOCK, NOTE, short_name
from oldest.reading.numbers import is_figure, is_number, unflagged
from oldest.reading.read import bare_table, two_columns, with_unheaded
from oldest.reading.remedies import ANY_YEAR
from oldest.reading.table import ONE_SEX, SEX_CODES, Table, sex_parser
from oldest.reading.unread import record_columns
from oldest.settings.base import SEXES

_NO_HEADING = re.compile(r"|X(\.\d)?|V1|\.\.\.1|Unnamed: 0|index")


class NoCubeError(OldestError):
    """The table lacks a dimension or its figures. In a workbook, such a sheet is passed over."""


def unfold(grid: Grid, measure: str) -> Table:
    """A long table with a column for each dimension and each other label.

    The figures are under `measure`, which is "deaths" or "population".
    """
    table = bare_table(grid, [])
    if not len(table):
        raise NoCubeError("has headings but no rows of data", where=grid.where)
    found: dict[str, str] = {}
    try:
        return _unfolded(table, grid, measure, found)
    except OldestError as error:
        if isinstance(error, NoCubeError) or error.options:
            error.seen = guesses.first_rows(table, found, wide=is_axis(grid.headings))
        if table.personal:  # trying a column as counts would show its sum, which may be one person's figure
            error.options = guesses.date_options(table) if measure == "deaths" else []
        raise


def _unfolded(table: Table, grid: Grid, measure: str, found: dict[str, str]) -> Table:
    """`found` is given each dimension's column as soon as it is known, for an error to show."""
    file, names = table.file, list(table.headings)
    headings = [*grid.headings, *[""] * len(names)][: len(names)]
    if (named := hints.named_places(file, headings)) is None:
        raise _lacks(table, f"no column {', '.join(map(repr, file.columns.values()))}")
    roles = [
        role if role in words.HEADINGS else labels.likely_role_of(text) or role
        for text, role in zip(headings, hints.roles_of(file, headings), strict=True)
    ]
    roles = [named.get(place) or ("" if role in named.values() else role) for place, role in enumerate(roles)]

    axis = [place for place, text in enumerate(headings) if text[:1].isdigit()] if is_axis(headings) else []
    table, corners = with_corners_as_labels(table, headings, axis)
    if _numbers_its_rows(table, headings) and 0 not in named:
        table, roles[0] = table.relabelled(names[0], lambda _: ""), ""
        table.ledger.say("The first column only numbers the rows.")
    corner = [place for place in range(min(axis, default=0)) if labels.sex_named_in(headings[place])]
    roles = [named.get(place, "") if place in corner else role for place, role in enumerate(roles)]
    numeric = [
        place
        for place, name in enumerate(names)
        if place not in corner and roles[place] not in DIMENSIONS and _has_figures(table, name, headings[place])
    ]
    named_across = _named_in_corner(table, headings)
    roles = [role if role != named_across or place in named else "" for place, role in enumerate(roles)]
    down = {role for place, role in enumerate(roles) if role in DIMENSIONS and any(table.distinct(names[place]))}
    across = {} if measure in named.values() else find_across(grid, numeric, down, named, sex_parser(file))
    across = _without_pooled_years(across, table)
    values = list(across) or _named_values(grid, roles, numeric, measure)
    valued = _with_figures(table, [names[place] for place in values or numeric[-1:]])

    table, labelling = filled_down(table, names[: min(values or numeric[-1:] or [0])], valued)
    stub = [name for place, name in enumerate(names) if place not in values and any(table.distinct(name))]
    dimensions = {name for facets in across.values() for name in facets} - {REST}
    try:
        found |= find_down(
            table.select(valued),
            stub,
            dict(zip(names, roles, strict=True)),
            [names[place] for place in named],
            dimensions,
        )
    except AmbiguityError as error:
        raise two_columns(grid, error.role, *map(names.index, error.columns)) from None
    if not values:
        values = [place for place in numeric if names[place] not in found.values() and _varies(table, names[place])]
        if len(values) != 1:
            options = guesses.figure_options(table, [names[place] for place in values], found, measure)
            raise _lacks(table, f"no column that is plainly its {measure}", options)

    unread = [names[place] for place in numeric if place not in values and names[place] not in found.values()]
    if len(across) == 1 and (sex := across[values[0]].get("sex")) and not file.sex_codes and values[0] not in named:
        guesses.require_letter(table, names[values[0]], sex, unread, found)
    if "year" in dimensions:
        _warn_of_damaged_years(table, unread)

    # A row with its own year and age is not a block's title, even if its figures are missing.
    dated = {"year", "age"} <= found.keys() and table.holds(found["year"], labels.is_year) & table.holds(
        found["age"], labels.is_age
    )
    table, titles = with_outer_labels(table, grid, valued | dated, {*found, *dimensions}, corners)
    tests = {column: notes.LOOKS_RIGHT[role] for role, column in found.items() if role in ("year", "age", "sex")}
    aside = notes.find_notes(table, tests, valued)
    table.ledger.set_aside(table.lines[labelling | titles | corners], BLOCK)
    table = table.without(aside | labelling | titles | corners, NOTE)
    if "age" in found:
        table = table.without(subtotals_of_bands(table, found["age"], stub), "Totals of groups of ages")
    if any(headings):
        last = max(place for place, text in enumerate(headings) if text)
        table = with_unheaded(table, names[max(last, *values) + 1 :], is_number)

    # Columns of labels are not listed as unread, since rows may still be chosen by them.
    used = {column: role.replace("_", " ") for role, column in found.items()} | (
        {} if across else {names[values[0]]: measure}
    )
    columns = replace(table, headings={name: table.headings[name] for name in (*used, *unread)})
    record_columns(columns, used, across=sorted(dimensions))
    others = {
        _other_name(table, name, roles[names.index(name)]): name
        for name in stub
        if name not in found.values() and names.index(name) not in values and any(table.distinct(name))
    }
    long = _stacked(table, found, others, {names[place]: across.get(place, {}) for place in values}, measure)
    _require_dimensions(long, others, measure)
    long = hints.with_labels_mapped(hints.chosen_rows(long)).relabelled(measure, unflagged)
    if not len(long):
        raise _lacks(table, f"no row left with a year, an age and a figure for its {measure}")
    long = replace(long, decimals={measure: long.decimal_of(measure)})
    return choices.with_labels_read(choices.one_cell_each(choices.with_totals_marked(long, measure), measure), measure)


def _named_in_corner(table: Table, headings: Sequence[str]) -> str:
    """The dimension that runs across, which the corner may name: as Eurostat's "TIME" does, or pandas' "sex"."""
    if is_axis(headings):
        return "year" if any(map(labels.is_year_or_its_day, headings)) else "age"
    sexes = set(map(labels.sex_named_in, headings)) >= set(SEXES) and labels.role_of(headings[0]) == "sex"
    return "sex" if sexes and sum(map(labels.is_age, table.distinct("#1"))) > 4 else ""


def _numbers_its_rows(table: Table, headings: Sequence[str]) -> bool:
    """Whether the first column only numbers the rows. R and pandas write such a column, with no heading."""
    if not _NO_HEADING.fullmatch(headings[0]) or len(table.distinct("#1")) < len(table) or len(headings) < 3:
        return False
    numbered = table.holds("#1", str.isdecimal).mean() > 0.9
    labelled = [text for name in list(table.headings)[1:4] for text in table.distinct(name)[:200]]
    has_ages = "age" in map(labels.likely_role_of, headings[1:]) or (is_axis(headings) and labels.is_age(headings[-1]))
    return bool(
        numbered and (has_ages or any(labels.is_age(text) and not is_figure(text) for text in labelled if text))
    )


def _has_figures(table: Table, column: str, heading: str) -> bool:
    return has_figures(table.cells[column], is_figure) if any(table.distinct(column)) else labels.is_year(heading)


def _with_figures(table: Table, columns: Sequence[str]) -> Flags:
    """The rows with a figure in any of these columns. If none has, all rows, so that the reader reports the fault."""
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
        table.ledger.say(
            f"Columns that pool years were not read: {', '.join(across[each]['year'] for each in pooled)}."
        )
        return {place: facets for place, facets in across.items() if place not in pooled}
    return across


def _named_values(grid: Grid, roles: Sequence[str], numeric: Sequence[int], measure: str) -> list[int]:
    """The column of a long table's figures, if its heading tells."""
    said = {place: labels.counted_in(text) for place, text in enumerate(grid.headings) if place in numeric}
    for places in (
        [place for place, text in enumerate(grid.headings) if roles[place] == labels.role_of(text) == measure],
        [place for place, role in enumerate(roles) if role == measure],
        [place for place, kinds in said.items() if measure in kinds and "rates" not in kinds],
        [place for place in numeric if roles[place] == "value"],
    ):
        if len(places) > 1:
            raise two_columns(grid, measure, *places[:2])
        if places:
            return places
    return []


def _warn_of_damaged_years(table: Table, columns: Sequence[str]) -> None:
    """Warn of a column of figures among the years whose heading has no word, since it may be a damaged year."""
    headings = [table.headings[name] for name in columns if _varies(table, name)]
    doubtful = [text for text in headings if re.search(r"^column \d+$|\d{4}|^#|^.{0,3}$", text)]
    if doubtful := [text for text in doubtful if not labels.spans_years(text)]:
        text = (
            f"In {short_name(table.where)}, the figures under '{doubtful[0]}' were not read, since that heading is "
            "not a year."
        )
        table.ledger.warnings.append(serious("column_not_used", text))


def _other_name(table: Table, column: str, role: str) -> str:
    """A name for a column of labels: its heading's key, unless a dimension or another column could have that."""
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


def _require_dimensions(table: Table, others: Mapping[str, str], measure: str) -> None:
    """`others` has each column that is not yet explained."""
    varied = [guesses.position(column) for name, column in others.items() if len(table.distinct(name)) > 3]
    if not table.headings.keys() & {"age", "age_at_year_end", "cohort"}:
        raise _lacks(table, "no ages", [{"columns": {"age": place}} for place in varied])
    if "year" not in table:
        error = _lacks(table, "no years", [*({"columns": {"year": place}} for place in varied), {"year": ANY_YEAR}])
        error.remedy += " If it is for one year, say which with `year`."
        raise error
    if "sex" not in table:
        options = guesses.sex_options(table, others, measure)
        remedy = ONE_SEX if "sex" in options[0] else SEX_CODES
        raise NoCubeError("does not say which sex it is for", where=table.where, remedy=remedy, options=options)


def _lacks(table: Table, lacking: str, options: Sequence[Option] = ()) -> NoCubeError:
    remedy = "A column can be given by its heading or position, under `columns`."
    return NoCubeError(f"has {lacking}", where=table.where, remedy=remedy, options=options)
