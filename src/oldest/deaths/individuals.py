"""Individual records: one row a death, with dates of birth and death, whole or in parts, or a year and an age."""

import math
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from functools import partial

import numpy as np
import pandas as pd

from oldest import limits
from oldest.deaths.blemishes import HANDFUL, HANDFUL_SHARE, age_remedy, not_given, read_counts, read_sexes, settle
from oldest.deaths.evidence import judge_records
from oldest.deaths.records import INDIVIDUALS, Records
from oldest.errors import Option
from oldest.notices import note, serious
from oldest.numerics.arrays import Floats, Ints
from oldest.reading import hints, labels, words
from oldest.reading.cubes.down import DIMENSIONS
from oldest.reading.dates import ORDERS, parse_date, parse_month
from oldest.reading.faults import Faults
from oldest.reading.frames import is_axis
from oldest.reading.grids import Grid
from oldest.reading.ledger import short_name
from oldest.reading.numbers import is_number
from oldest.reading.table import Table
from oldest.settings.base import SEXES
from oldest.settings.office_files import DeathsFile

_PARTS = {"born": ("cohort", "birth_month", "birth_day"), "died": ("year", "death_month", "death_day")}
# Records with no date are left out if they are a handful, or at most this share of all records.
_MOST_UNDATED = 0.01
_COUNTS = {"deaths", "population", "exposure", "central_exposure", "initial_exposure", "q", *SEXES}
_OF_A_DEATH = {*DIMENSIONS, *words.IDS, "month", "day", *_PARTS["born"], *_PARTS["died"]}
_COPY = "A copy of an earlier record, with the same id"


def recognises(roles: set[str]) -> bool:
    born, died = (name in roles or roles >= set(parts) for name, parts in _PARTS.items())
    return died and (born or ("age" in roles and "deaths" not in roles))


def recognises_undated(roles: set[str]) -> bool:
    return roles >= {"year", "age"}


def may_be_undated(file: DeathsFile, grid: Grid) -> bool:
    """Whether the grid has a year and an age in each row, and no count other than 1."""
    roles = hints.roles_of(file, grid.headings, likely=list(words.LIKELY_HEADINGS))
    counts = [grid.cells[place].cat.categories for place, role in enumerate(roles) if role in _COUNTS]
    only_ones = all(set(texts[:3]) - {""} == {"1"} for texts in counts)
    return recognises_undated(set(roles)) and only_ones and not is_axis(grid.headings)


def is_undated(file: DeathsFile, grid: Grid) -> bool:
    """Whether each row is one death. Either the study says so, or rows repeat and no column could be a count."""
    if file.one_death_a_row or not may_be_undated(file, grid):
        return file.one_death_a_row
    roles = hints.roles_of(file, grid.headings, likely=list(words.LIKELY_HEADINGS))
    for place in grid.cells:
        role, texts = roles[place] if place < len(roles) else "", grid.cells[place].cat.categories
        numbers_rows = not place and not role and len(texts) == len(grid.cells)
        if role not in _OF_A_DEATH and not numbers_rows and sum(map(is_number, texts[:50])) > 1:
            return False
    return bool(grid.cells[[place for place, role in enumerate(roles) if role in DIMENSIONS]].duplicated().any())


def read_records(table: Table) -> Records:
    tabulate([records := read_people(table)])
    return records


def read_people(table: Table) -> Records:
    """One row for each record, with its `id`, `born` and `died` where the table has those."""
    table, _ = replace(table, personal=True).without_totals("born", "died", "sex", "year")
    table = _with_whole_dates(table)
    records = Records(INDIVIDUALS, pd.DataFrame(), ledgers=[table.ledger])
    if ids := next((name for name in table.headings if name in words.IDS), None):
        table = _without_copies(table, ids, records)
    table = _without_undated(table, records)
    faults = Faults(table)
    dates = {
        name: faults.parse(name, parser, 0, np.int32, partial(_date_remedy, table))
        for name, parser in table.date_parsers(*(name for name in _PARTS if name in table)).items()
    }
    if "died" in dates:
        year = np.where(dates["died"] > 0, dates["died"] // 10_000, np.nan)
        faults.mark(year < limits.FIRST_YEAR, "died", f"is before {limits.FIRST_YEAR}")
    else:
        year, dates = faults.parse("year", labels.parse_year, math.nan), {}
        table.ledger.say("Each row was read as one death.")
    age, width, shape = _ages(faults, dates, year)
    sex = pd.Categorical(read_sexes(faults))
    deaths = read_counts(faults) if "deaths" in table and not getattr(table.file, "one_death_a_row", False) else 1.0
    columns = {"sex": sex, "year": year, "age": age, "width": width, "shape": shape, "deaths": deaths, **dates}
    records.rows = pd.DataFrame({"line": table.lines, **columns, **({"id": table.cells[ids].array} if ids else {})})
    settle(records, faults, each_a_life=True)
    if "died" not in dates:
        judge_records(records)
    return records


def tabulate(lists: Sequence[Records]) -> None:
    """Add up each list's deaths by cell. A first or last year is left out if the lists together cover only part."""
    days = [each.rows["died"].to_numpy() for each in lists if "died" in each.rows and len(each.rows)]
    if partial_years := _partial_years(np.concatenate(days)) if days else []:
        text = f"The records cover only part of {' and '.join(map(str, partial_years))}, which was left out."
        lists[0].warnings.append(note("partial_year", text))
    for records in lists:
        if (left_out := records.rows["year"].isin(partial_years)).any():
            records.drop(left_out, "Deaths in a first or last year that is incomplete")
            records.pooled_years.update(partial_years)
        keys = ["sex", "year", "age", "width", "shape"]
        cells = records.rows.groupby(keys, as_index=False, observed=True, dropna=False)
        records.ledgers[0].tie(records.rows["line"].to_numpy(), cells["line"].transform("first").to_numpy())
        records.rows = cells.agg({"line": "first", "deaths": "sum"}).astype({"sex": object, "shape": object})


def _without_copies(table: Table, ids: str, records: Records) -> Table:
    """A record that repeats another's id is the same death if it agrees, and a fault if it does not."""
    if len(table.cells[ids].cat.categories) >= len(table) and len(table.distinct(ids)) == len(table):
        return table
    known = table.holds(ids, lambda text: text.casefold() not in words.MISSING)
    person = [ids, *(name for name in ("sex", "year", "age", *_PARTS) if name in table)]
    copies = known & table.cells[person].duplicated().to_numpy()
    others = known & ~copies & table.cells[ids].duplicated().to_numpy()
    table.refuse(
        others & (ids in words.UNIQUE_IDS),
        ids,
        "is on an earlier row too, with other details",
        "Remove one of the rows, or rename the column if it is not a unique id.",
    )
    if copies.any():
        records.dropped[_COPY] = float(copies.sum())
    return table.without(copies, _COPY)


def _date_remedy(table: Table, text: str) -> tuple[str, list[Option]]:
    open_order = not table.file.date_order and all(
        labels.parses(partial(parse_date, order=each), text) for each in ORDERS
    )
    return "", [{"date_order": order} for order in ORDERS if open_order]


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
    if "died" not in table:
        return table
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


def _ages(faults: Faults, dates: dict[str, Ints], year: Floats) -> tuple[Floats, Floats | float, pd.Categorical]:
    table = faults.table
    if "born" not in dates:
        age, width = (
            faults.parse("age", labels.parse_age, (math.nan, math.nan), remedy=age_remedy(table)).reshape(-1, 2).T
        )
        if "cohort" in table:  # a year of birth gives the triangle, unless it was only worked out from the age
            lag = year - age - table.attempt("cohort", labels.parse_birth_year, float, math.nan)[0]
            if min((lag == 0).mean(), (lag == 1).mean()) > 0.2:
                return age, width, pd.Categorical(np.select([lag == 0, lag == 1], ["TL", "TU"], "RR"))
        return age, width, pd.Categorical.from_codes(np.zeros(len(table), np.int8), ["RR"])
    born, died = dates["born"], dates["died"]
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
    """The first and last years, if they start or end with a stretch that has no deaths where 20 were expected."""
    first, last = (date(day // 10_000, day // 100 % 100, day % 100) for day in (int(died.min()), int(died.max())))
    if last.year - first.year < 2:
        return []
    edges = (
        (first.year, first.year + 1, (first - date(first.year, 1, 1)).days),
        (last.year, last.year - 1, (date(last.year, 12, 31) - last).days),
    )
    # A week is allowed, since some files date every death to midweek. A month is allowed if all dates share a day of
    # the month.
    grace = 7 if np.ptp(died % 100) else 31 if np.ptp(died % 10_000) else 366
    return [
        year
        for year, neighbour, idle_days in edges
        if idle_days > grace and (died // 10_000 == neighbour).sum() * idle_days / 365 > 20
    ]
