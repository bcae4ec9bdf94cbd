"""Signs in the content of a downloaded table that it was cut short.

Each function describes the sign that it finds, or returns an empty string. A file that is cut exactly where a year ends
looks the same as an older file.
"""

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

from oldest.settings.base import FIRST_AGE


class Row(NamedTuple):
    year: str  # empty where the years run across
    sex: str  # empty where the sexes run across
    age: str  # as the file writes it, with "+" if it is open


def in_last_line(content: bytes, separator: bytes | None) -> str:
    """Check a last line that has no line end.

    It must have as many cells as the line before, and its last cell as many decimals.
    """
    if content.endswith((b"\n", b"\r")):
        return ""
    lines = [line for line in content[-100_000:].splitlines() if line]
    before, last = ([b"", *line.split(separator)] for line in [b"", *lines][-2:])
    decimals = [len(row[-1].partition(b".")[2]) for row in (before, last)]
    return "" if len(last) == len(before) and last[-1] and decimals[0] == decimals[1] else "its last line is cut off"


def in_last_rows(rows: Sequence[Row], vouched: bool) -> str:
    """Check that the last year has the sexes of the year before, and that the last rows reach the top age.

    `vouched` means that the site stated the file's length. The file is then doubted only if its last rows differ from
    its earlier ones.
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
    # The last rows are cut short if they match the block before and then stop, where that block went on to a total or
    # an open group, or where earlier blocks always reached the same age.
    rest = before[len(ages) :] if ages == before[: len(ages)] and not any(map(_closes, own)) else []
    regular = not vouched and [listed for _, listed in blocks[-4:-1]] == [before] * 3
    stopped = any(map(_closes, rest)) or (regular and bool(rest))
    young = not _reaches_the_old(own) and (_reaches_the_old(before) or not vouched)
    return f"the rows of {year or 'its last sex'} stop at age {ages[-1]}" if stopped or young else ""


def _closes(age: str) -> bool:
    return age.endswith("+") or age == "TOT"


def _reaches_the_old(ages: Sequence[str]) -> bool:
    return any(age.endswith("+") or (age.isdecimal() and int(age) >= FIRST_AGE + 5) for age in ages)
