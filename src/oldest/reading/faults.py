"""The faults in a table's rows, gathered so that a reader can judge which of them matter."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from oldest.errors import OldestError, Option
from oldest.numerics.arrays import Flags
from oldest.reading.table import Table

# The cells past the last heading, where a few rows have them: a separator has split a value, and shifted the rest.
UNHEADED = "#unheaded"
NO_HEADING = "has no heading", "Look for a separator inside a number or a text."

# A remedy, or a function from a cell's text to a remedy and options.
Remedy = str | Callable[[str], tuple[str, list[Option]]]


class Faults:
    """The faults of a table's rows. Each row keeps only its first fault."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self._kinds: list[tuple[str, str, Remedy]] = []
        self._kind_of = np.full(len(table), -1, dtype=np.int32)
        self.shifted = table.holds(UNHEADED, bool) if UNHEADED in table else np.zeros(len(table), dtype=bool)
        self.mark(self.shifted, UNHEADED, *NO_HEADING)

    @property
    def rows(self) -> Flags:
        return np.asarray(self._kind_of >= 0)

    def mark(self, wrong: Flags, column: str, cause: str, remedy: Remedy = "") -> None:
        if (wrong := wrong & ~self.rows).any():
            self._kind_of[wrong] = len(self._kinds)
            self._kinds.append((column, cause, remedy))

    def parse(
        self, column: str, parser: Callable[[str], Any], otherwise: Any, dtype: Any = float, remedy: Remedy = ""
    ) -> NDArray[Any]:
        values, causes = self.table.attempt(column, parser, dtype, otherwise)
        for cause in list(dict.fromkeys(causes.values())):
            texts = {text for text, its in causes.items() if its == cause}
            self.mark(self.table.holds(column, texts.__contains__), column, cause, remedy)
        return values

    def error(self, among: Flags) -> OldestError:
        """The error for the first faulty row `among` these."""
        rows = np.flatnonzero(among & self.rows)
        row = int(rows[self.table.lines[rows].argmin()])
        column, cause, remedy = self._kinds[self._kind_of[row]]
        advice, options = (remedy, []) if isinstance(remedy, str) else remedy(self.table.cells[column].iloc[row])
        alike = int((self._kind_of[rows] == self._kind_of[row]).sum())
        return self.table.error(row, column, cause, advice, alike, options)

    def causes(self, among: Flags) -> dict[str, Flags]:
        """The faulty rows `among` these, under what is wrong with them. No cell is quoted."""
        found: dict[str, Flags] = {}
        for kind in np.unique(self._kind_of[among & self.rows]):
            column, cause, _ = self._kinds[kind]
            text = f"{self.table.headings[column]} {cause.partition(';')[0]}"
            found[text] = found.get(text, False) | (among & (self._kind_of == kind))
        return found
