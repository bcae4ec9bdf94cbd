"""Individual records: one row a death, with dates of birth and death, whole or in parts."""

import math
from datetime import date

import numpy as np
import pandas as pd

from oldest import limits
from oldest.deaths.blemishes import HANDFUL, HANDFUL_SHARE, age_remedy, not_given, read_counts, read_sexes, settle
from oldest.deaths.records import Records
from oldest.notices import note, serious
from oldest.numerics.arrays import Floats, Ints
from oldest.reading import labels
from oldest.reading.account import short_name
from oldest.reading.dates import parse_month
from oldest.reading.faults import Faults
from oldest.reading.table import Table

_PARTS = {"born": ("cohort", "birth_month", "birth_day"), "died": ("year", "death_month", "death_day")}
# Records that say they lack a date are left out up to this share, or a handful.
_MOST_UNDATED = 0.01


def recognises(roles: set[str]) -> bool:
    born, died = (name in roles or roles >= set(parts) for name, parts in _PARTS.items())
    return died and (born or ("age" in roles and "deaths" not in roles))


def read_records(table: Table) -> Records:
    table, _ = table.without_totals("born", "died", "sex", "year")
    table = _with_whole_dates(table)
    for name in ("id", "personid", "recordid"):
        if name in table and len(table.distinct(name)) < len(table):
            repeated = table.cells[name].duplicated().to_numpy() & table.holds(name, bool)
            table.refuse(repeated, name, "is on an earlier row too", "Remove the copy, or rename the column.")
    records = Records("individual records", pd.DataFrame(), accounts=[table.account])
    table = _without_undated(table, records)
    faults = Faults(table)
    dated = [name for name in _PARTS if name in table]
    dates = {name: faults.parse(name, parser, 0, np.int32) for name, parser in table.date_parsers(*dated).items()}
    died = dates["died"]
    year = np.where(died > 0, died // 10_000, np.nan)
    faults.mark(year < limits.FIRST_YEAR, "died", f"is before {limits.FIRST_YEAR}")
    age, width, shape = _ages(faults, dates)
    sex = pd.Categorical(read_sexes(faults))
    deaths = read_counts(faults) if "deaths" in table else 1.0
    records.rows = pd.DataFrame(
        {"line": table.lines, "sex": sex, "year": year, "age": age, "width": width, "shape": shape, "deaths": deaths}
    )
    settle(records, faults, each_a_life=True)
    if partial := _partial_years(died[records.rows.index]):
        records.drop(records.rows["year"].isin(partial), "Deaths in a first or last year that is not whole")
        text = f"The records cover only part of {' and '.join(map(str, partial))}, which was left out."
        records.warnings.append(note("partial_year", text))

    cells = records.rows.groupby(["sex", "year", "age", "width", "shape"], as_index=False, observed=True, dropna=False)
    table.account.tie(records.rows["line"].to_numpy(), cells["line"].transform("first").to_numpy())
    records.rows = cells.agg({"line": "first", "deaths": "sum"}).astype({"sex": object, "shape": object})
    return records


def _with_whole_dates(table: Table) -> Table:
    for name, parts in _PARTS.items():
        if name not in table and set(parts) <= set(table.headings):
            codes, days = pd.MultiIndex.from_frame(table.cells[list(parts)]).factorize()
            heading = ", ".join(table.headings[part] for part in parts)
            table = table.with_column(name, np.array([_joined(*day) for day in days], dtype=object)[codes], heading)
    return table


def _joined(year: str, month: str, day: str) -> str:
    if any(not part or not_given(part) for part in (year, month, day)):
        return "NA"
    if labels.parses(parse_month, month):
        month = str(parse_month(month))
    return "-".join(part.removesuffix(".0").replace(",", "") for part in (year, month, day))


def _without_undated(table: Table, records: Records) -> Table:
    undated = np.any(
        [
            table.holds(name, lambda text: not text[:1].isdigit() and (not text or not_given(text)))
            for name in _PARTS
            if name in table
        ],
        axis=0,
    )
    count = int(undated.sum())
    if not count or count > max(HANDFUL, _MOST_UNDATED * len(table)) or 2 * count > len(table):
        return table
    rows = table.select(undated)
    reason = "Records with no date of birth or of death"
    records.dropped[reason] = (
        float(np.nansum(rows.counts("deaths", missing=True))) if "deaths" in table else float(count)
    )
    text = (
        f"{count:,} of the {len(table):,} records in {short_name(table.where)} lack a date and were left out, "
        f"the first at line {rows.lines[0]}."
    )
    records.warnings.append((serious if count > HANDFUL_SHARE * len(table) else note)("deaths_left_out", text))
    return table.without(undated, reason)


def _ages(faults: Faults, dates: dict[str, Ints]) -> tuple[Floats, Floats | float, pd.Categorical]:
    table, died = faults.table, dates["died"]
    if "born" not in dates:
        age, width = (
            faults.parse("age", labels.parse_age, (math.nan, math.nan), remedy=age_remedy(table)).reshape(-1, 2).T
        )
        return age, width, pd.Categorical.from_codes(np.zeros(len(table), np.int8), ["RR"])
    born = dates["born"]
    faults.mark(died < born, "died", "is before the date of birth")
    # Someone born on 29 February has their birthday on 1 March in other years.
    before_birthday = died % 10_000 < born % 10_000
    age = died // 10_000 - born // 10_000 - before_birthday
    faults.mark(age > limits.OLDEST_AGE, "born", f"gives an age at death beyond the limit of {limits.OLDEST_AGE}")
    return (
        np.where(faults.rows, np.nan, age),
        1.0,
        pd.Categorical.from_codes(before_birthday.astype(np.int8), ["TL", "TU"]),
    )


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
