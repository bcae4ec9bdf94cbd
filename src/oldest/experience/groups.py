"""The labels of a user's own groups, which may be anything at all."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from oldest.notices import Notice, note, serious
from oldest.reading import labels
from oldest.reading.ledger import short_name
from oldest.reading.table import TOTALS, Table
from oldest.reading.totals import cells_of, figures, is_their_sum, stated_and_summed, sums_of_others


def _keys(table: Table, factors: Sequence[str], column: str) -> list[str]:
    return [name for name in ("sex", "year", "age", *factors) if name in table and name != column]


def without_group_totals(table: Table, factors: Sequence[str], warnings: list[Notice]) -> Table:
    """A group is a total if it is the sum of the others, or if its label leaves no doubt and there are others."""
    for column in factors:
        for text in [text for text in table.distinct(column) if labels.may_be_total(text)]:
            total, deaths = table.holds(column, text.__eq__), figures(table, "deaths")
            parts = ~total & ~table.holds(column, labels.is_total)
            cell, name = cells_of(table, _keys(table, factors, column)), f"{table.headings[column]} '{text}'"
            stated, summed, _ = (each.sum() for each in stated_and_summed(total, parts, cell, deaths))
            if is_their_sum(total, parts, cell, deaths):
                table = table.without(total, f"{name}, which is the sum of the other groups")
            elif labels.is_total(text) and parts.any():
                own, others = (np.nansum(deaths[rows]) for rows in (total, parts))
                found = f"{name} has {own:,.0f} deaths, and the other groups {others:,.0f}"
                table.ledger.say(f"{found}.")
                if abs(stated - summed) > 0.5 or not stated:
                    advice = "It was left out as a total. If it is a group, rename it with `labels`."
                    warnings.append(serious("total_differs", f"In {short_name(table.where)}, {found}. {advice}"))
                table = table.without(total, TOTALS)
        # Under any other label, the exposure must add up too.
        measures = [
            figures(table, name)
            for name in ("deaths", "central_exposure", "initial_exposure", "exposure")
            if name in table
        ]
        for text in sums_of_others(table, column, cells_of(table, _keys(table, factors, column)), *measures):
            found = f"{table.headings[column]} '{text}', which is the sum of other groups"
            warnings.append(note("total_left_out", f"In {short_name(table.where)}, {found}, was left out."))
            table = table.without(table.holds(column, text.__eq__), found)
    return table


def group_labels(table: Table, column: str, factors: Sequence[str]) -> Any:
    """Each row's group, as typed.

    Labels that differ only in case or spaces are one group, unless both have a row for the same cell.
    """
    table.refuse(table.holds(column, lambda text: not text), column, "is empty", "Name the group in every row.")
    spellings: dict[str, list[str]] = {}
    for text in sorted(table.distinct(column)):
        spellings.setdefault("".join(text.casefold().split()), []).append(text)
    merged: dict[str, str] = {}
    for alike in (alike for alike in spellings.values() if len(alike) > 1):
        cells = cells_of(table.select(table.holds(column, alike.__contains__)), _keys(table, factors, column))
        if len(np.unique(cells)) == len(cells):
            merged |= dict.fromkeys(alike, alike[0])
            table.ledger.say(f"{' and '.join(map(repr, alike))} were read as one group.")
    return table.parse(column, lambda text: merged.get(text, text))
