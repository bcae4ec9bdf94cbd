"""The rows of each sheet of a workbook, as text. A cell that shows a per cent sign keeps it."""

import datetime
import io
import re
import zipfile
from collections.abc import Callable, Iterator
from decimal import Decimal
from functools import partial
from typing import Any

from oldest import limits
from oldest.errors import OldestError
from oldest.reading.cells import cell_text
from oldest.reading.containers import Content

Rows = Iterator[list[str]]
Sheets = dict[str, Callable[[], Rows]]

# In an .ods, a value after a run of a thousand empty cells, or of a hundred thousand empty rows.
_FAR_VALUE = re.compile(
    rb'<table:table-cell [^>]*columns-repeated="\d{4,}"[^>]*/>(?:(?!</table:table-row>).)*?office:value-type'
    rb'|rows-repeated="\d{6,}"(?:(?!</table:table>).)*?office:value-type',
    re.DOTALL,
)
_ODS_PER_CENT = re.compile(r'office:value-type="percentage" office:value="([^"]+)"')
_LITERAL = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]')  # the parts of a number format that do not scale the number
_ENCRYPTED = "EncryptedPackage".encode("utf-16-le")


def sheets_of(content: Content, strays: dict[str, str]) -> Sheets:
    """Each sheet under its name, read only when asked. `strays` gets a sheet's first cell far to the right of it."""
    if content.kind != "xlsx":
        return _xls_sheets(content) if content.kind == "xls" else _ods_sheets(content)
    # openpyxl reads row by row, while calamine would fill all the space between a table and one distant cell.
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(content.data), read_only=True, data_only=True)
    return {sheet.title: partial(_streamed, sheet, strays) for sheet in book.worksheets}


def _shown(value: Any, number_format: str | None) -> str:
    """A cell's text, with any per cent sign that its format shows. The value is not rounded as the format would be."""
    if number_format and "%" in number_format and type(value) in (int, float):
        per_cent = float(Decimal(str(value)) * 100) if "%" in _LITERAL.sub("", number_format) else value
        return f"{cell_text(per_cent)}%"
    return cell_text(value)


def _streamed(sheet: Any, strays: dict[str, str]) -> Rows:
    sheet.reset_dimensions()  # some writers state a wrong size, which would cut the rows short
    for row in sheet.iter_rows():
        # One cell more than the limit is kept, so that a table which is truly too wide is refused.
        near, far = row[: limits.COLUMNS + 1], row[limits.COLUMNS + 1 :]
        if stray := next((cell for cell in far if cell.value is not None), None):
            strays.setdefault(sheet.title, stray.coordinate)
        yield ["" if cell.value is None else _shown(cell.value, cell.number_format) for cell in near]


def _xls_sheets(content: Content) -> Sheets:
    """The sheets of an .xls, read by xlrd. Calamine loses the formats, and the dates before a workbook's epoch."""
    import xlrd

    try:
        book = xlrd.open_workbook(file_contents=content.data, formatting_info=True, logfile=io.StringIO())
    except xlrd.XLRDError as error:
        if "encrypted" in str(error) or _ENCRYPTED in content.data:
            raise _locked(content) from None
        raise

    def text(cell: Any) -> str:
        if cell.ctype == xlrd.XL_CELL_DATE and cell.value:
            epoch = datetime.date(1904, 1, 1) if book.datemode else datetime.date(1899, 12, 30 + (0 < cell.value < 60))
            return cell_text(epoch + datetime.timedelta(cell.value))
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code.get(cell.value, "#N/A"))
        style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        return _shown(
            bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value, style and style.format_str
        )

    def rows(sheet: Any) -> Rows:
        return (list(map(text, row)) for row in sheet.get_rows())

    return {sheet.name: partial(rows, sheet) for sheet in book.sheets()}


def _ods_sheets(content: Content) -> Sheets:
    from python_calamine import CalamineWorkbook, PasswordError

    archive, copy = zipfile.ZipFile(io.BytesIO(content.data)), io.BytesIO()
    if _FAR_VALUE.search(cells := archive.read("content.xml")):
        remedy = "Clear the stray cells, or copy the table to a new sheet."
        raise OldestError("has a cell far beyond its table", where=content.where, remedy=remedy)
    # Calamine gives a percentage as a bare fraction, so it is handed those cells as text.
    as_text = 'office:value-type="string" office:string-value="{}"'.format
    text = _ODS_PER_CENT.sub(lambda found: as_text(_shown(float(found[1]), "0%")), cells.decode("latin-1"))
    with zipfile.ZipFile(copy, "w") as edited:
        for name in archive.namelist():
            edited.writestr(name, text.encode("latin-1") if name == "content.xml" else archive.read(name))
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(copy.getvalue()))
    except PasswordError:
        raise _locked(content) from None

    def rows(name: str) -> Rows:
        return (list(map(cell_text, row)) for row in book.get_sheet_by_name(name).to_python(skip_empty_area=False))

    return {name: partial(rows, name) for name in book.sheet_names}


def _locked(content: Content) -> OldestError:
    return OldestError("is a workbook with a password", where=content.where, remedy="Save it without one.")
