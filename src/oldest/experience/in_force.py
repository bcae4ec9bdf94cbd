"""From member records to the pensions in force on a day."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from oldest.errors import OldestError
from oldest.experience.days import NEVER, day_number, exact_age, year_of
from oldest.experience.kinds import kind_columns, said_to_be, with_every_kind
from oldest.experience.member_ages import exit_rounding, has_calendar
from oldest.experience.member_records import latest_day, member_rows
from oldest.experience.members import MEMBER_RECORDS
from oldest.experience.own_benefits import columns_of_benefits, own_benefits, without_exit_ages
from oldest.experience.pension_checks import added_pensions
from oldest.experience.statuses import DEFERREDS, NAMED, OUT, status_in
from oldest.experience.valued_columns import children_for_life, record_list, require_one_list
from oldest.notices import Notice, serious
from oldest.numerics.arrays import Flags, Floats
from oldest.reading.ledger import about, short_name
from oldest.reading.read import origin_of
from oldest.reading.table import Table
from oldest.reading.words import MISSING
from oldest.settings.base import SEXES
from oldest.settings.experience import RecordsFile

# A spell with no deaths is suspect if it is longer, and more deaths than this were expected.
_QUIET_DAYS, _MISSED = 92, 7


def members_in_force(
    tables: Sequence[Table], file: RecordsFile, factors: Sequence[str], on: date | None
) -> pd.DataFrame:
    """The rows of `read_pensioners`, at the end of the day `on`, or else of the latest day in the file.

    Many files give an exit on that day to members who are still in force. So on that day only a death ends a pension.
    """
    if any("pension" not in table for table in tables):
        remedy = "Name it under `columns`, as in `columns: {pension: 7}`."
        raise OldestError("has no column for the yearly pension", where=file.path, remedy=remedy)
    if not all(map(has_calendar, tables)):
        remedy = "Give a list of those in force, with each one's age at the valuation."
        raise OldestError("has no dates, so nothing says who is in force", where=file.path, remedy=remedy)
    for table in tables:
        require_one_list(table)
    records = [member_rows(table, file, factors, day_number(on) if on else None) for table in tables]
    day = day_number(on) if on else max(map(latest_day, records))
    last_event = max(day, *map(_last_event, records))
    parts, used = [], []
    for table, rows in zip(tables, records, strict=True):
        leavers = _said_to_go(table)
        said_to_go = np.isin(rows.index, table.lines[leavers])
        gone = _gone(rows, day, exit_rounding(table, file) * ~(said_to_go | rows["dead"].to_numpy()))
        lost = gone & ~rows["dead"] & ~rows["life"].isin(rows["life"][~gone])
        _point_out_members(table, day, rows[lost], leavers)
        table.ledger.warnings.extend(_last_seen(table, day, rows, lost & ~said_to_go))
        table.ledger.set_aside(rows.index[gone], "Not in force at the valuation")
        rows = _with_pensions(table, rows[~gone])
        table.ledger.warnings.extend(_ends_to_come(table, rows, last_event))
        what, done = "a life is already in force under the same id", "All its pensions are valued."
        table.ledger.warnings.extend(added_pensions(table, rows, rows["life"].duplicated(), what, done))
        used.append(table.select(np.isin(table.lines, rows.index)))
        if benefits := columns_of_benefits(table, records=True):
            benefits = without_exit_ages(used[-1], benefits, exact_age(rows["born"].to_numpy(), last_event))
        record_list(table, factors, benefits, "Read as member records:")
        groups = {name: rows[f"factor {place}"].astype(object) for place, name in enumerate(factors)}
        sex, age = np.array(SEXES, dtype=object)[rows["male"] * 1], exact_age(rows["born"].to_numpy(), day + 1)
        later = (np.minimum(rows["exit"], rows["died"]) < NEVER).to_numpy()
        own = {"sex": sex, "age": age, "pension": rows["pension"]} | kind_columns(used[-1], age, leaves_later=later)
        part = pd.DataFrame(groups | own, index=rows.index)
        parts.append(part.assign(**own_benefits(used[-1], benefits, part, day)))
        table.ledger.warnings.extend(children_for_life(table, parts[-1]))
    pensioners = with_every_kind(pd.concat(parts))
    when = valued_at(on, day)
    warnings = [] if len(pensioners) else [serious("none_in_force", f"No member is in force at {when['in_force_at']}.")]
    warnings += _deaths_stop(np.concatenate([rows["died"] for rows in records]), day, file)
    pensioners.attrs = origin_of(used, warnings) | {"layout": MEMBER_RECORDS} | when
    return pensioners


def _with_pensions(table: Table, rows: pd.DataFrame) -> pd.DataFrame:
    """The rows that have a pension. A blank is never read as 0."""
    blank = rows.index.isin(table.lines[table.holds("pension", lambda text: text.casefold() in MISSING)])
    if blank.any():
        text = about(table.where, rows.index[blank].to_numpy(), "a member in force has a blank pension")
        table.ledger.warnings.append(serious("no_pension", f"{text} They are not valued, so the liability is too low."))
        table.ledger.set_aside(rows.index[blank], "In force, with a blank pension")
    return rows[~blank]


def _last_event(rows: pd.DataFrame) -> int:
    days = rows[["entry", "died"]].to_numpy()
    return int(days.max(where=days < NEVER, initial=-NEVER))


def _ends_to_come(table: Table, rows: pd.DataFrame, last: int) -> Iterator[Notice]:
    """Warn of exits long after the file's last event. Unless all share one date, they may be pensions' end dates."""
    ends = rows["exit"][rows["died"] == NEVER]
    if (fixed := ends.between(last + 366, NEVER, "neither")).any() and ends.nunique() > 1:
        text = about(table.where, ends.index[fixed].to_numpy(), "the date of exit is still to come")
        advice = "If they are due to end on those dates, put the dates in a column `pension end date`."
        yield serious("column_not_used", f"{text} Those pensions are valued for life. {advice}")


def _gone(rows: pd.DataFrame, day: int, rounding: Floats) -> pd.Series:
    """Whether each record is out of force on `day`. A record has certainly ended if its life has a later one.

    `rounding` has the days by which each exit may be early.
    """
    entry, left, died = (np.floor(rows[name]) for name in ("entry", "exit", "died"))
    latest = entry.where(entry <= day).groupby(rows["life"]).transform("max")
    followed = (left <= latest) & (entry < latest)
    return pd.Series((entry > day) | (left + rounding < day) | (died <= day) | followed)


def _said_to_go(table: Table) -> Flags:
    said = [status_in(table, name).gone for name in table.headings if name.startswith("status")]
    return np.asarray(np.any([np.zeros(len(table), dtype=bool), *said], axis=0))


def _last_seen(table: Table, day: int, rows: pd.DataFrame, lost: pd.Series) -> Iterator[Notice]:
    """Warn if every record has an exit, since an early one may only be the day when the member was last observed."""
    if not (np.minimum(rows["exit"], rows["died"]) < NEVER).all():
        return
    lost = lost & (rows["exit"] < day) & ~rows["life"].isin(rows["life"][rows["dead"]])
    lost &= rows["exit"] == rows["exit"].groupby(rows["life"]).transform("max")
    if lost.any():
        text = about(table.where, rows.index[lost].to_numpy(), "the member is alive at an exit before the valuation")
        yield serious(
            "pensioners_left_out",
            f"{text} Their {rows['pension'][lost].sum():,.0f} a year is not valued. Every record has an exit date, so "
            "it may only be the date when the member was last observed. For members still in force, set the exit to "
            "the valuation date. For those who left, set the status to 'left'.",
        )


def _deaths_stop(died: Floats, day: int, file: RecordsFile) -> Iterator[Notice]:
    """Warn if deaths stop long before the valuation. An old extract shows those who have since died as alive."""
    died = died[died < NEVER]
    gap, daily = (day - died.max(), len(died) / np.maximum(np.ptp(died), 365)) if len(died) else (0, 0)
    if gap > _QUIET_DAYS and gap * daily > _MISSED:
        text = f"{short_name(file.path)} has no death in the {gap / 30.44:.0f} months before the valuation."
        yield serious(
            "late_deaths", f"{text} If it was extracted earlier, those who have died since are valued as alive."
        )


def valued_at(on: date | None, latest: int = 0) -> dict[str, Any]:
    """The attributes that date a list of pensions."""
    when = f"the end of {on}" if on else f"the latest date in the file, in {year_of(latest)}"
    day = day_number(on) if on else latest
    return {"in_force_at": when, "in_force_day": day, "in_force_year": int(year_of(day + 1))}


def _point_out_members(table: Table, day: int, gone: pd.DataFrame, leavers: Flags) -> None:
    """Warn of members whose status is current but whose dates are not.

    The dates may be those of leaving work, or of a future retirement.
    """
    named = said_to_be(table, NAMED) & ~said_to_be(table, OUT) & ~leavers
    left = np.isin(table.lines, gone.index[gone["entry"] < day + 1])
    if len(lines := table.lines[named & (left | (np.isin(table.lines, gone.index) & said_to_be(table, DEFERREDS)))]):
        text = about(table.where, lines, "the status is that of a member, but the dates show no pension in force,")
        advice = (
            "They are not valued. If they have a pension, give the dates of their membership, not of their employment."
        )
        table.ledger.warnings.append(serious("pensioners_left_out", f"{text} {advice}"))
