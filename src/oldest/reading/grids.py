"""Finding the table in a text file or in each sheet of a workbook."""

import datetime
import io
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import Any

import numpy as np
import pandas as pd

from oldest.errors import OldestError, suggest
from oldest.notices import note
from oldest.reading.account import EMPTY, HEADINGS, TITLE, Account, short_name
from oldest.reading.cells import SPACES as SPACES
from oldest.reading.cells import split_body, split_line, trimmed, within_limits
from oldest.reading.containers import Content
from oldest.reading.frames import find_frame, is_record
from oldest.reading.numbers import reads_two_ways
from oldest.reading.px import is_px, px_cells
from oldest.reading.text import decode, is_web_page, stray_lines

IsHeading = Callable[[Sequence[str]], bool]

WORKBOOK = "workbook"
_SEPARATORS = (",", ";", "\t", "|", SPACES)
_TITLE_ROWS = 200


# Eurostat packs its dimensions into the first column: "freq,unit,sex,age,geo\TIME_PERIOD".
_PACKED = re.compile(r"\w+(,\w+)+\\\w+")


@dataclass(frozen=True)
class Grid:
    """Trimmed text cells under a heading row. Each column is categorical, so that a distinct value is parsed once."""

    where: str
    separator: str
    title: str
    headings: list[str]
    cells: pd.DataFrame  # indexed by line number, with numbered columns
    sheet: str = ""
    above: list[list[str]] = field(default_factory=list)  # the rows before the headings, which may be headings too
    account: Account = field(default_factory=Account)


def text_grids(content: Content, is_heading: IsHeading, *, by_values: bool = False) -> list[Grid]:
    """With `by_values`, a table whose headings are not recognised is found by its ages, years and figures."""
    text = decode(content.data, content.where)
    if is_web_page(text):
        raise OldestError(
            "is a web page, not data", where=content.where, remedy="Log in to the site first, and save the file again."
        )
    account = Account(content.where, text.count("\n") + (not text.endswith("\n")))
    if strays := stray_lines(content.data):
        account.warnings.append(
            note(
                "damaged_text",
                f"{short_name(content.where)} is UTF-8 but for stray bytes, first at line {strays[0]}. They were read "
                "as Windows-1252: check any names there.",
            )
        )
    if is_px(text):
        title, headings, cells = px_cells(text, account)
        return [Grid(content.where, SPACES, title, headings, trimmed(cells), account=account)]
    head = text[:2_000_000].split("\n", _TITLE_ROWS)[:_TITLE_ROWS]
    found = _heading_line(head, is_heading) or (_framed_line(head) if by_values else None)
    if found is None:
        return []
    number, separator = found
    rows = [split_line(line, separator) for line in head[:number]]
    if rows and is_record(rows[-1]) and is_heading(rows[-1]):
        number, rows = number - 1, [*rows[:-1], [""] * len(rows[-1])]
    body = text[sum(map(len, head[:number])) + number :].encode()
    del text
    cells = split_body(body, separator, len(rows[-1]) if rows else 0, number, content.where)
    cells = cells[cells.index <= account.lines]
    if len(cells) < account.lines - number:
        within = np.setdiff1d(np.arange(number + 1, account.lines + 1), cells.index)
        account.tie(within, cells.index.to_numpy()[np.searchsorted(cells.index, within) - 1])
    title = "\n".join(head[: max(len(rows) - 1, 0)])
    return [_grid(account, separator, title, rows or [[]], cells, number)]


def _grid(
    account: Account,
    separator: str,
    title: str,
    rows: list[list[str]],
    cells: pd.DataFrame,
    before: int,
    sheet: str = "",
) -> Grid:
    """`rows` end with the headings, and `before` lines come before the cells."""
    *above, headings = rows
    account.set_aside([line for line, row in enumerate(above, start=1) if not any(row)], EMPTY)
    account.set_aside(range(1, len(rows)), TITLE)
    account.set_aside([before], HEADINGS)
    if headings and _PACKED.fullmatch(headings[0]):
        names = headings[0].partition("\\")[0].split(",")
        parts = cells[0].cat.categories.to_series().str.split(",", n=len(names) - 1, expand=True)
        parts = parts.reindex(columns=range(len(names))).fillna("").astype(object).iloc[cells[0].cat.codes]
        cells = pd.concat([trimmed(parts.set_axis(cells.index)), cells.iloc[:, 1:]], axis="columns", ignore_index=True)
        headings = names + headings[1:]
    return Grid(account.where, separator, title, headings, cells, sheet, above, account)


def _heading_line(lines: list[str], is_heading: IsHeading) -> tuple[int, str] | None:
    """Its number and separator. A title such as "Deaths by year, age and sex" has the words, but no rows to match."""
    found = None
    for number, line in enumerate(lines, start=1):
        for separator in _SEPARATORS:
            headings = split_line(line, separator)
            if len(headings) > 1 and (is_heading(headings) or _PACKED.fullmatch(headings[0])):
                below = split_line(next((row for row in lines[number:] if row.strip(f" {separator}")), ""), separator)
                if len(below) >= sum(map(bool, headings)) and any(cell[:1].isdigit() for cell in below):
                    return number, separator
                found = number, separator
                break
    # Where the table can be found further down, those words were in its title.
    if found and (framed := _framed_line(lines)) and (framed[0] > found[0] or framed[1] != found[1]):
        return framed if is_heading(split_line(lines[framed[0] - 1], framed[1])) else None
    return found


def _framed_line(lines: list[str]) -> tuple[int, str] | None:
    """By the separator that gives the rows of data most cells, and spaces only if there is no other."""
    frames: list[tuple[int, int, str]] = []
    for separator in _SEPARATORS:
        if (not frames or separator != SPACES) and any(separator in line for line in lines):
            rows = [split_line(line, separator) for line in lines]
            if frame := find_frame(rows):
                frames.append((len(rows[frame[1]]), frame[0] + 1, separator))
    return max(frames)[1:] if frames else None


def workbook_grids(
    content: Content,
    is_heading: IsHeading,
    sheets: Sequence[str],
    *,
    by_values: bool = False,
    skipped: list[str] | None = None,
) -> list[Grid]:
    """A grid for each sheet (of those named, or of all) that has a table. The others' names are added to `skipped`."""
    import openpyxl

    grids = []
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            book = openpyxl.load_workbook(io.BytesIO(content.data), read_only=True, data_only=True)
            by_name = {sheet.title.strip().casefold(): sheet for sheet in book.worksheets}
            for name in sheets:
                if name.strip().casefold() not in by_name:
                    raise OldestError(f"has no sheet '{name}'", where=content.where, remedy=suggest(name, by_name))
            for sheet in [by_name[name.strip().casefold()] for name in sheets] or book.worksheets:
                sheet.reset_dimensions()  # some writers state a wrong size, which would cut the rows short
                where = f"{content.where}, sheet '{sheet.title}'"
                rows = ([_cell_text(value) for value in row] for row in sheet.iter_rows(values_only=True))
                grids += _sheet_grids(rows, is_heading, where, sheet.title, by_values)
    except (OldestError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets each parser's own exception through
        raise OldestError(
            f"is a damaged workbook ({error})", where=content.where, remedy="Open it and save it again."
        ) from None
    if skipped is not None:
        skipped += [name for name in book.sheetnames if name not in {grid.sheet for grid in grids}]
    return grids


def _sheet_grids(
    rows: Iterator[list[str]], is_heading: IsHeading, where: str, sheet: str, by_values: bool
) -> list[Grid]:
    head = [_without_empty_end(row) for row in islice(rows, _TITLE_ROWS)]
    number = next((number for number, row in enumerate(head, start=1) if is_heading(row)), None)
    if number is None and by_values and (frame := find_frame(head)):
        number = frame[0] + 1
    if number is None:
        return []
    top = head[:number] or [[]]
    if is_record(top[-1]) and is_heading(top[-1]):
        number, top = number - 1, [*top[:-1], [""] * len(top[-1])]
    numbered = enumerate(map(_without_empty_end, chain(head[number:], rows)), start=number + 1)
    body = {line: row for line, row in numbered if row}
    width = max([*map(len, body.values()), len(top[-1])])
    within_limits(len(body), width, where)
    padded = [row + [""] * (width - len(row)) for row in body.values()]
    cells = trimmed(pd.DataFrame(padded, index=list(body), columns=range(width), dtype=object))
    account = Account(where, max(body, default=number))
    account.set_aside(np.setdiff1d(np.arange(number + 1, account.lines + 1), list(body)), EMPTY)
    title = "\n".join(" ".join(row).strip() for row in top[:-1])
    return [_grid(account, WORKBOOK, title, top, cells, number, sheet)]


def _without_empty_end(row: list[str]) -> list[str]:
    return row[: max((place + 1 for place, cell in enumerate(row) if cell), default=0)]


def _cell_text(value: Any) -> str:
    if isinstance(value, float):
        if value.is_integer():
            return str(int(value))
        # A cell that holds the number 1.234 is never a thousand and more.
        return f"{value!r}0" if reads_two_ways(repr(value)) else repr(value)
    if isinstance(value, datetime.date):
        return value.isoformat()[:10]
    return "" if value is None else str(value).strip()
