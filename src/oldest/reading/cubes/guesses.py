"""What an office's table that lacks a dimension may have meant: the options to try, and its rows as understood."""

import re
from collections.abc import Mapping, Sequence
from itertools import permutations

import numpy as np

from oldest.errors import OldestError, Option
from oldest.numerics.arrays import Floats
from oldest.reading import labels
from oldest.reading.cubes.choices import age_groups
from oldest.reading.cubes.down import DIMENSIONS
from oldest.reading.dates import is_full_date
from oldest.reading.table import Table, is_code
from oldest.reading.totals import cells_of, figures
from oldest.settings.base import FIRST_AGE, SEXES

_MOST_COLUMNS, _SHOWN_ROWS, _SHOWN_COLUMNS = 10, 3, 8
# The ratio of female to male deaths grows by more than this, from the ages below 92 to those from 95.
_OUTLIVING = 1.1


def position(column: str) -> int:
    return int(column.removeprefix("#"))


def figure_options(table: Table, columns: Sequence[str], found: Mapping[str, str], measure: str) -> list[Option]:
    """The options to try: two columns as the sexes, or any one column as the figures."""
    options: list[Option] = []
    if "age" in found and "sex" not in found and len(columns) in (2, 3):
        options += [_as_sexes(pair)] if (pair := _columns_of_sexes(table, columns, found)) else []
    if len(columns) <= _MOST_COLUMNS:
        options += [{"columns": {measure: position(column)}} for column in columns]
    return options


def require_letter(table: Table, taken: str, sex: str, unread: Sequence[str], found: Mapping[str, str]) -> None:
    """Stop unless the figures confirm a sex that is headed by one letter. M is male beside F, but female beside H."""
    letters = [name for name in (taken, *unread) if re.fullmatch(r"[^\W\dTt]", table.headings[name])]
    if letters[1:] and taken in letters:
        pair = _columns_of_sexes(table, letters, found) if "age" in found else []
        if not pair or pair[SEXES.index(sex)] != taken:
            cause = f"has columns {table.quoted([table.headings[name] for name in letters])}, which may be the sexes"
            options = list(map(_as_sexes, [pair] if pair else permutations(letters[:2])))
            raise OldestError(cause, where=table.where, remedy="Say which is which under `columns`.", options=options)


def _columns_of_sexes(table: Table, columns: Sequence[str], found: Mapping[str, str]) -> list[str]:
    ages = table.known_ages(found["age"])[0]
    return _two_sexes({column: figures(table, column) for column in columns}, ages)


def _as_sexes(columns: Sequence[str]) -> Option:
    return {"columns": dict(zip(SEXES, map(position, columns), strict=True))}


def date_options(table: Table) -> list[Option]:
    """The option for a table with two columns of dates, in which the earlier is the date of birth."""
    days: dict[str, float] = {}
    for column in table.headings:
        texts = table.distinct(column)[:50]
        if 2 * len(dated := list(filter(is_full_date, texts))) > len(texts):
            days[column] = float(np.median([int(re.findall(r"\d{4}", text)[0]) for text in dated]))
    if len(days) != 2:
        return []
    born, died = sorted(days, key=days.__getitem__)
    return [{"columns": {"date of birth": position(born), "date of death": position(died)}}]


def sex_options(table: Table, others: Mapping[str, str], measure: str) -> list[Option]:
    """The options for finding the sex: labels whose figures behave like the sexes', or codes that may be sexes.

    A single sex is offered only if the table has neither.
    """
    options: list[Option] = []
    for name in (name for name in table.headings if name not in (*DIMENSIONS, measure)):
        texts = [text for text in table.shown(name) if text and not labels.is_total_code(text)]
        if not 2 <= len(texts) <= 4:
            continue
        column = {"columns": {"sex": position(others[name])}} if name in others else {}
        values = figures(table, measure)
        if pair := _two_sexes({text: values * table.holds(name, text.__eq__) for text in texts}, age_groups(table)[0]):
            options.append(column | {"sex_codes": dict(zip(pair, SEXES, strict=True))})
        elif all(map(is_code, texts)):
            options += [column | {"sex_codes": dict(zip(two, SEXES, strict=True))} for two in permutations(texts[:2])]
    return options or [{"sex": sex} for sex in SEXES]


def _two_sexes(counts: Mapping[str, Floats], ages: Floats) -> list[str]:
    """The female and male labels, if the two largest diverge with age as the sexes do. A total is passed over."""
    sums = {
        name: np.array([np.nansum(each[ages >= FIRST_AGE]), np.nansum(each[ages < FIRST_AGE - 3])])
        for name, each in counts.items()
    }
    order = sorted(sums, key=lambda name: -sums[name][0])
    if len(order) > 2 and np.allclose(sums[order[0]], sum(sums[name] for name in order[1:]), rtol=0.005):
        order = order[1:]
    (old, young), (other_old, other_young) = sums[order[0]], sums[order[1]]
    return order[:2] if old * other_young > _OUTLIVING * other_old * young > 0 else []


def first_rows(table: Table, found: Mapping[str, str], *, wide: bool) -> str:
    """The first rows, with what each column was taken for. They are hidden if they may be individual records."""
    keys = list(found.values())
    if table.personal or (not wide and "age" in found and 2 * len(np.unique(cells_of(table, keys))) < len(table)):
        return "Its rows are not shown, since they may be people's records."
    roles = {column: role for role, column in found.items()}
    names = [name for name in table.headings if any(table.distinct(name))][:_SHOWN_COLUMNS]
    lines = [
        f"line {line}: "
        + ", ".join(f"{roles.get(name) or repr(table.headings[name])} = {row[name]:.30}" for name in names)
        for line, row in table.cells.iloc[:_SHOWN_ROWS].iterrows()
    ]
    return "\n    ".join(["Its first rows were understood as:", *lines])
