"""Blocks that stand one above another. Each starts in a gap between rows of data."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from oldest.errors import OldestError
from oldest.numerics.arrays import runs
from oldest.reading import labels, words
from oldest.reading.blocks.rows import block_of, first_cells, is_lone, rows_of
from oldest.reading.frames import find_frame, is_axis, is_data, is_run_of_ages, is_run_of_terms
from oldest.reading.grids import Grid, IsHeading, Rows, heading_line
from oldest.reading.notes import starts_a_note
from oldest.reading.numbers import is_value

_MOST_GAPS = 2000  # a table with more rows than this that lack a number is taken whole
_FEWEST_ROWS = 3


class _Gap(NamedTuple):
    rows: Rows  # without the notes
    notes: Rows
    before: int | None  # the lines of data on either side
    after: int | None


def _text(rows: Rows) -> str:
    return "\n".join(" ".join(filter(None, row)) for row in rows.values())


def one_above_another(grid: Grid, is_heading: IsHeading, *, cube: bool) -> list[Grid]:
    """A block starts at new headings, or at a label. The words in any other row without data become `remarks`."""
    # The first headings that were known may be those of a later block.
    if sum(is_data(row) and not row[0].endswith(":") for row in grid.above) >= _FEWEST_ROWS and find_frame(grid.above):
        rows = rows_of(grid)
        earlier = heading_line({line: row for line, row in rows.items() if line < grid.line}, lambda _: False)
        if len(blocks := _from_the_top(block_of(grid, rows, earlier or 0), is_heading, cube=cube)) > 1:
            return blocks
    return _from_the_top(grid, is_heading, cube=cube)


def _from_the_top(grid: Grid, is_heading: IsHeading, *, cube: bool) -> list[Grid]:
    counts = [sum(text[:1].isdigit() for text in cells) for cells in first_cells(grid)]
    key = next((place for place, count in enumerate(counts) if 2 * count > max(counts)), None)
    if key is None or not (gaps := list(_gaps(grid, key))):
        return [grid]
    title = {line: row for line, row in enumerate(grid.above, grid.line - len(grid.above)) if any(row)}
    if gaps[0].before is None and not cube:  # the first block's label may stand below the headings
        label = {line: row for line, row in gaps[0].rows.items() if is_lone(row)}
        title, grid = title | label, replace(grid, title=f"{grid.title}\n{_text(label)}".strip("\n"))
    starts: list[tuple[int, Rows]] = []  # each later block's line of headings, and its rows above the data
    line, headings = grid.line, grid.headings
    for rows, _, before, after in gaps:
        if not (rows and before and after):
            continue
        data = grid.cells.loc[after].tolist()
        new = _new_headings(rows, data, is_heading, apart=len(rows) < after - before - 1)
        if new and not _are_alike(rows[new], headings, cube=cube):
            line, headings = new, rows[new]
            starts.append((line, rows))
        elif not cube and _starts_afresh(rows, new, title, again=data[key] in set(grid.cells[key].loc[:before])):
            line = new or line
            starts.append((line, rows))
    others = [gap.rows for gap in gaps if not any(gap.rows is rows for _, rows in starts)]
    grid = replace(grid, remarks="\n".join([grid.remarks, *map(_text, [*others, *(gap.notes for gap in gaps)])]))
    if starts and gaps[-1].after is None:
        _refuse_captions(grid, starts[0][1], gaps[-1].rows)
    return list(_cut(grid, title, starts)) if starts else [grid]


def _refuse_captions(grid: Grid, between: Rows, below: Rows) -> None:
    """Stop if the labels are below their blocks, since each block would take the label of the one above it."""
    if all(labels.sex_named_in(_text(rows)) for rows in (between, below)) and not labels.sex_named_in(grid.title):
        cause = "has labels both below its last block and between the others, and none above the first"
        raise OldestError(cause, where=grid.where, remedy="Put each block's label above it.")


def _cut(grid: Grid, title: Rows, starts: Sequence[tuple[int, Rows]]) -> Iterator[Grid]:
    """The blocks, each with its title.

    A later block shares the sheet's title, but its own label replaces the same number of lines at the end.
    """
    rows = rows_of(grid)
    edges = [*(min(own) for _, own in starts), max(rows) + 1]
    first = block_of(grid, {at: row for at, row in rows.items() if at < edges[0]}, grid.line)
    yield replace(first, title=grid.title)
    for (line, own), (top, end) in zip(starts, pairwise(edges), strict=True):
        labelled = sum(at != line and (at < line or is_lone(row)) for at, row in own.items())
        shared = dict(list(title.items())[: max(len(title) - labelled, 0)])
        kept = shared | {at: row for at, row in rows.items() if at == line or top <= at < end}
        block = block_of(grid, dict(sorted(kept.items())), line, _text(title))
        below = {at: row for at, row in own.items() if at > line and is_lone(row)}
        yield replace(block, title=f"{block.title}\n{_text(below)}")


def _gaps(grid: Grid, key: int) -> Iterator[_Gap]:
    """Each run of rows without data. For speed, only rows with no number in the column `key` are looked at."""
    texts, lines = grid.cells[key].cat, grid.cells.index.to_numpy()
    starts = texts.categories.to_numpy().astype("U4")
    numbered = np.char.isdigit(starts.astype("U1"))[texts.codes]
    # Among ages or terms, a year is a label.
    years = (np.char.isdigit(starts) & (np.char.str_len(starts) == 4))[texts.codes]
    # A row that repeats the headings' first label may be a row of headings, even if it has numbers.
    corners = [(place, text) for place, text in enumerate(grid.headings[:key]) if text][:1]
    again = np.any([np.zeros(len(lines), bool), *(grid.cells[place] == text for place, text in corners)], axis=0)
    places = np.flatnonzero(~numbered | again | (years & (years.mean() < 0.25)))
    rows = dict(zip(places, grid.cells.iloc[places[:_MOST_GAPS]].to_numpy(object).tolist(), strict=False))
    bare = np.array([place for place, row in rows.items() if not _has_data(row, grid.headings)], dtype=int)
    for run in runs(bare) if 0 < len(bare) < _MOST_GAPS else []:
        before, after = (int(lines[each]) if 0 <= each < len(lines) else None for each in (run[0] - 1, run[-1] + 1))
        filled = {int(lines[place]): rows[place] for place in run if any(rows[place])}
        notes = {line: row for line, row in filled.items() if starts_a_note(next(filter(None, row)))}
        yield _Gap({line: row for line, row in filled.items() if line not in notes}, notes, before, after)


def _has_data(row: list[str], headings: Sequence[str]) -> bool:
    """Whether the row has a number that is not a heading, and does not stand alone as a label."""
    numbers = {text for text in row if re.match(r"[-+]?[.,]?\d[^a-z]*$", text) and not labels.spans_years(text)}
    if numbers <= set(headings) or is_lone(row) or all(map(labels.is_year, numbers)):
        return False
    return not any(runs(headings) and runs(row) for runs in (is_axis, is_run_of_ages, is_run_of_terms))


def _new_headings(gap: Rows, data: Sequence[str], is_heading: IsHeading, *, apart: bool) -> int | None:
    """The line of any new headings in a gap.

    They are known by their words. After a title or an empty row, a row with text over each figure also counts.
    """
    full = [line for line, row in gap.items() if not is_lone(row)]
    if known := [line for line in full if is_heading(gap[line]) or is_axis(gap[line])]:
        return known[0]
    if not (full and (apart or len(gap) > 1) and full[-1] == max(gap)):
        return None
    # The corner may be empty. A mark in place of a figure, such as NA, is no heading.
    over = [text for text, cell in zip(gap[full[-1]], data, strict=True) if is_value(cell)][1:]
    return full[-1] if over and all(text[:1].isdigit() or (text and not is_value(text)) for text in over) else None


def _are_alike(row: Sequence[str], headings: Sequence[str], *, cube: bool) -> bool:
    """Whether a row repeats the headings. In a cube, the corner of a row of years or ages may hold its own label."""
    across = cube and is_axis(headings)
    own, first = (
        {place: text for place, text in enumerate(each) if text and (text[0].isdigit() or not across)}
        for each in (row, headings)
    )
    return own == first


def _starts_afresh(gap: Rows, heading: int | None, title: Rows, *, again: bool) -> bool:
    """Whether a label is that of a new block, and not a remark or the top of a new page."""
    label = _text({line: row for line, row in gap.items() if line != heading})
    if set(label.split("\n")) <= set(_text(title).split("\n")):
        return False
    lone = all(map(is_lone, gap.values()))
    if labels.sex_named_in(label) or labels.kinds_named_in(label):
        return bool(heading) or lone
    return not re.search(words.CONTINUED, labels.plain(label)) and (bool(heading) or (lone and again))
