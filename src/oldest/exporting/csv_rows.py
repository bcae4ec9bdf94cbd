"""Keeping users' text as text in the files that other programs open."""

import re
from typing import Any

import pandas as pd

from oldest.files import PathLike, write_text

_NOT_IN_XML = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """The text, with a replacement mark for each control character, which XML and workbooks cannot hold."""
    return _NOT_IN_XML.sub("\ufffd", text)


def write_rows(rows: pd.DataFrame, path: PathLike, *, simulated: bool) -> None:
    write_text(path, as_csv(rows, simulated=simulated))


def as_csv(rows: pd.DataFrame, *, simulated: bool) -> str:
    """Each row says whether it is simulated, so that no extract can lose that."""
    rows = rows.assign(data="simulated" if simulated else "recorded")
    columns = [each if pd.api.types.is_numeric_dtype(each) else each.map(_inert) for _, each in rows.items()]
    return str(pd.concat(columns, axis="columns").rename(columns=_inert).to_csv(index=False, lineterminator="\n"))


def _inert(value: Any) -> Any:
    """A spreadsheet would run text that starts like a formula; after an apostrophe it only shows it."""
    if not isinstance(value, str):
        return value
    return printable(f"'{value}" if value.lstrip().startswith(("=", "+", "-", "@")) else value)
