"""Totals that are known by their numbers."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from oldest.numerics.arrays import Flags, Floats, Ints
from oldest.reading.table import Table

_MOST_LABELS, _SAMPLE = 400, 2000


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


def sums_of_others(table: Table, column: str, cell: Ints, *values: Floats) -> list[str]:
    """The labels in `column` that equal the sum of two or more others in every cell, in each of `values`.

    A country may stand among its regions under any name, and so may "England and Wales" among four countries.
    """
    codes, texts = pd.factorize(table.texts(column))
    if not 3 <= len(texts) <= _MOST_LABELS or cell.max() < 2:
        return []
    from scipy.optimize import nnls

    grid = np.zeros((len(values), cell.max() + 1, len(texts)))
    for layer, each in zip(grid, values, strict=True):
        np.add.at(layer, (cell, codes), np.nan_to_num(each))
    counts = grid.reshape(-1, len(texts))
    sample = counts[:: len(counts) // _SAMPLE + 1]
    order, found = np.argsort(counts.sum(axis=0), kind="stable"), []
    parts = order[:2].tolist()
    for label in order[2:]:
        some = [
            part
            for part, weight in zip(parts, nnls(sample[:, parts], sample[:, label])[0], strict=True)
            if weight > 0.5
        ]
        for chosen in (parts, some):
            gaps = np.abs(counts[:, chosen].sum(axis=1) - counts[:, label])[counts[:, label] > 0]
            if (
                len(chosen) > 1
                and len(gaps) > 2
                and (gaps <= 0.011 * len(chosen) + 0.0005 * counts[counts[:, label] > 0, label]).mean() >= 0.95
            ):
                found.append(texts[label])
                break
        else:
            parts.append(label)
    return found
