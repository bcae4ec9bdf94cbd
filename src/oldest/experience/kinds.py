"""Who is a pensioner, a deferred member or a dependant. No message here shows a cell."""

import re
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from oldest.errors import OldestError
from oldest.experience.member_ages import AGES
from oldest.experience.statuses import ALIVE, DEFERREDS, DEPENDANTS, OUT, PENSIONERS, SPOUSES, label_key, says
from oldest.notices import Notice, serious
from oldest.numerics.arrays import Flags, Floats, Ints
from oldest.reading import hints
from oldest.reading.account import about, short_name
from oldest.reading.labels import heading_key
from oldest.reading.table import Table
from oldest.reading.words import PENSION
from oldest.settings.schemes.benefits import RETIREMENT_AGES

KINDS = ("pensioner", "deferred", "dependant")
PENSIONER, DEFERRED, DEPENDANT = range(3)
KIND, RETIREMENT_AGE = "member_kind", "retirement_age"  # columns of `read_pensioners`, where the file has them

_WORDS = (PENSIONERS, DEFERREDS, DEPENDANTS | SPOUSES)
_KIND_HEADINGS = {
    "status",
    *("currentstatus", "statuscode", "pensionstatus", "benefitstatus", "paymentstatus"),
    *(who + what for who in ("member", "membership") for what in ("status", "type", "kind", "category")),
}
_AGE_HEADINGS = {"retirementage", "normalretirementage", "nra", "pensionage", "normalpensionage", "npa", "retage"}
_OF_DEFERMENT, _OF_RETIREMENT = re.compile("defer|^inpayment"), re.compile("retire|^nrd|^npd|commence|deferredto")
_MOST_LABELS, _YOUNG = 30, 50


def kinds_of(pensioners: pd.DataFrame) -> Ints:
    """Each row's place in KINDS."""
    if KIND not in pensioners:
        return np.full(len(pensioners), PENSIONER)
    kinds = pd.Index(KINDS).get_indexer(pensioners[KIND])
    if (kinds < 0).any():
        where = f"{pensioners.attrs.get('source', '')}, line {pensioners.index[kinds.argmin()]}"
        raise OldestError(f"'{KIND}' is not one of {', '.join(KINDS)}", where=where)
    return np.asarray(kinds)


def kind_columns(table: Table, ages: Floats, *, leaves_later: Flags | None) -> dict[str, Any]:
    """KIND and RETIREMENT_AGE for the rows of `table`, which are all in force.

    For member records, `leaves_later` marks those with a death or exit to come, of which their status may tell.
    """
    kinds, found = np.full(len(table), -1), {}
    for column in status_columns(table):
        own = _kinds_in(table, column, leaves_later)
        # A spouse's pension is in payment too.
        clash = (own >= 0) & (kinds >= 0) & ((own == DEFERRED) != (kinds == DEFERRED))
        table.refuse(clash, column, "disagrees with another column on whether the pension is deferred")
        kinds = np.maximum(kinds, own)
    if (kinds > PENSIONER).any():
        found[KIND] = pd.Categorical.from_codes(np.maximum(kinds, PENSIONER), pd.Index(KINDS))
    if retirement := next((name for name in table.headings if _keys(table, name) & _AGE_HEADINGS), None):
        found[RETIREMENT_AGE] = _retirement_ages(table, retirement, kinds == DEFERRED)
    table.account.warnings.extend(_doubts(table, kinds, ages, retirement))
    return found


def status_columns(table: Table) -> list[str]:
    """Those headed as such, and any other whose labels speak of the kinds."""
    found = []
    for column in table.headings:
        labels = _labels(table, column)
        speaks = labels & {"pensioner", *DEFERREDS, *DEPENDANTS} or (
            labels & SPOUSES and labels & {"member", *PENSIONERS}
        )
        about_exit = any(word in heading_key(table.headings[column]) for word in ("reason", "exit", "entry", "cause"))
        if _keys(table, column) & _KIND_HEADINGS or (speaks and not about_exit):
            found.append(column)
    return found


def _labels(table: Table, column: str) -> set[str]:
    """Empty for a column with too many to be of statuses."""
    texts = table.cells[column].cat.categories
    return set(map(label_key, texts)) if len(texts) <= _MOST_LABELS else set()


def said_to_be(table: Table, words: set[str]) -> Flags:
    said = [says(table, column, words) for column in status_columns(table)]
    return np.asarray(np.any([np.zeros(len(table), dtype=bool), *said], axis=0))


def _keys(table: Table, column: str) -> set[str]:
    """Its heading, and any name that the study gives it."""
    named = [name for name, given in table.file.columns.items() if hints.column_named(table, given) == column]
    return set(map(heading_key, named or [table.headings[column]]))


def _kinds_in(table: Table, column: str, leaves_later: Flags | None) -> Ints:
    """-1 where the label says only that the member is alive."""
    among = partial(says, table, column)
    kinds = np.select([among(words) for words in _WORDS], range(len(KINDS)), -1)
    silent = {"member", *ALIVE}
    if (kinds >= 0).any():
        silent -= {"", "other"}
    elif leaves_later is not None and (active := among({"active"})).any():
        # Beside only the dead it may mean alive. Anywhere else it is a member who is still at work.
        text = about(table.where, table.lines[active], f"'{table.headings[column]}' says that the member is active")
        advice = f"They are valued as pensioners. {_relabel(table, column)}"
        table.account.warnings.append(serious("kinds_in_doubt", f"{text} {advice}"))
        silent.add("active")
    cause = "does not say whether the member is a pensioner, deferred or a dependant"
    to_come = among(OUT | {"other"}) & (False if leaves_later is None else leaves_later)
    table.refuse((kinds < 0) & ~among(silent) & ~to_come, column, cause, _relabel(table, column))
    return np.asarray(kinds)


def _relabel(table: Table, column: str) -> str:
    meanings = "{P: pensioner, D: deferred, W: dependant, X: dead, Child: ignore}"
    return f"Say what each label means, as in `labels: {{{table.headings[column]}: {meanings}}}` beside its `path`."


def _retirement_ages(table: Table, column: str, deferred: Flags) -> Floats:
    """NaN but for the deferred members who have one."""
    ages, waiting, (low, high) = np.full(len(table), np.nan), table.select(deferred), RETIREMENT_AGES
    if deferred.any():
        ages[deferred] = waiting.numbers(column, missing=True)
        table.refuse(
            (ages < low) | (ages > high), column, f"is not an age from {low} to {high}", "Correct or empty it."
        )
    return ages


def _are_codes(labels: set[str]) -> bool:
    return len(labels) <= 6 and (labels >= {"p", "d"} or "def" in labels)


def _are_ages(table: Table, column: str, deferred: Flags) -> bool:
    """Whether all that it says of the deferred members could be ages of retirement."""
    if not _labels(table, column):
        return False
    labels, (low, high) = set(map(label_key, table.cells[column][deferred].unique())) - {""}, RETIREMENT_AGES
    return bool(labels) and all(label.isdecimal() and low <= int(label) <= high for label in labels)


def _doubts(table: Table, kinds: Ints, ages: Floats, retirement: str | None) -> Iterator[Notice]:
    """Signs of deferred members among those whom no status explains."""
    advice = "Their pensions are valued as in payment. Give a column `status`: pensioner, deferred or dependant."
    unsaid = kinds < 0
    read = status_columns(table)
    headings = [
        text
        for name, text in table.headings.items()
        if name == retirement or _OF_DEFERMENT.search(heading_key(text)) or _are_codes(_labels(table, name))
        if name not in read
    ]
    if (young := unsaid & (ages < ages.max(where=kinds == DEFERRED, initial=_YOUNG))).any():
        text = about(table.where, table.lines[young], "a member of no stated kind is young enough to be deferred")
        yield serious("kinds_in_doubt", f"{text} {advice}")
    elif unsaid.all() and len(table) and headings:
        text = f"{short_name(table.where)} has the column '{headings[0]}', and no member has the status deferred."
        yield serious("kinds_in_doubt", f"{text} {advice}")
    if retirement or not (deferred := kinds == DEFERRED).any():
        return
    unread = [
        text
        for name, text in table.headings.items()
        if (_OF_RETIREMENT.search(heading_key(text)) or _are_ages(table, name, deferred))
        and name not in ("entry", "age", *AGES, "id", *PENSION)
    ]
    if unread:
        text = f"{short_name(table.where)}: '{unread[0]}' is not used. If it says when each deferred pension starts, "
        yield serious("column_not_used", f"{text}give it as an age, under the heading retirement_age.")
