"""Which of a file's sheets, blocks and columns the study has chosen; and asking which, where it has not."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from oldest.errors import OldestError, Option, suggest
from oldest.reading import hints, words
from oldest.reading.cells import as_column
from oldest.reading.grids import Grid
from oldest.reading.ledger import Ledger
from oldest.reading.privacy import is_personal, shown_headings
from oldest.settings.base import SEXES, BySex
from oldest.settings.data_file import DataFile

Part = tuple[Ledger, str | None]  # a sheet or a block, and its one sex if it has one

_LABELS = ("age", "year", "sex", *words.TERMS)


def parts_named(setting: Any) -> dict[Any, str | None]:
    """Each sheet or block that a key names, with its sex."""
    if isinstance(setting, BySex):
        return {getattr(setting, sex): sex for sex in SEXES if getattr(setting, sex)}
    return {setting: None} if setting else {}


def as_chosen(file: DataFile, grids: Sequence[Grid]) -> list[Grid]:
    """The blocks that `block` and `columns` leave, each with what the study says of that one."""
    blocks, numbers = parts_named(file.block), [grid.ledger.choice.get("block", 1) for grid in grids]
    if lacking := blocks.keys() - set(numbers):
        remedy = f"Choose from 1 to {max(numbers)}." if max(numbers) > 1 else "It has one table: remove `block`."
        raise OldestError(f"has no block {min(lacking)}", where=file.path, remedy=remedy)
    for name in file.ignore:
        if not any(_has(grid, name) for grid in grids):
            headings = [text for grid in grids for text in shown_headings(grid.headings, personal=is_personal(grid))]
            raise OldestError(f"has no column '{name}' to ignore", where=file.path, remedy=suggest(name, headings))
    sheets = {name.strip().casefold(): sex for name, sex in parts_named(file.sheet).items()}
    found = {key for key, given in file.columns.items() if any(_has(grid, given) for grid in grids)}
    figures = {key for key in found if hints.role_named(key) not in _LABELS}
    chosen = []
    for grid, number in zip(grids, numbers, strict=True):
        alone = "block" not in grid.ledger.choice
        columns = {key: text for key, text in file.columns.items() if alone or key not in found or _has(grid, text)}
        if (blocks and number not in blocks) or (figures and not figures & columns.keys()):
            grid.ledger.unread = "is not the one that the study names"
            continue
        sex = blocks.get(number) or sheets.get(grid.sheet.strip().casefold()) or file.sex
        chosen.append(_without_ignored(replace(grid, file=file.model_copy(update={"columns": columns, "sex": sex}))))
    if not chosen:
        raise OldestError("has none of its `columns` in that `block`", where=file.path, remedy="Give one or the other.")
    return chosen


def _has(grid: Grid, column: str) -> bool:
    place = hints.place_of(column, [*grid.headings, *[""] * grid.cells.shape[1]])
    return place in grid.cells and bool(any(grid.headings[place:][:1]) or any(grid.cells[place].cat.categories))


def _without_ignored(grid: Grid) -> Grid:
    """The grid without the columns in `ignore`.

    A list of people keeps their cells, which may show that a separator has split a pension.
    """
    padded = [*grid.headings, *[""] * grid.cells.shape[1]]
    places = [
        place for name in grid.file.ignore if _has(grid, name) and (place := hints.place_of(name, padded)) is not None
    ]
    if not places:
        return grid
    shown = shown_headings(padded, personal=(personal := is_personal(grid)))
    grid.ledger.say(f"Columns that were left out, as `ignore` asks: {', '.join(shown[place] for place in places)}.")
    cells = grid.cells.copy(deep=False)
    for place in places:
        if not (personal and padded[place]):
            cells[place] = as_column([""] * len(cells))
    headings = [text * (personal or place not in places) for place, text in enumerate(grid.headings)]
    return replace(grid, cells=cells, headings=headings)


def ask_which(what: str, file: DataFile, parts: Sequence[Part]) -> OldestError:
    key = _telling_key(parts)
    count = len({ledger.choice.get(key) for ledger, _ in parts})
    remedy = f"Say which to read with `{key}`."
    return OldestError(f"has {count} {key}s {what}", where=file.path, remedy=remedy, options=part_options(parts))


def part_options(parts: Sequence[Part]) -> list[Option]:
    """The options for choosing parts: female and male parts paired in order, and then each part alone."""
    key, sexes = _telling_key(parts), dict[Any, set[str | None]]()
    for ledger, sex in parts:
        sexes.setdefault(ledger.choice.get(key), set()).add(sex)
    pairs = zip(*([name for name, own in sexes.items() if own == {sex}] for sex in SEXES), strict=False)
    return [{key: each} for each in (*(dict(zip(SEXES, pair, strict=True)) for pair in pairs), *sexes)]


def _telling_key(parts: Sequence[Part]) -> str:
    return "sheet" if len({ledger.choice.get("sheet") for ledger, _ in parts}) > 1 else "block"
