"""In a list that is valued, every column is used, known to be harmless, or a serious warning."""

import re
from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from oldest.errors import OldestError
from oldest.experience.benefit_headings import END_AGE
from oldest.experience.kinds import DEFERRED, columns_of_kinds, kinds_of
from oldest.experience.member_columns import columns_read, holds_dates
from oldest.notices import Notice, serious
from oldest.reading import hints, labels, words
from oldest.reading.ledger import about, short_name
from oldest.reading.table import Table
from oldest.reading.unread import record_columns

_CHILD = 25
# Headings as `labels.heading_key` leaves them.
_HARMLESS = re.compile(
    r"(member|pensioner|employee|spouses?|first|last|middle|given|family|full|maiden|fore|sur)?(names?|initials)|"
    r"title|salutation|(home|postal|email)?address(line)?\d?|street|town|city|county|(post(al)?|zip)code|zip|"
    r"e?mail|(tele)?phone(number|no)?|mobile|index|row(no|number)?|unnamed\d|nationalinsurance(number|no)?|personalnummer|"
    r"(policy|payroll|employee|staff|scheme|record|client|contract|certificate|ni|socialsecurity)(id|no|number|ref)"
)
# A list must have only one valuation date and one currency. Each key is the word used in the error.
_ONE_OF = {
    "dates": re.compile(
        r"(valuation|extract|census|reporting|snapshot|effective|data)(date|year)|dateof(valuation|extract)|as(at|of)(date)?"
    ),
    "currencies": re.compile(r"(pension|payment)?(currency|ccy)(code)?|devise|wahrung"),
}


def _one_of(table: Table, column: str) -> str | None:
    key = labels.heading_key(table.headings[column])
    return next(
        (what for what, pattern in _ONE_OF.items() if column.startswith("other") and pattern.fullmatch(key)), None
    )


def require_one_list(table: Table) -> None:
    """Lists of two dates would count each member twice, and pensions in two currencies cannot be added."""
    for column in table.headings:
        if (what := _one_of(table, column)) and len(texts := table.distinct(column)) > 1:
            heading, counts = table.headings[column], table.cells[column].value_counts()
            raise OldestError(
                f"has {len(texts)} {what} under '{heading}', but a list can be valued for only one",
                where=table.where,
                remedy=f"Choose one with `rows`. If that column does not matter, give `ignore: [{heading}]`.",
                # A label that several rows share identifies no one, so it can be shown.
                options=[
                    {"rows": {heading: text}} for text in sorted(texts, reverse=True) if text and counts[text] > 1
                ],
            )


def record_list(table: Table, factors: Sequence[str], benefits: Mapping[str, str], opening: str) -> None:
    used = columns_read(table, [*factors, *getattr(table.file, "factors", [])]) | columns_of_kinds(table)
    used |= {column: name.replace("_", " ") for column, name in benefits.items()}
    chosen_by = {hints.column_named(table, name) for name in table.file.rows}
    left = [
        name for name in record_columns(table, used, opening) if name not in chosen_by and not _is_harmless(table, name)
    ]
    if left:
        headings = [table.headings[name] for name in left]
        keys = [
            name.rpartition(" ")[2].lstrip("#") if text.startswith("column ") else text
            for name, text in zip(left, headings, strict=True)
        ]
        dated = " Dates of death or of exit can be named under `columns`." * any(
            holds_dates(table, name) for name in left
        )
        text = (
            f"{short_name(table.where)}: {', '.join(map(repr, headings))} {'are' if left[1:] else 'is'} not used, and "
            f"may change what a pension is worth.{dated} If the valuation is not affected, give `ignore: "
            f"[{', '.join(keys)}]` beside its `path`."
        )
        table.ledger.warnings.append(serious("column_not_used", text))


def children_for_life(table: Table, rows: pd.DataFrame) -> Iterator[Notice]:
    for_life = rows[END_AGE].isna() if END_AGE in rows else True
    if (children := (rows["age"] < _CHILD) & (kinds_of(rows) != DEFERRED) & for_life).any():
        text = about(table.where, rows.index[children].to_numpy(), f"a pension is paid to someone under {_CHILD}")
        yield serious("kinds_in_doubt", f"{text} It is valued for life. If it is a child's, give its `end age`.")


def _is_harmless(table: Table, column: str) -> bool:
    key = labels.heading_key(table.headings[column])
    if column.startswith("derived") or key in words.NAMES | words.IDS or _HARMLESS.fullmatch(key):
        return True
    numbers_rows = (
        column == "#1" and len(table.distinct(column)) == len(table) and table.holds(column, str.isdecimal).all()
    )
    return bool(numbers_rows or _one_of(table, column))
