"""Each member's dates, and who died, from the columns of dates and of status."""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from oldest.experience.days import NEVER, NO_BIRTH, date_of, day_of, whole_days
from oldest.experience.member_ages import days_from_ages, has_calendar
from oldest.experience.member_columns import DATES
from oldest.experience.statuses import Status, is_flag, relabel, status_in
from oldest.notices import Notice, note, serious
from oldest.numerics.arrays import Flags, Ints
from oldest.reading import words
from oldest.reading.dates import month_alone
from oldest.reading.faults import Faults
from oldest.reading.ledger import about
from oldest.reading.table import Table
from oldest.settings.experience import RecordsFile

NO_DATE = {*words.MISSING, "-", "\u2013", "0", "nat", "0000-00-00", "00/00/0000", "00.00.0000", "00000000"}
# What databases and spreadsheets write for an empty date.
_ZERO_DATES, _ZERO_YEARS = (1899_12_30, 1899_12_31, 1900_01_01), re.compile(r"(0001|1753)\b.*|.*\D(0001|1753)( .*)?")
_RECORD_AGE = 122


def member_dates(faults: Faults, file: RecordsFile) -> pd.DataFrame:
    """Each member's dates. `born` is yyyymmdd, and `birth`, `entry`, `exit` and `died` are day numbers.

    `dead` says who died, and `to_the_day` whether the date of birth is exact.
    """
    table = faults.table
    # A column headed "Died" may only say who died. The date of exit then says when.
    flagged = "died" in table and (is_flag(table, "died") or not has_calendar(table))
    dated = [name for name in DATES if name in table and not (name == "died" and flagged)]
    dates, by_month = {name: np.zeros(len(table)) for name in DATES}, {}
    for name, parser in table.date_parsers(*dated).items():
        dates[name], by_month[name] = _parsed(faults, name, parser, optional=name in DATES[2:])
    for name in DATES[2:]:
        dates[name][np.isin(dates[name], _ZERO_DATES) & (dates[name] < dates["entry"])] = 0
    if "died" in dated:
        table.ledger.warnings.extend(_lost_deaths(table, dates))
    days = {name: _days(each) for name, each in dates.items()}
    days |= days_from_ages(faults, file, days)
    columns = [*["died"] * flagged, *(name for name in table.headings if name.startswith("status"))]
    statuses = [status_in(table, name, None if "died" in dated else faults) for name in columns]
    _apply(faults, statuses, days, dated)
    days |= _within_months(table, days, by_month)
    dead = np.any([days["died"] < NEVER, *(each.dead for each in statuses)], axis=0)
    if "died" in dated:  # a death whose date is faulty is still a death
        dead |= (dates["died"] == 0) & faults.rows & ~table.holds("died", is_no_date)
    days["birth"] = np.floor(days["born"])
    days["born"] = np.where(days["birth"] < NEVER, date_of(days["birth"]), NO_BIRTH)
    exact = "born" in table and not (dates["born"] % 1).any()
    # Whole days are stored as integers, which halves the memory.
    columns_of = {name: each if (each % 1).any() else each.astype(np.int32) for name, each in days.items()}
    return pd.DataFrame(columns_of | {"dead": dead, "to_the_day": exact and ~by_month["born"]}, index=table.lines)


def listed_days(table: Table, column: str, role: str) -> Ints:
    """The days in one column of a list of pensions. An empty cell is NEVER, but a date of birth cannot be empty."""
    faults = Faults(table)
    dates, by_month = _parsed(faults, column, table.date_parsers(column)[column], optional=role != "born")
    if faults.rows.any():
        raise faults.error(faults.rows)
    table.ledger.warnings.extend([_mid_month(table, by_month, "")] if by_month.any() else [])
    return whole_days(_days(np.where(np.isin(dates, _ZERO_DATES) & (role != "born"), 0, dates)))


def _mid_month(table: Table, rough: Flags, exception: str) -> Notice:
    text = about(table.where, table.lines[rough], "a date has only a year and a month")
    return note("mid_month", f"{text} Each was taken at mid-month{exception}.")


def _parsed(faults: Faults, column: str, parser: Callable[[str], float], *, optional: bool) -> tuple[Any, Flags]:
    """The column's dates as yyyymmdd, and which of them gave only a month."""
    months = set()

    def parse(text: str) -> float:
        if optional and is_no_date(text):
            return 0
        try:
            return parser(text)
        except ValueError:
            if not (month := month_alone(text)):
                raise
            months.add(text)
            return parser(f"{month}-{15 if month.endswith('02') else 16}")

    dates = faults.parse(column, parse, 0.0)
    return dates, faults.table.holds(column, months.__contains__) if months else np.zeros(len(dates), dtype=bool)


def _days(dates: Any) -> Any:
    whole = dates.astype(np.int32)
    return np.where(dates > 0, day_of(whole // 10_000, whole % 10_000) + (dates - whole), NEVER)


def _within_months(table: Table, days: dict[str, Any], by_month: dict[str, Flags]) -> dict[str, Any]:
    """The days of entry, exit and death, where some dates give only a month.

    A month stands for its middle. But an extract's first and last months count in full, since they mark everyone who
    was in force at its start or end.
    """
    if not (rough := np.any([np.zeros(len(table), dtype=bool), *by_month.values()], axis=0)).any():
        return {}
    entry, left, died = (days[name].copy() for name in DATES[1:])
    month = {name: date_of(days[name]) // 100 for name in DATES[1:]}
    opening = by_month.get("entry", False) & (month["entry"] == month["entry"].min())
    entry[opening] = _days(month["entry"][opening] * 100.0 + 1)
    closing = by_month.get("exit", False) & (died == NEVER)
    closing &= month["exit"] == month["exit"].max(where=left < NEVER, initial=0)
    left[closing] = _days(month["exit"][closing] * 100.0 + 101) - 1
    # An exit or death in the month of entry must not come before the entry.
    for name, end in (("exit", left), ("died", died)):
        same = (month[name] == month["entry"]) & rough
        end[same] = np.maximum(end, entry)[same]
    # An exit in the month of death must not come before the death.
    left = np.where((month["exit"] == month["died"]) & rough, died, left)
    table.ledger.warnings.append(_mid_month(table, rough, ", but the file's first and last months count in full"))
    return {"entry": entry, "exit": left, "died": died}


def _apply(faults: Faults, statuses: Sequence[Status], days: dict[str, Any], dated: Sequence[str]) -> None:
    """Apply the statuses to the dates. Any column may report a death, and each death or exit needs a date."""
    table = faults.table
    for status in statuses:
        days["died"] = np.where(status.dead & (days["died"] == NEVER), days["exit"], days["died"])
    undated = (days["died"] == NEVER) & (days["exit"] == NEVER)
    for status in statuses:
        remedy = f"{relabel(table, status.column)} If the label is right, add the date."
        for said, event in ((status.dead, "died"), (status.gone, "left")):
            faults.mark(said & undated, status.column, f"says that the member {event}, and no date says when", remedy)
    if statuses and "died" not in dated:
        exits = np.where(days["exit"] < NEVER, days["exit"], -NEVER)
        # Members who are still in force may all have the day of the extract as their exit.
        censored = (exits == exits.max()) & ((exits == exits.max()).sum() > 1)
        unexplained = (exits > -NEVER) & ~censored & ~np.any([each.explained for each in statuses], axis=0)
        if (unexplained := unexplained & ~faults.rows).any():
            text = about(table.where, table.lines[unexplained], "nothing says whether an exit was a death")
            advice = f"They were taken as alive. {relabel(table, statuses[-1].column)}"
            table.ledger.warnings.append(serious("deaths_in_doubt", f"{text} {advice}"))


def _lost_deaths(table: Table, dates: dict[str, Any]) -> Iterator[Notice]:
    """Warn of unusual marks for "no death".

    The living share one mark or distant date, so another may stand for a lost date of death.
    """
    died = dates["died"]
    distant = (died > 0) & (died // 10_000 - dates["born"] // 10_000 > _RECORD_AGE) & (dates["born"] > 0)
    living = table.holds("died", is_no_date) | distant
    marks = table.cells["died"].cat.codes.to_numpy()
    if living.any():
        counts = np.bincount(marks[living])
        # A distant date that only one member has is a mistake.
        odd = living & ((marks != counts.argmax()) | (distant & (counts.max() == 1)))
        if (odd := odd & table.holds("died", bool)).any():
            what = (
                f"'{table.headings['died']}' holds neither a likely date nor the file's usual mark for a living member"
            )
            advice = (
                "They were taken as alive. If they are alive, empty those cells. If they died, the rates are too low."
            )
            yield serious("deaths_in_doubt", f"{about(table.where, table.lines[odd], what)} {advice}")


def is_no_date(text: str) -> bool:
    """Systems write the year 9999 for a day that has not come."""
    distant = text.startswith(("9999", "2999-")) or text.endswith(("/9999", ".9999", "-9999"))
    return distant or text.casefold() in NO_DATE or bool(_ZERO_YEARS.fullmatch(text))
