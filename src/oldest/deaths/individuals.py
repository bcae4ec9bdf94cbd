"""Individual records: one row a death, with dates of birth and death."""

from datetime import date

import numpy as np
import pandas as pd

from oldest import limits
from oldest.deaths.records import Records
from oldest.notices import note
from oldest.numerics.arrays import Ints
from oldest.reading.table import Table


def recognises(roles: set[str]) -> bool:
    return roles >= {"born", "died"}


def read_records(table: Table) -> Records:
    table, _ = table.without_totals("born", "died", "sex")
    born, died = table.dates("born", "died")
    table.refuse(died < born, "died", "is before the date of birth")
    year = died // 10_000
    # Someone born on 29 February has their birthday on 1 March in other years.
    before_birthday = died % 10_000 < born % 10_000
    age = year - born // 10_000 - before_birthday
    table.refuse(age > limits.OLDEST_AGE, "born", f"gives an age at death beyond the limit of {limits.OLDEST_AGE}")
    table.refuse(year < limits.FIRST_YEAR, "died", f"is before {limits.FIRST_YEAR}")
    for name in ("id", "personid", "recordid"):
        if name in table and len(table.distinct(name)) < len(table):
            repeated = table.cells[name].duplicated().to_numpy() & table.holds(name, bool)
            table.refuse(repeated, name, "is on an earlier row too", "Remove the copy, or rename the column.")

    people = pd.DataFrame(
        {"male": table.sexes() == "male", "year": year, "age": age, "upper": before_birthday, "line": table.lines}
    )
    people["deaths"] = table.counts("deaths") if "deaths" in table else 1.0
    rows = people.groupby(["male", "year", "age", "upper"], as_index=False).agg({"line": "first", "deaths": "sum"})
    rows["sex"] = np.where(rows.pop("male"), "male", "female")
    rows["shape"] = np.where(rows.pop("upper"), "TU", "TL")
    rows["age"], rows["width"] = rows["age"].astype(float), 1.0

    partial = _partial_years(died)
    if not partial:
        return Records("individual records", rows)
    left_out = rows["year"].isin(partial)
    dropped = {"Deaths in a first or last year that is not whole": float(rows["deaths"][left_out].sum())}
    warning = note(
        "partial_year", f"The records cover only part of {' and '.join(map(str, partial))}, which was left out."
    )
    return Records("individual records", rows[~left_out], dropped, [warning])


def _partial_years(died: Ints) -> list[int]:
    """A first or last year with a stretch at its outer end in which 20 deaths were due and none came."""
    first, last = (date(day // 10_000, day // 100 % 100, day % 100) for day in (int(died.min()), int(died.max())))
    if last.year - first.year < 2:
        return []
    edges = (
        (first.year, first.year + 1, (first - date(first.year, 1, 1)).days),
        (last.year, last.year - 1, (date(last.year, 12, 31) - last).days),
    )
    # A week's grace, for files that date every death to the middle of a week; and a month's if all share a day.
    grace = 7 if np.ptp(died % 100) else 31 if np.ptp(died % 10_000) else 366
    return [
        year
        for year, neighbour, idle_days in edges
        if idle_days > grace and (died // 10_000 == neighbour).sum() * idle_days / 365 > 20
    ]
