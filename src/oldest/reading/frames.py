"""Finding where a table starts from its values alone, for tables whose headings are blank or in other words."""

from collections.abc import Sequence

import numpy as np

from oldest import limits
from oldest.reading import labels, words
from oldest.reading.dates import is_full_date, looks_like_date
from oldest.reading.numbers import is_number, is_value

Row = Sequence[str]

_OLD = 85


def find_frame(rows: Sequence[Row]) -> tuple[int, int] | None:
    """The places of the last row of headings (-1 if there is none) and of a row that is surely data."""
    filled = [place for place, row in enumerate(rows) if any(row)]
    for order, place in enumerate(filled):
        if (last := _last_value(rows[place])) is not None:
            below = [rows[each] for each in filled[order + 1 : order + 5]]
            if any(is_data(row) and len(row) > last for row in below) or (order and not below):
                return _headings_above(rows, place, last), place
    # A list of people may have no figure but its two dates.
    dated = [place for place in filled[:20] if sum(map(is_full_date, rows[place])) >= 2]
    return (max((place for place in filled if place < dated[0]), default=-1), dated[0]) if dated[1:] else None


def is_axis(row: Row) -> bool:
    """Whether a row's numbers are a run of years or of ages, and so headings."""
    numbers = [cell for cell in row if cell[:1].isdigit() and (is_number(cell) or labels.is_year_or_its_day(cell))]
    if len(dated := list(filter(labels.is_year_or_its_day, numbers))) >= max(2, 0.6 * len(numbers)):
        years = sorted(set(map(labels.parse_year_or_its_day, dated)))
        has_age = any(labels.is_age(cell) for cell in row if cell and not labels.is_unknown(cell))
        between = row[row.index(numbers[0]) :]
        has_sex = any(len(cell) > 1 and labels.is_sex(cell) for cell in between)
        return not has_age and not has_sex and (len(years) == 1 or np.median(np.diff(years)) in (1, 5, 10))
    if len(numbers) >= 3 and all(map(labels.is_age, numbers)):
        ages = [labels.parse_age(cell)[0] for cell in numbers]
        steps = np.diff(ages)
        return bool(max(ages) >= _OLD and steps.any() and np.isin(abs(steps[steps != 0]), (1, 5)).mean() >= 0.7)
    return False


def is_run_of_ages(row: Row) -> bool:
    """Whether the row is a corner label and then ages, which need not be old.

    A run that stops by 40 may be durations.
    """
    first = next((place for place, cell in enumerate(row) if cell[:1].isdigit()), len(row))
    ages = [int(cell) for cell in row[first:] if cell.isascii() and cell.isdigit()]
    return (first > 0 and len(ages) > 4 and 40 < ages[-1] <= limits.OLDEST_AGE and set(np.diff(ages)) == {1}) or (
        is_axis(row) and not any(map(labels.is_year, row))
    )


def is_run_of_terms(row: Row) -> bool:
    """Whether the row is a corner label and then a curve's terms, as in "years:, 0.5, 1" or "Date, 6M, 1Y, 2Y"."""
    first = next((place for place, cell in enumerate(row) if cell[:1].isdigit()), len(row))
    if first == 0 and is_number("".join(row[:1])):
        return False
    cells, corner = list(filter(None, row[first:])), labels.role_of(" ".join(row[:first]))
    if len(cells) < 2 or not all(labels.parses(labels.parse_term, cell) for cell in cells):
        return False
    terms, units = zip(*map(labels.parse_term, cells), strict=True)
    years = np.array(terms) / np.where(np.array(units) == "months", 12, 1)
    named = corner in ("year", *words.TERMS) or all(units)
    regular = (
        first > 0
        and len(cells) > 2
        and not (4 * years % 1).any()
        and years[0] <= 1
        and years[-1] <= limits.OLDEST_AGE + 20
    )
    return bool(
        (np.diff(years) > 0).all()
        and (
            named
            or (
                regular
                and not any(
                    labels.is_sex(cell) or labels.is_total(cell) or labels.is_unknown(cell) for cell in row[:first]
                )
            )
        )
    )


def is_record(row: Row) -> bool:
    """Whether a row that was taken for headings, by the columns' positions, is data."""
    if (
        any(labels.role_of(cell) in ("age", "year", *words.TERMS) for cell in row[:1])
        or is_run_of_terms(row)
        or is_run_of_ages(row)
    ):
        return False
    numbers = sum(
        is_number(cell) or (looks_like_date(cell) and cell[:1].isdigit() and not labels.spans_years(cell))
        for cell in row
    )
    return numbers + (numbers and any(map(labels.is_sex, row))) >= 2 and not is_axis(row)


def is_data(row: Row) -> bool:
    return _last_value(row) is not None


def _last_value(row: Row) -> int | None:
    """The place of the last figure, if an age or a year stands before it."""
    figures = [place for place, cell in enumerate(row) if is_value(cell)]
    if not figures or not any(map(_is_label, row[: figures[-1]])) or is_axis(row):
        return None
    return figures[-1]


def _is_label(cell: str) -> bool:
    """Whether the cell is an age or a year. A number and a word may be an age in an unknown language."""
    number, _, word = cell.partition(" ")
    return (
        labels.is_age(cell) or labels.is_year(cell) or (number.isdigit() and word.isalpha()) or labels.spans_years(cell)
    )


def _headings_above(rows: Sequence[Row], anchor: int, last: int) -> int:
    first = last
    while first > 1 and (is_value(rows[anchor][first - 1]) or not rows[anchor][first - 1]):
        first -= 1
    for place in range(anchor - 1, -1, -1):
        values = [cell for cell in rows[place][first:] if cell]
        numbers = [cell for cell in values if is_value(cell)]
        valued = 2 * len(numbers) > len(values) and not all(map(labels.is_year, numbers)) and not is_axis(rows[place])
        if values and not valued and not is_data(rows[place]) and not _is_like(rows[place], rows[anchor]):
            return place
    return -1


def _is_like(row: Row, data: Row) -> bool:
    """Whether a row is a record with its sex in the same column, whatever its age may be."""
    return is_record(row) and any(all(map(labels.is_sex, pair)) for pair in zip(row, data, strict=False))
