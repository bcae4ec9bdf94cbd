"""Which of a workbook's sheets hold the counts wanted, and whether a table is what it is taken for."""

import math
import re
from collections.abc import Callable, Sequence
from itertools import permutations

from oldest.errors import OldestError
from oldest.notices import serious
from oldest.reading import labels, words
from oldest.reading.chosen import part_options
from oldest.reading.cubes.choices import age_groups
from oldest.reading.cubes.down import DIMENSIONS
from oldest.reading.cubes.unfold import NoCubeError, unfold
from oldest.reading.grids import Grid
from oldest.reading.ledger import short_name
from oldest.reading.remedies import WrongFiguresError
from oldest.reading.table import Table
from oldest.settings.base import FIRST_AGE, SEXES
from oldest.settings.data_file import DataFile

IN_UNITS = "rates or thousands"

_CALLED = {
    "deaths": "deaths",
    "population": "a population",
    "life table": "a life table",
}

_MOST_TRIED_TOGETHER = 12  # with more sheets or blocks than this, a remedy is tried only on the first

Check = Callable[[Table, Grid], object]


class NotWantedError(NoCubeError, WrongFiguresError):
    """The table's figures count something else. In a workbook, such a sheet is passed over."""


def read_cubes(file: DataFile, grids: Sequence[Grid], measure: str, check: Check) -> list[Table]:
    """Each grid that holds `measure` by year, age and sex, unfolded. The ledger names the sheets that do not.

    `check` stops at a table whose figures are something else.
    """

    def read(grid: Grid) -> Table:
        check(table := unfold(grid, measure), grid)
        return table

    if len(grids) == 1 or (file.sheet and len({grid.sheet for grid in grids}) == len(grids)):
        return list(map(read, grids))
    tables: dict[str, Table] = {}
    errors: dict[str, OldestError] = {}
    for grid in grids:
        try:
            tables[grid.where] = read(grid)
        except OldestError as error:
            errors[grid.where] = error
    named = {grid.where for grid in grids if measure in labels.counted_in(f"{grid.sheet} {grid.title}")}
    if not tables:
        likely = [grid for grid in grids if _mentions_old_ages(grid)] or grids
        raise _of_its_part(errors, [grid for grid in likely if grid.where in named] or likely)
    chosen = {name: table for name, table in tables.items() if _has_old_ages(table)} or tables
    said = {name: table for name, table in chosen.items() if name in named or table.headings[measure] != measure}
    chosen = said or chosen
    # A series of years is preferred to a sheet for one of them. A fault in any other sheet of old ages stops the
    # reading.
    series = {year for table in chosen.values() if len(years := table.distinct("year")) > 1 for year in years}
    for grid in grids:
        years = list(
            map(str, labels.years_named_in(grid.sheet) or labels.years_named_in(grid.title.partition(". ")[0]))
        )
        own, fault = set(chosen[grid.where].distinct("year") if grid.where in chosen else years), errors.get(grid.where)
        if len(own) == 1 and own <= series:
            chosen.pop(grid.where, None)
            fault = OldestError("is for one year, which another sheet also covers")
        elif fault and not isinstance(fault, NoCubeError) and _mentions_old_ages(grid):
            raise fault
        grid.ledger.unread = (
            fault.cause.partition(". ")[0] if fault else f"is not labelled as {measure}, or lacks the oldest ages"
        )
    return list(chosen.values())


def _of_its_part(errors: dict[str, OldestError], grids: Sequence[Grid]) -> OldestError:
    """The error of the first grid. If two grids do not state their sex, the remedy tries one for each sex."""
    error = errors[grids[0].where]
    if len(grids) > _MOST_TRIED_TOGETHER:
        error.options = [{**grids[0].ledger.choice, **option} for option in error.options]
    if len(unsexed := [grid.ledger for grid in grids if {"sex": SEXES[0]} in errors[grid.where].options]) == 2:
        error.options[:0] = [part_options(list(zip(unsexed, sexes, strict=True)))[0] for sexes in permutations(SEXES)]
        key = next(iter(error.options[0]))
        error.remedy = f"If its {key}s are one for each sex, say which is which with `{key}`; or else give its `sex`."
    return error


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


def counted_by_its_words(table: Table, grid: Grid, measure: str) -> tuple[str | None, str]:
    """What the words nearest to the figures call them, and where those stand."""
    heading = table.headings[measure]
    heading = heading if heading in grid.headings else ""
    if labels.role_of(heading) == measure and labels.heading_key(heading) != "dx":
        return _CALLED[measure], "heading"
    if any(labels.role_of(name) == measure for name in table.file.columns):  # which overrides any other word
        return (_CALLED[measure] if measure in labels.counted_in(heading) else None), "heading"
    others = [
        texts[0]
        for name in table.headings
        if name not in (*DIMENSIONS, measure) and len(texts := table.distinct(name)) == 1
    ]
    places = {
        "heading": _said([heading, *others], measure),
        "sheet": _said([grid.sheet], measure),
        "title": labels.hmd_statistic(table.title, table.where) or _said([grid.title], measure),
        "name": _said([short_name(table.file.path)], measure),
    }
    return next(((said, place) for place, said in places.items() if said), (None, ""))


def require_population(table: Table, grid: Grid) -> None:
    said, place = counted_by_its_words(table, grid, "population")
    if said in (None, _CALLED["population"]):
        return
    if place != "name":
        remedy = (
            "Use HMD's Population.txt."
            if labels.hmd_statistic(table.title, table.where)
            else "Give the table of population. If this is that table, say so in its title, sheet name or heading."
            + " Figures in thousands must first be multiplied by 1,000." * (said == IN_UNITS)
        )
        raise NotWantedError(f"holds {said}, not a population", where=table.where, remedy=remedy)
    text = f"The name of {short_name(table.file.path)} suggests that it holds {said}. It was read as a population."
    table.ledger.warnings.append(serious("other_statistic", text))


def _said(texts: Sequence[str], measure: str) -> str | None:
    kinds = [labels.counted_in(text) for text in texts]
    rated = [text for text, each in zip(texts, kinds, strict=True) if "rates" in each and "numbers" not in each]
    if rated := list(filter(_about_rates, rated)):
        return IN_UNITS if re.search(words.UNITS, labels.plain(" ".join(rated))) else "rates"
    found = set().union(*kinds)
    return next((_CALLED[kind] for kind in (measure, "life table", "deaths", "population") if kind in found), None)


def _about_rates(text: str) -> bool:
    """Whether a text says that the figures are rates. "Deaths per year" and "Deaths and rates" do not."""
    found = [word for word in labels.words_in(text) if word != "per"]
    return bool(re.search(words.SCALED, labels.plain(text))) or (
        "deaths" not in found and "rates" in labels.counted_in(" ".join(found) + "%" * ("%" in text))
    )
