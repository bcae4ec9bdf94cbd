"""A grid as rows by line number, and a block made from some of those rows."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from oldest.reading.grids import Grid, Rows, grid_of
from oldest.reading.ledger import Ledger

_SAMPLE = 200


def first_cells(grid: Grid) -> list[list[str]]:
    return [np.asarray(cells.array[:_SAMPLE]).tolist() for _, cells in grid.cells.items()]


def rows_of(grid: Grid) -> dict[int, list[str]]:
    top = dict(enumerate([*grid.above, grid.headings], start=grid.line - len(grid.above)))
    body = dict(zip(grid.cells.index, grid.cells.to_numpy(object).tolist(), strict=True))
    return {line: row for line, row in (top | body).items() if any(row)}


def is_lone(row: Sequence[str]) -> bool:
    return sum(map(bool, row)) == 1


def block_of(grid: Grid, rows: Rows, line: int, remarks: str = "") -> Grid:
    ledger = Ledger(grid.where, grid.ledger.lines, grid.ledger.choice)
    ledger.warnings += grid.ledger.warnings
    ledger.set_aside(np.setdiff1d(np.arange(ledger.lines + 1), list(rows)), "Empty, or of another block")
    block = grid_of(rows, line, ledger, grid.separator, grid.sheet)
    return replace(block, remarks=f"{grid.remarks}\n{remarks}")
