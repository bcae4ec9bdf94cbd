"""Who is a pensioner, a deferred member or a dependant. No message here shows a cell."""

import re
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from oldest.errors import OldestError
from oldest.experience.benefit_headings import is_benefit
from oldest.experience.statuses import ALIVE, DEFERREDS, DEPENDANTS, OUT, PENSIONERS, SPOUSES, label_key, says
from oldest.notices import Notice, serious
from oldest.numerics.arrays import Flags, Floats, Ints
from oldest.reading import hints
from oldest.reading.labels import heading_key, kinds_named_in, plain
from oldest.reading.ledger import about, short_name
from oldest.reading.table import Table
from oldest.settings.schemes.benefits import RETIREMENT_AGES

KINDS = ("pensioner", "deferred", "dependant")
# In a back-dated valuation, a status may record only a later death or exit, which leaves the kind unknown.
PENSIONER, DEFERRED, DEPENDANT, UNKNOWN = range(4)
_LABELS = pd.Index([*KINDS, "unknown"])
KIND, RETIREMENT_AGE = "member_kind", "retirement_age"  # columns of `read_pensioners`, where the file has them

_WORDS = (PENSIONERS, DEFERREDS, DEPENDANTS | SPOUSES)
_KIND_HEADINGS = {
    "status",
    *("currentstatus", "statuscode", "pensionstatus", "benefitstatus", "paymentstatus"),
    *(who + what for who in ("member", "membership") for what in ("status", "type", "kind", "category")),
}
_AGE_HEADINGS = {"retirementage", "normalretirementage", "nra", "pensionage", "normalpensionage", "npa", "retage"}
_OF_DEFERMENT = re.compile("defer|^inpayment")
_QUALIFIED = re.compile(r"\b(not?|non|excl\w*|except|without|incl\w*|with|and|former|ex|now|retired|plus|&)\b")
_GIVE_STATUS = "Give a column `status`: pensioner, deferred or dependant."
_MOST_LABELS = 30
# Below the first age a member is young for a pensioner. In a list with deferred members, one below the second age may
# be deferred too.
YOUNG, _UNRETIRED = 50, 70


def kinds_of(pensioners: pd.DataFrame) -> Ints:
    """Each row's place in KINDS, or UNKNOWN."""
    if KIND not in pensioners:
        return np.full(len(pensioners), PENSIONER)
    kinds = _LABELS.get_indexer(pensioners[KIND])
    if (kinds < 0).any():
        where = f"{pensioners.attrs.get('source', '')}, line {pensioners.index[kinds.argmin()]}"
        raise OldestError(f"'{KIND}' is not one of {', '.join(KINDS)}", where=where)
    return np.asarray(kinds)


def with_every_kind(pensioners: pd.DataFrame) -> pd.DataFrame:
    """The rows with any missing kind set to pensioner. One of several sheets may have only pensioners, and no kinds."""
    return pensioners.fillna({KIND: KINDS[0]}) if KIND in pensioners else pensioners


def kind_columns(table: Table, ages: Floats, *, leaves_later: Flags | None) -> dict[str, Any]:
    """KIND and RETIREMENT_AGE for the rows of `table`, which are all in force.

    For member records, `leaves_later` marks those with a death or exit to come, which their status may describe.
    """
    kinds, found = np.full(len(table), -1), {}
    for column in status_columns(table):
        own = _kinds_in(table, column, leaves_later)
        # A spouse's pension is in payment too.
        clash = (own >= 0) & (kinds >= 0) & ((own == DEFERRED) != (kinds == DEFERRED))
        table.refuse(clash, column, "disagrees with another column on whether the pension is deferred")
        kinds = np.maximum(kinds, own)
    kinds = _with_title_read(table, kinds)
    if leaves_later is not None and (kinds >= 0).any():
        kinds = np.where((kinds < 0) & leaves_later & said_to_be(table, OUT | {"other"}), UNKNOWN, kinds)
    if (kinds > PENSIONER).any():
        found[KIND] = pd.Categorical.from_codes(np.maximum(kinds, PENSIONER), _LABELS)
    if retirement := next((name for name in table.headings if keys_of(table, name) & _AGE_HEADINGS), None):
        found[RETIREMENT_AGE] = _retirement_ages(table, retirement, np.isin(kinds, (DEFERRED, UNKNOWN)))
    table.ledger.warnings.extend(_doubts(table, kinds, ages, retirement))
    return found


def _with_title_read(table: Table, kinds: Ints) -> Ints:
    """The kinds, taken from the title if no row states one and the title names exactly one."""
    title, name = f"{table.sheet}\n{table.title}", short_name(table.where)
    said = kinds_named_in(title)
    if len(said) == 1 and said <= set(KINDS[1:]) and (kinds < 0).all() and not _QUALIFIED.search(plain(title)):
        table.ledger.say(f"The status of every member was taken as {min(said)}, as the title says.")
        return np.full(len(table), KINDS.index(min(said)))
    if (others := (said | kinds_named_in(table.remarks)) - {KINDS[0]}) and (kinds < 0).all() and len(table):
        spoken = " and ".join(sorted(others)).replace("other", "active, former or child")
        text = f"{name} mentions {spoken} members, but all its rows are valued as pensioners."
        table.ledger.warnings.append(serious("kinds_in_doubt", f"{text} {_GIVE_STATUS}"))
    return kinds


def is_term(heading: str) -> bool:
    """Whether the heading is that of one of a pension's terms, such as its guarantee or retirement age."""
    return is_benefit(heading) or heading_key(heading) in _AGE_HEADINGS


def columns_of_kinds(table: Table) -> dict[str, str]:
    """The columns that `kind_columns` reads, with what it reads each as."""
    ages = [name for name in table.headings if keys_of(table, name) & _AGE_HEADINGS]
    return dict.fromkeys(status_columns(table), "status") | dict.fromkeys(ages[:1], "retirement age")


def status_columns(table: Table) -> list[str]:
    """The columns headed as a status, and any other whose labels name kinds of member."""
    found = []
    for column in (name for name in table.headings if not name.startswith("ignored")):
        labels = _labels(table, column)
        speaks = labels & {"pensioner", *DEFERREDS, *DEPENDANTS} or (
            labels & SPOUSES and labels & {"member", *PENSIONERS}
        )
        about_exit = any(word in heading_key(table.headings[column]) for word in ("reason", "exit", "entry", "cause"))
        if keys_of(table, column) & _KIND_HEADINGS or (speaks and not about_exit):
            found.append(column)
    return found


def _labels(table: Table, column: str) -> set[str]:
    """The column's distinct labels. There are none if it has too many to be a column of statuses."""
    texts = table.cells[column].cat.categories
    return set(map(label_key, texts)) if len(texts) <= _MOST_LABELS else set()


def said_to_be(table: Table, words: set[str]) -> Flags:
    said = [says(table, column, words) for column in status_columns(table)]
    return np.asarray(np.any([np.zeros(len(table), dtype=bool), *said], axis=0))


def keys_of(table: Table, column: str) -> set[str]:
    """The keys of the names that the study gives the column, or else of its heading."""
    if column.startswith("ignored"):
        return set()
    named = [name for name, given in table.file.columns.items() if hints.column_named(table, given) == column]
    return set(map(heading_key, named or [table.headings[column]]))


def _kinds_in(table: Table, column: str, leaves_later: Flags | None) -> Ints:
    """Each row's kind by one column. It is -1 where the label says only that the member is alive."""
    among = partial(says, table, column)
    kinds = np.select([among(words) for words in _WORDS], range(len(KINDS)), -1)
    silent = {"member", *ALIVE}
    if (kinds >= 0).any():
        silent -= {"", "other"}
    elif leaves_later is not None and (active := among({"active"})).any():
        # "Active" may mean alive if no other label names a kind. Otherwise it means a member who is still at work.
        text = about(table.where, table.lines[active], f"'{table.headings[column]}' says that the member is active")
        advice = f"They are valued as pensioners. {_relabel(table, column)}"
        table.ledger.warnings.append(serious("kinds_in_doubt", f"{text} {advice}"))
        silent.add("active")
    cause = "does not say whether the member is a pensioner, deferred or a dependant"
    to_come = among(OUT | {"other"}) & (False if leaves_later is None else leaves_later)
    table.refuse((kinds < 0) & ~among(silent) & ~to_come, column, cause, _relabel(table, column))
    return np.asarray(kinds)


def _relabel(table: Table, column: str) -> str:
    meanings = "{P: pensioner, D: deferred, W: dependant, X: dead, Child: ignore}"
    return f"Say what each label means, as in `labels: {{{table.headings[column]}: {meanings}}}` beside its `path`."


def _retirement_ages(table: Table, column: str, deferred: Flags) -> Floats:
    """Each deferred member's retirement age. It is NaN for other members, and where none is given."""
    ages, waiting, (low, high) = np.full(len(table), np.nan), table.select(deferred), RETIREMENT_AGES
    if deferred.any():
        ages[deferred] = waiting.numbers(column, missing=True)
        table.refuse(
            (ages < low) | (ages > high),
            column,
            f"is not an age from {low} to {high}",
            "Correct the cell, or empty it.",
        )
    return ages


def _are_codes(labels: set[str]) -> bool:
    return len(labels) <= 6 and (labels >= {"p", "d"} or "def" in labels)


def _doubts(table: Table, kinds: Ints, ages: Floats, retirement: str | None) -> Iterator[Notice]:
    """Signs of deferred members among those whom no status explains."""
    advice = f"Their pensions are valued as in payment. {_GIVE_STATUS}"
    unsaid = kinds < 0
    read = status_columns(table)
    headings = [
        text
        for name, text in table.headings.items()
        if name == retirement or _OF_DEFERMENT.search(heading_key(text)) or _are_codes(_labels(table, name))
        if name not in read and not name.startswith("ignored")
    ]
    oldest = ages.max(where=kinds == DEFERRED, initial=_UNRETIRED if (kinds == DEFERRED).any() else YOUNG)
    if (young := unsaid & (ages < oldest)).any():
        text = about(table.where, table.lines[young], "a member of no stated kind is young enough to be deferred")
        yield serious("kinds_in_doubt", f"{text} {advice}")
    elif unsaid.all() and len(table) and headings:
        text = f"{short_name(table.where)} has the column '{headings[0]}', and no member has the status deferred."
        yield serious("kinds_in_doubt", f"{text} {advice}")
