"""PC-Axis files (.px), as PxWeb gives them: keywords, then the cells of a cube with its last dimension fastest."""

import math
import re

import numpy as np
import pandas as pd

from oldest.errors import OldestError
from oldest.reading.account import EMPTY, Account
from oldest.reading.cells import within_limits

_DATA = re.compile(r"(?:^|;)\s*DATA\s*=", re.MULTILINE)
_STATEMENT = re.compile(r'([A-Z-]+)(\[[\w-]+\])?(?:\(((?:"[^"]*",?\s*)+)\))?\s*=((?:"[^"]*"|[^;"])*);')
_TITLES = ("TITLE", "CONTENTS", "UNITS")


def is_px(text: str) -> bool:
    return bool(re.match(r'\s*[A-Z-]+(\[[\w-]+\])?\s*=[^\n]*[;"]', text) and _DATA.search(text))


def px_cells(text: str, account: Account) -> tuple[str, list[str], pd.DataFrame]:
    """The title, the headings and a row for each cell, under the line that holds its figure. In its first language."""
    start = _DATA.search(text)
    assert start
    keywords = {
        (name, *_texts(about)): value
        for name, language, about, value in _STATEMENT.findall(text[: start.start() + 1] + ";")
        if not language
    }
    if any(key[0] == "KEYS" for key in keywords):
        raise OldestError("lists its cells by KEYS", where=account.where, remedy="Save it from PxWeb as CSV.")
    names = [name for key in ("STUB", "HEADING") for name in _texts(keywords.get((key,), ""))]
    axes = [_texts(keywords.get(("VALUES", name), "")) for name in names]
    first = text.count("\n", 0, start.end()) + 1
    rows = [re.findall(r'[^\s,;"]+', line) for line in text[start.end() :].split("\n")]
    counts, size = list(map(len, rows)), math.prod(map(len, axes))
    if not names or sum(counts) != size:
        raise OldestError(
            f"has {sum(counts):,} figures, where its STUB, HEADING and VALUES call for {size if names else 0:,}",
            where=f"{account.where}, line {first}",
            remedy="It may be cut short: fetch it again.",
        )
    within_limits(size, len(names) + 1, account.where)
    lines = np.repeat(first + np.arange(len(rows)), counts)
    account.set_aside(range(1, first + (not counts[0])), "Keywords that describe the table")
    account.set_aside([first + place for place, count in enumerate(counts) if not count], EMPTY)
    cells = pd.MultiIndex.from_product(axes).to_frame(index=False).astype(object).set_axis(lines)
    cells[len(names)] = np.array([figure for row in rows for figure in row], dtype=object)
    title = "\n".join(" ".join(_texts(keywords[key,])) for key in _TITLES if (key,) in keywords)
    return title, [*names, "value"], cells


def _texts(value: str) -> list[str]:
    """A list's items. A long one is several strings with no comma between."""
    return ["".join(re.findall(r'"([^"]*)"', item)) for item in re.findall(r'(?:"[^"]*"\s*)+', value)]
