"""Signs, in its content, that a downloaded table was cut short. Each function gives the sign, or nothing.

A file that is cut exactly where a year ends cannot be told from an older one.
"""

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

from oldest.settings.base import FIRST_AGE


class Row(NamedTuple):
    year: str  # empty where the years run across
    sex: str  # likewise
    age: str  # as the file writes it, with "+" if it is open


def in_last_line(content: bytes, separator: bytes | None) -> str:
    """A last line with no line end must have the cells of the line before, and end as that does."""
    if content.endswith((b"\n", b"\r")):
        return ""
    lines = [line for line in content[-100_000:].splitlines() if line]
    before, last = ([b"", *line.split(separator)] for line in [b"", *lines][-2:])
    decimals = [len(row[-1].partition(b".")[2]) for row in (before, last)]
    return "" if len(last) == len(before) and last[-1] and decimals[0] == decimals[1] else "its last line is cut off"


def in_last_rows(rows: Sequence[Row], vouched: bool) -> str:
    """The last year must have the sexes of the one before, and the last rows must run on to the top age.

    Where the site has `vouched` for the length, only the file's own earlier rows can speak against it.
    """
    blocks = [(key, [row.age for row in own]) for key, own in groupby(rows, lambda row: row[:2])]
    if not blocks:
        return ""
    years = sorted({year for (year, _), _ in blocks})
    sexes = [{sex for (year, sex), _ in blocks if year == each} & {"f", "m"} for each in years[-2:]]
    (year, sex), ages = blocks[-1]
    if len(sexes[-1]) == 1 and (len(sexes[0]) == 2 or not vouched):
        return f"{years[-1] or 'it'} has one sex"
    own = [age for key, listed in blocks if key == (year, sex) for age in listed]
    before = blocks[-2][1] if blocks[1:] else []
    # Rows that keep in step with those before and then stop, where those went on to a total, or always to one age.
    rest = before[len(ages) :] if ages == before[: len(ages)] and not any(map(_closes, own)) else []
    regular = not vouched and [listed for _, listed in blocks[-4:-1]] == [before] * 3
    stopped = any(map(_closes, rest)) or (regular and bool(rest))
    young = not _reaches_the_old(own) and (_reaches_the_old(before) or not vouched)
    return f"the rows of {year or 'its last sex'} stop at age {ages[-1]}" if stopped or young else ""


def _closes(age: str) -> bool:
    return age.endswith("+") or age == "TOT"


def _reaches_the_old(ages: Sequence[str]) -> bool:
    return any(age.endswith("+") or (age.isdecimal() and int(age) >= FIRST_AGE + 5) for age in ages)
