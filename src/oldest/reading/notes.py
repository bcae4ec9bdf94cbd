"""Telling rows of data from the notes among them. A row whose needed cells parse is data, whatever else it says."""

import re
from collections.abc import Callable, Collection, Mapping

import numpy as np

from oldest.numerics.arrays import Flags
from oldest.reading import labels, words
from oldest.reading.dates import looks_like_date
from oldest.reading.ledger import EMPTY, HEADINGS, NOTE
from oldest.reading.numbers import is_figure, is_number, without_per_cent
from oldest.reading.table import Table

Test = Callable[[str], bool]

_RULE_OR_KEY = re.compile(r"[-_=]{3,}$|[^\W\d][^:]{2,40}:( |$)")  # "---", or "Query Date: ..."


def _or_marked(test: Test) -> Test:
    return lambda text: (
        bool(text) and (test(text) or is_figure(text) or labels.is_total_code(text) or labels.is_unknown(text))
    )


def _is_date(text: str) -> bool:
    return bool(re.fullmatch(r"(mid-)?[\d./+-]{4,10}", text, re.IGNORECASE))


# Whether a cell is of the sort that its column holds. Loose, so that a misspelt row is an error and not a note.
LOOKS_RIGHT: dict[str, Test] = {
    "year": _or_marked(lambda text: labels.is_year(text) or labels.spans_years(text) or _is_date(text)),
    "age": _or_marked(labels.is_age),
    "sex": _or_marked(lambda text: len(text) <= 2 or labels.is_sex(text)),
    "born": _or_marked(looks_like_date),
    "died": _or_marked(looks_like_date),
}


def without_empty_rows(table: Table, heading_rows: list[list[str]]) -> Table:
    """The table without empty rows, rows of units, or headings that are repeated, as on each page of a printout."""
    empty = np.ones(len(table), dtype=bool)
    for name in table.headings:
        if empty.any():
            empty[empty] = ~table.select(empty).holds(name, bool)
    table = table.without(empty, EMPTY)
    first = [text for text in table.cells.iloc[0] if text] if len(table) else []
    if table.personal and first and all(re.fullmatch(words.UNITS_ALONE, labels.plain(text)) for text in first):
        table = table.without(np.arange(len(table)) == 0, HEADINGS)
    for row in heading_rows:
        again = np.full(len(table), sum(map(bool, row)) > 1)
        for name, text in zip(table.headings, row, strict=False):
            if text and again.any():
                again &= np.asarray(table.cells[name] == text)
        table = table.without(again, "Repeated headings")
    return table


def find_notes(table: Table, needed: Mapping[str, Test], valued: Flags | None = None) -> Flags:
    """Rows with none of the `needed` cells; or with some, that read as a footnote which the separator has cut up.

    `valued` says which rows have a figure in any of a wide table's columns, and counts as one more needed cell.
    """
    passed = [table.holds(column, test) for column, test in needed.items()] + ([] if valued is None else [valued])
    found = np.asarray(np.sum(passed, axis=0, dtype=np.int16))
    notes = np.asarray(found == 0)
    whole = np.flatnonzero(found == len(passed))
    doubtful = np.flatnonzero(found < len(passed))
    names, in_footer = list(table.headings), False
    headed = [name for name in names if not name.startswith("#")]
    for row, cells in zip(doubtful, table.cells.iloc[doubtful].itertuples(index=False), strict=True):
        texts = {name: text for name, text in zip(names, cells, strict=True) if text}
        misplaced = [text for name, text in texts.items() if name in needed and not needed[name](text)]
        first = next(iter(texts.values()), "")
        outside = len(whole) > 0 and not whole[0] < row < whole[-1]
        sparse = 2 * len(texts) < len(names) or 2 * found[row] <= len(passed)
        # Below the table, a note runs on over the lines after it, whatever numbers they list.
        last = len(whole) > 0 and row > whole[-1]
        in_footer |= last and bool(notes[row]) and (starts_a_note(first) or bool(_RULE_OR_KEY.match(first)))
        if in_footer and sparse and not any(map(labels.is_total, texts.values())):
            notes[row] = True
        elif _is_run_together(texts.values(), len(passed) if valued is None else max(len(passed), len(names) // 2)) or (
            valued is None and _is_spoilt_record([texts.get(name, "") for name in headed])
        ):
            notes[row] = False
        elif notes[row]:
            continue
        elif starts_a_note(first) and (sparse or (first.startswith("#") and first in misplaced)):
            notes[row] = True
        elif outside and sparse:
            prose = misplaced if valued is None or valued[row] else texts.values()
            notes[row] = any(len(labels.words_in(text)) >= 3 and not labels.is_age(text) for text in prose)
            # A date or a code that stands alone, or a year with a word.
            if found[row] == 1 and not (valued is not None and valued[row]):
                notes[row] |= any(
                    not (text.isdigit() or labels.is_age(text)) for text in (misplaced or [first] * (len(texts) == 1))
                )
    return notes


def _is_spoilt_record(cells: list[str]) -> bool:
    """Whether a row is a faulty record and not a note: it fills every column, and half of them with figures."""
    figures = sum(is_number(without_per_cent(text)) for text in cells)
    is_prose = any(len(labels.words_in(text)) >= 3 for text in cells)
    return all(cells) and 2 * figures >= max(len(cells), 1) and not is_prose and not re.match(r"# |[^#]*:", cells[0])


def _is_run_together(texts: Collection[str], needed: int) -> bool:
    """Whether a row is data with another separator, which is a fault and not a note."""
    parts = re.split(r"[;|\t, ]+", " ".join(texts))
    numbers = sum(map(is_number, parts))
    return (
        len(texts) < needed <= len(parts)
        and numbers >= max(2, needed - 1)
        and 2 * numbers >= len(parts)
        and not starts_a_note(parts[0])
    )


def without_notes(table: Table, needed: Mapping[str, Test]) -> Table:
    notes = find_notes(table, needed)
    # If every row looks like a note, they are kept as data, so that the reader can say what is wrong with them.
    return table if notes.all() else table.without(notes, NOTE)


def starts_a_note(text: str) -> bool:
    first = labels.words_in(text)[:1]
    return bool(re.match(r"[#*†‡¹²³©\ufffd]|\[?note|page \d", text, re.IGNORECASE) or words.NOTES.intersection(first))
