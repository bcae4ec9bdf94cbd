"""Each column of figures by age or by term, with every word that stands over it or beside it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from oldest.numerics.arrays import Flags, Floats
from oldest.reading import hints, labels, notes, words
from oldest.reading.cells import SPACES
from oldest.reading.cubes.blocks import filled_down
from oldest.reading.dates import is_full_date
from oldest.reading.frames import is_run_of_ages, is_run_of_terms
from oldest.reading.grids import Grid
from oldest.reading.headings import REST, facets_of, has_figures, headings_over, stacked
from oldest.reading.ledger import HEADINGS, NOTE
from oldest.reading.numbers import is_number, is_value, without_per_cent
from oldest.reading.read import bare_table, two_columns, with_unheaded
from oldest.reading.table import Table, sex_parser

_FIRST_LABELS = 6  # this many labels are enough to recognise a column of sexes or of years
_STUB = 4  # the columns among which an axis with no heading is looked for
_AGES = ("age", "rowcolumn", "exactage", "exactageyears", "ageexact", "agenearestbirthday", "agenextbirthday")
_LABELS = ("sex", "year", "tableyear")


@dataclass(frozen=True)
class Axis:
    """What the figures are indexed by: age or term."""

    name: str
    headings: frozenset[str]  # as `labels.role_of` leaves them
    parse: Callable[[str], float]
    runs_across: Callable[[Sequence[str]], bool]

    def is_label(self, text: str) -> bool:
        return bool(text) and labels.parses(self.parse, text) and not labels.is_unknown(text)


AGE = Axis("age", frozenset(_AGES), lambda text: labels.parse_age(text)[0], is_run_of_ages)
TERM = Axis("term", words.TERMS | {"year"}, lambda text: labels.parse_term(text)[0], is_run_of_terms)


@dataclass(frozen=True)
class Series:
    table: Table  # its block, with the axis under that name
    axis: Axis
    column: str
    headings: tuple[str, ...]  # the nearest first
    named: str = ""  # what the study calls it
    across: bool = False  # whether the axis ran across

    @property
    def heading(self) -> str:
        return self.table.headings[self.column]

    @property
    def place(self) -> int:
        return int(self.column.removeprefix("#"))

    def positions(self) -> Floats:
        """Each row's age or term. It is NaN where that cannot be read."""
        return self.table.attempt(self.axis.name, self.axis.parse, float, math.nan)[0]


def series_in(grid: Grid, axis: Axis) -> list[Series]:
    """Each column of figures in a block. There are none if the block has no ages or terms."""
    long = _with_axis_down(grid, axis)
    grid, across = long or grid, long is not None
    table = bare_table(grid, [])
    names = list(table.headings)
    headings = [*grid.headings, *[""] * len(names)][: len(names)]
    if not len(table) or (named := hints.named_places(grid.file, headings)) is None:
        return []
    roles = hints.roles_of(grid.file, headings, likely=["age", "sex", "year"])
    if (key := _axis_column(table, grid, axis, roles, named)) is None:
        return []
    table, below = _without_headings_below(table, names[key], axis)
    found = {key: axis.name} | _label_columns(table, roles, named, key)
    places = [
        place
        for place, name in enumerate(names)
        if place not in found and (has_figures(table.cells[name]) or place in named or labels.is_year(headings[place]))
    ]
    if not (valued := _any_of(table, [names[place] for place in places], is_value)).any():
        return []
    stub = names[: max(key + 1, min(places))]
    table, labelling = filled_down(table, stub, valued)
    table = table.without(labelling | notes.find_notes(table, {names[key]: _looks_like(axis)}, valued), NOTE)
    # If spaces separate the cells, a title's words belong to no column. Nor do those after a key such as "Name:".
    above = [row for row in grid.above if grid.separator != SPACES and not "".join(row[:1]).endswith(":")]
    rows = [*above, headings, *below]
    over = headings_over([row for row in rows if any(row)] or [[]], places)
    if headed := [place for place in range(len(names)) if any(any(row[place:][:1]) for row in rows[-len(below) - 3 :])]:
        # A number that its own comma has split shifts only some rows.
        stray = [name for name in names[max([*headed, *named]) + 1 :] if not table.holds(name, bool).all()]
        table = with_unheaded(table, stray if grid.separator in (",", SPACES) else [], is_number)
    table = table.renamed({names[place]: role for place, role in found.items()})
    table = hints.with_labels_mapped(hints.chosen_rows(table))
    table = table.without_totals(axis.name, "sex")[0]
    stacks = {names[place]: tuple(row[place] for row in over if place in row) for place in places}
    if not table.personal:
        table = replace(
            table, headings=table.headings | {name: " ".join(own[::-1]) for name, own in stacks.items() if own}
        )
    return [
        Series(table, axis, names[place], stacks[names[place]], named.get(place, ""), across)
        for place in places
        if len(table)
    ]


def _looks_like(axis: Axis) -> notes.Test:
    return lambda text: axis.is_label(text) or notes.LOOKS_RIGHT["age"](text)


def _any_of(table: Table, columns: Sequence[str], test: Callable[[str], bool]) -> Flags:
    return np.asarray(np.any([np.zeros(len(table), bool), *(table.holds(name, test) for name in columns)], axis=0))


def _with_axis_down(grid: Grid, axis: Axis) -> Grid | None:
    """For ages or terms that run across, a grid with a row for each figure."""
    places = [place for place, text in enumerate(grid.headings) if axis.is_label(text) and place in grid.cells]
    if len(places) < 2 or not axis.runs_across(grid.headings):
        return None
    stub = {place: grid.headings[place] for place in range(places[0]) if any(grid.cells[place].cat.categories)}
    for place, text in stub.items():
        if labels.role_of(text) in axis.headings or not text:
            texts = grid.cells[place].cat.categories
            if 2 * sum(map(axis.is_label, texts)) > len(texts) and labels.role_of(text) in axis.headings:
                return None  # they run down, and the headings are durations or the like
            dated = 2 * sum(map(is_full_date, texts)) >= len(texts)
            stub[place] = "date" if dated else f"column {place + 1}"
    corner = " ".join(grid.headings[: places[0]])
    over = headings_over([*grid.above, grid.headings], places)[1:]
    sexes = {
        place: next(filter(None, (facets_of(row.get(place, "")).get("sex") for row in over)), "") for place in places
    }
    across = {
        place: {axis.name: grid.headings[place], REST: "value"} | ({"sex": sexes[place]} if all(sexes.values()) else {})
        for place in places
    }
    # The same terms may stand twice at the top, in months and in years.
    again = np.any([np.zeros(len(grid.cells), bool), *(_names_axis(grid, place, axis) for place in stub)], axis=0)
    again[3:] = False
    grid.ledger.set_aside(grid.cells.index[again], HEADINGS)
    grid.ledger.say(f"Read each {axis.name} from the headings.")
    long = stacked(replace(grid, cells=grid.cells[~again]), stub, across)
    return replace(long, title=f"{grid.title}\n{corner}")


def _names_axis(grid: Grid, place: int, axis: Axis) -> Flags:
    return np.asarray(grid.cells[place].astype(object).map(labels.role_of).isin(axis.headings))


def _axis_column(table: Table, grid: Grid, axis: Axis, roles: Sequence[str], named: dict[int, str]) -> int | None:
    """The column of ages or terms: the one that the study names, or one headed so, or the first whose labels rise."""
    names = list(table.headings)
    headed = [place for place, role in enumerate(roles) if role in axis.headings and any(table.distinct(names[place]))]
    headed = [place for place in headed if place in named] or [
        place for place in headed if has_figures(table.cells[names[place]], axis.is_label) or len(headed) == 1
    ]
    if (
        len(headed) > 1
        and axis is AGE
        and table.texts(names[headed[0]]).tolist() != table.texts(names[headed[1]]).tolist()
    ):
        raise two_columns(grid, axis.name, *headed[:2])
    if headed or "age" in roles:  # a table by age is no curve
        return next(iter(headed), None)
    rising = [
        place
        for place, name in [(place, name) for place, name in enumerate(names) if any(table.distinct(name))][:_STUB]
        if place not in named and has_figures(table.cells[name], axis.is_label) and _rises(table, name, axis)
    ]
    # R and pandas number the rows in a first column with no heading.
    if (
        axis is AGE
        and rising[1:]
        and rising[0] == 0
        and not any(grid.headings[:1])
        and table.texts("#1")[0] in ("0", "1")
    ):
        del rising[0]
    return next(iter(rising), None)


def _rises(table: Table, column: str, axis: Axis) -> bool:
    values = table.attempt(column, axis.parse, float, math.nan)[0]
    steps = np.diff(values[np.isfinite(values)])
    return bool(len(steps) and np.mean(steps > 0) > 0.7)


def _without_headings_below(table: Table, key: str, axis: Axis) -> tuple[Table, list[list[str]]]:
    """The table without the rows before its first age or term, and those of them that are further headings.

    Such rows may give units, or a publisher's parameters.
    """
    first = int(table.holds(key, axis.is_label).argmax())
    rows = table.cells.iloc[:first].to_numpy(object).tolist()
    place = list(table.headings).index(key)
    worded = [not any(is_number(without_per_cent(text)) and not labels.is_year(text) for text in row) for row in rows]
    aside = np.zeros(len(table), dtype=bool)
    # A single row of figures there is more likely a mistyped term than a parameter.
    parameters = axis is TERM and worded.count(False) > 1
    aside[:first] = [own or (parameters and row[place][:1].isalpha()) for own, row in zip(worded, rows, strict=True)]
    below = [row for own, row in zip(worded, rows, strict=True) if own and any(row[place + 1 :])]
    return table.without(aside, HEADINGS), below


def _label_columns(table: Table, roles: Sequence[str], named: dict[int, str], key: int) -> dict[int, str]:
    """The columns of the sex and the year, found by their headings or else by their values."""
    found = {place: role for place, role in enumerate(roles) if role in _LABELS and place != key}
    found = {place: role for place, role in found.items() if place == roles.index(role) or roles[key] == role}
    for place, name in enumerate(table.headings):
        if place in (*found, *named, key) or roles[place:][:1] == ["cohort"]:
            continue
        texts = [text for text in table.distinct(name)[:_FIRST_LABELS] if text and not labels.is_total_code(text)]
        sexes = [text for text in texts if labels.parses(sex_parser(table.file), text)]
        if "sex" not in found.values() and (len(sexes) > 1 or any(len(text) > 2 for text in sexes)):
            found[place] = "sex"
        elif "year" not in found.values() and place < key and texts and all(map(labels.is_year, texts)):
            found[place] = "year"
    return found
