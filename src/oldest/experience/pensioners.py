"""A user's list of pensions."""

import re
from collections.abc import Container, Iterator, Sequence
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
from oldest.experience.kinds import DEFERRED, kind_columns, kinds_of, said_to_be, status_columns, with_every_kind
from oldest.experience.member_columns import columns_for, listed_table, require_apart, tables_or_members
from oldest.experience.member_dates import listed_days
from oldest.experience.member_records import are_male
from oldest.experience.own_benefits import BOUNDS, columns_of_benefits, own_benefits
from oldest.experience.pension_checks import unit_doubts, yearly_pensions
from oldest.experience.valued_columns import children_for_life, record_list, require_one_list
from oldest.files import PathLike
from oldest.notices import Notice, note, serious
from oldest.numerics.arrays import Floats
from oldest.reading.faults import Faults
from oldest.reading.held import Frame, takes_frames
from oldest.reading.labels import heading_key
from oldest.reading.ledger import about
from oldest.reading.read import file_keys, origin_of
from oldest.reading.remedies import Outcome, WrongFiguresError, outcome_of, read_or_advise
from oldest.reading.table import Table
from oldest.reading.words import PENSION
from oldest.settings.base import SEXES
from oldest.settings.data_file import DataFile
from oldest.settings.experience import FOR_RECORDS, PensionersFile
from oldest.settings.keywords import takes_settings

_LIKELY_AGES, _MANY = (15, 110), 20
_OF_AN_END = re.compile(r"end|stop|cess|ceas")


@takes_settings(PensionersFile, without=["path"])
@takes_frames
def read_pensioners(source: PathLike | DataFile | Frame, factors: Sequence[str] = (), **layout: object) -> pd.DataFrame:
    """Read the pensions to be valued, from a list or from member records.

    From member records, it takes those who are in force on the day `in_force_on`.

    Parameters
    ----------
    source : str, path, pandas.DataFrame or xarray.Dataset
        The file or frame.
    factors : list of str, optional
        The headings of the risk factors to keep.

    Returns
    -------
    pandas.DataFrame
        A row for each pension, indexed by its line in the file. The columns are `sex`, the exact `age`, the yearly
        `pension` and each of `factors`. Where the file gives them, there are also `member_kind`, `retirement_age` and
        the member's own benefits.

    Examples
    --------
    >>> members = oldest.read_pensioners("example:fund", in_force_on="2019-12-31")
    >>> len(members)
    3531
    """
    file = PensionersFile.checked(file_keys(source) | layout)
    return read_or_advise(partial(_read, factors), file, _outcome)


def _outcome(rows: pd.DataFrame) -> Outcome:
    """What a trial gave. The total of the pensions is shown only if there are too many for it to reveal any one."""
    if len(rows) and not _LIKELY_AGES[0] < rows["age"].median() < _LIKELY_AGES[1]:
        raise WrongFiguresError("its ages are not those of members")
    sums = {"a_year_in_all": rows["pension"].sum()} if len(rows) >= _MANY else {}
    return outcome_of(rows["sex"], pensions=len(rows), **sums)


def _read(factors: Sequence[str], file: PensionersFile) -> pd.DataFrame:
    wanted = "age or date of birth, and yearly pension"
    tables, are_members = tables_or_members(file, _recognises, wanted, listed_table, by_dates=bool(file.in_force_on))
    require_apart(tables, file, f"with {wanted}")
    if are_members:
        return members_in_force(tables, file, factors, file.in_force_on)
    tables, parts = map(list, zip(*(_listed(table, factors, file) for table in tables), strict=True))
    if not len(rows := with_every_kind(pd.concat(parts))):
        raise OldestError("has no pensioners", where=tables[0].where)
    name = Path(file.path).name
    warnings = file.unused(FOR_RECORDS, f"{name} is a list of pensions, and not member records")
    warnings += file.unused("sex", f"{name} has a column of sexes") if all("sex" in each for each in tables) else []
    if not (tables[0].headings.keys() & {"entry", "exit", "died"} or BOUNDS.keys() & set(rows)) and "age" in tables[0]:
        warnings += file.unused("date_order", f"no date in {name} is used")
    rows.attrs = origin_of(tables, warnings) | (valued_at(file.in_force_on) if "age" not in tables[0] else {})
    return rows


def _listed(table: Table, factors: Sequence[str], file: PensionersFile) -> tuple[Table, pd.DataFrame]:
    """The table as it is used, and its pensions."""
    require_one_list(table)
    table = _in_force(table, file)
    faults = Faults(table)
    pensions, male = yearly_pensions(faults), are_male(faults)
    faults.mark(
        np.isnan(pensions), "pension", "is missing", "Give the pension, or leave the row out: a blank is not 0."
    )
    if faults.rows.any():
        raise faults.error(faults.rows)
    groups, ages = {name: table.texts(factor_column(table, name)) for name in factors}, _ages(table, file)
    own = {"sex": np.array(SEXES, dtype=object)[male * 1], "age": ages, "pension": pensions}
    rows = pd.DataFrame(groups | own | kind_columns(table, ages, leaves_later=None), index=table.lines)
    benefits = columns_of_benefits(table, records=False)
    day = day_number(file.in_force_on) if file.in_force_on else None
    rows = rows.assign(**own_benefits(table, benefits, rows, day))
    table.ledger.warnings += [*unit_doubts(table), *_row_doubts(table, rows, file, benefits)]
    table.ledger.warnings += children_for_life(table, rows)
    record_list(table, factors, benefits, "Read as a list of pensions:")
    return table, rows


def _last_day(table: Table, file: PensionersFile) -> int:
    """The last day on which an event has happened. A list by age has no date, so every death in it has happened."""
    return day_number(file.in_force_on) if file.in_force_on and "age" not in table else NEVER - 1


def _in_force(table: Table, file: PensionersFile) -> Table:
    """The table without the members whom a status or a date of death shows to have gone."""
    deaths = columns_for(table, "died")
    for column in dict.fromkeys([*columns_for(table, "status"), *status_columns(table), *deaths]):
        if column in deaths and not statuses.are_labels(table, column):
            out = listed_days(table, column, "died") <= _last_day(table, file)
        else:
            # If no other column says who died, every label of a flag must be understood.
            faults = Faults(table) if heading_key(table.headings[column]) in statuses.FLAGS and not deaths else None
            status = statuses.status_in(table, column, faults)
            if faults and faults.rows.any():
                raise faults.error(faults.rows)
            out = status.dead | status.gone
        if out.any():
            text = about(table.where, table.lines[out], f"'{table.headings[column]}' says that the pension has ended")
            unsure = table.select(out).holds(column, lambda text: heading_key(text) in statuses.LEFT_WORK).any()
            advice = " If they left work with a deferred pension, say so with `labels`." * bool(unsure)
            table.ledger.warnings.append(
                (serious if unsure else note)("not_in_force", f"{text} They are not valued.{advice}")
            )
            table = table.without(out, "Not in force at the valuation")
    return table


def _row_doubts(table: Table, rows: pd.DataFrame, file: PensionersFile, benefits: Container[str]) -> Iterator[Notice]:
    """Warn of rows that are valued as they stand, though something in them suggests that they should not be."""
    deferred, day, unsaid = kinds_of(rows) == DEFERRED, _last_day(table, file), ~said_to_be(table, statuses.NAMED)
    doubts = [("no_pension", "a deferred member's pension is 0", deferred & (rows["pension"].to_numpy() == 0))]
    if "id" in table:
        doubts.append(("repeated_lives", "an earlier row is copied", table.cells.duplicated().to_numpy()))
        # A spouse may carry the member's id, and one member may have several pensions.
        ages = rows["age"].groupby([table.texts("id"), rows["sex"].to_numpy(), kinds_of(rows)]).transform("first")
        older = (rows["age"] != ages).to_numpy() & table.holds("id", bool)
        doubts.append(
            ("repeated_lives", "an id is repeated at another age, as if lists for two dates were combined,", older)
        )
    for role, usual in (("exit", unsaid), ("entry", ~deferred)):
        for column in (column for column in columns_for(table, role) if column not in benefits):
            with suppress(OldestError):  # it need not hold dates
                days = listed_days(table, column, role)
                wrong = days < day if role == "exit" else (days > day) & (days < NEVER)
                ends = role == "exit" and _OF_AN_END.search(heading_key(table.headings[column]))
                wrong, among = (days < NEVER, np.ones(len(table), dtype=bool)) if ends else (wrong, usual)
                when = "an end" if ends else "a date of leaving" if role == "exit" else "a start that is still to come"
                doubts.append(("kinds_in_doubt", f"'{table.headings[column]}' gives {when}", wrong & among))
    for kind, what, wrong in doubts:
        if wrong.any():
            yield serious(kind, f"{about(table.where, table.lines[wrong], what)} They are valued as they stand.")


def _ages(table: Table, file: PensionersFile) -> Floats:
    if "age" in table:
        column, ages = "age", table.counts("age", missing=True)
        table.refuse(np.isnan(ages), column, "is missing", "Give the member's age.")
        ends = [*columns_for(table, "exit_time"), *columns_for(table, "exit_age")]
        if spans := [name for name in ends if name not in columns_of_benefits(table, records=False)]:
            text = f"{Path(file.path).name}: '{table.headings[spans[0]]}' is not used, and '{table.headings['age']}'"
            advice = "If it is the age at entry, give the present age in its place."
            table.ledger.warnings.append(serious("age_basis", f"{text} is taken as the age at the valuation. {advice}"))
        if re.search("last|next", heading_key(table.headings["age"])):
            text = f"{Path(file.path).name}: '{table.headings['age']}' is taken as the exact age."
            advice = (
                "Add 0.5 to ages last birthday, or subtract 0.5 from ages next birthday. Then change the heading to "
                "'age'."
            )
            table.ledger.warnings.append(serious("age_basis", f"{text} {advice}"))
        if file.in_force_on:
            text = (
                f"{Path(file.path).name} gives ages, which are taken as they stand, whatever the day of the valuation."
            )
            table.ledger.warnings.append(note("setting_not_used", text))
    elif file.in_force_on:
        column, ages = "born", exact_age(date_of(listed_days(table, "born", "born")), day_number(file.in_force_on) + 1)
        table.refuse(ages < 0, column, "is after the day of the valuation")
    else:
        remedy = "Give that date as `in_force_on` beside its `path`, such as 2024-12-31."
        raise OldestError("gives dates of birth, but there is no valuation date", where=table.where, remedy=remedy)
    table.refuse(ages > limits.OLDEST_AGE, column, f"is beyond the limit of {limits.OLDEST_AGE}")
    return ages


def _recognises(roles: set[str]) -> bool:
    return bool(roles & {"age", "born"} and roles & set(PENSION))
