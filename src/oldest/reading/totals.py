"""Totals that are known by their numbers."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from oldest.numerics.arrays import Flags, Floats, Ints
from oldest.reading.table import Table


def cells_of(table: Table, columns: Sequence[str]) -> Ints:
    """A number for each row, the same for those that agree in all of `columns`."""
    cell = np.zeros(len(table), dtype=np.int64)
    for column in columns:
        labelled = table.cells[column].cat
        cell = pd.factorize(cell * len(labelled.categories) + labelled.codes.to_numpy())[0]
    return cell


def stated_and_summed(total: Flags, parts: Flags, cell: Ints, values: Floats) -> tuple[Floats, Floats, Floats]:
    """In each cell that has both a total and parts, and no gap: the total, the parts' sum, and how many they are."""
    stated, summed, totals, count = (
        np.bincount(cell[rows], weights[rows], cell.max(initial=0) + 1)
        for weights in (values, np.ones(len(values)))
        for rows in (total, parts)
    )
    both = (totals > 0) & (count > 0) & np.isfinite(stated + summed)
    return stated[both], summed[both], count[both]


def is_their_sum(total: Flags, parts: Flags, cell: Ints, values: Floats) -> bool:
    """Whether the rows of `total` equal the sum of two or more `parts` in their cell, nearly throughout."""
    stated, summed, count = stated_and_summed(total, parts, cell, values)
    equal = np.abs(stated - summed) <= 0.01 * count + 0.0005 * stated
    return bool(((count > 1) & (stated > 0)).any() and equal.mean() >= 0.95)
