"""Official counts of the living: HMD's Population.txt or its input layout, or an office's table."""

import math
import re
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from oldest.datasets import spans, variable
from oldest.deaths import input_database
from oldest.deaths.death_curve import AGES
from oldest.errors import OldestError, within_memory
from oldest.files import PathLike
from oldest.notices import Notice, note
from oldest.reading import labels
from oldest.reading.cubes.sheets import read_cubes
from oldest.reading.dates import parse_date
from oldest.reading.grids import Grid
from oldest.reading.read import file_keys, headed_table, one_sheet, origin_of, read_grids, recognised_roles
from oldest.reading.table import Table
from oldest.settings.base import SEXES
from oldest.settings.data_file import DataFile
from oldest.settings.office_files import OfficialFile

HMD_STATISTIC = "HMD Population"

_WANTED = "a population (by year, age and sex)"
_MEMBERS = (r"pop\.txt$", r"Population\.txt$")
_TERRITORY = re.compile(r"(?<=\d{4})[+-]$")
# As month and day.
_START, _MIDDLE, _END = 101, 701, 1231
_DAYS = {"start_of_year": _START, "mid_year": _MIDDLE, "end_of_year": _END}
_SAID = {
    _MIDDLE: re.compile(r"\bmid[- ]?(year|\d{4})|\b(30(th)? jun|june 30|1(st)? jul|july 1\b)"),
    _END: re.compile(r"\b31(st|\.)? ?(de[cz]|12\b)|december 31|end of (the )?year"),
}
_ROUNDING = 10  # as the Office for National Statistics rounds


def read_population(path: PathLike | DataFile, **layout: object) -> xr.Dataset:
    """Counts by sex, year and age on 1 January. Keywords are those of `OfficialFile`.

    One of 31 December stands for the next day. Counts at mid-year are kept as `mid_year`, and each two running give
    the 1 January between them. A table that gives no day is taken to be for 1 January.
    """
    file = OfficialFile.checked(file_keys(path) | layout)
    with within_memory(file.path):
        grids = read_grids(file, _is_headed, _WANTED, _MEMBERS, by_values=True)
        is_input = recognised_roles(file, grids[0].headings, _is_input) is not None
        tables = [headed_table(file, grids[0], _is_input)] if is_input else read_cubes(file, grids, "population")
        warnings: list[Notice] = []
        by_place = {grid.where: grid for grid in grids}
        tables, parts = map(list, zip(*(_rows(each, by_place[each.where], warnings) for each in tables), strict=True))
    if pd.concat([part[["sex", "year"]].drop_duplicates() for part in parts]).duplicated().any():
        raise OldestError("has the same years in several sheets", where=file.path, remedy=one_sheet(file, tables))
    rows = pd.concat(parts)
    if rows.empty:
        raise OldestError(
            "has no count by age for 1 January or 31 December", where=tables[0].where, remedy=" ".join(warnings)
        )

    counts, more = _by_age(rows, tables[0].where), {}
    if rows["mid_year"].any():
        counts = counts.reindex(year=np.arange(rows["year"].min(), rows["year"].max() + 1))
        more["mid_year"] = variable("sex year age", counts["population"].to_numpy(), "lives of this age at mid-year")
        counts = (counts + counts.shift(year=1)) / 2
        text = "The official counts are for mid-year. Those on 1 January are taken as the mean of the two around it."
        warnings.append(note("official_dates", text))
    is_hmd = (
        "total" in map(labels.role_of, grids[0].headings) and (rows.groupby(["sex", "year"])["age"].max() == 110).all()
    )
    return xr.Dataset(
        {
            "population": variable("sex year age", counts["population"].to_numpy(), "lives of this age on 1 January"),
            "at_or_above": variable("sex year age", counts["at_or_above"].to_numpy(), "lives of this age or more"),
            **more,
        },
        coords={"sex": counts["sex"].to_numpy().astype(str), "year": counts["year"].to_numpy(), "age": AGES},
        attrs=origin_of(tables, warnings)
        | {"layout": "HMD Input Database" if is_input else HMD_STATISTIC if is_hmd else "long table"},
    )


def _is_headed(roles: set[str]) -> bool:
    return roles >= {"year", "age"} and bool(roles & {"population", *SEXES})


def _is_input(roles: set[str]) -> bool:
    return roles >= {"year", "age", "population"} and ("ageinterval" in roles or roles >= {"day", "month"})


def _rows(table: Table, grid: Grid, warnings: list[Notice]) -> tuple[Table, pd.DataFrame]:
    """The table as it is used, and its counts."""
    if "age" not in table:
        raise OldestError("has no column of ages", where=table.where, remedy="Name it under `columns`.")
    table, _ = table.without_totals("year", "age", "sex")
    input_database.require_one_population(table)
    table = table.without(~input_database.is_used(table), "Rows with LDB = 0, which HMD does not use")
    # Where territory changed HMD gives the old (1921-) and the new (1921+), which opens the year.
    table = table.without(
        table.holds("year", lambda text: text.endswith("-")), "Counts for the year before's territory"
    )
    table = table.without(table.holds("age", labels.is_unknown), "Age unknown")
    if "sex" in table:
        table = table.without(table.holds("sex", labels.is_unknown), "Sex unknown")
    year, day = _dates(table, grid)
    kept = np.isin(day, (_START, _END)) if "month" in table or np.isin(day, (_START, _END)).any() else day == _MIDDLE
    if len(recent := year[~kept & (year >= 1950)]):
        text = f"Official counts of {spans(recent)} are not for the turn of a year, and were left out."
        warnings.append(note("official_dates", text))
    table, year, day = table.without(~kept, "Not for the turn of a year"), (year + (day == _END))[kept], day[kept]
    age, width = input_database.age_groups(table) if "ageinterval" in table else table.age_groups()
    table.refuse_repeats([year, age, width, sex := table.sexes()], "year, age and sex")
    lives = table.counts("population", missing=True)
    return table, pd.DataFrame(
        {"sex": sex, "year": year, "age": age, "width": width, "lives": lives, "mid_year": day == _MIDDLE}
    )


def _dates(table: Table, grid: Grid) -> tuple[Any, Any]:
    """Each row's year; and its month and day as one number, by the study, the row or the title."""
    title = labels.plain(f"{grid.sheet} {grid.title}")
    said = next((day for day, pattern in _SAID.items() if pattern.search(title)), _START)

    def parse(text: str) -> tuple[int, int]:
        if labels.parses(lambda day: parse_date(day, "day-month-year"), text):
            year, day = divmod(parse_date(text, "day-month-year"), 10_000)
            return year, _MIDDLE if day == 630 else day
        return labels.parse_year(
            _TERRITORY.sub("", text).casefold().removeprefix("mid-")
        ), _MIDDLE if text.casefold().startswith("mid-") else said

    year, day = table.parse("year", parse, int).reshape(-1, 2).T
    if "day" in table and "month" in table:
        day = 100 * table.numbers("month") + table.numbers("day")
    if counted_at := getattr(table.file, "counted_at", None):
        day = np.full(len(table), _DAYS[counted_at])
    if len(set(day)) == 1:
        table.account.say(f"The counts were taken to be for day {day[0] % 100:.0f} of month {day[0] // 100:.0f}.")
    return year, day


def _by_age(rows: pd.DataFrame, where: str) -> xr.Dataset:
    rows = rows.astype({"age": int}).sort_values(
        ["sex", "year", "age", "width"], ascending=[True, True, True, False], ignore_index=True
    )
    next_age = rows.groupby(["sex", "year"])["age"].shift(-1)
    covering = rows["age"] + rows["width"] > next_age
    groups, rows = rows[covering], rows[~covering].copy()
    _require_subtotals(groups, rows, where)
    # A total is known only from ages that run unbroken to the top: an open group, or a handful of lives.
    next_age = rows.groupby(["sex", "year"])["age"].shift(-1)
    broken = np.where(
        next_age.isna(),
        (rows["width"] != math.inf) & (rows["lives"] > 20),
        (next_age > rows["age"] + rows["width"]) & (rows["lives"] > 20),
    )
    downward = rows.assign(bad=broken | rows["lives"].isna())[::-1].groupby(["sex", "year"])
    rows["at_or_above"] = downward["lives"].cumsum().where(~downward["bad"].cummax())
    rows["population"] = rows["lives"].where(rows["width"] == 1)
    keys = ["sex", "year", "age"]
    stated = groups[groups["width"] == math.inf].set_index(keys)[["lives"]].set_axis(["at_or_above"], axis="columns")
    counts = stated.combine_first(rows.set_index(keys)[["population", "at_or_above"]])
    by_age: xr.Dataset = counts.to_xarray().reindex(age=AGES)
    return by_age


def _require_subtotals(groups: pd.DataFrame, rows: pd.DataFrame, where: str) -> None:
    """A group such as 90+ above single ages must be their sum, or more than it where they start later."""
    pairs = groups.merge(rows, on=["sex", "year"], suffixes=("", "_in"))
    pairs = pairs[(pairs["age_in"] >= pairs["age"]) & (pairs["age_in"] < pairs["age"] + pairs["width"])]
    for (sex, year, age, _, lives), own in pairs.groupby(["sex", "year", "age", "width", "lives"]):
        gap = lives - own["lives_in"].sum()
        if not (gap > 0 if own["age_in"].min() > age else abs(gap) <= _ROUNDING * len(own) + 0.01 * lives):
            raise OldestError(
                f"the {sex} group from age {age} in {year} overlaps older ones, and is not their sum",
                where=where,
                remedy="Correct it, or remove it.",
            )
