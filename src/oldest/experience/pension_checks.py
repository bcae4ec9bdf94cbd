"""Signs that a column of pensions is not what it is taken for: each row's whole pension for a year."""

import re
from collections.abc import Iterator

import pandas as pd

from oldest.notices import Notice, note, serious
from oldest.reading.account import about, short_name
from oldest.reading.labels import heading_key
from oldest.reading.table import Table

_YEARLY = {"", "1", "a", "y", "pa", "annual", "annually", "yearly", "year", "perannum"}
_FREQUENT = re.compile(r"(?:calendar|four|4|half|semi|bi)?(?:monthly|weekly|quarterly|fortnightly)|halfyearly")
_ABOUT_PENSION = re.compile(r"(pension(?!er)|annuity|benefit|amount|rente)(?!.*(date|type|id|no|status|code)$)")
_FAR_ABOVE, _MATTERS, _ABSURD = 50, 0.02, 500  # times the median; of all pensions; times the median
_MANY = 0.2  # of the lives


def without_currency(table: Table, column: str) -> Table:
    signs = {
        sign for text in table.distinct(column) if not text[:1].isdigit() or not text[-1:].isdigit() for sign in text
    } & set("£$€¥")
    return table.relabelled(column, lambda text: text.strip(f"{''.join(signs)} ")) if len(signs) == 1 else table


def column_doubts(table: Table, has_pension: bool) -> Iterator[Notice]:
    name = short_name(table.where)
    for column, heading in table.headings.items():
        key = heading_key(heading)
        if not has_pension and column.startswith("other") and _ABOUT_PENSION.search(key):
            yield note(
                "column_not_used",
                f"{name}: '{heading}' is not used, so nothing is measured by amounts or valued. If it is the yearly "
                f"pension, give `columns: {{pension: {heading}}}`.",
            )
        elif has_pension and len(table.cells[column].cat.categories) < 20:
            labels = set(map(heading_key, table.distinct(column)))
            if ("freq" in key and labels - _YEARLY) or any(map(_FREQUENT.fullmatch, labels)):
                yield serious(
                    "pension_not_yearly",
                    f"{name}: '{heading}' is not used, and each pension is taken as a whole year's. If it is one "
                    "instalment, multiply it up. If it is yearly, remove that column.",
                )


def size_doubts(table: Table, pensions: pd.Series) -> Iterator[Notice]:
    """`pensions` are single members', by line."""
    paid = pensions[pensions > 0]
    times = paid / paid.median()
    if (vast := (times > _ABSURD) | ((times > _FAR_ABOVE) & (paid > _MATTERS * paid.sum()))).any():
        text = about(table.where, paid.index[vast].to_numpy(), f"the pension is over {_FAR_ABOVE} times the median")
        share = paid[vast].sum() / paid.sum()
        yield serious(
            "vast_pension", f"{text} That is {share:.0%} of all pensions: check that it is no filler or slip."
        )


def added_pensions(table: Table, rows: pd.DataFrame, again: pd.Series, what: str, done: str) -> Iterator[Notice]:
    """`again` marks each record that overlaps an earlier one of its life. Most with one day of entry are extracts."""
    if not again.any():
        return
    text = f"{about(table.where, again.index[again].to_numpy(), what)} {done}"
    stacked = rows["life"][rows.duplicated(["life", "entry"])].nunique()
    if "pension" in rows and stacked > _MANY * rows["life"].nunique():
        advice = (
            "If the file holds an extract for each year, amounts are several times too high: keep one, with `rows`."
        )
        yield serious("pensions_added", f"{text} {advice}")
    else:
        yield note("repeated_lives", text)
