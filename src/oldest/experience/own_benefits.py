"""A member's own benefits, from the columns of a list. An empty cell leaves the benefit to the scheme's settings."""

import re
from typing import Any

import numpy as np
import pandas as pd

from oldest import limits
from oldest.errors import OldestError
from oldest.experience.benefit_checks import benefit_doubts
from oldest.experience.benefit_headings import (
    DATES,
    END_AGE,
    FIGURES,
    GUARANTEE,
    INCREASE,
    LIFE,
    MARRIED,
    SPOUSE_AGE,
    SPOUSE_PENSION,
    SURE,
)
from oldest.experience.days import NEVER, date_of, exact_age
from oldest.experience.kinds import DEFERRED, keys_of, kinds_of
from oldest.experience.member_dates import NO_DATE, listed_days
from oldest.experience.pension_checks import times_a_year
from oldest.experience.statuses import label_key
from oldest.notices import serious
from oldest.numerics.arrays import Floats, Ints
from oldest.reading.ledger import about, short_name
from oldest.reading.table import Table
from oldest.reading.words import CURRENCY_SIGNS
from oldest.settings.schemes.benefits import LONGEST_GUARANTEE, RISES

BOUNDS = {
    GUARANTEE: (0, LONGEST_GUARANTEE),
    END_AGE: (0, np.inf),
    INCREASE: RISES,
    SPOUSE_AGE: (10, limits.OLDEST_AGE),
    SPOUSE_PENSION: (0, np.inf),
    MARRIED: (0, 1),
}

_NAMES = {
    GUARANTEE: "years of guarantee",
    END_AGE: "an end age",
    INCREASE: "a rate of increase",
    SPOUSE_AGE: "a spouse's age",
    SPOUSE_PENSION: "a spouse's pension",
    MARRIED: "a probability of being married",
}
# An empty cell does not mean nil, so these words must not be read as empty. "n/a" could mean either.
_NIL, _UNSURE = {"none", "nil"}, {"n/a", "#n/a"}
_MARRIED = dict.fromkeys(("y", "yes", "true", "married", "partnered", "civilpartner"), 1.0)
_MARRIED |= dict.fromkeys(("n", "no", "false", "single", "unmarried", "widowed", "divorced"), 0.0)


def columns_of_benefits(table: Table, *, records: bool) -> dict[str, str]:
    """Each column that gives a benefit, with that benefit. In member `records`, an end may be that of the record."""
    found: dict[str, str] = {}
    for column in table.headings:
        if records and column.startswith("exit"):
            continue
        for name in (name for name in BOUNDS if _is_headed(table, column, FIGURES, DATES, name=name)):
            twins = [other for other, its in found.items() if its == name]
            if twins := [other for other in twins if _is_dated(table, other, name) == _is_dated(table, column, name)]:
                first, second = table.headings[twins[0]], table.headings[column]
                raise OldestError(
                    f"gives {_NAMES[name]} under both '{first}' and '{second}'",
                    where=table.where,
                    remedy=f"Choose one, as with `ignore: [{second}]` beside its `path`.",
                )
            found[column] = name
    return found


def without_exit_ages(table: Table, columns: dict[str, str], oldest: Floats) -> dict[str, str]:
    """The columns of benefits, without end ages that are only ages at exit from the records.

    A column gives the pensions' end ages only if one is beyond `oldest`, the member's age at the file's last event.
    """
    return {
        column: name
        for column, name in columns.items()
        if not column.startswith("derived") or (_figures(table, column, name) > oldest + 1).any()
    }


def own_benefits(table: Table, columns: dict[str, str], rows: pd.DataFrame, day: int | None) -> dict[str, Any]:
    """The benefits of the `rows` of `table`, which are all in force at the end of `day`.

    `columns` comes from `columns_of_benefits`.
    """
    found: dict[str, Any] = {}
    ages, kinds = rows["age"].to_numpy(), kinds_of(rows)
    for column, name in sorted(columns.items(), key=lambda each: _is_dated(table, *each)):
        try:
            values, rougher = _benefit(table, column, name, ages, kinds, day), found.get(name, np.nan)
        except OldestError as error:
            if SURE & keys_of(table, column):
                raise
            # Any other heading was a guess, which the cells have not confirmed.
            text = f"{short_name(table.where)}: '{table.headings[column]}' is not used. It looks like {_NAMES[name]}"
            place = error.where.rpartition(", ")[2]
            table.ledger.warnings.append(
                serious("column_not_used", f"{text}, but at {place} {error.cause}. {error.remedy}")
            )
        else:
            cause = f"differs by over a year from what another column gives as {_NAMES[name]}"
            table.refuse(abs(values - rougher) > 1, column, cause, _remedy(table, column, name))
            found[name] = np.where(np.isnan(values), rougher, values)
            table.ledger.warnings.extend(benefit_doubts(table, column, name, values, rows))
    if "id" in table and len(table.distinct("id")) < len(table):
        found[LIFE] = table.parse("id", lambda text: None if text.casefold() in NO_DATE - {"0"} else text)
    return found


def _benefit(table: Table, column: str, name: str, ages: Floats, kinds: Ints, day: int | None) -> Floats:
    is_dated = _is_dated(table, column, name)
    values = _from_dates(table, column, name, ages, kinds, day) if is_dated else _figures(table, column, name)
    low, high = BOUNDS[name]
    cause = f"does not give {_NAMES[name]} {f'from {low:g} to {high:g}' if high < np.inf else 'of zero or more'}"
    table.refuse((values < low) | (values > high), column, cause, _remedy(table, column, name))
    return values


def _is_dated(table: Table, column: str, name: str) -> bool:
    return _is_headed(table, column, DATES, name=name)


def _is_headed(table: Table, column: str, *patterns: dict[str, str], name: str) -> bool:
    return any(re.fullmatch(each[name], key) for each in patterns if name in each for key in keys_of(table, column))


def _remedy(table: Table, column: str, name: str) -> str:
    heading = table.headings[column]
    advice = {
        INCREASE: f"Write 0.03 or 3%, and 0 for none; or give words a rate: `labels: {{{heading}: {{CPI: 2.5%}}}}`.",
        MARRIED: (
            f"Write yes, no or a probability; or say what labels mean, as in `labels: {{{heading}: {{M: 1, S: 0}}}}`."
        ),
    }.get(name, "Correct the cell: write 0 for none, or empty it.")
    return f"{advice} If the column does not matter, give `ignore: [{heading}]`."


def _figures(table: Table, column: str, name: str) -> Floats:
    is_share = name in (INCREASE, MARRIED)
    marked = table.holds(column, lambda text: is_share and text.endswith("%"))
    bare = table.relabelled(column, lambda text: text.strip("% " if is_share else f"{CURRENCY_SIGNS} "))
    number = bare.number_parser(column)

    def parse(text: str) -> float:
        if name not in (END_AGE, SPOUSE_AGE) and text.casefold() in _NIL | _UNSURE:
            return 0.0 if text.casefold() in _NIL else float(text)
        return _MARRIED[key] if name == MARRIED and (key := label_key(text)) in _MARRIED else number(text)

    values, causes = bare.attempt(column, parse, float, np.nan)
    table.refuse(bare.holds(column, causes.__contains__), column, "is not understood", _remedy(table, column, name))
    if name == SPOUSE_AGE:  # systems write 0 where there is no spouse
        return np.where(values == 0, np.nan, values)
    if name == END_AGE:  # systems write 0 or a very high age where there is no end
        return np.where((values == 0) | (values > limits.OLDEST_AGE), np.nan, values)
    if name == SPOUSE_PENSION:
        remedy = (
            "Give each spouse's pension as an amount. Or list the column under `ignore`, and set a `share` under "
            "`spouse`."
        )
        table.refuse((values > 0) & ("%" in table.headings[column]), column, "is a percentage", remedy)
        return np.asarray(values * times_a_year(table))
    per_cent = marked | bool(is_share and re.search(r"%|per ?cent|pct", table.headings[column].casefold()))
    remedy = "Write its % sign in the cell; or, if the column holds fractions, take the % out of its heading."
    fraction = per_cent & ~marked & (values > 0) & (values <= BOUNDS[name][1])
    table.refuse(fraction, column, "could be a fraction, though its heading says per cent", remedy)
    return np.asarray(
        values
        / np.where(per_cent, 100, 12 if name == GUARANTEE and "month" in table.headings[column].casefold() else 1)
    )


def _from_dates(table: Table, column: str, name: str, ages: Floats, kinds: Ints, day: int | None) -> Floats:
    days = listed_days(table, column, "exit")
    if (given := days < NEVER).any() and day is None:
        text = f"{short_name(table.where)}: '{table.headings[column]}' is not used, since the list has no date."
        advice = "Give the day of the valuation as `in_force_on` beside its `path`, such as 2024-12-31."
        table.ledger.warnings.append(serious("column_not_used", f"{text} {advice}"))
    if day is None:
        return np.full(len(table), np.nan)
    if name == SPOUSE_AGE:
        return np.where(given, exact_age(date_of(np.where(given, days, day)), day + 1), np.nan)
    years = np.where(given, exact_age(date_of(day), np.where(given, days, day)), np.nan)
    if name == GUARANTEE:
        remedy = "A deferred pension's guarantee runs from its start: give it in a column `guarantee years`."
        table.refuse(given & (kinds == DEFERRED), column, "is a date for a deferred member", remedy)
        return np.maximum(years, 0)
    # A past end date may be the end of employment. It is taken as the pension's only if other ends are in the future.
    if (unsure := (years <= 0) & ((kinds == DEFERRED) | ~(years > 0).any())).any():
        text = about(table.where, table.lines[unsure], f"'{table.headings[column]}' gives an end that is past")
        table.ledger.warnings.append(
            serious("kinds_in_doubt", f"{text} Those ends are ignored, and the pensions are valued for life.")
        )
    return np.where(unsure, np.nan, np.maximum(ages + years, 0))
