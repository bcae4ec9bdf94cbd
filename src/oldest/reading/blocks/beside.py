"""Blocks that stand side by side."""

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from oldest.reading import labels, words
from oldest.reading.blocks.rows import block_of, first_cells, is_lone, rows_of
from oldest.reading.grids import Grid, IsHeading, Rows, heading_line
from oldest.reading.numbers import is_value

_SHORTEST_RUN = 5
_KEYS = {"year", "age", "sex", "cohort", *words.IDS, *words.TERMS}
# Headings that may stand over a run of ages. Counts, ids and other ages, such as a spouse's, have different ones.
_MAY_HEAD_AGES = re.compile(r"(?!id$|no$|end|.*(spouse|partner|retire|pension))(.{0,2}|.*(age|alter|leeftijd|edad).*)")


def side_by_side(grid: Grid, is_heading: IsHeading) -> list[Grid]:
    """A block starts at a second column of ages or terms, or at headings of its own after an empty column."""
    sample = first_cells(grid)
    headings = [*grid.headings, *[""] * len(sample)][: len(sample)]
    if not (starts := _column_starts(headings, sample, is_heading)):
        return [grid]
    spans = [range(*each) for each in pairwise([0, *starts, len(sample)])]
    ages = [next((place for place in span if labels.role_of(headings[place]) == "age"), None) for span in spans]
    rows, blocks = rows_of(grid), []
    for span, age in zip(spans, ages, strict=True):
        places = set(span)
        if age and ages[0] and grid.cells[age].tolist() == grid.cells[ages[0]].tolist():
            # Labels to the left of the first ages, such as the year, stand for the whole row.
            places |= {place for place in range(ages[0]) if headings[place] not in headings[span.start : span.stop]}
        own = _within(rows, places, grid.line, span)
        line = grid.line if any(own.get(grid.line, ())[span.start :]) else heading_line(own, is_heading)
        blocks.append(block_of(grid, own, grid.line if line is None else line))
    whole = is_heading(grid.headings) and not any(is_heading(block.headings) for block in blocks)
    return [grid] if whole else blocks


def _within(rows: Rows, places: set[int], heading: int, span: range) -> Rows:
    """The rows of one block.

    In a title row where it has no text, it takes the title on its left, unless both name a sex.
    """
    found = {
        line: [text * (place in places) for place, text in enumerate(row[: span.stop])] for line, row in rows.items()
    }
    found = {line: row for line, row in found.items() if any(row)}
    has_sex = any(labels.sex_named_in(" ".join(row)) for row in list(found.values())[:_SHORTEST_RUN])
    for line in (line for line in rows if line < heading and line not in found):
        text = next(filter(None, rows[line][: span.start][::-1]), "")
        if text and not (has_sex and labels.sex_named_in(text)):
            found[line] = [text] if not is_lone(rows[line]) else rows[line]
    return dict(sorted(found.items()))


def _column_starts(headings: Sequence[str], columns: Sequence[list[str]], is_heading: IsHeading) -> list[int]:
    roles = list(map(labels.role_of, headings))
    empty = [not (text or any(cells)) for text, cells in zip(headings, columns, strict=True)]
    runs = [
        bool(_MAY_HEAD_AGES.fullmatch(role)) and role != "q" and _is_run(cells)
        for role, cells in zip(roles, columns, strict=True)
    ]
    figures = [
        not run and role not in _KEYS and 2 * sum(map(is_value, cells[:20])) > sum(map(bool, cells[:20]))
        for role, run, cells in zip(roles, runs, columns, strict=True)
    ]
    if roles.count("age") == 1 and not any(run and role != "age" for run, role in zip(runs, roles, strict=True)):
        # Repeated headings around a single column of ages belong to one block.
        roles = [role if role in _KEYS else f"{role} {place}" for place, role in enumerate(roles)]
    starts = [empty.index(False)] if not all(empty) else [0]
    for place in range(starts[0] + 1, len(roles)):
        earlier = range(starts[-1], place)
        again = roles[place : place + 2] == roles[starts[0] : starts[0] + 2] and all(roles[place : place + 2])
        if again and (empty[place - 1] or not figures[place]) and not labels.is_year(roles[place]):
            starts.append(place)
            continue
        if empty[place] or not any(figures[each] for each in earlier) or not any(figures[place:]):
            continue
        repeats = roles[place] and roles[place] == roles[starts[0]] and not labels.is_year(roles[place])
        ages = (runs[place] or roles[place] == "age") and any(runs[each] or roles[each] == "age" for each in earlier)
        if (repeats or ages) and any(figures[place + 1 :]):
            last = max(each for each in earlier if figures[each])
            starts.append(next((each + 1 for each in range(place - 1, last, -1) if empty[each]), place))
        elif empty[place - 1] and is_heading(headings[place:]) and roles[place] in _KEYS:
            starts.append(place)
    return starts[1:]


def _is_run(cells: Sequence[str]) -> bool:
    """Whether the cells are consecutive ages."""
    ages = [int(text) for text in cells if text.isascii() and text.isdigit() and len(text) < 4]
    return bool(
        2 * len(ages) > sum(map(bool, cells)) and len(ages) >= _SHORTEST_RUN and np.mean(np.diff(ages) == 1) > 0.9
    )
