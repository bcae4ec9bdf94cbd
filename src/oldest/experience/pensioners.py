"""A user's list of pensions."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from oldest import limits
from oldest.errors import OldestError
from oldest.experience import statuses
from oldest.experience.days import NEVER, date_of, day_number, exact_age
from oldest.experience.grouped import factor_column
from oldest.experience.in_force import members_in_force, valued_at
from oldest.experience.kinds import DEFERRED, kind_columns, kinds_of, said_to_be, status_columns
from oldest.experience.member_columns import (
    columns_for,
    dates_not_used,
    holds_dates,
    tables_or_members,
    unknown_columns,
)
from oldest.experience.member_dates import is_no_date, listed_days
from oldest.experience.pension_checks import column_doubts, without_currency
from oldest.files import PathLike
from oldest.notices import Notice, note, serious
from oldest.numerics.arrays import Floats
from oldest.reading.account import about
from oldest.reading.faults import Faults
from oldest.reading.held import Frame, takes_frames
from oldest.reading.labels import heading_key
from oldest.reading.read import file_keys, origin_of, several_sheets
from oldest.reading.remedies import outcome_of, read_or_advise
from oldest.reading.table import Table
from oldest.reading.words import PENSION
from oldest.settings.data_file import DataFile
from oldest.settings.example_files import located
from oldest.settings.experience import FOR_RECORDS, PensionersFile

_HEADCOUNTS = ("deaths", "population", "number", "pensioners", "members")  # "count" has the role of deaths


@takes_frames
def read_pensioners(source: PathLike | DataFile | Frame, factors: Sequence[str] = (), **layout: object) -> pd.DataFrame:
    """Rows of `sex`, exact `age` (which may have a fraction), yearly `pension`, and each of `factors`.

    Where the file has them, there is also `member_kind` (pensioner, deferred or dependant) and `retirement_age`.
    The frame's index is the line in the file. Of member records, the rows are those `in_force_on` a day.
    """
    file = located(PensionersFile.checked(file_keys(source) | layout))
    return read_or_advise(partial(_read, factors), file, lambda rows: outcome_of(rows["sex"], pensions=len(rows)))


def _read(factors: Sequence[str], file: PensionersFile) -> pd.DataFrame:
    wanted = "age or date of birth, and yearly pension"
    tables, are_members = tables_or_members(file, _recognises, wanted, by_dates=bool(file.in_force_on))
    if are_members:
        return members_in_force(tables, file, factors, file.in_force_on)
    if len(tables) > 1:
        raise several_sheets(f"has {len(tables)} sheets with {wanted}", file, tables)
    table = tables[0]
    columns = [name for name in PENSION if name in table]
    if len(columns) > 1 and "pension" not in file.columns:
        found = " and ".join(f"'{table.headings[name]}'" for name in columns)
        raise OldestError(f"has the columns {found}", where=table.where, remedy="Name one as `pension` in `columns`.")
    table, totals = table.without_totals("age", "sex")
    table = without_currency(table, columns[0])
    # The living have no date of death, so a column that is full of dates is not of those.
    dated = [name for name in unknown_columns(table) if holds_dates(table, name)]
    table.account.warnings += [dates_not_used(table, name) for name in dated if table.holds(name, is_no_date).any()]
    table = _in_force(table, file)
    if not len(table):
        raise OldestError("has no pensioners", where=table.where)
    ages, pensions = _ages(table, file), table.counts(columns[0])
    groups = {name: table.texts(factor_column(table, name)) for name in factors}
    rows = pd.DataFrame(groups | {"sex": table.sexes(), "age": ages, "pension": pensions}, index=table.lines)
    rows = rows.assign(**kind_columns(table, ages, leaves_later=None))

    name, warnings = Path(file.path).name, list(column_doubts(table, has_pension=True))
    warnings += _row_doubts(table, rows, file)
    warnings += file.unused(FOR_RECORDS, f"{name} is a list of pensions, and not member records")
    warnings += file.unused("sex", f"{name} has a column of sexes") if "sex" in table else []
    if "age" in table and not any(columns_for(table, role) for role in ("entry", "exit", "died")):
        warnings += file.unused("date_order", f"no date in {name} is used")
    used = {"age" if "age" in table else "born": "age", "sex": "sex", columns[0]: "pension"}
    said = ", ".join(f"{role} is from '{table.headings[column]}'" for column, role in used.items() if column in table)
    table.account.say(f"Read as a list of pensions: {said}.")
    for column in (each for each in _HEADCOUNTS if each in table):
        warnings.append(
            serious(
                "column_not_used",
                f"{name}: '{table.headings[column]}' is not used; each pension is taken as its row's total.",
            )
        )
    stated = totals.counts(columns[0], missing=True) if len(totals) == 1 else np.array([np.nan])
    if abs(stated[0] - pensions.sum()) > 1 + 1e-4 * pensions.sum():
        warnings.append(
            serious(
                "total_differs", f"{name} gives a total pension of {stated[0]:,.0f}; its rows, {pensions.sum():,.0f}."
            )
        )
    rows.attrs = origin_of([table], warnings) | (valued_at(file.in_force_on) if "age" not in table else {})
    return rows


def _last_day(table: Table, file: PensionersFile) -> int:
    """A list by age does not say its day, so any death in it has happened."""
    return day_number(file.in_force_on) if file.in_force_on and "age" not in table else NEVER - 1


def _in_force(table: Table, file: PensionersFile) -> Table:
    """Without those whom a status, or a date of death, shows to have gone."""
    usual = [name for name, heading in table.headings.items() if heading_key(heading) in statuses.HEADINGS]
    deaths = [name for name in columns_for(table, "died") if name != "deaths" or statuses.is_flag(table, name)]
    for column in dict.fromkeys([*usual, *status_columns(table), *deaths]):
        if column in deaths and not statuses.are_labels(table, column):
            out = listed_days(table, column, "died") <= _last_day(table, file)
        else:
            # With no other word of who died, a flag must be understood.
            faults = Faults(table) if column in statuses.FLAGS and not deaths else None
            status = statuses.status_in(table, column, faults)
            if faults and faults.rows.any():
                raise faults.error(faults.rows)
            out = status.dead | status.gone
        if out.any():
            text = about(table.where, table.lines[out], f"'{table.headings[column]}' says that the pension has ended")
            unsure = table.select(out).holds(column, lambda text: heading_key(text) in statuses.LEFT_WORK).any()
            advice = " If they left work with a deferred pension, say so with `labels`." * bool(unsure)
            table.account.warnings.append(
                (serious if unsure else note)("not_in_force", f"{text} They are not valued.{advice}")
            )
            table = table.without(out, "Not in force at the valuation")
    return table


def _row_doubts(table: Table, rows: pd.DataFrame, file: PensionersFile) -> Iterator[Notice]:
    """Rows that are valued as they stand, though something in them says otherwise."""
    deferred, day, unsaid = kinds_of(rows) == DEFERRED, _last_day(table, file), ~said_to_be(table, statuses.NAMED)
    doubts = [("no_pension", "a deferred member's pension is 0", deferred & (rows["pension"].to_numpy() == 0))]
    if columns_for(table, "id"):
        doubts.append(("repeated_lives", "an earlier row is copied", table.cells.duplicated().to_numpy()))
    for role, among in (("exit", unsaid), ("entry", ~deferred)):
        for column in columns_for(table, role):
            with suppress(OldestError):  # it need not hold dates
                days = listed_days(table, column, role)
                wrong = days < day if role == "exit" else (days > day) & (days < NEVER)
                when = "a date of leaving" if role == "exit" else "a start that is still to come"
                doubts.append(("kinds_in_doubt", f"'{table.headings[column]}' gives {when}", wrong & among))
    for kind, what, wrong in doubts:
        if wrong.any():
            yield serious(kind, f"{about(table.where, table.lines[wrong], what)} They are valued as they stand.")


def _ages(table: Table, file: PensionersFile) -> Floats:
    if "age" in table:
        column, ages = "age", table.counts("age")
        if spans := [*columns_for(table, "exit_time"), *columns_for(table, "exit_age")]:
            text = f"{Path(file.path).name}: '{table.headings[spans[0]]}' is not used, and '{table.headings['age']}'"
            advice = "If it is the age at entry, give the present age in its place."
            table.account.warnings.append(serious("age_basis", f"{text} is taken as that at the valuation. {advice}"))
        if re.search("last|next", heading_key(table.headings["age"])):
            text = f"{Path(file.path).name}: '{table.headings['age']}' is taken as the exact age."
            advice = "Add a half to ages last birthday, or take it from ages next birthday, and head them age."
            table.account.warnings.append(serious("age_basis", f"{text} {advice}"))
        if file.in_force_on:
            text = (
                f"{Path(file.path).name} gives ages, which are taken as they stand, whatever the day of the valuation."
            )
            table.account.warnings.append(note("setting_not_used", text))
    elif file.in_force_on:
        column, ages = "born", exact_age(date_of(listed_days(table, "born", "born")), day_number(file.in_force_on) + 1)
        table.refuse(ages < 0, column, "is after the day of the valuation")
    else:
        remedy = "Give that day as `in_force_on` beside its `path`, such as 2024-12-31."
        raise OldestError("gives dates of birth, and no day on which to value", where=table.where, remedy=remedy)
    table.refuse(ages > limits.OLDEST_AGE, column, f"is beyond the limit of {limits.OLDEST_AGE}")
    return ages


def _recognises(roles: set[str]) -> bool:
    return bool(roles & {"age", "born"} and roles & set(PENSION))
