"""Records that give ages or durations in place of dates, as in survival analysis. No error here shows a cell."""

import re

import numpy as np
import pandas as pd

from oldest import limits
from oldest.errors import OldestError
from oldest.experience.days import NEVER, date_of, day_at_age, exact_age
from oldest.notices import serious
from oldest.numerics.arrays import Floats
from oldest.reading.faults import Faults
from oldest.reading.ledger import short_name
from oldest.reading.table import Table
from oldest.settings.experience import RecordsFile, Unit

AGES, DURATIONS = ("entry_age", "exit_age"), ("entry_time", "exit_time")

_PER_YEAR: dict[Unit, float] = {"years": 1, "months": 12, "days": 365.25}
_RARE_AGE = 110
_MOST_MONTHS = 12 * limits.OLDEST_AGE


def with_times_named(table: Table) -> Table:
    """The table with its entry and exit columns named as dates, ages or durations, according to their values."""
    usual = {name: _median(table, name) for name in ("entry", "exit", "entry_age", "age") if name in table}
    # With no date of birth, a number is a date only beside an age at entry.
    limit = limits.OLDEST_AGE if "born" in table else _MOST_MONTHS if "entry_age" in table else np.inf
    numbers = [name for name in ("entry", "exit") if usual.get(name, np.nan) <= limit]
    names = {}
    if numbers:
        age = usual.get("entry_age", usual.get("age", np.nan))
        # Durations start near 0, and ages near the age.
        elapsed = usual[numbers[0]] < age / 2 or ("entry_age" in table and len(numbers) == 2)
        names = {name: f"{name}_{'time' if elapsed else 'age'}" for name in numbers}
        names = {name: new for name, new in names.items() if new not in table}
        if names.get("entry") == "entry_age" and not usual["entry"]:
            remedy = "Add a column for the age at which they start, or name it, as in `columns: {entry age: 2}`."
            raise OldestError("holds durations from 0, and no ages", where=table.where, remedy=remedy)
    found = {names.get(name, name) for name in table.headings}
    if "age" in found and not found & {"entry_age", "entry", "born"}:
        names["age"] = "entry_age"
    return table.renamed(names)


def _median(table: Table, column: str) -> float:
    """The median of a sample of the column. It is NaN unless most cells are numbers."""
    texts = [text for text in table.cells[column].iloc[:: len(table) // 200 + 1] if text]
    found = [float(text.replace(",", ".")) for text in texts if re.fullmatch(r"\d+([.,]\d+)?", text)]
    return float(np.median(found)) if 2 * len(found) > len(texts) else np.nan


def has_calendar(table: Table) -> bool:
    return "born" in table or "entry" in table


def days_from_ages(faults: Faults, file: RecordsFile, days: dict[str, Floats]) -> dict[str, Floats]:
    """The days of `born`, `entry` and `exit`, where the file has no dates for them. `days` has the others."""
    table, found = faults.table, dict[str, Floats]()
    lacking = {"entry_age": "born" not in table or "entry" not in table, "exit_age": "exit" not in table}
    years = _ages(faults, file, [name for name in AGES if name in table and lacking[name]])
    timed = "exit_time" in table and "exit" not in table and "exit_age" not in years
    years |= _durations(faults, file, [name for name in DURATIONS if name in table and timed])
    if "born" not in table:
        found["born"] = np.zeros(len(table))  # the day of NO_BIRTH
        if "entry" in table:
            entered = date_of(np.where(faults.rows, 0, days["entry"]))
            found["born"] = np.floor(day_at_age(entered, -years["entry_age"]))
    if not years:
        return found
    born = date_of(np.where(faults.rows, 0, (days | found)["born"]))
    start = years["entry_age"] if "entry" not in table else exact_age(born, np.where(faults.rows, 0, days["entry"]))
    if "entry_time" in years and _age_moves_on(table, start):
        start = start - years["entry_time"]
        table.ledger.say("One life's rows have different ages, so each is taken as the age at that row's start.")
    if "entry" not in table:
        found["entry"] = day_at_age(born, start + years.get("entry_time", 0))
    if "exit_age" in years or timed:
        end = start + years["exit_time"] if timed else years["exit_age"]
        if timed and not _duration_unit(table, file) and (end >= _RARE_AGE).any():
            raise _unit_error(table, "exit_time", f"takes lives to age {_RARE_AGE} if it is in years", "duration_unit")
        beyond = end > limits.OLDEST_AGE + 1
        faults.mark(beyond, "exit_time" if timed else "exit_age", f"gives an age beyond {limits.OLDEST_AGE}")
        found["exit"] = np.where(np.isnan(end), NEVER, day_at_age(born, np.where(end < 999, end, 0)))
    return found


def exit_rounding(table: Table, file: RecordsFile) -> float:
    """The days by which an exit may be out, where it comes from an age or a duration with only so many decimals."""
    column = next((name for name in ("exit", "exit_age", "exit_time") if name in table), "exit")
    if column == "exit":
        return 0
    unit = file.age_unit if column == "exit_age" else _duration_unit(table, file)
    decimals = (re.search(r"[.,](\d*?)0*$", text) for text in table.cells[column].cat.categories[:1000])
    places = max((len(found[1]) for found in decimals if found), default=0)
    # Years of 365.25 days can differ from true birthdays by up to two more days.
    return float(2 + _PER_YEAR["days"] / _PER_YEAR[unit or "years"] / 10**places)


def _age_moves_on(table: Table, ages: Floats) -> bool:
    """Whether a life's age differs between its rows. If so, it is not the age from which the durations are measured."""
    if "id" not in table:
        return False
    lives = pd.Series(ages).groupby(table.cells["id"].cat.codes.to_numpy())
    return bool(2 * (lives.nunique() > 1).sum() > (lives.size() > 1).sum())


def _duration_unit(table: Table, file: RecordsFile) -> Unit | None:
    heading = table.headings["exit_time"].casefold()
    return file.duration_unit or next((each for each in _PER_YEAR if each[:-1] in heading), None)


def _numbers(faults: Faults, column: str) -> Floats:
    """A column of ages or durations. Only an exit may be missing, and only where a date can end the record."""
    table = faults.table
    values = faults.parse(column, table.number_parser(column), 0.0)
    if not (column.startswith("exit") and has_calendar(table)):
        faults.mark(np.isnan(values), column, "is missing")
        values = np.nan_to_num(values)
    faults.mark(values < 0, column, "is negative")
    return np.asarray(np.abs(values))


def _ages(faults: Faults, file: RecordsFile, columns: list[str]) -> dict[str, Floats]:
    table, unit = faults.table, file.age_unit or "years"
    if not columns:
        table.ledger.warnings += file.unused("age_unit whole_ages", f"no age in {short_name(table.where)} is used")
        return {}
    ages = {name: _numbers(faults, name) / _PER_YEAR[unit] for name in columns}
    for name, own in ages.items():
        if (beyond := own > limits.OLDEST_AGE + 1).mean() > 0.5 and not file.age_unit:
            raise _unit_error(table, name, "is too high for ages in years", "age_unit")
        faults.mark(beyond, name, f"is beyond the limit of {limits.OLDEST_AGE}")
        own[beyond] = 0
    whole = [name for name, own in ages.items() if not (own % 1 > 0).any()]
    if not whole:
        table.ledger.warnings += file.unused("whole_ages", f"the ages in {short_name(table.where)} have fractions")
    elif not file.whole_ages:
        text = (
            f"{short_name(table.where)}: '{table.headings[whole[0]]}' holds whole years, which were taken as exact "
            "ages. If they are ages last birthday, the rates are about 5% too high. In that case, give `whole_ages: "
            "last_birthday` beside its `path`. Otherwise give `whole_ages: exact`."
        )
        table.ledger.warnings.append(serious("age_basis", text))
    return {name: own + 0.5 * (name in whole and file.whole_ages == "last_birthday") for name, own in ages.items()}


def _durations(faults: Faults, file: RecordsFile, columns: list[str]) -> dict[str, Floats]:
    table = faults.table
    if not columns:
        table.ledger.warnings += file.unused("duration_unit", f"no duration in {short_name(table.where)} is used")
        return {}
    times, unit = {name: _numbers(faults, name) for name in columns}, _duration_unit(table, file)
    if not unit and not (times["exit_time"] % 1 > 0).any():
        raise _unit_error(
            table,
            "exit_time",
            "holds whole numbers, and does not say whether they are years, months or days",
            "duration_unit",
        )
    table.ledger.say(f"Durations are in {unit or 'years'}.")
    return {name: own / _PER_YEAR[unit or "years"] for name, own in times.items()}


def _unit_error(table: Table, column: str, cause: str, key: str) -> OldestError:
    return OldestError(
        f"'{table.headings[column]}' {cause}",
        where=table.where,
        remedy=f"Give its unit as `{key}`.",
        options=[{key: unit} for unit in _PER_YEAR],
    )
