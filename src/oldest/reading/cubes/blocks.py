"""Labels that stand once for a block of rows: on its first row, or on a row of their own above it."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from oldest.numerics.arrays import Flags
from oldest.reading import labels
from oldest.reading.frames import is_axis
from oldest.reading.grids import Grid
from oldest.reading.notes import starts_a_note
from oldest.reading.table import Table, sex_parser


def with_corners_as_labels(table: Table, headings: Sequence[str], axis: Sequence[int]) -> tuple[Table, Flags]:
    """The table with repeated rows of years or ages reduced to their corner label; and which rows those are."""
    names, again = list(table.headings), np.full(len(table), bool(axis))
    for place in axis:
        if again.any():
            again &= np.asarray(table.cells[names[place]] == headings[place])
    if again.any():
        for name, text in zip(names, headings, strict=True):
            if text:
                texts = table.texts(name)
                table = table.with_column(name, np.where(again & (texts == text), "", texts))
    return table, again


def filled_down(table: Table, stub: Sequence[str], valued: Flags) -> tuple[Table, Flags]:
    """The table with each outer label repeated through its block; and the rows that only gave such a label.

    A column is filled only if it is mostly empty and starts with a label. An accidental blank stays empty.
    """
    given = np.zeros(len(table), dtype=bool)
    rows = np.flatnonzero(valued)
    inner = np.zeros(len(table), dtype=bool)
    for column in reversed(stub):
        written = table.holds(column, bool)
        if inner.any() and len(rows) and 2 * written[valued].sum() <= len(rows):
            own_row = (
                written & ~valued & ~inner & (np.arange(len(table)) < rows[-1]) & ~table.holds(column, starts_a_note)
            )
            if written[valued].any():
                own_row &= table.holds(column, lambda text: labels.is_year(text) or labels.is_sex(text))
            starts = (written & valued) | own_row
            if starts[: rows[0] + 1].any() and not table.select(starts).holds(column, labels.is_total).all():
                texts = table.texts(column)
                table = table.with_column(column, np.where(~written & inner, _carried(texts, starts), texts))
                table.ledger.say(f"The labels in '{table.headings[column]}' stand for the rows below them.")
                given |= own_row
        inner |= written
    return table, given


def block_labels(
    table: Table, valued: Flags, read: Callable[[str], str | None], first: str | None, certain: Flags | None = None
) -> tuple[NDArray[Any], Flags] | None:
    """For each row, what `read` finds in the last row above it that has no figures; and which rows those are.

    A row that is `certain` to start a block keeps its own words where `read` finds nothing.
    """
    between = np.flatnonzero(~valued & (np.arange(len(table)) < np.flatnonzero(valued)[-1]))
    if not len(between):
        return None
    found = np.full(len(table), "", dtype=object)
    for row, cells in zip(between, table.cells.iloc[between].itertuples(index=False), strict=True):
        text = " ".join(filter(None, cells))
        found[row] = "" if starts_a_note(text) else read(text) or (text if certain is not None and certain[row] else "")
    starts = found != ""
    if not starts.any():
        return None
    carried = _carried(found, starts)
    return np.where(carried == "", first or "", carried), starts


def _carried(texts: NDArray[Any], starts: Flags) -> NDArray[Any]:
    return np.asarray(pd.Series(texts, dtype=object).where(starts).ffill().fillna("").to_numpy(dtype=object))


def with_outer_labels(table: Table, grid: Grid, valued: Flags, found: set[str], corners: Flags) -> tuple[Table, Flags]:
    """The table with any missing sex and year added, from the rows between its blocks, its sheet or its title."""
    file = table.file
    years = [
        each
        for text in (grid.sheet, grid.title, re.split(r"[\\/]", file.path)[-1])
        if (each := labels.years_named_in(text))
    ]
    corner = (
        " ".join(text for text in grid.headings if text and not text[:1].isdigit()) if is_axis(grid.headings) else ""
    )
    corner = " ".join(word for word in corner.split() if not labels.is_total(word))
    year = getattr(file, "year", None) or (years[0].pop() if years and len(years[0]) == 1 else None)
    lines = [line.strip(f' "{grid.separator}') for line in grid.title.split("\n")]
    above = next(filter(None, lines[::-1]), None)

    def sex_in(text: str | None) -> str | None:
        if text and (labels.parses(sex_parser(file), text) or labels.is_total(text) or labels.is_unknown(text)):
            return text
        ends = (" ".join(labels.words_in(text or "")[-count:]) for count in (1, 2))  # "Table 4: sex not stated"
        return labels.sex_named_in(text or "") or next(filter(labels.is_unknown, ends), None)

    first_sex = sex_in(corner) or (sex_in(above) if file.sex_codes else None)
    outer: dict[str, tuple[Any, str | None]] = {
        "sex": (sex_in, first_sex or table.sex),
        "year": (
            lambda text: str(min(each)) if len(each := labels.years_named_in(text)) == 1 else None,
            (year and str(year)) or None,
        ),
        "block": (lambda text: text if re.search(r"[^\W\d]", text) else None, corner if corners.any() else above),
    }
    bare, titles = table, np.zeros(len(table), dtype=bool)
    for name, (read, first) in outer.items():
        if name in found or (name == "block" and titles.any()):
            continue
        if blocks := block_labels(bare, valued, read, first, corners if name == "sex" and first_sex else None):
            table = table.with_column(name, blocks[0])
            if name != "block":
                titles |= blocks[1]
                table.ledger.say(f"Read {name} from the rows between its blocks.")
        elif first and name != "block":
            table = table.with_column(name, pd.Categorical.from_codes(np.zeros(len(table), np.int8), [first]))
            table.ledger.say(f"Took the {name} as {first}, from the study, the title or the name.")
    return table, titles
