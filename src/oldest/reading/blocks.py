"""Cutting a sheet or a text file into its blocks: the tables that stand side by side, or one above another."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from oldest.errors import OldestError
from oldest.reading import labels, words
from oldest.reading.account import Account
from oldest.reading.frames import find_frame, is_axis, is_data, is_run_of_ages, is_run_of_terms
from oldest.reading.grids import Grid, IsHeading, Rows, grid_of, heading_line
from oldest.reading.notes import starts_a_note
from oldest.reading.numbers import is_value

_SAMPLE = 200
_MOST_GAPS = 2000  # with more rows than this that lack a number in the first column of numbers, that is no key to them
_SHORTEST_RUN, _FEWEST_ROWS = 5, 3
_KEYS = {"year", "age", "sex", "cohort", *words.IDS, *words.TERMS}


def blocks_of(grid: Grid, is_heading: IsHeading, *, cube: bool) -> list[Grid]:
    """Each keeps the lines and the column positions of the whole, with the other blocks' cells emptied.

    In a `cube`, blocks under the same headings stay together, since their labels are one of its dimensions.
    """
    if not len(grid.cells) or not grid.cells.index.is_unique:
        return [grid]
    blocks = _one_above_another(grid, is_heading, cube=cube)
    pieces = [piece for block in blocks for piece in _side_by_side(block, is_heading)]
    if len(pieces) > len(blocks):
        pieces = [block for piece in pieces for block in _one_above_another(piece, is_heading, cube=cube)]
    if len(pieces) == 1:
        return pieces
    for number, piece in enumerate(pieces, start=1):
        piece.account.where = f"{grid.where}, block {number}"
        piece.account.choice = grid.account.choice | {"block": number}
    return [replace(piece, where=piece.account.where) for piece in pieces]


def with_headings_above(grid: Grid) -> Grid:
    """For one whose last row before the data is not its headings, but their units or a spoilt record."""
    block = _block(grid, _rows_of(grid), grid.line - 1, " ".join(grid.headings))
    grid.account.whole[:] = [block.account if each is grid.account else each for each in grid.account.whole]
    block.account.whole = grid.account.whole
    return replace(block, file=grid.file)


def _first_cells(grid: Grid) -> list[list[str]]:
    return [np.asarray(cells.array[:_SAMPLE]).tolist() for _, cells in grid.cells.items()]


def _rows_of(grid: Grid) -> dict[int, list[str]]:
    top = dict(enumerate([*grid.above, grid.headings], start=grid.line - len(grid.above)))
    body = dict(zip(grid.cells.index, grid.cells.to_numpy(object).tolist(), strict=True))
    return {line: row for line, row in (top | body).items() if any(row)}


def _block(grid: Grid, rows: Rows, line: int, remarks: str = "") -> Grid:
    account = Account(grid.where, grid.account.lines, grid.account.choice)
    account.warnings += grid.account.warnings
    account.set_aside(np.setdiff1d(np.arange(account.lines + 1), list(rows)), "Empty, or of another block")
    block = grid_of(rows, line, account, grid.separator, grid.sheet)
    return replace(block, remarks=f"{grid.remarks}\n{remarks}")


def _text(rows: Rows) -> str:
    return "\n".join(" ".join(filter(None, row)) for row in rows.values())


def _one_above_another(grid: Grid, is_heading: IsHeading, *, cube: bool) -> list[Grid]:
    """A block starts at new headings, or at a label. The words in any other row without data become `remarks`."""
    if sum(is_data(row) and not row[0].endswith(":") for row in grid.above) >= _FEWEST_ROWS and find_frame(grid.above):
        rows = _rows_of(grid)
        earlier = heading_line({line: row for line, row in rows.items() if line < grid.line}, lambda _: False)
        if len(blocks := _one_above_another_from(_block(grid, rows, earlier or 0), is_heading, cube=cube)) > 1:
            return blocks
    return _one_above_another_from(grid, is_heading, cube=cube)


def _one_above_another_from(grid: Grid, is_heading: IsHeading, *, cube: bool) -> list[Grid]:
    counts = list(map(_count_numbered, _first_cells(grid)))
    key = next((place for place, count in enumerate(counts) if 2 * count > max(counts)), None)
    gaps = [] if key is None else list(_gaps(grid, key))
    title = {line: row for line, row in enumerate(grid.above, grid.line - len(grid.above)) if any(row)}
    starts: list[tuple[int, Rows]] = []  # each later block's line of headings, and its rows above the data
    remarks, line, headings = [grid.remarks], grid.line, grid.headings
    for gap, before, after in gaps:
        own = {at: row for at, row in gap.items() if not starts_a_note(next(filter(None, row)))}
        remarks.append(_text({at: row for at, row in gap.items() if at not in own}))
        if before is None and (label := {at: row for at, row in own.items() if _is_lone(row)}):
            title |= label
            grid = replace(grid, title=f"{grid.title}\n{_text(label)}") if not cube else grid
        if before is None or after is None or not own:
            remarks.append(_text(own))
            continue
        data = grid.cells.loc[after].tolist()
        new = _new_headings(own, data, is_heading, apart=len(own) < after - before - 1)
        if new and not _are_alike(own[new], headings, cube=cube):
            line, headings = new, own[new]
        elif not cube and _starts_afresh(own, new, title, again=data[key] in set(grid.cells[key].loc[:before])):
            line = new or line
        else:
            remarks.append(_text(own))
            continue
        starts.append((line, own))
    grid = replace(grid, remarks="\n".join(filter(None, remarks)))
    last = _text(gaps[-1][0]).split("\n") if gaps and gaps[-1][2] is None else []
    captioned = any(labels.sex_named_in(text) and not starts_a_note(text) for text in last)
    if captioned and starts and labels.sex_named_in(_text(starts[0][1])) and not labels.sex_named_in(grid.title):
        cause = "has labels both below its last block and between the others, and none above the first"
        raise OldestError(cause, where=grid.where, remedy="Put each block's label above it.")
    return list(_cut(grid, title, starts)) if starts else [grid]


def _cut(grid: Grid, title: Rows, starts: Sequence[tuple[int, Rows]]) -> Iterator[Grid]:
    """The first block's title is the sheet's, but for as many of its last lines as a later block has of its own."""
    rows = _rows_of(grid)
    edges = [*(min(own) for _, own in starts), max(rows) + 1]
    first = _block(grid, {at: row for at, row in rows.items() if at < edges[0]}, grid.line)
    yield replace(first, title=grid.title)
    for (line, own), (top, end) in zip(starts, pairwise(edges), strict=True):
        labelled = sum(at != line and (at < line or _is_lone(row)) for at, row in own.items())
        shared = dict(list(title.items())[: max(len(title) - labelled, 0)])
        kept = shared | {at: row for at, row in rows.items() if at == line or top <= at < end}
        block = _block(grid, dict(sorted(kept.items())), line, _text(title))
        below = {at: row for at, row in own.items() if at > line and _is_lone(row)}
        yield replace(block, title=f"{block.title}\n{_text(below)}")


def _count_numbered(cells: Sequence[str]) -> int:
    return sum(text[:1].isdigit() for text in cells)


def _gaps(grid: Grid, key: int) -> Iterator[tuple[Rows, int | None, int | None]]:
    """Each run of rows without data, with the lines of data before and after it."""
    texts, lines = grid.cells[key].cat, grid.cells.index.to_numpy()
    starts = texts.categories.to_numpy().astype("U4")
    numbered = np.char.isdigit(starts.astype("U1"))[texts.codes]
    # Among ages or terms, a year is a label.
    years = (np.char.isdigit(starts) & (np.char.str_len(starts) == 4))[texts.codes]
    # Numbers under the headings' own corner may be headings too.
    corners = [(place, text) for place, text in enumerate(grid.headings[:key]) if text][:1]
    again = np.any([np.zeros(len(lines), bool), *(grid.cells[place] == text for place, text in corners)], axis=0)
    places = np.flatnonzero(~numbered | again | (years & (years.mean() < 0.25)))
    rows = dict(zip(places, grid.cells.iloc[places[:_MOST_GAPS]].to_numpy(object).tolist(), strict=False))
    bare = np.array([place for place, row in rows.items() if not _has_data(row, grid.headings)], dtype=int)
    for run in np.split(bare, np.flatnonzero(np.diff(bare) > 1) + 1) if 0 < len(bare) < _MOST_GAPS else []:
        before, after = (int(lines[each]) if 0 <= each < len(lines) else None for each in (run[0] - 1, run[-1] + 1))
        yield {int(lines[place]): rows[place] for place in run if any(rows[place])}, before, after


def _has_data(row: list[str], headings: Sequence[str]) -> bool:
    """A number that is no heading, and does not stand alone as a label."""
    numbers = {text for text in row if re.match(r"[-+]?[.,]?\d[^a-z]*$", text) and not labels.spans_years(text)}
    if numbers <= set(headings) or _is_lone(row) or all(map(labels.is_year, numbers)):
        return False
    return not any(runs(headings) and runs(row) for runs in (is_axis, is_run_of_ages, is_run_of_terms))


def _is_lone(row: Sequence[str]) -> bool:
    return sum(map(bool, row)) == 1


def _new_headings(gap: Rows, data: Sequence[str], is_heading: IsHeading, *, apart: bool) -> int | None:
    """By its words; or, after a title or an empty row, since it has a text over each figure below it."""
    full = [line for line, row in gap.items() if not _is_lone(row)]
    if known := [line for line in full if is_heading(gap[line]) or is_axis(gap[line])]:
        return known[0]
    if full and (apart or len(gap) > 1) and full[-1] == max(gap):
        over = [text for text, cell in zip(gap[full[-1]], data, strict=True) if is_value(cell)][1:]
        return (
            full[-1] if over and all(text and not (is_value(text) and not text[0].isdigit()) for text in over) else None
        )
    return None


def _are_alike(row: Sequence[str], headings: Sequence[str], *, cube: bool) -> bool:
    """In a cube, the corner of a row of years or ages may hold the block's own label."""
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
    lone = all(map(_is_lone, gap.values()))
    if labels.sex_named_in(label) or labels.kinds_named_in(label):
        return bool(heading) or lone
    return not re.search(words.CONTINUED, labels.plain(label)) and (bool(heading) or (lone and again))


def _side_by_side(grid: Grid, is_heading: IsHeading) -> list[Grid]:
    """A block starts at a second column of ages or terms, or at headings of its own after an empty column."""
    sample = _first_cells(grid)
    headings = [*grid.headings, *[""] * len(sample)][: len(sample)]
    if not (starts := _column_starts(headings, sample, is_heading)):
        return [grid]
    spans = [range(*each) for each in pairwise([0, *starts, len(sample)])]
    ages = [next((place for place in span if labels.role_of(headings[place]) == "age"), None) for span in spans]
    rows, blocks = _rows_of(grid), []
    for span, age in zip(spans, ages, strict=True):
        places = set(span)
        if age and ages[0] and grid.cells[age].tolist() == grid.cells[ages[0]].tolist():
            # Labels to the left of the first ages, such as the year, stand for the whole row.
            places |= {place for place in range(ages[0]) if headings[place] not in headings[span.start : span.stop]}
        own = _within(rows, places, grid.line, span)
        line = grid.line if any(own.get(grid.line, ())[span.start :]) else heading_line(own, is_heading)
        blocks.append(_block(grid, own, grid.line if line is None else line))
    whole = is_heading(grid.headings) and not any(is_heading(block.headings) for block in blocks)
    return [grid] if whole else blocks


def _within(rows: Rows, places: set[int], heading: int, span: range) -> Rows:
    """A block with no title of its own in a row takes that on its left, unless it names another sex than its own."""
    found = {line: [text * (place in places) for place, text in enumerate(row)] for line, row in rows.items()}
    found = {line: row for line, row in found.items() if any(row)}
    has_sex = any(labels.sex_named_in(" ".join(row)) for row in list(found.values())[:_SHORTEST_RUN])
    for line in (line for line in rows if line < heading and line not in found):
        text = next(filter(None, rows[line][: span.start][::-1]), "")
        if text and not (has_sex and labels.sex_named_in(text)):
            found[line] = [text] if not _is_lone(rows[line]) else rows[line]
    return dict(sorted(found.items()))


def _column_starts(headings: Sequence[str], columns: Sequence[list[str]], is_heading: IsHeading) -> list[int]:
    roles = list(map(labels.role_of, headings))
    empty = [not (text or any(cells)) for text, cells in zip(headings, columns, strict=True)]
    runs = [
        _is_run(cells) and role not in words.HEADINGS.keys() - {"age"} and not labels.is_year(role)
        for role, cells in zip(roles, columns, strict=True)
    ]
    figures = [
        not run and role not in _KEYS and 2 * sum(map(is_value, cells[:20])) > sum(map(bool, cells[:20]))
        for role, run, cells in zip(roles, runs, columns, strict=True)
    ]
    if roles.count("age") == 1 and not any(run and role != "age" for run, role in zip(runs, roles, strict=True)):
        roles = [role if role in _KEYS else f"{role} {place}" for place, role in enumerate(roles)]  # they share it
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
    """Ages, one after another."""
    ages = [int(text) for text in cells if text.isascii() and text.isdigit() and len(text) < 4]
    return bool(
        2 * len(ages) > sum(map(bool, cells)) and len(ages) >= _SHORTEST_RUN and np.mean(np.diff(ages) == 1) > 0.9
    )
