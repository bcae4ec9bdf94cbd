"""Deaths as a file states them: one record for each shape on the Lexis diagram, and a ledger of those left out."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from oldest.datasets import spans
from oldest.errors import OldestError
from oldest.notices import Notice, serious
from oldest.reading.ledger import Ledger, short_name
from oldest.reading.table import Table

# For age x and year t. TL: lower triangle. TU: upper triangle. RR: both. VV: TU(x, t) and TL(x + 1, t).
# VH: TL(x, t) and TU(x, t + 1).
SHAPES = ("TL", "TU", "RR", "VV", "VH")

INDIVIDUALS = "individual records"  # a layout

# The mark by which a simulated file stays known as one, wherever it is copied.
SIMULATED_CODE = "SIMULATED"


@dataclass
class Records:
    """`rows` has line, sex, year, age (NaN if unknown), width (inf if open), shape and deaths (NaN if missing).

    Where there are several `ledgers`, one for each file or sheet, its column `part` says which a row is from.
    """

    layout: str
    rows: pd.DataFrame
    dropped: dict[str, float] = field(default_factory=dict)
    warnings: list[Notice] = field(default_factory=list)
    simulated: bool = False
    ledgers: list[Ledger] = field(default_factory=list)
    unusable: dict[tuple[str, int], OldestError] = field(default_factory=dict)  # by sex and year, with the cause
    age_basis: str = "last_birthday"
    sources: list[dict[str, Any]] = field(default_factory=list)  # each file's name and digest
    support: int = 0  # how strongly the numbers suggest deaths
    named: bool = False  # whether the file's words name deaths
    pooled_years: set[int] = field(default_factory=set)  # years whose deaths are added to another list's
    # The rows below 95 that were left out: sex, year, first age, the age after the last, and the deaths if known.
    gaps: list[tuple[str, int, int, int, float | None]] = field(default_factory=list)

    @property
    def name(self) -> str:
        return short_name(self.ledgers[0].where)

    def drop(self, unwanted: Any, reason: str) -> None:
        gone, self.rows = self.rows[unwanted], self.rows[~np.asarray(unwanted)]
        if (deaths := float(gone["deaths"].clip(lower=0).sum())) > 0:
            self.dropped[reason] = self.dropped.get(reason, 0) + deaths
        for ledger, lines in self.lines_of(gone):
            ledger.set_aside(lines, reason)

    def spoil(self, faults: dict[tuple[str, int], OldestError]) -> None:
        """Mark these years as unusable. The fault stops a run only if one of them is used."""
        if faults:
            self.unusable = faults | self.unusable
            cells = pd.MultiIndex.from_frame(self.rows[["sex", "year"]])
            self.drop(cells.isin(list(faults)), "Years in which a count is missing, or a row cannot be read")

    def lines_of(self, rows: pd.DataFrame) -> list[tuple[Ledger, Any]]:
        parts = rows["part"].to_numpy() if "part" in rows else np.zeros(len(rows))
        return [(ledger, rows["line"].to_numpy()[parts == part]) for part, ledger in enumerate(self.ledgers)]

    def place(self, row: Any, otherwise: str) -> str:
        """The file and line of one of the rows."""
        where = self.ledgers[int(row.get("part", 0))].where if self.ledgers else otherwise
        return f"{where}, line {int(row['line'])}"

    def say(self, text: str) -> None:
        for ledger in self.ledgers[:1]:
            ledger.say(text)


def record_rows(table: Table, *, sex: Any, year: Any, age: Any, width: Any, shape: Any, deaths: Any) -> pd.DataFrame:
    """One record for each row of `table`."""
    columns = {"sex": sex, "year": year, "age": age, "width": width, "shape": shape, "deaths": deaths}
    return pd.DataFrame({"line": table.lines, **columns})


def counts_or_gaps(table: Table, column: str) -> Any:
    """Counts, with NaN for HMD's "." and its like. An empty cell is an error: it may mean none or not known."""
    table.refuse(table.holds(column, lambda text: not text), column, "is empty", "Write 0 for none, or NA if unknown.")
    return table.counts(column, missing=True)


def compare_totals(rows: pd.DataFrame, totals: pd.DataFrame, where: str) -> list[Notice]:
    """A warning where the file's own totals (sex, year, deaths) are not the sums of its rows."""
    stated = totals.groupby(["sex", "year"])["deaths"].max()
    gaps = (rows.groupby(["sex", "year"])["deaths"].sum() - stated).dropna()
    # HMD's own totals are out by a few deaths here and there, and rounding gives a fraction.
    gap = gaps[gaps.abs() > np.maximum(1.0, 0.0005 * stated.reindex(gaps.index))]
    # An extract of the oldest ages may keep the total of all ages.
    if gap.empty or (rows["age"].min() > 0 and (gap < 0).sum() > max(1, 0.9 * len(gaps))):
        return []
    years = gap.index.get_level_values("year")
    sex, year = gap[years == years.max()].abs().idxmax()
    text = (
        f"In {where}, the rows do not add up to the file's own total in {spans(years)}. The latest difference is "
        f"{gap[sex, year]:+,.0f} deaths, for {sex}s in {year}. The rows were used, and not the total."
    )
    return [serious("total_differs", text).about(years)]
