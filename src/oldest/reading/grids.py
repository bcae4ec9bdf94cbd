"""Finding the table in a text file, in each sheet of a workbook, or in each frame."""

import re
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from itertools import islice
from typing import TypeVar

import numpy as np
import pandas as pd

from oldest.errors import OldestError, suggest
from oldest.notices import note
from oldest.reading.cells import SPACES as SPACES
from oldest.reading.cells import as_column, split_body, split_line, trimmed, within_limits
from oldest.reading.containers import Content
from oldest.reading.data_frames import frame_cells, frames_of
from oldest.reading.frames import find_frame, is_record
from oldest.reading.held import parsed_once
from oldest.reading.ledger import EMPTY, HEADINGS, TITLE, Ledger, short_name
from oldest.reading.px import in_utf8, is_px, px_cells
from oldest.reading.text import decode, is_web_page, stray_lines
from oldest.reading.workbooks import sheets_of
from oldest.settings.data_file import DataFile

T = TypeVar("T")
IsHeading = Callable[[Sequence[str]], bool]
Rows = Mapping[int, list[str]]  # the rows that are not empty, by line

WORKBOOK = "workbook"
_SEPARATORS = ("\t", ";", "|", ",", SPACES)  # the least likely to stand inside a cell first
_TITLE_ROWS = 200
_MOST_BREAKS = 6  # within one row's quoted cells
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t|])"[^"]*$')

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
    ledger: Ledger = field(default_factory=Ledger)
    line: int = 0  # of the headings
    remarks: str = ""  # the footnotes, which may or may not be about the figures
    file: DataFile = field(default_factory=lambda: DataFile(path="."))  # what the study says of this grid


def text_grids(content: Content, is_heading: IsHeading, *, by_values: bool = False) -> list[Grid]:
    """With `by_values`, a table whose headings are not recognised is found by its ages, years and figures."""
    text = decode(in_utf8(content.data), content.where)
    if is_web_page(text):
        raise OldestError(
            "is a web page, not data", where=content.where, remedy="Log in to the site first, and save the file again."
        )
    ledger = Ledger(content.where, text.count("\n") + (not text.endswith("\n")))
    if strays := stray_lines(content.data):
        ledger.warnings.append(
            note(
                "damaged_text",
                f"{short_name(content.where)} is UTF-8 except for a few bytes, the first at line {strays[0]}. Those "
                "were read as Windows-1252. Check any names on those lines.",
            )
        )
    if is_px(text):
        title, headings, cells = px_cells(text, ledger)
        return [Grid(content.where, SPACES, title, headings, trimmed(cells), ledger=ledger)]
    head = _with_breaks_closed(text[:2_000_000].split("\n", _TITLE_ROWS)[:_TITLE_ROWS])
    found = _heading_line(head, is_heading) or (_framed_line(head) if by_values else None)
    if found is None:
        return []
    number, separator = found
    # If the headings have no space after a comma, a comma and a space in the title do not separate cells.
    prose = separator == "," and ", " not in head[number - 1]
    rows = [split_line(line.replace(", ", " ") if prose else line, separator) for line in head[:number]]
    if rows and is_record(rows[-1]) and is_heading(rows[-1]):
        number, rows = number - 1, [*rows[:-1], [""] * len(rows[-1])]
    body = "".join(text.split("\n", number)[number:]).encode()
    del text
    cells = split_body(body, separator, len(rows[-1]) if rows else 0, number, content.where)
    cells = cells[cells.index <= ledger.lines]
    if len(cells) < ledger.lines - number:
        within = np.setdiff1d(np.arange(number + 1, ledger.lines + 1), cells.index)
        ledger.tie(within, cells.index.to_numpy()[np.searchsorted(cells.index, within) - 1])
    if rows and _lacks_corner(rows[-1], cells, head[number:]):
        rows[-1] = ["", *rows[-1]]
        ledger.say("The first column has no heading, and was read as row names, as R writes them.")
    title = "\n".join(head[: max(len(rows) - 1, 0)])
    return [_grid(ledger, separator, title, rows or [[]], cells, number)]


def _with_breaks_closed(lines: list[str]) -> list[str]:
    """A row whose quoted cell holds a line break is put whole on its last line, and its other lines are emptied."""
    for first in range(len(lines)):
        if lines[first].count('"') % 2 and _OPEN_QUOTE.search(lines[first]):
            for last in range(first + 1, min(first + _MOST_BREAKS, len(lines))):
                if (row := " ".join(lines[first : last + 1])).count('"') % 2 == 0:
                    lines[first : last + 1] = [*[""] * (last - first), row]
                    break
    return lines


def _lacks_corner(headings: list[str], cells: pd.DataFrame, lines: list[str]) -> bool:
    """Whether the first column is row names with no heading, as R's write.table writes: quoted, or counted from 1."""
    if not (headings and all(headings) and len(cells) > 1 and len(headings) < cells.shape[1]):
        return False
    named = lines[0].startswith('"') or cells[0].iloc[:2].tolist() == ["1", "2"]
    return bool(named and (cells[len(headings)] != "").all() and cells[0].is_unique)


def _grid(
    ledger: Ledger,
    separator: str,
    title: str,
    rows: list[list[str]],
    cells: pd.DataFrame,
    before: int,
    sheet: str = "",
) -> Grid:
    """`rows` end with the headings, and `before` lines come before the cells."""
    *above, headings = rows
    ledger.set_aside([line for line, row in enumerate(above, start=before - len(above)) if not any(row)], EMPTY)
    ledger.set_aside(range(1, before), TITLE)
    ledger.set_aside([before], HEADINGS)
    if headings and _PACKED.fullmatch(headings[0]):
        names = headings[0].partition("\\")[0].split(",")
        parts = cells[0].cat.categories.to_series().str.split(",", n=len(names) - 1, expand=True)
        parts = parts.reindex(columns=range(len(names))).fillna("").astype(object).iloc[cells[0].cat.codes]
        cells = pd.concat([trimmed(parts.set_axis(cells.index)), cells.iloc[:, 1:]], axis="columns", ignore_index=True)
        headings = names + headings[1:]
    return Grid(ledger.where, separator, title, headings, cells, sheet, above, ledger, before)


def _heading_line(lines: list[str], is_heading: IsHeading) -> tuple[int, str] | None:
    """The headings' line number and separator.

    A title such as "Deaths by year, age and sex" has the right words, but no matching rows below it.
    """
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
    """The headings' line number and separator, found from the values.

    The separator is the one that gives the data most cells. Spaces are used only if no other works.
    """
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
    others: dict[str, Rows] | None = None,
) -> list[Grid]:
    """A grid for each sheet (of those named, or of all) that has a table. `others` gets the rest, and their rows."""
    grids, key, strays = [], (content.where, len(content.data)), dict[str, str]()
    seen: dict[str, Rows] = {}
    with _opening(content, "workbook"):
        book, strays = parsed_once(key, lambda: (sheets_of(content, strays), strays))
        for name, sheet in _named(book, sheets, content.where).items():
            rows = seen[name] = parsed_once((key, name), partial(_filled_rows, sheet))
            if (line := heading_line(rows, is_heading, by_values=by_values)) is not None:
                ledger = Ledger(f"{content.where}, sheet '{name}'", max(rows), {"sheet": name})
                grids.append(grid_of(rows, line, ledger, WORKBOOK, name))
    for grid in (grid for grid in grids if grid.sheet in strays):
        text = f"{short_name(grid.where)} has cells far to the right of its table, as at {strays[grid.sheet]}."
        grid.ledger.warnings.append(note("stray_cells", f"{text} They were not read."))
    if others is not None:
        others |= {name: seen.get(name, {}) for name in book if name not in {grid.sheet for grid in grids}}
    return grids


def frame_grids(content: Content, sheets: Sequence[str]) -> list[Grid]:
    """A grid for each frame. Several frames in one file are treated as a workbook's sheets."""
    with _opening(content, f"{content.kind} file"):
        frames = _named(
            parsed_once((content.where, len(content.data)), partial(frames_of, content)), sheets, content.where
        )
    grids = []
    for name, frame in frames.items():
        where = f"{content.where}, sheet '{name}'" if name else content.where
        within_limits(len(frame), frame.shape[1], where)
        headings, cells = frame_cells(frame)
        ledger = Ledger(where, len(cells), {"sheet": name} if name else {})
        title, remarks = (str(frame.attrs.get(key, "")) for key in ("title", "remarks"))
        cells.index += 1
        grids.append(Grid(where, WORKBOOK, title, headings[-1], cells, name, headings[:-1], ledger, 0, remarks))
    return grids


def _named(tables: dict[str, T], names: Sequence[str], where: str) -> dict[str, T]:
    by_key = {name.strip().casefold(): name for name in tables}
    for name in names:
        if name.strip().casefold() not in by_key:
            raise OldestError(f"has no sheet '{name}'", where=where, remedy=suggest(name, by_key))
    return {name: tables[name] for name in [by_key[each.strip().casefold()] for each in names] or tables}


@contextmanager
def _opening(content: Content, kind: str) -> Iterator[None]:
    """Turn a library's exception into an `OldestError`. Its message is not shown, since it may quote a cell."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # warnings about styles and R's classes, which are not read
            yield
    except (OldestError, MemoryError):
        raise
    except Exception as error:
        cause = f"cannot be opened as a {kind}: the library that reads such files stopped with a {type(error).__name__}"
        remedy = "If its own program opens it, save its table as CSV or .xlsx. If not, fetch it again."
        raise OldestError(cause, where=content.where, remedy=remedy) from None


def heading_line(rows: Rows, is_heading: IsHeading, *, by_values: bool = True) -> int | None:
    """The line of the headings. If there are none, that of the first record, or the one before it."""
    top = list(islice(rows.items(), _TITLE_ROWS))
    for line, row in top:
        if is_heading(row):
            return line
    if by_values and (frame := find_frame([row for _, row in top])):
        return top[frame[0]][0] if frame[0] >= 0 else top[0][0] - 1
    return None


def grid_of(rows: Rows, line: int, ledger: Ledger, separator: str, sheet: str) -> Grid:
    """A grid from rows whose headings are at `line`."""
    headed = line in rows and not is_record(rows[line])
    body = {number: row for number, row in rows.items() if number >= line + headed}
    width = max(map(len, [*body.values(), rows.get(line, [])]))
    within_limits(len(body), width, ledger.where)
    padded = np.array([row + [""] * (width - len(row)) for row in body.values()], dtype=object).reshape(-1, width)
    cells = pd.DataFrame(dict(enumerate(map(as_column, padded.T))), index=np.array(list(body), dtype=int))
    ledger.set_aside(np.setdiff1d(np.arange(line + 1, ledger.lines + 1), list(body), assume_unique=True), EMPTY)
    above = [rows.get(number, []) for number in range(min(1, *rows), line)]
    title = "\n".join(" ".join(row).strip() for row in above if any(row))
    return _grid(
        ledger, separator, title, [*above, rows[line] if headed else [""] * width], cells, line - (line in body), sheet
    )


def _filled_rows(sheet: Callable[[], Iterator[list[str]]]) -> Rows:
    """The rows that are not empty, each without the empty cells at its end."""
    return {
        line: row[: max(place for place, cell in enumerate(row, start=1) if cell)]
        for line, row in enumerate(sheet(), start=1)
        if any(row)
    }
