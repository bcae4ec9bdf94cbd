"""Deaths as a file states them: one record for each shape on the Lexis diagram, and an account of those left out."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from oldest.notices import Notice, serious
from oldest.reading.table import Table

# For age x and year t. TL: lower triangle. TU: upper triangle. RR: both. VV: TU(x, t) and TL(x + 1, t).
# VH: TL(x, t) and TU(x, t + 1).
SHAPES = ("TL", "TU", "RR", "VV", "VH")

# The mark by which a simulated file stays known as one, wherever it is copied.
SIMULATED_CODE = "SIMULATED"


@dataclass
class Records:
    """`rows` has line, sex, year, age (NaN if unknown), width (inf if open), shape and deaths (NaN if missing)."""

    layout: str
    rows: pd.DataFrame
    dropped: dict[str, float] = field(default_factory=dict)
    warnings: list[Notice] = field(default_factory=list)
    simulated: bool = False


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
    gap = (rows.groupby(["sex", "year"])["deaths"].sum() - stated).dropna()
    # HMD's own totals are out by a few deaths here and there, and rounding gives a fraction.
    gap = gap[gap.abs() > np.maximum(1.0, 0.0005 * stated.reindex(gap.index))]
    if gap.empty:
        return []
    sex, year = gap.abs().idxmax()
    return [
        serious(
            "total_differs",
            f"In {where}, the rows do not add up to the file's own total in {len(gap)} cases; the largest gap is "
            f"{gap[sex, year]:+,.0f} deaths, for {sex}s in {year}. The rows were used.",
        )
    ]
