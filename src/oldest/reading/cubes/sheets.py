"""Which of a workbook's sheets hold the counts wanted, and whether a table is what it is taken for."""

import math
import re
from collections.abc import Sequence

from oldest.errors import OldestError
from oldest.notices import serious
from oldest.reading import labels
from oldest.reading.account import short_name
from oldest.reading.cubes.choices import age_groups
from oldest.reading.cubes.down import DIMENSIONS
from oldest.reading.cubes.unfold import NoCubeError, unfold
from oldest.reading.grids import Grid
from oldest.reading.table import Table
from oldest.settings.base import FIRST_AGE
from oldest.settings.data_file import DataFile

_CALLED = {"deaths": "deaths", "population": "a population", "rates": "rates or thousands"}
_HMD_FILES = {"deaths": "{CODE}death.txt, Deaths_lexis.txt or Deaths_1x1.txt", "population": "Population.txt"}
_OTHER_YEARS = re.compile(r"\b(annual-|years? end(ed|ing) (3[01] )?)(mar|jun|sep)\w*|\bjuly (1 )?to june\b")


def read_cubes(file: DataFile, grids: Sequence[Grid], measure: str) -> list[Table]:
    """Each grid that holds `measure` by year, age and sex, unfolded. The ledger names the sheets that do not."""
    if len(grids) == 1 or file.sheet:
        return [_checked(unfold(file, grid, measure), grid, measure) for grid in grids]
    tables: dict[str, Table] = {}
    errors: dict[str, OldestError] = {}
    for grid in grids:
        try:
            tables[grid.sheet] = _checked(unfold(file, grid, measure), grid, measure)
        except OldestError as error:
            errors[grid.sheet] = error
    if not tables:
        raise next((errors[grid.sheet] for grid in grids if _mentions_old_ages(grid)), next(iter(errors.values())))
    chosen = {name: table for name, table in tables.items() if _has_old_ages(table)} or tables
    titles = {grid.sheet: f"{grid.sheet} {grid.title}" for grid in grids}
    chosen = {
        name: table
        for name, table in chosen.items()
        if measure in labels.counted_in(titles[name]) or table.headings[measure] != measure
    } or chosen
    # A series stands above a breakdown of one of its years. A fault in any other sheet of old ages stops the reading.
    series = {year for table in chosen.values() if len(years := table.distinct("year")) > 1 for year in years}
    for grid in grids:
        named = {
            str(year)
            for year in labels.years_named_in(grid.sheet) or labels.years_named_in(grid.title.partition(". ")[0])
        }
        own = set(chosen[grid.sheet].distinct("year")) if grid.sheet in chosen else named
        if len(own) == 1 and own <= series:
            chosen.pop(grid.sheet, None)
            errors[grid.sheet] = OldestError("is for one year, which another sheet has among others")
        elif grid.sheet in errors and not isinstance(errors[grid.sheet], NoCubeError) and _mentions_old_ages(grid):
            raise errors[grid.sheet]
    account = next(iter(chosen.values())).account
    for grid in grids:
        account.read_as += [
            each for each in grid.account.read_as if each.startswith("Sheets") and grid.account is not account
        ]
        if grid.sheet not in chosen:
            why = (
                errors[grid.sheet].cause.partition(". ")[0]
                if grid.sheet in errors
                else f"is not named for {measure} at the oldest ages"
            )
            account.say(f"The sheet '{grid.sheet}' ({grid.account.lines:,} rows) was not read: it {why}.")
    return list(chosen.values())


def _mentions_old_ages(grid: Grid) -> bool:
    texts = [
        *grid.headings,
        *(text for column in list(grid.cells)[:6] for text in grid.cells[column].cat.categories[:300]),
    ]
    ages = {labels.parse_age(text) for text in texts if re.search(r"9\d", text) and labels.is_age(text)}
    return ages >= {(age, 1) for age in range(FIRST_AGE, FIRST_AGE + 4)}


def _has_old_ages(table: Table) -> bool:
    if "age" not in table:
        return True
    first, width = age_groups(table)
    return bool(((first >= FIRST_AGE) & (width < math.inf)).any())


def _checked(table: Table, grid: Grid, measure: str) -> Table:
    """Stop at a table that says it counts something else. What is said nearest to the figures decides."""
    if match := _OTHER_YEARS.search(labels.plain(grid.title)) if measure == "deaths" else None:
        raise NoCubeError(
            f"is not for calendar years: its title says '{match[0]}'",
            where=table.where,
            remedy="Fetch the table by calendar year.",
        )
    heading = table.headings[measure]
    named = any(labels.role_of(name) == measure for name in table.file.columns)
    if named or (heading in grid.headings and labels.role_of(heading) == measure):
        return table
    others = [
        texts[0]
        for name in table.headings
        if name not in (*DIMENSIONS, measure) and len(texts := table.distinct(name)) == 1
    ]
    said = _said([heading if heading in grid.headings else "", *others], measure) or _said([grid.sheet], measure)
    statistic = labels.hmd_statistic(table.title, table.where)
    said = said or statistic or _said([grid.title], measure)
    if said and said != _CALLED[measure]:
        raise NoCubeError(
            f"holds {said}, not {_CALLED[measure]}",
            where=table.where,
            remedy=f"Use HMD's {_HMD_FILES[measure]}."
            if statistic
            else f"Give the table of {measure}. If this is it, make its title, sheet or heading say so."
            + " Figures in thousands must first be multiplied by 1,000." * (said == _CALLED["rates"]),
        )
    name = short_name(table.file.path)
    if not said and (by_name := _said([name], measure)) not in (None, _CALLED[measure]):
        table.account.warnings.append(
            serious("other_statistic", f"By its name, {name} holds {by_name}. It was read as {_CALLED[measure]}.")
        )
    return table


def _said(texts: Sequence[str], measure: str) -> str | None:
    kinds = [labels.counted_in(text) for text in texts]
    if any(
        "rates" in each and "numbers" not in each and _about_rates(text)
        for text, each in zip(texts, kinds, strict=True)
    ):
        return _CALLED["rates"]
    found = set().union(*kinds)
    return next((_CALLED[kind] for kind in (measure, "deaths", "population") if kind in found), None)


def _about_rates(text: str) -> bool:
    """Not "Deaths per year", nor a title over both deaths and rates."""
    found = [word for word in labels.words_in(text) if word != "per"]
    return bool(re.search(r"\bper 1[\d ,.]*00\b", text)) or (
        "deaths" not in found and "rates" in labels.counted_in(" ".join(found) + "%" * ("%" in text))
    )
