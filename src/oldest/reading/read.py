"""From a user's file to its tables: the headings found, and titles, empty rows and footnotes set aside."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from oldest.datasets import attributes
from oldest.errors import OldestError, Option, within_memory
from oldest.files import PathLike
from oldest.notices import Notice
from oldest.reading import hints, labels, notes, words
from oldest.reading.account import ledger_of, short_name
from oldest.reading.containers import Content, unpack
from oldest.reading.faults import NO_HEADING, UNHEADED
from oldest.reading.grids import Grid, frame_grids, text_grids, workbook_grids
from oldest.reading.held import source_named
from oldest.reading.numbers import is_figure, without_per_cent
from oldest.reading.privacy import is_personal, shown_headings
from oldest.reading.table import Table
from oldest.reading.text import decode
from oldest.settings.base import SEXES, BySex
from oldest.settings.data_file import DataFile
from oldest.settings.office_files import DeathsFile

Recognises = Callable[[set[str]], bool]

_LIKELY = [role for role in words.LIKELY_HEADINGS if role not in ("value", "area")]


def data_file(source: PathLike | DataFile, **layout: object) -> DataFile:
    """A `DataFile` from a path and any of its keys, for functions that take either."""
    return DataFile.checked(file_keys(source) | layout)


def file_keys(source: PathLike | DataFile) -> dict[str, Any]:
    """A study's entry is checked by the reader, which may take more keys than any file does."""
    if isinstance(source, dict):
        return source
    return (source if isinstance(source, DataFile) else DataFile.checked(source)).plain()


def read_tables(file: DataFile, recognises: Recognises, wanted: str, members: Sequence[str] = ()) -> list[Table]:
    """The table in a text file, or one for each sheet that fits.

    `recognises` says whether a row's cells, as roles, are the headings; `wanted` describes them for an error.
    `members` holds patterns for the file to take from a zip.
    """
    with within_memory(file.path):
        return [headed_table(file, grid, recognises) for grid in read_grids(file, recognises, wanted, members)]


def read_table(file: DataFile, recognises: Recognises, wanted: str, members: Sequence[str] = ()) -> Table:
    """As `read_tables`, where only one table may fit."""
    tables = read_tables(file, recognises, wanted, members)
    if len(tables) > 1:
        raise several_sheets(f"has {len(tables)} sheets with {wanted}", file, tables)
    return tables[0]


def several_sheets(cause: str, file: DataFile, tables: Sequence[Table]) -> OldestError:
    options = sheet_options([(table.where, table.sex) for table in tables])
    return OldestError(cause, where=file.path, remedy="Say which to read with `sheet`.", options=options)


def sheet_options(sheets: Sequence[tuple[str, str | None]]) -> list[Option]:
    """From each one's place and any one sex: the females' and males' in pairs as they come, and each alone."""
    names = [(where.rpartition(", sheet '")[2].removesuffix("'"), sex) for where, sex in sheets]
    pairs = zip(*([name for name, own in names if own == sex] for sex in SEXES), strict=False)
    paired: list[Any] = [dict(zip(SEXES, pair, strict=True)) for pair in pairs]
    return [{"sheet": each} for each in (*paired, *(name for name, _ in names))]


def origin_of(tables: Sequence[Table], warnings: Sequence[Notice] = ()) -> dict[str, Any]:
    """The attributes of what was read from the rows that are left in these tables: source, warnings and ledger."""
    source = source_named(tables[0].file.path, simulated=any(table.simulated for table in tables))
    own = [warning for table in tables for warning in table.account.warnings]
    ledger = ledger_of(table.account.closed(table.lines) for table in tables)
    return attributes(source | ledger, warnings=[*own, *warnings])


def read_grids(
    file: DataFile, recognises: Recognises, wanted: str, members: Sequence[str] = (), *, by_values: bool = False
) -> list[Grid]:
    def is_heading(cells: Sequence[str]) -> bool:
        return len(cells) < 20_000 and recognised_roles(file, cells, recognises) is not None

    content, sheets = unpack(file, members), _sheets(file)
    if sheets and content.kind == "text":
        raise OldestError("is not a workbook, so it has no sheets", where=content.where, remedy="Remove `sheet`.")
    skipped: list[str] = []
    if content.is_workbook:
        grids = workbook_grids(content, is_heading, list(sheets), by_values=by_values, skipped=skipped)
    elif content.kind == "text":
        grids = text_grids(content, is_heading, by_values=by_values)
    else:
        grids = [grid for grid in frame_grids(content, list(sheets)) if by_values or is_heading(grid.headings)]
    if len(grids) < max(len(sheets), 1) or not (
        by_values or all(is_heading(grid.headings) or not any(grid.headings) for grid in grids)
    ):
        raise _no_headings(file, content, wanted)
    if content.where == file.path:
        grids[0].account.warnings += file.unused("member", f"{short_name(file.path)} is not a zip")
    if skipped:
        grids[0].account.say(f"Sheets that were not read: {', '.join(skipped)}.")
    return grids


def recognised_roles(file: DataFile, headings: Sequence[str], recognises: Recognises) -> list[str] | None:
    """By the usual headings if those are enough, and otherwise by likely ones too."""
    if hints.named_places(file, headings) is not None:
        for likely in (["sex"], _LIKELY):
            if recognises(set(roles := hints.roles_of(file, headings, likely=likely))):
                return roles
    return None


def _sheets(file: DataFile) -> dict[str, str | None]:
    """Each sheet that the study names, with its sex."""
    if isinstance(file.sheet, BySex):
        return {getattr(file.sheet, sex): sex for sex in SEXES if getattr(file.sheet, sex)}
    return {file.sheet: None} if file.sheet else {}


def _no_headings(file: DataFile, content: Content, wanted: str) -> OldestError:
    if content.kind == "text" and not content.data.strip():
        return OldestError("is empty", where=content.where)
    named = f", with the headings {', '.join(file.columns.values())}" if file.columns else ""
    first = "" if content.kind != "text" else decode(content.data[:2000], content.where).strip().partition("\n")[0]
    # A line with digits may be someone's record, and is not shown.
    found = f"; it starts {first!r:.150}" if first and not any(map(str.isdigit, first)) else ""
    error = OldestError(
        f"has no row of headings for {wanted}{named}{found}",
        where=content.where,
        remedy="If its headings are other words, give each by name or position under `columns`, beside its `path`.",
    )
    error.seen = "No row with an age or a year and then a figure was found."
    return error


def bare_table(file: DataFile, grid: Grid, names: Sequence[str]) -> Table:
    """Every column of a grid under these names, without its empty rows."""
    width = grid.cells.shape[1]
    names = [name or f"#{place + 1}" for place, name in enumerate([*names, *[""] * width][:width])]
    personal = is_personal(file, grid)
    headings = dict(zip(names, shown_headings((grid.headings + [""] * width)[:width], personal=personal), strict=True))
    by_sheet = {name.strip().casefold(): sex for name, sex in _sheets(file).items()}.get(grid.sheet.strip().casefold())
    sex = by_sheet or file.sex or labels.sex_named_in(grid.sheet) or labels.sex_named_in(grid.title)
    cells = grid.cells.set_axis(names, axis="columns")
    table = Table(file, grid.where, grid.separator, grid.title, sex, headings, cells, grid.account, personal=personal)
    return notes.without_empty_rows(table, [grid.headings, *grid.above[-3:]])


def headed_table(file: DataFile, grid: Grid, recognises: Recognises) -> Table:
    """A table with one row of headings, and a record in each row."""
    roles = recognised_roles(file, grid.headings, recognises)
    if roles is None:
        remedy = "Put the headings on a line of their own, or give each column's position under `columns`."
        raise OldestError("has figures among its headings", where=grid.where, remedy=remedy)
    needed = [role for role in roles if role in words.HEADINGS or not recognises(set(roles) - {role})]
    for place, role in enumerate(roles):
        if role and role in roles[:place]:
            if role in needed:
                raise two_columns(file, grid, role, roles.index(role), place)
            roles[place] = f"{role} {place + 1}"
    table = bare_table(file, grid, roles)
    tests = {role: notes.LOOKS_RIGHT.get(role, _is_value) for role in needed if role != "lexis"}
    # With years across, no one of them is needed, but a row with figures there is data.
    tests |= dict.fromkeys([role for role in roles if labels.is_year(role)][-1:], _is_value)
    # A column that may be left empty is no sign of a note.
    tests = {role: test for role, test in tests.items() if role in ("age", "sex") or table.holds(role, test).any()}
    table = notes.without_notes(table, tests) if tests else table
    names, last = list(table.headings), len(roles) - 1 - [*map(bool, roles[::-1]), True].index(True)
    if any(grid.headings):
        table = with_unheaded(table, names[last + 1 :], bool)
    kept = [name for name in table.headings if not name.startswith("#") or any(table.distinct(name))]
    table = replace(table, cells=table.cells[kept], headings={name: table.headings[name] for name in kept})
    table = hints.with_labels_mapped(hints.chosen_rows(table))
    if not len(table):
        raise OldestError("has headings but no rows of data", where=grid.where)
    return table


def _is_value(text: str) -> bool:
    return is_figure(without_per_cent(text))


def with_unheaded(table: Table, columns: Sequence[str], test: Callable[[str], bool]) -> Table:
    """Stop at cells past the last heading. In a long file of deaths, a few are left for its reader to judge."""
    for name in columns:
        if (shifted := table.holds(name, test)).any():
            if not isinstance(table.file, DeathsFile) or shifted.mean() > 0.01:
                table.refuse(shifted, name, *NO_HEADING)
            earlier = table.texts(UNHEADED) if UNHEADED in table else ""
            table = table.with_column(UNHEADED, np.where(shifted, table.texts(name), earlier), table.headings[name])
    return table


def two_columns(file: DataFile, grid: Grid, role: str, first: int, second: int) -> OldestError:
    headings = shown_headings(grid.headings + [""] * grid.cells.shape[1], personal=is_personal(file, grid))
    return OldestError(
        f"has two columns, '{headings[first]}' and '{headings[second]}', for {role}",
        where=grid.where,
        remedy="Name the right one under `columns`.",
        options=[{"columns": {role: place + 1}} for place in (first, second)],
    )
