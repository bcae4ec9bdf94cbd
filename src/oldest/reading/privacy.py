"""Whether a table has a row for each person. No cell of such a table is shown: see `Table.shown`."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from oldest.reading import hints, labels, words
from oldest.reading.dates import is_full_date
from oldest.reading.frames import is_axis, is_record
from oldest.reading.grids import Grid
from oldest.reading.numbers import is_figure
from oldest.settings.data_file import DataFile

_COUNTS = {"deaths", "population", "female", "male", "q", "value"}
_SAMPLE = 60
_IDENTIFIER = re.compile(r"(?=.*\d{3})\S{6,}")


def is_personal(grid: Grid) -> bool:
    """Whether the grid's headings or values suggest a row for each person.

    In doubt the answer is yes, which costs only some detail in a message.
    """
    file, likely = grid.file, ["born", "died", "deaths", "value", "birth_day"]
    roles = set(hints.roles_of(file.model_copy(update={"ignore": []}), grid.headings, likely=likely))
    down = {labels.role_of(text) for column in list(grid.cells)[:1] for text in _sample(grid.cells[column])}
    if (roles | down) & {"born", "birth_day"}:
        return True
    # The file's own headings are used here, because a study may name any column as the counts.
    own = hints.roles_of(DataFile(path=file.path), grid.headings, likely=likely)
    counts = [grid.cells[place] for place, role in enumerate(own) if role in _COUNTS and place in grid.cells]
    tabulated = is_axis(grid.headings) or (
        not is_record(grid.headings) and any(set(_sample(each)) - {"0", "1"} for each in counts)
    )
    if not tabulated and roles & {"died", *words.PENSION, *words.NAMES, *words.IDS}:
        return True
    # A yield curve's dates are market dates, and identify no one.
    is_curve = bool(roles & words.TERMS) and not roles & {"age", "sex"}
    columns = [
        place for place in grid.cells if not (is_curve and "date" in "".join(grid.headings[place:][:1]).casefold())
    ]
    # In a table of counts, a long number is not an id.
    return any(_tells_apart(grid.cells[column], by_numbers=not tabulated) for column in columns[:_SAMPLE])


def _sample(cells: pd.Series) -> list[str]:
    return [text for text in cells.cat.categories[:_SAMPLE] if text]


def _tells_apart(cells: pd.Series, *, by_numbers: bool) -> bool:
    """Whether a column could identify people: it has varied dates, or names or numbers that few rows share."""
    texts = [text for text in _sample(cells) if (by_numbers or not is_figure(text)) and not labels.is_age(text)]
    if len({text[:2] + text[-2:] for text in texts if is_full_date(text) and not labels.is_year_or_its_day(text)}) > 2:
        return True
    marks = sum(
        bool(re.match(r"[^\W\d]{2}", text) or (_IDENTIFIER.fullmatch(text) and not re.search(r"[.,]", text)))
        for text in texts
    )
    return marks > max(len(_sample(cells)) / 2, 3) and len(cells.cat.categories) > 0.7 * len(cells)


def shown_headings(headings: Sequence[str], *, personal: bool) -> list[str]:
    """The headings that a message may show. A list's first record may have been taken for its headings."""
    hidden = personal and any(text[:1].isdigit() for text in headings)
    return [text if text and not hidden else f"column {place}" for place, text in enumerate(headings, start=1)]


def lone_labels(groups: pd.Series, lives: Sequence[int] | np.ndarray) -> dict[str, int]:
    """The labels that only one life has, each with its first line.

    They may be names, unless they are single letters.
    """
    holders = pd.DataFrame({"group": groups, "life": lives, "line": groups.index}).groupby("group", observed=True)
    found = holders.agg(least=("life", "min"), most=("life", "max"), line=("line", "min")).query("least == most")
    return {str(text): int(line) for text, line in found["line"].items() if len(str(text)) > 1}
