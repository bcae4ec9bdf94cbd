"""The sheets, blocks and columns of a file that are not read. Each is named in the ledger, and some are warned of."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from oldest.notices import serious
from oldest.reading import labels
from oldest.reading.grids import Grid, Rows
from oldest.reading.ledger import OTHER_HEADINGS, Ledger, part_name, short_name
from oldest.reading.numbers import is_number
from oldest.reading.table import Table

_PROSE = 60  # characters in a cell
_TOP_ROWS, _MOST_NAMED = 10, 40


def as_parts_of_one_file(blocks: Sequence[Grid], others: Mapping[str, Rows], where: str, reason: str) -> list[Grid]:
    """Link each block's ledger to all the others. `others` are the sheets that gave no table, for that `reason`."""
    whole, notes = [block.ledger for block in blocks], []
    for block in blocks:
        block.ledger.headings = _keys([block.headings])
    for sheet, rows in others.items():
        figures = [len(row) > 1 and any(map(is_number, row)) and max(map(len, row)) < _PROSE for row in rows.values()]
        has_figures = 2 * sum(figures) > len(rows)
        ledger = Ledger(f"{where}, sheet '{sheet}'", max(rows) if has_figures else 0, {"sheet": sheet})
        ledger.headings, ledger.unread = _keys(list(rows.values())[:_TOP_ROWS]), reason
        whole.append(ledger)
        notes += [] if has_figures else [" ".join(row) for row in rows.values()]
    for ledger in whole:
        ledger.whole = whole
    # A sheet of notes is treated as a footnote to every table.
    return [replace(block, remarks="\n".join([block.remarks, *notes])) for block in blocks]


def _keys(rows: Sequence[Sequence[str]]) -> set[str]:
    return {labels.heading_key(text) for row in rows for text in row} - {""}


def tell_of_unread(read: Sequence[Ledger], *, any_may_matter: bool = False) -> None:
    """Record the parts that were not read, in the first of these ledgers.

    A part whose headings were not understood may be the rest of the table, if it is beside the table or like it.
    """
    first, by_reason = read[0], dict[str, list[str]]()
    others = [each for each in first.whole if not any(each is own for own in read)]
    if unseen := [each.choice["sheet"] for each in others if not each.lines]:
        first.say(f"Sheets that were not read: {', '.join(unseen)}.")
    for each in (each for each in others if each.lines):
        by_reason.setdefault(each.unread, []).append(part_name(each))
        beside = any(each.choice.get("sheet") == own.choice.get("sheet") for own in read)
        alike = len(each.headings & first.headings) > 1 or labels.sex_named_in(each.choice.get("sheet", ""))
        if each.unread == OTHER_HEADINGS and (beside or alike or any_may_matter):
            key = "block" if beside else "sheet"
            text = f"{short_name(each.where)} has figures under other headings, and was not read."
            advice = f"Give it the same headings; or, if it does not matter, name the one to read with `{key}`."
            first.warnings.append(serious("part_not_read", f"{text} {advice}"))
    for reason, names in by_reason.items():
        first.say(f"Not read, since {'each' if names[1:] else 'it'} {reason}: {', '.join(names)}.")


def record_columns(
    table: Table, used: Mapping[str, str], opening: str = "Read", across: Sequence[str] = ()
) -> list[str]:
    """Say in the ledger what each of the columns `used` was read as. Returns the others, which it names too.

    `across` are the dimensions that came from the headings.
    """
    columns: dict[str, list[str]] = {}
    for name, role in used.items():
        columns.setdefault(role, []).append(f"'{table.headings[name]}'")
    said = [
        f"{role} from {' to '.join([own[0], own[-1]]) if own[3:] else ', '.join(own)}" for role, own in columns.items()
    ]
    table.ledger.say(f"{opening} {'; '.join([*said, *(f'{role} from the headings' for role in across)])}.")
    left = [name for name in table.headings if name not in used and not name.startswith("ignored")]
    chosen_by = set(map(labels.heading_key, table.file.rows))
    left = [
        name for name in left if any(table.distinct(name)) and labels.heading_key(table.headings[name]) not in chosen_by
    ]
    if left:
        shown = ", ".join(table.headings[name] for name in left[:_MOST_NAMED]) + ", ..." * (len(left) > _MOST_NAMED)
        table.ledger.say(f"Columns that were not read: {shown}.")
    return left
