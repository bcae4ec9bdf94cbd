"""Official counts of the living: HMD's Population.txt or its input layout, or an office's table."""

import calendar
import math
import re
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from oldest.datasets import Variable, in_years, spans, variable
from oldest.deaths import input_database
from oldest.deaths.death_curve import AGES
from oldest.errors import OldestError, within_memory
from oldest.files import PathLike
from oldest.notices import Notice, note, serious
from oldest.numerics.arrays import Flags
from oldest.reading import labels
from oldest.reading.chosen import ask_which
from oldest.reading.cubes.choices import added_up
from oldest.reading.cubes.sheets import read_cubes, require_population
from oldest.reading.dates import ORDERS, is_full_date, parse_date, proven_order
from oldest.reading.grids import Grid
from oldest.reading.held import Frame, takes_frames
from oldest.reading.ledger import short_name
from oldest.reading.read import file_keys, headed_table, origin_of, read_grids, recognised_roles
from oldest.reading.remedies import Outcome, outcome_of, read_or_advise
from oldest.reading.table import Table
from oldest.settings.base import SEXES
from oldest.settings.data_file import DataFile
from oldest.settings.keywords import takes_settings
from oldest.settings.office_files import OfficialFile

HMD_STATISTIC = "HMD Population"
REBUILT_FROM = 80  # the age from which HMD makes its counts from deaths

_DIMS = "sex year age"
_OTHER_DAYS_FROM = 1950  # older censuses have irregular layouts, and no table relies on them
_WANTED = "a population (by year, age and sex)"
_MEMBERS = (r"pop\.txt$", r"Population\.txt$")
_TERRITORY = re.compile(r"(?<=\d{4})[+-]$")
# These days are written as 100 * month + day.
_START, _MIDDLE, _END = 101, 701, 1231
_DAYS = {"start_of_year": _START, "mid_year": _MIDDLE, "end_of_year": _END}
_SAID = {
    _MIDDLE: re.compile(r"\bmid[- ]?(year|\d{4})|\b(30(th)? jun|june 30|1(st)? jul|july 1\b)"),
    _END: re.compile(r"\b31(st|\.)? ?(de[cz]|12\b)|dec(ember|\.)? 31|end of (the )?year|year.end\b"),
    _START: re.compile(r"\b1(st|er|\.)? ?jan|january 1\b"),
}
_ROUNDING = 10  # the Office for National Statistics rounds to the nearest ten


@takes_settings(OfficialFile)
@takes_frames
def read_population(path: PathLike | DataFile | Frame, **layout: object) -> xr.Dataset:
    """Read official counts of the living.

    A count is for 1 January unless the file or `counted_at` gives another day. A count of 31 December stands for the
    next day. The other arguments are needed only where the layout cannot be found from the file itself.

    Parameters
    ----------
    path : str, path, pandas.DataFrame or xarray.Dataset
        The file or frame of counts.

    Returns
    -------
    xarray.Dataset
        `population` and `at_or_above` by sex, year and age, on 1 January. Counts for other days are also kept as
        `counted`. Two such counts in years running give the 1 January between them.

    Examples
    --------
    >>> counts = oldest.read_population("example:population")
    >>> int(counts["at_or_above"].sel(sex="female", year=2020, age=100))
    1474
    """
    return read_or_advise(_read, OfficialFile.checked(file_keys(path) | layout), _outcome)


def _outcome(counts: xr.Dataset) -> Outcome:
    lives = as_counted(counts)["population"]
    old = lives.sel(age=slice(REBUILT_FROM, None)).sum(["year", "age"]).to_numpy()
    if not old.any():
        raise OldestError(f"has no lives of {REBUILT_FROM} or more", where=counts.attrs["source"])
    found = outcome_of(counts["sex"].to_numpy(), years=int(lives.notnull().any(["sex", "age"]).sum()))
    return replace(found, merit=(old[0] > old[-1],))


def _read(file: OfficialFile) -> xr.Dataset:
    with within_memory(file.path):
        grids = read_grids(file, _is_headed, _WANTED, _MEMBERS, cube=True)
        is_input = recognised_roles(grids[0].file, grids[0].headings, _is_input) is not None
        tables = (
            [headed_table(grids[0], _is_input)]
            if is_input
            else read_cubes(file, grids, "population", require_population)
        )
        warnings: list[Notice] = []
        tables, parts = map(list, zip(*(_rows(each, warnings) for each in tables), strict=True))
    if pd.concat([part[["sex", "year"]].drop_duplicates() for part in parts]).duplicated().any():
        raise ask_which("with the same years", file, [(table.ledger, table.sex) for table in tables])
    rows = pd.concat(parts)
    if rows.empty:
        raise OldestError("has no count by age and sex", where=tables[0].where, remedy=" ".join(warnings))
    warnings += _unmarked_open_age(rows)

    regions = xr.align(*(_by_age(own, tables[0].where) for _, own in rows.groupby("region")), join="outer")
    counts, more = sum(regions[1:], regions[0]), {}
    if rows["when"].any():
        counts = counts.reindex(year=np.arange(rows["year"].min(), rows["year"].max() + 1))
        when = rows.groupby("year")["when"].first().to_xarray().reindex(year=counts["year"])
        more = _at_other_dates(counts, when)
        earlier = when / (1 + when - when.shift(year=1))
        counts = counts.where(when == 0, earlier * counts.shift(year=1) + (1 - earlier) * counts)
        text = (
            f"The official counts of {spans(rows['year'][rows['when'] > 0])} are not for 1 January or 31 December. "
            "Where a count for 1 January is needed, it is interpolated linearly between the counts on either side."
        )
        warnings.append(note("official_dates", text))
    return xr.Dataset(
        {
            "population": variable(_DIMS, counts["population"].to_numpy(), "lives of this age on 1 January"),
            "at_or_above": variable(_DIMS, counts["at_or_above"].to_numpy(), "lives of this age or more"),
            **more,
        },
        coords={"sex": counts["sex"].to_numpy().astype(str), "year": counts["year"].to_numpy(), "age": AGES},
        attrs=origin_of(tables, warnings)
        | {"layout": "HMD Input Database" if is_input else HMD_STATISTIC if _is_hmds(rows, grids[0]) else "long table"},
    )


def as_counted(official: xr.Dataset) -> xr.Dataset:
    """`population` and `at_or_above` on the days of the counts, with `when`: the share of its year that had passed."""
    totals = official.get("at_or_above", np.nan * official["population"])  # a user's own Dataset may have none
    given = official[["population"]].assign(at_or_above=totals, when=0.0 * official["year"])
    if "counted_when" not in official:
        return given
    names = {"counted": "population", "counted_at_or_above": "at_or_above", "counted_when": "when"}
    return given.where(official["counted_when"] == 0, official[list(names)].rename(names))


def counts_in_years(official: xr.Dataset, cohorts: xr.Dataset) -> dict[str, Any]:
    """The attributes of `official`, with only the warnings that concern the years of `cohorts`."""
    return in_years(official.attrs, range(int(cohorts["year"][0]), int(cohorts["year"][-1]) + 3))


def _at_other_dates(counts: xr.Dataset, when: xr.DataArray) -> dict[str, Variable]:
    found = {
        "counted": variable(_DIMS, counts["population"].to_numpy(), "lives of this age on the day of the count"),
        "counted_at_or_above": variable(
            _DIMS, counts["at_or_above"].to_numpy(), "lives of this age or more on the day of the count"
        ),
        "counted_when": variable("year", when.to_numpy(), "share of the year that had passed on the day of the count"),
    }
    if (when == 0.5).any():
        middle = counts["population"].where(when == 0.5).to_numpy()
        found["mid_year"] = variable(_DIMS, middle, "lives of this age at mid-year")
    return found


def _unmarked_open_age(rows: pd.DataFrame) -> list[Notice]:
    """A warning if the top age has more lives than the age before, which suggests an unmarked open group."""
    top = rows[rows["age"] == rows.groupby(["sex", "year"])["age"].transform("max")]
    top = top[(top["width"] == 1) & (top["age"] >= REBUILT_FROM) & (top["lives"] > 100)]
    pairs = top.merge(rows.assign(age=rows["age"] + rows["width"]), on=["sex", "year", "region", "age"])
    if pairs["lives_x"].sum() <= pairs["lives_y"].sum():
        return []
    age = int(top["age"].mode().iloc[0])
    text = (
        f"The official counts end at age {age}, with more lives than at {age - 1}. It was read as a single age. If it "
        f"holds all older lives too, write it as {age}+."
    )
    return [serious("unmarked_open_age", text)]


def _is_hmds(rows: pd.DataFrame, grid: Grid) -> bool:
    """Whether the counts are HMD's own estimates.

    Every year must end at 110+. The title must be HMD's, or some counts at old ages must be fractions, which a real
    count never is.
    """
    old = rows["lives"][rows["age"] >= REBUILT_FROM]
    ends_alike = (rows.groupby(["sex", "year"])["age"].max() == 110).all()
    return bool(ends_alike and ("population size" in labels.plain(grid.title) or (old % 1 > 0).any()))


def _is_headed(roles: set[str]) -> bool:
    return roles >= {"year", "age"} and bool(roles & {"population", *SEXES})


def _is_input(roles: set[str]) -> bool:
    return roles >= {"year", "age", "population"} and ("ageinterval" in roles or roles >= {"day", "month"})


def _rows(table: Table, warnings: list[Notice]) -> tuple[Table, pd.DataFrame]:
    """The table as it is used, and its counts."""
    if "age" not in table:
        raise OldestError("has no column of ages", where=table.where, remedy="Name it under `columns`.")
    table, _ = table.without_totals("year", "age", "sex")
    input_database.require_one_population(table)
    table = table.without(~input_database.is_used(table), "Rows with LDB = 0, which HMD does not use")
    # Where the territory changed, HMD gives counts for the old (1921-) and the new (1921+). The new one starts the
    # year.
    table = table.without(
        table.holds("year", lambda text: text.endswith("-")), "Counts for the previous year's territory"
    )
    table = table.without(table.holds("age", labels.is_unknown), "Age unknown")
    if "sex" in table:
        table = table.without(table.holds("sex", labels.is_unknown), "Sex unknown")
    year, day = _dates(table)
    year, when = year + (day == _END), np.where(day == _END, 0, (day // 100 - 1 + (day % 100 - 1) / 31) / 12)
    # A census and an estimate of the same year are one piece of evidence.
    first = pd.Series(when).groupby(year).transform("min").to_numpy()
    kept = (when == first) & ((when == 0) | (year >= _OTHER_DAYS_FROM) | (year.max(initial=0) < _OTHER_DAYS_FROM))
    reason = f"Counts within a year that are before {_OTHER_DAYS_FROM}, or that follow another count of the same year"
    table, year, when = table.without(~kept, reason), year[kept], when[kept]
    age, width = input_database.age_groups(table) if "ageinterval" in table else table.age_groups()
    rows = pd.DataFrame({"sex": table.sexes(), "year": year, "age": age, "width": width, "when": when})
    rows["region"], whole = _regions(table, rows)
    if not whole.all():
        text = (
            f"The official counts of {spans(year[~whole])} do not cover the same parts of the country as the other "
            "years."
        )
        warnings.append(note("official_dates", f"{text} They were left out."))
    table, rows = table.without(~whole, "In a year that lacks a part of the country"), rows[whole]
    return table, added_up(table, rows, table.counts("population", missing=True), "lives")


def _regions(table: Table, rows: pd.DataFrame) -> tuple[Any, Flags]:
    """Each row's part of the country, and whether its year has all the parts.

    HMD's file for the United Kingdom gives every age three times, once from each office, and only RefCode distinguishes
    them. Repeats are taken as parts if most years have them. A repeat in only a few years is a fault.
    """
    by_year = [rows["sex"], rows["year"]]
    copies = rows.groupby(["sex", "year", "age", "width"])["age"].transform("size").groupby(by_year).transform("max")
    if "refcode" not in table or rows.empty or (usual := int(copies.mode().iloc[-1])) == 1:
        return 0, np.ones(len(rows), dtype=bool)
    table.ledger.say(
        f"Each age is given {usual} times, by different sources. They were added, as parts of the country."
    )
    source = pd.Series(pd.factorize(table.parse("refcode", str))[0]).groupby(by_year)
    return source.rank(method="dense"), ((source.transform("nunique") == usual) & (copies == usual)).to_numpy()


def _dates(table: Table) -> tuple[Any, Any]:
    """Each row's year, and its month and day as one number. The day comes from the study, row, heading or title."""
    heading = labels.plain(" ".join(table.headings[name] for name in ("population", "age", "year")))
    days = [
        day for text in (heading, labels.plain(table.description)) for day, words in _SAID.items() if words.search(text)
    ]
    said = next(iter(days), _START)
    noted = [day for day, words in _SAID.items() if words.search(labels.plain(table.remarks))]
    if not days and noted and _START not in noted and not getattr(table.file, "counted_at", None):
        text = (
            f"A note in {short_name(table.where)} mentions another day, but the counts were taken to be for 1 January."
        )
        table.ledger.warnings.append(serious("official_dates", f"{text} Say which day they are for with `counted_at`."))
    texts = table.distinct("year")
    order = table.file.date_order or proven_order(texts) or _order_of_firsts(texts)

    def parse(text: str) -> tuple[int, int]:
        if is_full_date(text):
            return divmod(parse_date(text, order), 10_000)
        return labels.parse_year_or_its_day(
            _TERRITORY.sub("", text).casefold().removeprefix("mid-")
        ), _MIDDLE if text.casefold().startswith("mid-") else said

    year, day = table.parse("year", parse, int).reshape(-1, 2).T
    if "day" in table and "month" in table:
        month, day = table.numbers("month"), table.numbers("day")
        table.refuse((month < 1) | (month > 12), "month", "is not a month")
        table.refuse((day < 1) | (day > 31), "day", "is not a day of a month")
        day = 100 * month + day
    if counted_at := getattr(table.file, "counted_at", None):
        day = np.full(len(table), _DAYS[counted_at])
    if len(set(day)) == 1:
        table.ledger.say(
            f"The counts were taken to be for {day[0] % 100:.0f} {calendar.month_name[int(day[0] // 100)]}."
        )
    return year, np.where(day == 630, _MIDDLE, day)


def _order_of_firsts(texts: list[str]) -> str | None:
    """The order of day and month that puts every date on the first of a month, which is when offices count."""
    for order in ORDERS:
        parse = partial(parse_date, order=order)
        if all(parse(text) % 100 == 1 for text in texts if labels.parses(parse, text)):
            return order
    return None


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
    """Check that a group such as 90+ is the sum of the single ages within it, or more if those start later."""
    pairs = groups.merge(rows, on=["sex", "year"], suffixes=("", "_in"))
    pairs = pairs[(pairs["age_in"] >= pairs["age"]) & (pairs["age_in"] < pairs["age"] + pairs["width"])]
    for (sex, year, age, _, lives), own in pairs.groupby(["sex", "year", "age", "width", "lives"]):
        gap = lives - own["lives_in"].sum()
        if not (gap > 0 if own["age_in"].min() > age else abs(gap) <= _ROUNDING * len(own) + 0.01 * lives):
            raise OldestError(
                f"the {sex} group from age {age} in {year} overlaps other rows, and is not their sum",
                where=where,
                remedy="Correct the group's count, or remove its row.",
            )
