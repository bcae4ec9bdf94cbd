"""Official counts of the living on 1 January: HMD's Population.txt, its input layout, or a long table."""

import math
import re
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from oldest.datasets import attributes, file_attributes, spans, variable
from oldest.deaths import input_database
from oldest.deaths.death_curve import AGES
from oldest.errors import OldestError
from oldest.files import PathLike
from oldest.notices import Notice, note
from oldest.reading import labels
from oldest.reading.read import data_file, read_table
from oldest.reading.table import Table
from oldest.settings.base import SEXES
from oldest.settings.data_file import DataFile

HMD_STATISTIC = "HMD Population"

_WANTED = "a population (year, age, sex and population)"
_MEMBERS = (r"pop\.txt$", r"Population\.txt$")
_TERRITORY = re.compile(r"(?<=\d{4})[+-]$")


def read_population(path: PathLike | DataFile, **layout: object) -> xr.Dataset:
    """Counts by sex, year and age on 1 January. One of 31 December stands for the next day; others are left out.

    A table that gives no day and month is taken to be for 1 January. Keywords are those of `DataFile`.
    """
    file = data_file(path, **layout)
    table = read_table(
        file, lambda roles: roles >= {"year", "age"} and bool(roles & {"population", *SEXES}), _WANTED, _MEMBERS
    )
    _refuse_other_statistics(table)
    table, _ = table.without_totals("year", "age", "sex")
    input_database.require_one_population(table)
    table = table.select(input_database.is_used(table))
    table, year, warnings = _on_new_year(table)
    age, width = input_database.age_groups(table) if "ageinterval" in table else table.age_groups()
    columns = table.columns_by_sex("population")
    table.refuse_repeats([year, age, next(iter(columns.values()))], "year, age and sex")
    rows = pd.concat(
        pd.DataFrame(
            {"sex": sex, "year": year, "age": age, "width": width, "lives": table.counts(column, missing=True)}
        )
        for column, sex in columns.items()
    ).dropna(subset="age")
    if rows.empty:
        raise OldestError(
            "has no count by age for 1 January or 31 December", where=table.where, remedy=" ".join(warnings)
        )

    rows = rows.astype({"age": int}).sort_values(["sex", "year", "age"], ignore_index=True)
    next_age = rows.groupby(["sex", "year"])["age"].shift(-1)
    for row in rows[rows["age"] + rows["width"] > next_age][:1].itertuples():
        raise OldestError(
            f"the {row.sex} group from age {row.age} in {row.year} overlaps older ones",
            where=table.where,
            remedy="Remove it if it is a subtotal.",
        )
    # A total is known only from ages that run unbroken to the top: an open group, or a handful of lives.
    top = next_age.isna()
    broken = np.where(
        top,
        (rows["width"] != math.inf) & (rows["lives"] > 20),
        (next_age > rows["age"] + rows["width"]) & (rows["lives"] > 20),
    )
    downward = rows.assign(bad=broken | rows["lives"].isna())[::-1].groupby(["sex", "year"])
    rows["at_or_above"] = downward["lives"].cumsum().where(~downward["bad"].cummax())
    rows["population"] = rows["lives"].where(rows["width"] == 1)
    counts = rows.set_index(["sex", "year", "age"])[["population", "at_or_above"]].to_xarray().reindex(age=AGES)
    if "ageinterval" in table:
        kind = "HMD Input Database"
    elif "total" in table and (rows["age"][top] == 110).all():
        kind = HMD_STATISTIC
    else:
        kind = "long table"
    source = file_attributes(file.path, simulated=table.simulated)
    return xr.Dataset(
        {
            "population": variable("sex year age", counts["population"].to_numpy(), "lives of this age on 1 January"),
            "at_or_above": variable("sex year age", counts["at_or_above"].to_numpy(), "lives of this age or more"),
        },
        coords={"sex": counts["sex"].to_numpy().astype(str), "year": counts["year"].to_numpy(), "age": AGES},
        attrs=attributes(source, warnings=warnings) | {"layout": kind},
    )


def _on_new_year(table: Table) -> tuple[Table, Any, list[Notice]]:
    # Where territory changed HMD gives the old (1921-) and the new (1921+), which opens the year.
    table = table.select(~table.holds("year", lambda text: text.endswith("-")))
    year = table.parse("year", lambda text: labels.parse_year(_TERRITORY.sub("", text)), int)
    if "day" not in table or "month" not in table:
        return table, year, []
    date = 100 * table.numbers("month") + table.numbers("day")
    kept = (date == 101) | (date == 1231)
    recent = year[~kept & (year >= 1950)]
    warnings = (
        [
            note(
                "official_dates",
                f"Official counts of {spans(recent)} are not for the turn of a year, and were left out.",
            )
        ]
        if len(recent)
        else []
    )
    return table.select(kept), (year + (date == 1231))[kept], warnings


def _refuse_other_statistics(table: Table) -> None:
    if "population" not in table and (statistic := labels.hmd_statistic(table.title, table.where)) not in (
        None,
        "a population",
    ):
        raise OldestError(f"holds {statistic}, not a population", where=table.where, remedy="Use HMD's Population.txt.")
