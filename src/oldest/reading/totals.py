"""Recognising totals by their numbers, and comparing them with their rows."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from oldest.notices import Notice, serious
from oldest.numerics.arrays import Flags, Floats, Ints
from oldest.reading.ledger import short_name
from oldest.reading.table import Table

_MOST_LABELS, _SAMPLE = 400, 2000
_SLIPS, _NEARLY_ALL = 0.0005, 0.95  # a share of the total, and a share of the cells


def figures(table: Table, column: str, decimal: str = "") -> Floats:
    """A column's numbers, with NaN where a cell cannot be read."""
    return table.attempt(column, table.number_parser(column, decimal), float, np.nan)[0]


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


def adds_up(stated: Any, summed: Any, rounding: Any) -> Any:
    """Whether a total is the sum of its parts, to within their `rounding` and a publisher's small slips."""
    return np.abs(stated - summed) <= rounding + _SLIPS * np.abs(stated)


def total_differs(table: Table, totals: Table, column: str, what: str) -> list[Notice]:
    """A warning if the one row of `totals` is not the sum of the table's, to the nearest whole number."""
    written = figures(totals, column)
    stated, summed = np.nansum(written), np.nansum(figures(table, column))
    if not table.personal:
        table.ledger.say(f"The table's totals come to {stated:,.0f} {what}, and its other rows come to {summed:,.0f}.")
    # Under one of several blocks, it may be the total of them all.
    of_more = "block" in table.ledger.choice and stated > summed
    if len(totals) > 1 or of_more or np.isnan(written).all() or abs(stated - summed) <= 0.5 + 1e-6 * summed:
        return []
    text = f"{short_name(table.where)} gives a total of {stated:,.0f} {what}, but its rows add up to {summed:,.0f}."
    return [serious("total_differs", text)]


def is_their_sum(total: Flags, parts: Flags, cell: Ints, values: Floats) -> bool:
    """Whether the rows of `total` equal the sum of two or more `parts` in their cell, nearly throughout."""
    stated, summed, count = stated_and_summed(total, parts, cell, values)
    equal = adds_up(stated, summed, 0.01 * count)
    return bool(((count > 1) & (stated > 0)).any() and equal.mean() >= _NEARLY_ALL)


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
            stated = counts[:, label]
            equal = adds_up(stated, counts[:, chosen].sum(axis=1), 0.011 * len(chosen))[stated > 0]
            if len(chosen) > 1 and len(equal) > 2 and equal.mean() >= _NEARLY_ALL:
                found.append(texts[label])
                break
        else:
            parts.append(label)
    return found
