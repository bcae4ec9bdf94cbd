"""Writing Excel workbooks that hold no formulae and no dates."""

import io
import re
import zipfile
from collections.abc import Mapping
from typing import Any

import pandas as pd

from oldest.exporting.csv_rows import printable
from oldest.files import PathLike, replacing

_DATES = re.compile(rb"<dcterms:(created|modified)\b.*?</dcterms:\1>")
_WIDEST = 110


def write_workbook(sheets: Mapping[str, pd.DataFrame], path: PathLike, *, title: str) -> None:
    """A sheet for each frame: `title` in the first row, the headings in the second, then the rows."""
    from openpyxl import Workbook
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book = Workbook()
    book.remove(book.active)
    book.properties.creator = "oldest"
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        lines = [[title], list(rows.columns), *rows.itertuples(index=False)]
        for number, line in enumerate(lines, start=1):
            for column, value in enumerate(line, start=1):
                _put(sheet.cell(number, column), value)
        for cell in (*sheet[1], *sheet[2]):
            cell.font = Font(bold=True)
        for column, heading in enumerate(rows, start=1):
            longest = max(len(text) for text in (str(heading), *rows[heading]) if isinstance(text, str))
            sheet.column_dimensions[get_column_letter(column)].width = min(max(longest + 2, 12), _WIDEST)
        sheet.freeze_panes = "A3"
    packed = io.BytesIO()
    book.save(packed)
    # The workbook is zipped again without the time of saving, so that equal tables are equal files.
    with replacing(path) as draft, zipfile.ZipFile(packed) as dated, zipfile.ZipFile(draft, "w") as undated:
        for member in dated.namelist():
            data = _DATES.sub(b"", dated.read(member)) if member == "docProps/core.xml" else dated.read(member)
            undated.writestr(zipfile.ZipInfo(member), data, zipfile.ZIP_DEFLATED)


def _put(cell: Any, value: Any) -> None:
    if isinstance(value, str):
        cell.value = printable(value)
        cell.data_type = "s"  # openpyxl takes "=..." for a formula, and "#N/A" for an error
    elif not pd.isna(value):
        cell.value = value
