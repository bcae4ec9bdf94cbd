"""Splitting text into cells, each row under the number of its line."""

import csv
import datetime
import io
import re
from typing import Any

import numpy as np
import pandas as pd

from oldest import limits
from oldest.errors import OldestError
from oldest.reading.numbers import reads_two_ways

SPACES = " "

_EMPTY = pd.CategoricalDtype(pd.Index([""], dtype=object))


def split_line(line: str, separator: str) -> list[str]:
    if separator == SPACES:
        line = " ".join(line.split())
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])]
    except csv.Error:
        return []


def split_body(body: bytes, separator: str, width: int, heading_line: int, where: str) -> pd.DataFrame:
    # Footnotes may hold more separators than the headings do.
    edges = body[:20_000].split(b"\n") + body[-20_000:].split(b"\n")
    width = max(width, *(len(split_line(line.decode(errors="ignore"), separator)) for line in edges)) + 1
    lines = body.count(b"\n") + 1
    within_limits(lines, width - 1, where)
    try:
        cells = pd.read_csv(
            io.BytesIO(b"\n" + body),
            sep=r"\s+" if separator == SPACES else separator,
            header=None,
            names=range(width),
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except pd.errors.ParserError as error:
        if "out of memory" in str(error):
            raise MemoryError from None
        if match := re.search(r"fields in line \d+, saw (\d+)", str(error)):
            return split_body(body, separator, int(match[1]) + 4, heading_line, where)
        if match := re.search(r"starting at row (\d+)", str(error)):
            line, cause = int(match[1]), "opens a quotation mark that is never closed"
        else:
            line, cause = 0, f"starts a table that cannot be split into cells ({str(error).strip()})"
        raise OldestError(cause, where=f"{where}, line {heading_line + line}", remedy="Correct the line.") from None
    cells.index = heading_line + np.arange(len(cells))
    if len(cells) < lines:
        cells.index = _lines_allowing_for_breaks(cells, separator, where)
    return trimmed(cells).iloc[1:]


def _lines_allowing_for_breaks(cells: pd.DataFrame, separator: str, where: str) -> Any:
    """Line numbers where quoted cells hold line breaks. Two stray quotation marks must not swallow rows."""
    breaks = np.zeros(len(cells), dtype=int)
    swallowed = re.compile(rf"\n.*\d{re.escape(separator)}\S|\n.*\S{re.escape(separator)}\d")
    for column in cells:
        codes, texts = pd.factorize(cells[column].to_numpy())
        breaks += np.array([text.count("\n") for text in texts])[codes]
        for code, text in enumerate(texts):
            if swallowed.search(text):
                raise OldestError(
                    "opens a quotation mark that takes in the rows after it",
                    where=f"{where}, line {cells.index[codes == code][0]}",
                    remedy="Remove the stray quotation mark.",
                )
    return cells.index + np.cumsum(breaks) - breaks


def trimmed(cells: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame({column: as_column(cells.pop(column).to_numpy()) for column in list(cells)}, index=cells.index)


def as_column(texts: Any) -> pd.Categorical:
    """The texts as a trimmed categorical column, which holds each distinct text once."""
    codes, distinct = pd.factorize(np.asarray(texts, dtype=object))
    if (stripped := list(map(str.strip, distinct))) != distinct.tolist():
        recode, distinct = pd.factorize(np.array(stripped, dtype=object))
        codes = recode[codes]
    kind = pd.CategoricalDtype(pd.Index(distinct, dtype=object)) if any(stripped) else _EMPTY
    return pd.Categorical.from_codes(codes, dtype=kind, validate=False)


def within_limits(rows: int, columns: int, where: str) -> None:
    for count, limit, things in (
        (rows, limits.ROWS, "rows"),
        (columns, limits.COLUMNS, "columns"),
        (rows * columns, limits.CELLS, "cells"),
    ):
        if count > limit:
            raise OldestError(
                f"has {count:,} {things}, beyond the limit of {limit:,}",
                where=where,
                remedy="Keep only the columns and ages needed.",
            )


def cell_text(value: Any) -> str:
    """The text of a typed cell of a workbook or a frame."""
    if isinstance(value, float):
        if value.is_integer():
            return str(int(value))
        # A zero is added so that the number 1.234 cannot be read as 1,234.
        return f"{value}0" if reads_two_ways(str(value)) else str(value)
    if isinstance(value, datetime.date):
        return value.isoformat()[:10]
    return "" if value is None else str(value).strip()
