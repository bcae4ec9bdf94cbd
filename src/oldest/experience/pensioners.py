"""A user's list of pensions in payment."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from oldest import limits
from oldest.errors import OldestError
from oldest.experience import statuses
from oldest.experience.grouped import factor_column
from oldest.experience.member_columns import tables_or_members
from oldest.experience.members import members_in_force
from oldest.experience.pension_checks import column_doubts, without_currency
from oldest.files import PathLike
from oldest.notices import note, serious
from oldest.reading.account import about
from oldest.reading.held import Frame, takes_frames
from oldest.reading.labels import heading_key
from oldest.reading.read import file_keys, origin_of, several_sheets
from oldest.reading.remedies import outcome_of, read_or_advise
from oldest.reading.words import PENSION
from oldest.settings.data_file import DataFile
from oldest.settings.example_files import located
from oldest.settings.experience import PensionersFile

_HEADCOUNTS = ("deaths", "population", "number", "pensioners", "members")  # "count" has the role of deaths


@takes_frames
def read_pensioners(source: PathLike | DataFile | Frame, factors: Sequence[str] = (), **layout: object) -> pd.DataFrame:
    """Rows of `sex`, exact `age` (which may have a fraction), yearly `pension`, and each of `factors`.

    The frame's index is the line in the file. Of member records, the rows are those `in_force_on` a day.
    """
    file = located(PensionersFile.checked(file_keys(source) | layout))
    return read_or_advise(partial(_read, factors), file, lambda rows: outcome_of(rows["sex"], pensions=len(rows)))


def _read(factors: Sequence[str], file: PensionersFile) -> pd.DataFrame:
    wanted = "age and yearly pension"
    tables, are_members = tables_or_members(file, _recognises, wanted)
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
    for column in [name for name, heading in table.headings.items() if heading_key(heading) in statuses.HEADINGS]:
        status = statuses.status_in(table, column)
        if (out := status.dead | status.gone).any():
            text = about(table.where, table.lines[out], f"'{table.headings[column]}' says that the pension has ended")
            table.account.warnings.append(note("not_in_force", f"{text} They are not valued."))
            table = table.without(out, "Not in force at the valuation")
    if not len(table):
        raise OldestError("has no pensioners", where=table.where)
    ages, pensions = table.counts("age"), table.counts(columns[0])
    table.refuse(ages > limits.OLDEST_AGE, "age", f"is beyond the limit of {limits.OLDEST_AGE}")
    groups = {name: table.texts(factor_column(table, name)) for name in factors}
    rows = pd.DataFrame(groups | {"sex": table.sexes(), "age": ages, "pension": pensions}, index=table.lines)

    name, warnings = Path(file.path).name, list(column_doubts(table, has_pension=True))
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
    rows.attrs = origin_of([table], warnings)
    return rows


def _recognises(roles: set[str]) -> bool:
    return "age" in roles and bool(roles & set(PENSION))
