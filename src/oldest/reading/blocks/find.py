"""The blocks of one sheet or text file."""

from dataclasses import replace

from oldest.reading.blocks.above import one_above_another
from oldest.reading.blocks.beside import side_by_side
from oldest.reading.blocks.rows import block_of, rows_of
from oldest.reading.grids import Grid, IsHeading


def blocks_of(grid: Grid, is_heading: IsHeading, *, cube: bool) -> list[Grid]:
    """The grid's blocks. Each keeps the lines and column positions of the whole, with the other blocks' cells emptied.

    In a `cube`, blocks under the same headings stay together, since their labels are one of its dimensions.
    """
    if not len(grid.cells) or not grid.cells.index.is_unique:
        return [grid]
    blocks = one_above_another(grid, is_heading, cube=cube)
    pieces = [piece for block in blocks for piece in side_by_side(block, is_heading)]
    if len(pieces) > len(blocks):
        pieces = [block for piece in pieces for block in one_above_another(piece, is_heading, cube=cube)]
    if len(pieces) == 1:
        return pieces
    for number, piece in enumerate(pieces, start=1):
        piece.ledger.where = f"{grid.where}, block {number}"
        piece.ledger.choice = grid.ledger.choice | {"block": number}
    return [replace(piece, where=piece.ledger.where) for piece in pieces]


def with_headings_above(grid: Grid) -> Grid:
    """The grid with its headings one row higher. The row that was taken for them holds units or a faulty record."""
    block = block_of(grid, rows_of(grid), grid.line - 1, " ".join(grid.headings))
    grid.ledger.whole[:] = [block.ledger if each is grid.ledger else each for each in grid.ledger.whole]
    block.ledger.whole = grid.ledger.whole
    return replace(block, file=grid.file)
