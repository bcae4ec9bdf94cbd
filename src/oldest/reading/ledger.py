"""The ledger of a file's lines: each is used, or set aside for a reason."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from oldest.notices import Notice
from oldest.numerics.arrays import Ints

TITLE, HEADINGS, EMPTY = "Title, and notes above the table", "Headings", "Empty"
NOTE, BLOCK = "Notes and comments, with no data", "Label of a block of rows"
OTHER_HEADINGS = "has other headings"

_MOST_RUNS = 12


class Ledger:
    """The ledger of one text file, sheet or block.

    It holds no cell's content, except labels that rows were chosen by.
    """

    def __init__(self, where: str = "", lines: int = 0, choice: dict[str, Any] | None = None) -> None:
        self.where, self.lines = where, lines
        self.choice = choice or {}  # the `sheet` and `block` that would choose it
        self.whole: list[Ledger] = []  # the ledgers of all the file's sheets and blocks, including this one
        self.headings: set[str] = set()  # the headings' keys, or for a sheet with no table its first rows' words
        self.unread = OTHER_HEADINGS  # the reason, if it is not read
        self.read_as: list[str] = []  # each guess and choice that was made
        self.warnings: list[Notice] = []
        self.added: list[str] = []  # the parts, such as regions, whose figures were added together
        self._reasons: dict[str, int] = {}
        self._reason_of = np.full(lines + 1, -1, dtype=np.int32)
        self._in_part = np.zeros(lines + 1, dtype=bool)
        self._ties: list[tuple[Ints, Ints]] = []

    def set_aside(self, lines: ArrayLike, reason: str, *, in_part: ArrayLike = ()) -> None:
        """Record why lines were not used. A line keeps its first reason, unless that applied only `in_part`.

        A line still counts as used if any of its cells is.
        """
        numbers = self._own(lines)
        numbers = numbers[(self._reason_of[numbers] < 0) | self._in_part[numbers]]
        if len(numbers):
            self._in_part[numbers] = np.isin(numbers, in_part)
            self._reason_of[numbers] = self._reasons.setdefault(reason, len(self._reasons))

    def tie(self, lines: Ints, leaders: Ints) -> None:
        """Make `lines` share the fate of `leaders`: the rest of a quoted cell, or records that were added together."""
        self._ties.append((lines, leaders))

    def say(self, text: str) -> None:
        if text not in self.read_as:
            self.read_as.append(text)

    def closed(self, used: ArrayLike) -> dict[str, Any]:
        """The ledger's entry, given the lines whose data reached the result."""
        kept = len(self._reasons)
        fate = self._reason_of.copy()
        fate[self._own(used)] = kept
        for lines, leaders in reversed(self._ties):
            fate[lines] = np.where((fate[leaders] == kept) | (fate[lines] < 0), fate[leaders], fate[lines])
        if len(lost := np.flatnonzero(fate[1:] < 0) + 1):
            raise AssertionError(f"{self.where}: lines {_listed(lost)} were neither used nor set aside")
        aside = [(reason, np.flatnonzero(fate == code)) for reason, code in self._reasons.items()]
        return {
            "file": short_name(self.where),
            "lines": self.lines,
            "used": int((fate == kept).sum()),
            "set_aside": [{"reason": why, "count": len(at), "lines": _listed(at)} for why, at in aside if len(at)],
            "read_as": list(self.read_as),
        } | ({"added": self.added} if self.added else {})

    def _own(self, lines: ArrayLike) -> Ints:
        """The line numbers that are within this ledger. A table made by hand has a ledger with no lines."""
        numbers = np.asarray(lines, dtype=np.int64)
        return np.asarray(numbers[(numbers > 0) & (numbers <= self.lines)])


def part_name(ledger: Ledger) -> str:
    """The name of a sheet or block, such as "block 2 of the sheet 'Rates'"."""
    return " of ".join(f"{'the ' * (key == 'sheet')}{key} {value!r}" for key, value in reversed(ledger.choice.items()))


def ledger_of(entries: Iterable[dict[str, Any]], **deaths: Any) -> dict[str, str]:
    """The ledger as a dataset's attribute."""
    return {"ledger": json.dumps(deaths | {"files": list(entries)}, ensure_ascii=False)}


def short_name(where: str) -> str:
    """A file's name and its sheet or member, without the folders."""
    path, comma, part = where.partition(", sheet '") if ", sheet '" in where else (where, "", "")
    return Path(path).name + comma + part


def _listed(lines: Ints) -> str:
    breaks = np.flatnonzero(np.diff(lines) > 1)
    if len(breaks) >= _MOST_RUNS:
        return f"{_listed(lines[: breaks[_MOST_RUNS - 2] + 1])}, ... {lines[-1]}"
    firsts, lasts = lines[np.append(0, breaks + 1)], lines[np.append(breaks, -1)]
    return ", ".join(
        str(first) if first == last else f"{first}-{last}" for first, last in zip(firsts, lasts, strict=True)
    )


def about(where: str, lines: Ints, what: str) -> str:
    """A warning's sentence about some records, which it identifies only by line."""
    records = "1 record" if len(lines) == 1 else f"{len(lines):,} records"
    return f"{short_name(where)}: {what} in {records}, the first at line {lines.min()}."
