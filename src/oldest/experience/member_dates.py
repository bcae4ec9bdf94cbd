"""Each member's dates, and who died, from the columns of dates and of status."""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from oldest.experience.days import NEVER, day_of
from oldest.experience.member_columns import DATES
from oldest.experience.statuses import Status, is_flag, relabel, status_in
from oldest.notices import Notice, serious
from oldest.reading import words
from oldest.reading.account import about
from oldest.reading.faults import Faults
from oldest.reading.table import Table

NO_DATE = {*words.MISSING, "-", "\u2013", "0", "nat", "0000-00-00", "00/00/0000", "00.00.0000", "00000000"}
# What databases and spreadsheets write for an empty date.
_ZERO_DATES, _ZERO_YEARS = (1899_12_30, 1899_12_31, 1900_01_01), re.compile(r"(0001|1753)\b.*|.*\D(0001|1753)( .*)?")
_RECORD_AGE = 122


def member_dates(faults: Faults) -> pd.DataFrame:
    table = faults.table
    # A column headed "Died" may say only whether, and leave when to the date of exit.
    flagged = "died" in table and is_flag(table, "died")
    dated = [name for name in DATES if name in table and not (name == "died" and flagged)]
    dates = {name: np.zeros(len(table), np.int32) for name in DATES}
    for name, parser in table.date_parsers(*dated).items():
        dates[name] = faults.parse(name, partial(_or_none, parser) if name in DATES[2:] else parser, 0, np.int32)
    for name in DATES[2:]:
        dates[name][np.isin(dates[name], _ZERO_DATES) & (dates[name] < dates["entry"])] = 0
    if "died" in dated:
        table.account.warnings.extend(_lost_deaths(table, dates))
    columns = [*["died"] * flagged, *(name for name in table.headings if name.startswith("status"))]
    _apply(faults, [status_in(table, name, None if "died" in dated else faults) for name in columns], dates, dated)
    born = np.where(dates["born"] > 0, dates["born"], 1970_01_01)
    days = {name: np.where(each > 0, day_of(each // 10_000, each % 10_000), NEVER) for name, each in dates.items()}
    return pd.DataFrame(days | {"born": born, "birth": days["born"]}, index=table.lines, dtype=np.int32)


def _apply(faults: Faults, statuses: Sequence[Status], dates: dict[str, Any], dated: Sequence[str]) -> None:
    """Any one of the columns may tell of a death. Whoever is said to be dead or gone needs a date."""
    table = faults.table
    for status in statuses:
        dates["died"] = np.where(status.dead & (dates["died"] == 0), dates["exit"], dates["died"])
    undated = (dates["died"] == 0) & (dates["exit"] == 0)
    for status in statuses:
        remedy = f"{relabel(table, status.column)} If it is right, add the date."
        for said, event in ((status.dead, "died"), (status.gone, "left")):
            faults.mark(said & undated, status.column, f"says that the member {event}, and no date says when", remedy)
    if statuses and "died" not in dated:
        exits = dates["exit"]
        # Those who are still there may all be given the day of the extract.
        censored = (exits == exits.max()) & ((exits == exits.max()).sum() > 1)
        unexplained = (exits > 0) & ~censored & ~np.any([each.explained for each in statuses], axis=0)
        if (unexplained := unexplained & ~faults.rows).any():
            text = about(table.where, table.lines[unexplained], "nothing says whether an exit was a death")
            advice = f"They were taken as alive. {relabel(table, statuses[-1].column)}"
            table.account.warnings.append(serious("deaths_in_doubt", f"{text} {advice}"))


def _lost_deaths(table: Table, dates: dict[str, Any]) -> Iterator[Notice]:
    """The living have one mark, or one distant date. Another may stand for a date of death that was lost."""
    died = dates["died"]
    distant = (died > 0) & (died // 10_000 - dates["born"] // 10_000 > _RECORD_AGE) & (dates["born"] > 0)
    living = table.holds("died", _is_no_date) | distant
    marks = table.cells["died"].cat.codes.to_numpy()
    if living.any():
        counts = np.bincount(marks[living])
        # A distant date that only one member has is a slip.
        odd = living & ((marks != counts.argmax()) | (distant & (counts.max() == 1)))
        if (odd := odd & table.holds("died", bool)).any():
            what = f"'{table.headings['died']}' holds neither a likely date nor the usual mark of the living"
            advice = "They were taken as alive. If so, empty those cells; if not, the rates are too low."
            yield serious("deaths_in_doubt", f"{about(table.where, table.lines[odd], what)} {advice}")


def _is_no_date(text: str) -> bool:
    """Systems write the year 9999 for a day that has not come."""
    distant = text.startswith(("9999", "2999-")) or text.endswith(("/9999", ".9999", "-9999"))
    return distant or text.casefold() in NO_DATE or bool(_ZERO_YEARS.fullmatch(text))


def _or_none(parser: Callable[[str], int], text: str) -> int:
    return 0 if _is_no_date(text) else parser(text)
