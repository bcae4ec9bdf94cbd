"""A user's list of pensions."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from oldest import limits
from oldest.errors import OldestError
from oldest.experience import statuses
from oldest.experience.days import day_number, exact_age
from oldest.experience.grouped import factor_column
from oldest.experience.in_force import members_in_force, valued_at
from oldest.experience.kinds import kind_columns, status_columns
from oldest.experience.member_columns import tables_or_members
from oldest.experience.member_dates import birth_dates
from oldest.experience.pension_checks import column_doubts, without_currency
from oldest.files import PathLike
from oldest.notices import note, serious
from oldest.numerics.arrays import Floats
from oldest.reading.account import about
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
    usual = [name for name, heading in table.headings.items() if heading_key(heading) in statuses.HEADINGS]
    for column in dict.fromkeys([*usual, *status_columns(table)]):
        status = statuses.status_in(table, column)
        if (out := status.dead | status.gone).any():
            text = about(table.where, table.lines[out], f"'{table.headings[column]}' says that the pension has ended")
            table.account.warnings.append(note("not_in_force", f"{text} They are not valued."))
            table = table.without(out, "Not in force at the valuation")
    if not len(table):
        raise OldestError("has no pensioners", where=table.where)
    ages, pensions = _ages(table, file), table.counts(columns[0])
    groups = {name: table.texts(factor_column(table, name)) for name in factors}
    rows = pd.DataFrame(groups | {"sex": table.sexes(), "age": ages, "pension": pensions}, index=table.lines)
    rows = rows.assign(**kind_columns(table, ages, with_history=False))

    name, warnings = Path(file.path).name, list(column_doubts(table, has_pension=True))
    warnings += file.unused(FOR_RECORDS, f"{name} is a list of pensions, and not member records")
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


def _ages(table: Table, file: PensionersFile) -> Floats:
    if "age" in table:
        column, ages = "age", table.counts("age")
        if file.in_force_on:
            text = (
                f"{Path(file.path).name} gives ages, which are taken as they stand, whatever the day of the valuation."
            )
            table.account.warnings.append(note("setting_not_used", text))
    elif file.in_force_on:
        column, ages = "born", exact_age(birth_dates(table), day_number(file.in_force_on) + 1)
        table.refuse(ages < 0, column, "is after the day of the valuation")
    else:
        remedy = "Give that day as `in_force_on` beside its `path`, such as 2024-12-31."
        raise OldestError("gives dates of birth, and no day on which to value", where=table.where, remedy=remedy)
    table.refuse(ages > limits.OLDEST_AGE, column, f"is beyond the limit of {limits.OLDEST_AGE}")
    return ages


def _recognises(roles: set[str]) -> bool:
    return bool(roles & {"age", "born"} and roles & set(PENSION))
