"""The dimensions that run down: which column is the year, the age or the sex, by its values as well as its heading."""

import math
import re
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np

from oldest.numerics.arrays import Flags, Floats
from oldest.reading import labels, words
from oldest.reading.dates import parse_date
from oldest.reading.table import Table, sex_parser
from oldest.reading.totals import cells_of

DIMENSIONS = ("year", "age", "sex", "cohort", "lexis", "age_at_year_end")

_OLD = 85
_MOST_LABELS = 600
_MOSTLY = 0.7
_FRACTION = re.compile(r"(?!\d[.,]\d{3}$)\d+[.,]\d*[1-9]\d*")  # but not a year written as 2,019


class AmbiguityError(Exception):
    """Two columns fit one dimension, and differ."""

    def __init__(self, role: str, first: str, second: str) -> None:
        self.role, self.columns = role, (first, second)


def find_down(
    table: Table, columns: Sequence[str], roles: Mapping[str, str], named: Collection[str], across: Collection[str]
) -> dict[str, str]:
    """The column of each dimension. `roles` are by heading, and `named` the columns that the study names."""
    found = {roles[column]: column for column in named if roles[column] in DIMENSIONS}
    for role in ("cohort", "lexis", "age_at_year_end"):
        if role not in across and (headed := [column for column in columns if roles[column] == role]):
            found.setdefault(role, headed[0])
    # Columns of rates cannot be a dimension, and are slow to try as one.
    labelled = [
        each
        for each in columns
        if len(table.distinct(each)) <= _MOST_LABELS and _share(table, each, _FRACTION.fullmatch) < 0.5
    ]
    for role, fits in (("sex", _holds_sexes), ("year", _holds_years), ("age", _holds_ages)):
        if role in found or role in across:
            continue
        free = [column for column in columns if column not in found.values()]
        headed = [column for column in free if roles[column] == role]
        unclaimed = [each for each in free if roles[each] == role or roles[each] not in words.HEADINGS]
        if role == "age" and not headed and found.keys() & {"cohort", "age_at_year_end"}:
            unclaimed = [
                each for each in unclaimed if "cohort" in found or _lags(table, each, found["age_at_year_end"])
            ]
        fitting = [each for each in unclaimed if each in labelled and fits(table, each)]
        if role == "age":
            pairs = product({*headed, *fitting}, fitting)
            coarse = {each for each, other in pairs if each != other and _groups(table, each, other)}
            headed, fitting = ([each for each in own if each not in coarse] for own in (headed, fitting))
        usual = [column for column in headed if labels.role_of(table.headings[column]) == role]
        # Ages may stand twice, as a code and a label that says more.
        plainly = [each for each in usual if each in fitting and role != "age"]
        if best := plainly or [each for each in headed if each in fitting] or usual or fitting or headed:
            found[role] = _one_of(table, role, best)
    rest = [each for each in columns if each not in found.values() and roles[each] not in words.HEADINGS]
    return _with_triangles(table, found, [each for each in rest if each in labelled])


def _one_of(table: Table, role: str, columns: Sequence[str]) -> str:
    """Choose among columns that fit one dimension.

    A label is preferred to its code: "100+ years" says more than "100".
    """
    if role == "age" and (worded := [each for each in columns if _share(table, each, _is_worded) > 0.5]):
        columns = worded
    if role == "year":
        columns = [each for each in columns if len(table.distinct(each)) > 1] or columns
    if role == "sex":
        values = [table.attempt(each, sex_parser(table.file), object, "")[0] for each in columns]
        same = [bool((each == values[0]).all()) for each in values]
    else:
        numbers = [_numbers(table, each, role) for each in columns]
        order = np.argsort(
            [np.nanmean(np.append(each, 0)) * (1 if role == "age" else -1) for each in numbers], kind="stable"
        )
        columns, numbers = [columns[place] for place in order], [numbers[place] for place in order]
        gaps = [np.nan_to_num(each - numbers[0]) for each in numbers]
        # The other may be the age at the end of the year, or the year of birth.
        same = [
            bool(np.isin(gap, (0, 1)).all() if role == "age" else not gap.any() or gap.mean() < -20) for gap in gaps
        ]
    if not all(same):
        raise AmbiguityError(role, columns[0], columns[same.index(False)])
    return columns[0]


def _groups(table: Table, bands: str, ages: str) -> bool:
    """Whether one column merely puts the ages of another in bands."""
    (first, width), (own, own_width) = table.known_ages(bands), table.known_ages(ages)
    both = ~np.isnan(first + own)
    within = (own >= first) & (own < first + width)
    finer = len(np.unique(own[both])) > len(np.unique(first[both]))
    return bool(finer and within[both].mean() > 0.9 and (width > own_width).any())


def subtotals_of_bands(table: Table, ages: str, columns: Sequence[str]) -> Flags:
    """Beside a column that puts the ages in bands, the rows that give a band's total in place of an age."""
    totals = table.holds(ages, labels.is_total_code)
    for column in (each for each in columns if each != ages and totals.any()):
        if len(table.distinct(column)) <= _MOST_LABELS and _groups(table, column, ages):
            divided = set(filter(labels.is_age, table.select(~totals).distinct(column)))
            return totals & table.holds(column, divided.__contains__)
    return np.zeros(len(table), dtype=bool)


def _with_triangles(table: Table, found: dict[str, str], rest: Sequence[str]) -> dict[str, str]:
    """A column that gives each row's triangle: lower or upper, a second age, or the year of birth."""
    if "age" not in found or found.keys() & {"cohort", "lexis", "age_at_year_end"}:
        return found
    if not rest or cells_of(table, list(found.values())).max() + 1 == len(table):  # no age has two rows
        return found
    for column in rest:
        if _share(table, column, lambda text: labels.plain(text) in words.LOWER | words.UPPER) > _MOSTLY:
            return found | {"lexis": column}
        if _lags(table, found["age"], column):
            return found | {"age_at_year_end": column}
        if _lags(table, column, found["age"]):
            return found | {"age": column, "age_at_year_end": found["age"]}
        if "year" in found:
            born = _numbers(table, found["year"], "year") - _numbers(table, found["age"], "age")
            if _is_triangle(born - _numbers(table, column, "year")):
                return found | {"cohort": column}
    return found


def _lags(table: Table, age: str, at_year_end: str) -> bool:
    return _is_triangle(_numbers(table, at_year_end, "age") - _numbers(table, age, "age"))


def _is_triangle(lag: Floats) -> bool:
    return bool(min((lag == 0).mean(), (lag == 1).mean()) > 0.2 and np.isin(lag, (0, 1)).mean() > 0.9)


def _numbers(table: Table, column: str, role: str) -> Floats:
    if role == "age":
        return np.asarray(table.known_ages(column)[0])
    return table.attempt(column, labels.parse_birth_year, float, math.nan)[0]


def _share(table: Table, column: str, test: Callable[[str], Any]) -> float:
    """The share of labels that pass `test`, among those that are not empty, totals or unknown."""
    texts = [
        text
        for text in table.distinct(column)
        if text and not labels.is_total_code(text) and not labels.is_unknown(text)
    ]
    return sum(bool(test(text)) for text in texts) / max(len(texts), 1)


def _is_worded(text: str) -> bool:
    return not text.replace(".", "").isdigit()


def _holds_sexes(table: Table, column: str) -> bool:
    parser = sex_parser(table.file)
    texts = [text for text in table.distinct(column) if labels.parses(parser, text)]
    # A lone "F" or "M" may be a flag or a frequency.
    telling = len(set(map(parser, texts))) == 2 or any(len(text) > 2 for text in texts)
    return telling and _share(table, column, texts.__contains__) > 0.6


def _holds_years(table: Table, column: str) -> bool:
    def is_year(text: str) -> bool:
        return (
            labels.is_year(text)
            or labels.spans_years(text)
            or labels.parses(lambda day: parse_date(day, "day-month-year"), text)
        )

    return _share(table, column, is_year) > _MOSTLY


def _holds_ages(table: Table, column: str) -> bool:
    """Whether the column has ages that reach old age with few gaps, which counts and codes seldom do."""
    known = in_known_words(table, column)
    texts = [known.get(text, text) for text in table.distinct(column) if text]
    groups = [labels.parse_age(text) for text in texts if labels.is_age(text)]
    ages = {
        age
        for first, width in groups
        if first >= 0
        for age in range(int(first), int(first + (width if width < 200 else 1)))
    }
    dense = (
        len(ages) > 1
        and max(ages) >= _OLD
        and len([age for age in ages if age >= _OLD])
        >= _MOSTLY * (max(ages) - min(age for age in ages if age >= _OLD) + 1)
    )
    return dense and len(groups) > _MOSTLY * sum(not labels.is_total_code(text) for text in texts)


def in_known_words(table: Table, column: str) -> dict[str, str]:
    """Translate age labels in an unknown language. The commonest form is a single age, and one label above is open."""
    texts = table.distinct(column)
    unread = {
        text: match
        for text in texts
        if (match := re.fullmatch(r"(\D*)(\d{1,3})(\D*)", text)) and not labels.is_age(text)
    }
    forms = Counter((match[1], match[3]) for match in unread.values())
    if not forms or (usual := forms.most_common(1)[0])[1] < max(len(texts) / 2, 3):
        return {}
    known = {text: match[2] for text, match in unread.items() if (match[1], match[3]) == usual[0]}
    after = max(map(int, known.values())) + 1
    top = [text for text, match in unread.items() if int(match[2]) >= after]
    return known | {text: f"{after}+" for text in top if len(top) == 1 and int(unread[text][2]) == after}
