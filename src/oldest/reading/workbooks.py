"""The rows of each sheet of a workbook, as text."""

import io
import re
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from oldest import limits
from oldest.errors import OldestError
from oldest.reading.cells import cell_text
from oldest.reading.containers import Content

Rows = Iterator[list[str]]

# In an .ods, a value after a run of a thousand empty cells, or of a hundred thousand empty rows.
_FAR_VALUE = re.compile(
    rb'<table:table-cell [^>]*columns-repeated="\d{4,}"[^>]*/>(?:(?!</table:table-row>).)*?office:value-type'
    rb'|rows-repeated="\d{6,}"(?:(?!</table:table>).)*?office:value-type',
    re.DOTALL,
)
_CLEAR = "Clear the stray cells, or copy the table to a new sheet."


def sheets_of(content: Content, strays: dict[str, str]) -> dict[str, Callable[[], Rows]]:
    """Each sheet under its name, read only when asked. `strays` gets a sheet's first cell far to the right of it."""
    if content.kind != "xlsx":
        return _by_calamine(content)
    # Row by row, since calamine would fill all the space between a table and one stray cell.
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(content.data), read_only=True, data_only=True)
    return {sheet.title: partial(_streamed, sheet, strays) for sheet in book.worksheets}


def _streamed(sheet: Any, strays: dict[str, str]) -> Rows:
    from openpyxl.utils import get_column_letter

    sheet.reset_dimensions()  # some writers state a wrong size, which would cut the rows short
    for number, row in enumerate(sheet.iter_rows(values_only=True), start=1):
        # One cell more than the limit is kept, so that a table which is truly too wide is refused.
        near, far = row[: limits.COLUMNS + 1], row[limits.COLUMNS + 1 :]
        if far:
            if sheet.title not in strays and far.count(None) < len(far):
                place = len(near) + next(place for place, value in enumerate(far, start=1) if value is not None)
                strays[sheet.title] = f"{get_column_letter(place)}{number}"
            near = near[: max((place for place, value in enumerate(near, start=1) if value is not None), default=0)]
        yield list(map(cell_text, near))


def _by_calamine(content: Content) -> dict[str, Callable[[], Rows]]:
    from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum

    if content.kind == "ods" and _FAR_VALUE.search(zipfile.ZipFile(io.BytesIO(content.data)).read("content.xml")):
        raise OldestError("has a cell far beyond its table", where=content.where, remedy=_CLEAR)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content.data))
    except PasswordError:
        raise OldestError("is a workbook with a password", where=content.where, remedy="Save it without one.") from None

    def rows(name: str) -> Rows:
        return (list(map(cell_text, row)) for row in book.get_sheet_by_name(name).to_python(skip_empty_area=False))

    return {each.name: partial(rows, each.name) for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet}
