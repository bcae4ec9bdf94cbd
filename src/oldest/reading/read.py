"""From a user's file to its blocks, and to tables with their titles, empty rows and footnotes set aside."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from oldest.datasets import attributes
from oldest.errors import OldestError, Option, within_memory
from oldest.files import PathLike
from oldest.notices import Notice
from oldest.reading import hints, labels, notes, words
from oldest.reading.blocks.find import blocks_of, with_headings_above
from oldest.reading.chosen import as_chosen, ask_which, parts_named
from oldest.reading.containers import Content, unpack
from oldest.reading.cubes.blocks import filled_down
from oldest.reading.faults import NO_HEADING, UNHEADED
from oldest.reading.grids import Grid, IsHeading, Rows, frame_grids, text_grids, workbook_grids
from oldest.reading.headings import with_sexes_and_years_down
from oldest.reading.held import source_named
from oldest.reading.ledger import BLOCK, OTHER_HEADINGS, ledger_of, short_name
from oldest.reading.numbers import is_value
from oldest.reading.privacy import is_personal, shown_headings
from oldest.reading.table import Table
from oldest.reading.unread import as_parts_of_one_file, tell_of_unread
from oldest.settings.base import SEXES
from oldest.settings.data_file import DataFile
from oldest.settings.experience import PensionersFile
from oldest.settings.office_files import DeathsFile

Recognises = Callable[[set[str]], bool]

_LIKELY = [role for role in words.LIKELY_HEADINGS if role not in ("value", "area")]


def data_file(source: PathLike | DataFile, **layout: object) -> DataFile:
    """A `DataFile` from a path and any of its keys, for functions that take either."""
    return DataFile.checked(file_keys(source) | layout)


def file_keys(source: PathLike | DataFile) -> dict[str, Any]:
    """A file's keys as a dict. A dict is not checked here, since its reader may take more keys than `DataFile`."""
    if isinstance(source, dict):
        return source
    return (source if isinstance(source, DataFile) else DataFile.checked(source)).plain()


def read_tables(file: DataFile, recognises: Recognises, wanted: str, members: Sequence[str] = ()) -> list[Table]:
    """A table for each block that has the headings wanted.

    `recognises` says whether a row's cells, as roles, are the headings; `wanted` describes them for an error.
    `members` holds patterns for the file to take from a zip.
    """
    with within_memory(file.path):
        return [headed_table(grid, recognises) for grid in headed_grids(file, recognises, wanted, members)]


def read_table(file: DataFile, recognises: Recognises, wanted: str, members: Sequence[str] = ()) -> Table:
    """As `read_tables`, where only one table may fit."""
    tables = read_tables(file, recognises, wanted, members)
    if len(tables) > 1:
        raise ask_which(f"with {wanted}", file, [(table.ledger, table.sex) for table in tables])
    return tables[0]


def origin_of(tables: Sequence[Table], warnings: Sequence[Notice] = ()) -> dict[str, Any]:
    """The attributes of what was read from the rows that are left in these tables: source, warnings and ledger."""
    source = source_named(tables[0].file.path, simulated=any(table.simulated for table in tables))
    tell_of_unread([table.ledger for table in tables], any_may_matter=isinstance(tables[0].file, PensionersFile))
    own = [warning for table in tables for warning in table.ledger.warnings]
    entries = ledger_of(table.ledger.closed(table.lines) for table in tables)
    return attributes(source | entries, warnings=[*own, *warnings])


def read_grids(
    file: DataFile,
    recognises: Recognises,
    wanted: str,
    members: Sequence[str] = (),
    *,
    cube: bool = False,
    runs_across: IsHeading = lambda _: False,
) -> list[Grid]:
    """Every block of the file that the study does not rule out, whether or not its headings are known.

    `runs_across` knows headings by their values. For `cube`, see `blocks_of`.
    """

    def headings_of(own: DataFile) -> IsHeading:
        def is_heading(row: Sequence[str]) -> bool:
            cells = list(filter(None, row))
            if not own.columns and all(map(is_value, cells)) and not any(map(labels.is_year, cells[-2:])):
                return runs_across(row)
            return len(row) < 20_000 and bool(recognised_roles(own, row, recognises) or runs_across(row))

        return is_heading

    content, sheets, others = unpack(file, members), list(parts_named(file.sheet)), dict[str, Rows]()
    if sheets and content.kind == "text":
        raise OldestError("is not a workbook, so it has no sheets", where=content.where, remedy="Remove `sheet`.")
    if content.is_workbook:
        grids = workbook_grids(content, headings_of(file), sheets, by_values=True, others=others)
    elif content.kind == "text":
        grids = text_grids(content, headings_of(file), by_values=True)
    else:
        grids = frame_grids(content, sheets)
    if len(grids) < max(len(sheets), 1):
        raise no_headings(file, wanted, content=content)
    # Any row has a column at a given position, so only a name can mark the headings of another block.
    names = {key: text for key, text in file.columns.items() if text[:1].isalpha()}
    starts_a_block = headings_of(file.model_copy(update={"columns": names}))
    blocks = [block for grid in grids for block in blocks_of(grid, starts_a_block, cube=cube)]
    idle = file.unused("member", f"{short_name(file.path)} is not a zip") if content.where == file.path else []
    idle += file.unused("unit", "counts are read as they stand") if cube else []
    for block in blocks:
        block.ledger.warnings += idle
    reason = "has no ages that can be found" if cube else OTHER_HEADINGS
    return as_chosen(file, as_parts_of_one_file(blocks, others, content.where, reason))


def headed_grids(file: DataFile, recognises: Recognises, wanted: str, members: Sequence[str] = ()) -> list[Grid]:
    """The blocks that have the headings wanted, once any sexes or years in those are made to run down."""

    def fitting(grids: Sequence[Grid]) -> Iterator[Grid]:
        for grid in grids:
            roles = recognised_roles(grid.file, grid.headings, recognises)
            if not roles or len(set(roles)) < len(roles):
                long = with_sexes_and_years_down(grid)
                grid = long if recognised_roles(grid.file, long.headings, recognises) else grid
            if recognised_roles(grid.file, grid.headings, recognises):
                yield grid
            elif any(grid.headings) and any(recognised_roles(grid.file, row, recognises) for row in grid.above[-1:]):
                yield with_headings_above(grid)

    if not (grids := list(fitting(blocks := read_grids(file, recognises, wanted, members)))):
        firsts = [grid.cells.iloc[0].tolist() for grid in blocks if len(grid.cells) and not any(grid.headings)]
        if any(recognised_roles(file, row, recognises) for row in firsts):
            remedy = "Put the headings on a line of their own, or give each column's position under `columns`."
            raise OldestError("has figures among its headings", where=file.path, remedy=remedy)
        error = no_headings(file, wanted, blocks)
        error.options = [option for grid in blocks[:1] for option in _suggested(grid, recognises)]
        raise error
    return grids


def _suggested(grid: Grid, recognises: Recognises) -> Iterator[Option]:
    """An option for each column whose heading hints at the one role that is missing."""
    for role, hint in words.SUGGESTIVE.items():
        for text in grid.headings:
            option = {"columns": {role: text}}
            if re.search(hint, labels.plain(text)) and recognised_roles(
                grid.file.with_keys(option), grid.headings, recognises
            ):
                yield option


def recognised_roles(file: DataFile, headings: Sequence[str], recognises: Recognises) -> list[str] | None:
    """The headings' roles, if they are the ones wanted. Likely headings are tried only if the usual ones fall short."""
    if hints.named_places(file, headings) is not None:
        for likely in (["sex"], _LIKELY):
            if recognises(set(roles := hints.roles_of(file, headings, likely=likely))):
                return roles
    return None


def no_headings(file: DataFile, wanted: str, grids: Sequence[Grid] = (), content: Content | None = None) -> OldestError:
    """The error for a file without the headings wanted. It quotes no line, since that may be someone's record."""
    if content and content.kind == "text" and not content.data.strip():
        return OldestError("is empty", where=content.where)
    named = f", with the headings {', '.join(file.columns.values())}" if file.columns else ""
    known = [
        text for grid in grids[:1] for text in grid.headings if labels.role_of(text) in words.HEADINGS.keys() - SEXES
    ]
    error = OldestError(
        f"has no row of headings for {wanted}{named}"
        + f"; the headings that were recognised are {', '.join(known)}" * bool(known),
        where=content.where if content else file.path,
        remedy="If its headings use other words, give each column by name or position under `columns`, beside its "
        "`path`.",
    )
    error.seen = "No row with an age or a year and then a figure was found."
    return error


def bare_table(grid: Grid, names: Sequence[str]) -> Table:
    """Every column of a grid under these names, without its empty rows."""
    width = grid.cells.shape[1]
    names = [name or f"#{place + 1}" for place, name in enumerate([*names, *[""] * width][:width])]
    personal = is_personal(grid)
    headings = dict(zip(names, shown_headings((grid.headings + [""] * width)[:width], personal=personal), strict=True))
    sex = grid.file.sex or labels.sex_named_in(grid.sheet) or labels.sex_named_in(grid.title)
    cells = grid.cells.set_axis(names, axis="columns")
    table = Table(grid.file, grid.where, grid.separator, grid.title, sex, headings, cells, grid.ledger)
    table = replace(table, personal=personal, sheet=grid.sheet, remarks=grid.remarks)
    return notes.without_empty_rows(table, [grid.headings, *grid.above[-3:]])


def headed_table(grid: Grid, recognises: Recognises) -> Table:
    """A table with one row of headings, and a record in each row."""
    roles = recognised_roles(grid.file, grid.headings, recognises)
    assert roles is not None
    needed = [role for role in roles if role in words.HEADINGS or not recognises(set(roles) - {role})]
    for place, role in enumerate(roles):
        if role and role in roles[:place]:
            if role in needed:
                raise two_columns(grid, role, roles.index(role), place)
            roles[place] = f"{role} {place + 1}"
    table = bare_table(grid, roles)
    if not table.personal and "age" in table and len(table):
        stub = list(table.headings)[: roles.index("age") + 1]
        table, labelling = filled_down(table, stub, table.holds("age", labels.is_age))
        table = table.without(labelling, BLOCK)
    tests = {role: notes.LOOKS_RIGHT.get(role, is_value) for role in needed if role != "lexis"}
    # A column that may be left empty is no sign of a note.
    tests = {role: test for role, test in tests.items() if role in ("age", "sex") or table.holds(role, test).any()}
    return records_of(notes.without_notes(table, tests) if tests else table, grid, roles)


def records_of(table: Table, grid: Grid, roles: Sequence[str]) -> Table:
    """The rows that the study chooses, with its labels, and without the empty columns that have no heading."""
    if any(grid.headings):
        last = max(place for place, role in enumerate(roles) if role)
        table = with_unheaded(table, list(table.headings)[last + 1 :], bool)
    table = hints.with_labels_mapped(hints.chosen_rows(table))
    kept = [name for name in table.headings if not name.startswith("#") or any(table.distinct(name))]
    if not len(table):
        raise OldestError("has headings but no rows of data", where=grid.where)
    return replace(table, cells=table.cells[kept], headings={name: table.headings[name] for name in kept})


def with_unheaded(table: Table, columns: Sequence[str], test: Callable[[str], bool]) -> Table:
    """Stop at cells past the last heading. In a long file of deaths, a few are left for its reader to judge."""
    for name in columns:
        if (shifted := table.holds(name, test)).any():
            if not isinstance(table.file, DeathsFile) or shifted.mean() > 0.01:
                table.refuse(shifted, name, *NO_HEADING)
            earlier = table.texts(UNHEADED) if UNHEADED in table else ""
            table = table.with_column(UNHEADED, np.where(shifted, table.texts(name), earlier), table.headings[name])
    return table


def two_columns(grid: Grid, role: str, first: int, second: int) -> OldestError:
    headings = shown_headings(grid.headings + [""] * grid.cells.shape[1], personal=is_personal(grid))
    return OldestError(
        f"has two columns, '{headings[first]}' and '{headings[second]}', for {role}",
        where=grid.where,
        remedy="Name the right one under `columns`.",
        options=[{"columns": {role: place + 1}} for place in (first, second)],
    )
