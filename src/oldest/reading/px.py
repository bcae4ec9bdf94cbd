"""PC-Axis files (.px), as PxWeb gives them: keywords, then the cells of a cube with its last dimension fastest."""

import math
import re
from contextlib import suppress

import numpy as np
import pandas as pd

from oldest.errors import OldestError
from oldest.reading.cells import within_limits
from oldest.reading.ledger import EMPTY, Ledger

_DATA = re.compile(r"(?:^|;)\s*DATA\s*=", re.MULTILINE)
_STATEMENT = re.compile(r'([A-Z-]+)(\[[\w-]+\])?(?:\(((?:"[^"]*",?\s*)+)\))?\s*=((?:"[^"]*"|[^;"])*);')
_TITLES = ("TITLE", "CONTENTS", "UNITS", "REFPERIOD")
_CODE_PAGE = re.compile(rb'(?m)(?:^|;)\s*CODEPAGE\s*=\s*"([\w-]+)"')


def is_px(text: str) -> bool:
    return bool(re.match(r'\s*[A-Z-]+(\[[\w-]+\])?\s*=[^\n]*[;"]', text) and _DATA.search(text))


def in_utf8(data: bytes) -> bytes:
    """A .px names its own code page, though a later save may have made it UTF-8 already."""
    if (named := _CODE_PAGE.search(data[:1_000_000])) and "\ufffd" in data.decode(errors="replace"):
        with suppress(LookupError, UnicodeError):
            return data.decode(named[1].decode()).encode()
    return data


def px_cells(text: str, ledger: Ledger) -> tuple[str, list[str], pd.DataFrame]:
    """The title, the headings and a row for each cell, in the file's first language.

    Each row is indexed by the line that holds its figure.
    """
    start = _DATA.search(text)
    assert start
    keywords = {
        (name, *_texts(about)): value
        for name, language, about, value in _STATEMENT.findall(text[: start.start() + 1] + ";")
        if not language
    }
    if any(key[0] == "KEYS" for key in keywords):
        raise OldestError(
            "lists its cells by KEYS, a form of PC-Axis that is not read",
            where=ledger.where,
            remedy="Save it from PxWeb as CSV.",
        )
    names = [name for key in ("STUB", "HEADING") for name in _texts(keywords.get((key,), ""))]
    axes = [_texts(keywords.get(("VALUES", name), "")) or _times(keywords.get(("TIMEVAL", name), "")) for name in names]
    first = text.count("\n", 0, start.end()) + 1
    rows = [re.findall(r'[^\s,;"]+', line) for line in text[start.end() :].split("\n")]
    counts, size = list(map(len, rows)), math.prod(map(len, axes))
    if not names or sum(counts) != size:
        raise OldestError(
            f"has {sum(counts):,} figures, where its STUB, HEADING and VALUES call for {size if names else 0:,}",
            where=f"{ledger.where}, line {first}",
            remedy="It may be cut short: fetch it again.",
        )
    within_limits(size, len(names) + 1, ledger.where)
    lines = np.repeat(first + np.arange(len(rows)), counts)
    ledger.set_aside(range(1, first + (not counts[0])), "Keywords that describe the table")
    ledger.set_aside([first + place for place, count in enumerate(counts) if not count], EMPTY)
    cells = pd.MultiIndex.from_product(axes).to_frame(index=False).astype(object).set_axis(lines)
    cells[len(names)] = np.array([figure for row in rows for figure in row], dtype=object)
    # A keyword that is given for each of the contents applies to the table only if it is the same for all.
    said = [{" ".join(_texts(value)) for key, value in keywords.items() if key[0] == name} for name in _TITLES]
    whole = [" ".join(_texts(keywords.get((name,), ""))) for name in _TITLES]
    title = "\n".join(own or min(each) for own, each in zip(whole, said, strict=True) if own or len(each) == 1)
    return title, [*names, "value"], cells


def _times(value: str) -> list[str]:
    """The periods in a TIMEVAL, which gives either a list or the first and last of a run of years."""
    if run := re.search(r'A1\s*,\s*"(\d{4})"?\s*-\s*"?(\d{4})"', value):
        return [str(year) for year in range(int(run[1]), int(run[2]) + 1)]
    return _texts(value)


def _texts(value: str) -> list[str]:
    """The items of a list. A long item is written as several strings with no comma between."""
    return ["".join(re.findall(r'"([^"]*)"', item)) for item in re.findall(r'(?:"[^"]*"\s*)+', value)]
