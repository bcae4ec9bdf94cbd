"""Deaths tabulated by year, age and sex, in whatever arrangement: the records of an unfolded table."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from oldest import limits
from oldest.deaths.blemishes import age_remedy, can_spare, not_given, read_counts, read_sexes, settle
from oldest.deaths.evidence import judge_table
from oldest.deaths.input_database import require_one_population
from oldest.deaths.meaning import END_OF_YEAR, area_code
from oldest.deaths.own_totals import check_totals
from oldest.deaths.records import SHAPES, Records, record_rows
from oldest.errors import OldestError
from oldest.notices import note, serious
from oldest.numerics.arrays import Floats
from oldest.reading import labels, words
from oldest.reading.cubes.choices import age_groups, columns_added
from oldest.reading.cubes.sheets import read_cubes
from oldest.reading.cubes.unfold import NoCubeError
from oldest.reading.faults import Faults
from oldest.reading.grids import Grid
from oldest.reading.ledger import short_name
from oldest.reading.table import Table
from oldest.reading.totals import cells_of, figures
from oldest.settings.base import FIRST_AGE, SEXES
from oldest.settings.data_file import DataFile

_HMD_CAVEAT = note(
    "modelled_by_hmd",
    "HMD's Deaths_lexis and Deaths_1x1 do not mark which ages and triangles HMD itself modelled, so some that are "
    "shown here as observed may not be. The Input Database file does mark them.",
)
# An empty cell is taken as zero if it follows an age with no more deaths than this.
_LAST_FEW = 3


def recognises_long(roles: set[str]) -> bool:
    return roles >= {"year", "age"} and bool(roles & {"deaths", *SEXES})


def recognises_wide(roles: set[str]) -> bool:
    return "age" in roles and sum(map(labels.is_year, roles)) >= 2


def read_long(table: Table) -> Records:
    """The records of a table with one row of headings, whether long or wide."""
    headings = list(table.headings.values())
    cells = table.cells.set_axis(range(len(headings)), axis="columns")
    file = table.file.model_copy(update={"sex": table.sex, "labels": {}})
    grid = Grid(table.where, table.separator, table.title, headings, cells, ledger=table.ledger, file=file)
    return read_grids(file, [grid])[0]


read_wide = read_long


def read_grids(file: DataFile, grids: Sequence[Grid]) -> list[Records]:
    """The records of each grid that holds deaths."""
    verdicts: dict[str, tuple[int, bool]] = {}

    def check(table: Table, grid: Grid) -> None:
        _check_years(table, grid)
        verdicts[table.where] = judge_table(table, grid)

    parts, by_place = [], {grid.where: grid for grid in grids}
    for table in read_cubes(file, grids, "deaths", check):
        parts.append(part := read_cube(table, by_place[table.where]))
        part.simulated, (part.support, part.named) = table.simulated, verdicts[table.where]
    return parts


def _check_years(table: Table, grid: Grid) -> None:
    """Check the table's words for years to June, or years of birth. The figures alone cannot reveal those."""
    said = labels.plain(" ".join([grid.title, table.headings["year"], *(t for t in grid.headings if t[-2:].isdigit())]))
    if match := re.search(words.OTHER_YEARS, said):
        cause = f"is not for calendar years: its title or headings say '{match[0]}'"
        raise NoCubeError(cause, where=table.where, remedy="Fetch the table by calendar year.")
    headed = "year" in map(labels.likely_role_of, grid.headings) or table.headings.keys() & {"cohort", "lexis"}
    if not headed and (match := re.search(words.YEARS_OF_BIRTH, f"{said} {labels.plain(' '.join(grid.headings[:1]))}")):
        text = f"{short_name(table.where)} mentions '{match[0]}', but its years were read as years of death."
        table.ledger.warnings.append(
            serious("years_of_birth", f"{text} If they are years of birth, put them in a column `cohort`.")
        )


def read_cube(table: Table, grid: Grid) -> Records:
    """The records of a grid's unfolded table."""
    require_one_population(table)
    whole = table
    table, totals = table.without_totals("year", "age", "sex", "cohort", "age_at_year_end")
    if not len(table):
        pooled = whole.holds("sex", labels.is_total_code).all()
        raise OldestError(
            f"has no row for one sex: each is '{whole.distinct('sex')[0]}'" if pooled else "has no rows but totals",
            where=table.where,
            remedy="Fetch the table again by sex, year and single age.",
        )
    table = _with_gaps_known_as_none(table, totals)
    faults = Faults(table)
    year = faults.parse("year", labels.parse_year_or_its_day, math.nan, remedy="Give the deaths of each calendar year.")
    age, width, shape, basis = _ages(faults, year)
    rows = record_rows(
        table, sex=read_sexes(faults), year=year, age=age, width=width, shape=shape, deaths=read_counts(faults)
    )
    if (shape == "RR").all() and _says_age_at_year_end(table):
        basis = END_OF_YEAR
    if "area" in table and "area" not in columns_added(table):
        rows["area"] = table.parse("area", area_code)
    records = settle(Records(_layout(table, grid, rows), rows, ledgers=[table.ledger], age_basis=basis), faults)
    _one_row_each(records, table)
    check_totals(records, totals)
    if records.layout.startswith("HMD"):
        records.warnings.append(_HMD_CAVEAT)
    return records


def _says_age_at_year_end(table: Table) -> bool:
    """Whether the table's description, name or a heading says that ages are those at the end of the year.

    A footnote may be about other figures, so it only causes a warning.
    """
    headings = [table.headings.get("age", ""), table.headings["deaths"]]
    said = labels.mended(" ".join([table.description, short_name(table.where), *headings]))
    hinted = labels.mended(f"{said} {table.remarks}")
    if re.search(words.AGE_AT_YEAR_END, hinted) and not re.search(words.AGE_AT_YEAR_END, said):
        text = (
            f"A note in {short_name(table.where)} mentions age at the end of the year, but the ages were read as ages "
            "last birthday. Say which they are with `age_basis` beside its `path`."
        )
        settled = getattr(table.file, "age_basis", None) or re.search(words.AGE_LAST_BIRTHDAY, said)
        table.ledger.warnings += [] if settled else [serious("age_basis", text)]
    if found := not re.search(words.AGE_LAST_BIRTHDAY, said) and re.search(words.AGE_AT_YEAR_END, said):
        table.ledger.say(
            f"The file says '{found[0]}', so its ages were read as those at the end of the year, unless `age_basis` "
            "says otherwise."
        )
    return bool(found)


def _layout(table: Table, grid: Grid, rows: pd.DataFrame) -> str:
    roles = set(map(labels.role_of, grid.headings))
    if roles >= {*SEXES, "total"} and (rows["age"][rows["width"] == math.inf] == 110).any():
        return f"HMD Deaths_{'lexis' if 'cohort' in table else '1x1'}"
    return (
        "long table"
        if table.cells.index.size <= 3 * table.cells.index.nunique() and not recognises_wide(roles)
        else "wide table"
    )


def _ages(faults: Faults, year: Floats) -> tuple[Floats, Floats, Any, str]:
    """Each row's first age, width and shape; and the basis of the ages, as far as the headings tell."""
    table, shape = faults.table, np.full(len(year), "RR", dtype=object)

    def groups(column: str) -> Any:
        return (
            faults.parse(column, labels.parse_age, (math.nan, math.nan), remedy=age_remedy(table, column))
            .reshape(-1, 2)
            .T
        )

    second = next((name for name in ("cohort", "age_at_year_end") if name in table), None)
    if second == "cohort":
        at_end, end_width = year - faults.parse("cohort", _cohort, math.nan), np.ones(len(year))
    elif second:
        at_end, end_width = groups(second)
    if "age" not in table:
        assert second
        faults.mark((at_end < 0) | (at_end > limits.OLDEST_AGE), second, f"gives an age outside 0-{limits.OLDEST_AGE}")
        return np.where(at_end <= limits.OLDEST_AGE, at_end, np.nan), end_width, shape, END_OF_YEAR
    age, width = groups("age")
    if second:
        known, lag = ~np.isnan(at_end) & ~np.isnan(age), at_end - age
        if second == "cohort":
            faults.mark(known & (width != 1), second, "is given for a group of ages", "Leave it empty for a group.")
        neither = (
            "is neither year - age nor year - age - 1"
            if second == "cohort"
            else "is neither the age nor the age plus one"
        )
        faults.mark(known & (lag != 0) & (lag != 1), second, neither)
        shape[known] = np.where(lag[known] == 0, "TL", "TU")
    elif "lexis" in table:
        shape = faults.parse("lexis", _shape, "", object)
    return age, width, shape, "last_birthday"


def _with_gaps_known_as_none(table: Table, totals: Table) -> Table:
    """The table with 0 in cells that have no figure, where the year's total or the ages before show no deaths."""
    gap = table.holds("deaths", lambda text: text.casefold() in words.MISSING)
    if not gap.any() or "age" not in table:
        return table
    deaths, first = figures(table, "deaths"), age_groups(table)[0]
    rows = pd.DataFrame({"sex": table.texts("sex"), "year": table.texts("year"), "age": first, "deaths": deaths})
    years = rows.groupby(["sex", "year"])
    stated = totals.select(totals.holds("age", labels.is_total_code))
    sums = pd.Series(figures(stated, "deaths"), [stated.texts("sex"), stated.texts("year")]).groupby(level=[0, 1]).max()
    complete = (
        np.abs(
            sums.reindex(pd.MultiIndex.from_frame(rows[["sex", "year"]])).to_numpy() - years["deaths"].transform("sum")
        )
        < 0.5
    )
    # Offices withhold small counts with a mark, so only cells that are truly empty are taken as zero here.
    older = rows.sort_values("age").groupby(["sex", "year"])["deaths"].ffill().sort_index()
    petered = (older <= _LAST_FEW) & (first >= FIRST_AGE) & table.holds("deaths", lambda text: not text)
    if (none := gap & np.asarray(complete | petered)).any():
        table.ledger.say(
            f"{none.sum():,} cells with no figure were taken as no deaths, as the totals or the ages before them show."
        )
    return table.with_column("deaths", np.where(none, "0", table.texts("deaths")))


def _one_row_each(records: Records, table: Table) -> None:
    """Mark a year as unusable if its rows repeat a cell, unless they are parts that the study asks to add up."""
    rows = records.rows
    keys = ["sex", "year", "age", "width", "shape"]
    kept = replace(table, cells=table.cells.iloc[rows.index])
    added = columns_added(table)
    # An unknown age or sex may be written in several ways.
    vague = np.where(rows["age"].isna() | kept.holds("sex", not_given), np.arange(len(rows)), -1)
    cell = rows[keys].assign(part=cells_of(kept, added), vague=vague)
    spoilt = {}
    for sex, year in cell[cell.duplicated()][["sex", "year"]].drop_duplicates().itertuples(index=False):
        own = np.asarray((rows["sex"] == sex) & (rows["year"] == year))
        try:
            kept.select(own).refuse_repeats([cell[key].to_numpy()[own] for key in cell], "year, age and sex")
        except OldestError as error:
            spoilt[sex, int(year)] = error
    if spoilt and not can_spare(rows["year"], [year for _, year in spoilt]):
        raise min(spoilt.values(), key=lambda error: (len(error.where), error.where))
    records.spoil(spoilt)
    if not added:
        return
    rows = records.rows
    cells = rows.groupby(keys, dropna=False, as_index=False)
    table.ledger.tie(rows["line"].to_numpy(), cells["line"].transform("first").to_numpy())
    table.ledger.say(f"Added up the parts of {', '.join(repr(table.headings[name]) for name in added)}.")
    records.rows = cells.agg({"line": "first", "deaths": "sum"})


def _cohort(text: str) -> float:
    if text.casefold() in ("", ".", "na") or labels.is_unknown(text):
        return math.nan
    return labels.parse_birth_year(text)


def _shape(text: str) -> str:
    shape = {"L": "TL", "U": "TU", "": "RR", ".": "RR"}.get(text.upper(), text.upper())
    if side := words.LOWER.intersection(labels.words_in(text)) or words.UPPER.intersection(labels.words_in(text)):
        return "TL" if side <= words.LOWER else "TU"
    if shape not in SHAPES:
        raise ValueError(f"is not lower, upper or one of {', '.join(SHAPES)}")
    return shape
