"""Dates as people write them. The order of day and month is taken from the file's own values, and never guessed."""

import re
from calendar import isleap
from collections.abc import Iterable
from datetime import date, timedelta
from functools import partial

from oldest import limits
from oldest.reading import words
from oldest.reading.labels import is_year, parse_birth_year, parses, plain

ORDERS = "day-month-year", "month-day-year"

_ISO = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")
_DATELIKE = re.compile(r"\d{3}|\d[-/. ]\w+[-/. ]\d")
_SERIAL = re.compile(r"(-?\d{1,5})(?:[.,]\d+)?")
_DECIMAL_YEAR = re.compile(r"(\d{4})(?:[.,](\d+))?")
_MONTH_FIGURES = re.compile(r"0[1-9]|1[0-2]?")  # a spreadsheet writes October's .10 as .1
_MONTH_ALONE = (
    re.compile(r"(?P<year>\d{4})(?:[-/ ]|m)(?P<month>\d\d?|[a-z]{3,10})"),
    re.compile(r"(?P<month>\d\d?|[a-z]{3,10})[-/. ]+(?P<year>\d{4})"),
    re.compile(r"(?P<year>\d{4})\.?(?P<month>\d\d|(?<=\.)1)"),
)
_TIME = r"(?:[ t]\d{1,2}:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[ap]m)?z?)?"
_YEAR_FIRST = re.compile(rf"(\d{{4}})[-/.](\d\d?)[-/.](\d\d?){_TIME}|(\d{{4}})(\d\d)(\d\d)")
_YEAR_LAST = re.compile(rf"(\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d{{4}}){_TIME}")
_DAY_THEN_NAME = re.compile(
    r"(?P<day>\d\d?)(?:st|nd|rd|th|er| de\b)?[-/. ]*(?P<month>[a-z]{3,10})(?: de)?[-/., ]*(?P<year>\d{4})"
)
_NAME_THEN_DAY = re.compile(r"(?P<month>[a-z]{3,9})[-/. ]*(?P<day>\d\d?)(?:st|nd|rd|th)?[-/., ]+(?P<year>\d{4})")


def proven_order(texts: Iterable[str]) -> str | None:
    """The order shown by a day above 12, if any. A date in the other order then fails to parse."""
    day_first = month_first = 0
    for text in texts:
        if match := _YEAR_LAST.fullmatch(text.casefold()):
            day_first += int(match[1]) > 12
            month_first += int(match[2]) > 12
    if day_first == month_first == 0:
        return None
    return "day-month-year" if day_first >= month_first else "month-day-year"


def parse_date(text: str, order: str | None) -> int:
    """The date as the number yyyymmdd. Raises ValueError with the cause."""
    if _ISO.fullmatch(text):  # nearly every date of a long list
        year, month, day = int(text[:4]), int(text[5:7]), int(text[8:])
    else:
        year, month, day = _parts(text.casefold() if text.isascii() else plain(text), order)
    try:
        date(year, month, day)
    except ValueError:
        raise ValueError(f"is not a date of the calendar{f' when read as {order}' if order else ''}") from None
    if not limits.FIRST_YEAR - limits.OLDEST_AGE <= year <= limits.LAST_YEAR:
        raise ValueError(f"is outside the years {limits.FIRST_YEAR}-{limits.LAST_YEAR}")
    return year * 10_000 + month * 100 + day


def parse_month(text: str) -> int:
    """A month's number, from its number, its name or the start of its name."""
    name = plain(text).rstrip(".")
    found = {
        number
        for number, names in enumerate(words.MONTHS, start=1)
        if name.removesuffix(".0").lstrip("0") == str(number) or (len(name) > 2 and f" {name}" in f" {names}")
    }
    if len(found) != 1:
        raise ValueError("has no month that can be recognised")
    return found.pop()


def is_full_date(text: str) -> bool:
    return any(parses(partial(parse_date, order=order), text) for order in ORDERS)


def looks_like_date(text: str) -> bool:
    return len(text) <= 40 and bool(_DATELIKE.search(text) or text.lstrip("-").isdigit())


def are_serial(texts: Iterable[str]) -> bool:
    """Whether a column holds a spreadsheet's counts of days. A column of bare years does not."""
    numbers = [text for text in texts if len(text) != 8 or not text.isdigit() if _SERIAL.fullmatch(text)]
    return sum(map(is_year, numbers)) < len(numbers) / 2


def are_decimal_years(texts: Iterable[str]) -> bool:
    """Whether most of a column's numbers are years, such as 1942.256. As a spreadsheet's days they would be 1904-6."""
    numbers = [text for text in texts if _SERIAL.fullmatch(text) and float(text.replace(",", "."))]
    years = [
        found for text in numbers if (found := _DECIMAL_YEAR.fullmatch(text)) and parses(parse_birth_year, found[1])
    ]
    return 2 * len(years) > len(numbers)


def parts_of_years(texts: Iterable[str]) -> set[str]:
    """The figures that follow the point, where they are not all 0."""
    return {found[2] for text in texts if (found := _DECIMAL_YEAR.fullmatch(text)) and int(found[2] or 0)}


def are_months(parts: set[str]) -> bool:
    """Whether the figures after the point are all months, as in 1942.02 and 1950.11."""
    return parts != {"1"} and all(map(_MONTH_FIGURES.fullmatch, parts))


def parse_decimal_year(text: str, order: str | None) -> float:
    """As `parse_date`, with the part of that day that has gone as a fraction."""
    if not (match := _DECIMAL_YEAR.fullmatch(text)):
        return parse_date(text, order)
    year = parse_birth_year(match[1])
    days, part = divmod(float(f"0.{match[2] or 0}") * (365 + isleap(year)), 1)
    day = date(year, 1, 1) + timedelta(days)
    return year * 10_000 + day.month * 100 + day.day + round(min(part, 0.999999), 6)


def month_alone(text: str) -> str | None:
    """The text as yyyy-mm, if it is a year and a month with no day."""
    if len(text) < 16 and not _ISO.fullmatch(text):
        for pattern in _MONTH_ALONE:
            if match := pattern.fullmatch(plain(text)):
                month = "10" if text.endswith(".1") else match["month"]
                return f"{match['year']}-{parse_month(month):02}" if parses(parse_month, month) else None
    return None


def parse_serial(text: str, order: str | None) -> int:
    """As `parse_date`, in a column of Excel's serial dates; those before 1900 are text there."""
    if not (match := _SERIAL.fullmatch(text)):
        return parse_date(text, order)
    if (days := int(match[1])) == 0:
        raise ValueError("is how a spreadsheet shows an empty date")
    # Excel counts a 29 February 1900 that never was.
    return int((date(1899, 12, 30) + timedelta(days + (0 < days < 60))).strftime("%Y%m%d"))


def _parts(text: str, order: str | None) -> tuple[int, int, int]:
    if match := _YEAR_FIRST.fullmatch(text):
        year, month, day = (int(part) for part in match.groups() if part)
        return year, month, day
    if match := _YEAR_LAST.fullmatch(text):
        first, second, year = map(int, match.groups())
        if order is None and first != second:
            raise ValueError(
                "could have the day or the month first, and no date in the file settles it; "
                "set `date_order` to day-month-year or month-day-year"
            )
        return (year, first, second) if order == "month-day-year" else (year, second, first)
    if match := _DAY_THEN_NAME.fullmatch(text) or _NAME_THEN_DAY.fullmatch(text):
        return int(match["year"]), parse_month(match["month"]), int(match["day"])
    if re.fullmatch(r"\d\d?[-/. ]\w+[-/. ]\d\d", text):
        raise ValueError(
            "has a year of two digits, which cannot distinguish a centenarian from a child; write all four digits"
        )
    raise ValueError("is not a full date, such as 1920-03-31")
