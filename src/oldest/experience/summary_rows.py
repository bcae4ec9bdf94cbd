"""Rows in a list of people that sum up the others: a total, an average or the like."""

import re
from collections.abc import Callable

import numpy as np

from oldest.notices import Notice, serious
from oldest.numerics.arrays import Flags
from oldest.reading import labels, words
from oldest.reading.ledger import about
from oldest.reading.table import TOTALS, Table
from oldest.reading.totals import adds_up, figures, total_differs

_STATISTIC = re.compile(r"(weighted |overall )?(average|avg|mean|median|max(imum)?|min(imum)?|count|moyenne)( \w+)?:?")
# Max and Sum are names too.
_NO_NAME = re.compile(r"\b(sub)?totals?\b|\baverage\b")
_LONG, _END_ROWS = 5000, 20


def without_summary_rows(table: Table) -> Table:
    """The table without rows that have a label such as "Total" in place of the id, name, sex or age.

    A total of the pensions is compared with their sum.
    """
    table, totals = table.without_totals("born", "age", "sex")
    total, statistic = (_labelled(table, test) for test in (_is_total, _STATISTIC.fullmatch))
    if statistic.any():
        text = about(table.where, table.lines[statistic], "an average or another statistic stands in place of a member")
        table.ledger.warnings.append(serious("summary_row", f"{text} It was left out. Remove it from the file."))
    totals = table.select(total) if total.any() else totals
    table = table.without(total, TOTALS).without(statistic[~total], "An average or another statistic")
    if "pension" in table and len(table):
        table.ledger.warnings += _unlike_its_rows(*(_bare(each) for each in (table, totals)))
    return table


def _is_total(text: str) -> bool:
    return labels.is_total(text) or bool(re.match(r"(grand |sub.?)?totals?\b", text))


def _labelled(table: Table, test: Callable[[str], object]) -> Flags:
    """The rows whose label passes `test`. In a long list, only the rows at either end are checked, for speed."""
    found = np.zeros(len(table), dtype=bool)
    rows = np.arange(len(table)) if len(table) < _LONG else np.r_[:_END_ROWS, -_END_ROWS:0]
    for place, (name, heading) in enumerate(table.headings.items()):
        is_name = labels.heading_key(heading) in words.NAMES
        if not place or is_name or name in ("id", "sex", "age", "born"):
            texts = [labels.plain(text) if text[:1].isalpha() else "" for text in table.cells[name].iloc[rows]]
            said = np.array(
                [bool(text and test(text) and (not is_name or _NO_NAME.search(text))) for text in texts], bool
            )
            # A label that many rows share names a group, unless those rows lack a sex, age or date of birth.
            lacking = (table.cells.iloc[rows][[each for each in ("sex", "age", "born") if each in table]] == "").any(
                axis="columns"
            )
            found[rows] |= said & (lacking.to_numpy() | (said.sum() <= max(3, len(rows) / 20)))
    return found


def _bare(table: Table) -> Table:
    return table.relabelled(
        "pension", lambda text: text.strip(f"{words.CURRENCY_SIGNS} ") if text[:1] in words.CURRENCY_SIGNS else text
    )


def _unlike_its_rows(table: Table, totals: Table) -> list[Notice]:
    if len(totals):
        return total_differs(table, totals, "pension", "in pensions")
    pensions = np.nan_to_num(figures(table, "pension")) if 4 < len(table) < _LONG else np.zeros(1)
    if pensions[-1] and adds_up(pensions[-1], pensions[:-1].sum(), 0):
        text = about(table.where, table.lines[-1:], "the pension is the sum of all the others")
        return [serious("summary_row", f"{text} It was taken as a member's. If it is a total, remove it.")]
    return []
