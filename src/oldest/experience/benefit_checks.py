"""Signs that a column of members' own benefits is not what it is taken for."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from oldest.experience.benefit_headings import DATES, END_AGE, GUARANTEE, SPOUSE_AGE, SPOUSE_PENSION
from oldest.experience.kinds import DEFERRED, DEPENDANT, kinds_of
from oldest.notices import Notice, note, serious
from oldest.numerics.arrays import Floats
from oldest.reading.labels import heading_key
from oldest.reading.ledger import about, short_name
from oldest.reading.table import Table

_OLD_SPOUSE, _MANY = 110, 20
_USUAL_SHARES, _FAR_ABOVE = (0.1, 3), 10  # as multiples of the member's pension: for the median spouse, and for any one


def benefit_doubts(table: Table, column: str, name: str, values: Floats, rows: pd.DataFrame) -> Iterator[Notice]:
    heading, ages, kinds = table.headings[column], rows["age"].to_numpy(), kinds_of(rows)
    if name == SPOUSE_PENSION:
        yield from _size_doubts(table, heading, values, rows["pension"].to_numpy())
    if name == SPOUSE_AGE and (old := values > _OLD_SPOUSE).any():
        text = about(table.where, table.lines[old], f"'{heading}' gives a spouse who is over {_OLD_SPOUSE}")
        yield serious(
            "too_old", f"{text} Those ages are used as given. If one stands for an unknown age, empty its cell."
        )
    if name == END_AGE and (over := values <= ages).any():
        text = about(table.where, table.lines[over], f"'{heading}' says that the pension has ended")
        yield serious(
            "no_pension",
            f"{text} Those pensions are valued at zero. If the column means something else, list it under `ignore`.",
        )
    if name == END_AGE and _end_observation(values - ages) and not re.search("pension|benefit", heading_key(heading)):
        text = f"{short_name(table.where)}: most pensions are valued only until '{heading}'."
        advice = (
            "If that is only the record's end, list the column under `ignore`. If the pension ends then, change the "
            f"heading to 'pension {heading}'."
        )
        yield serious("kinds_in_doubt", f"{text} {advice}")
    if name == SPOUSE_PENSION and (idle := (values > 0) & (kinds == DEPENDANT)).any():
        text = about(table.where, table.lines[idle], f"a dependant has a '{heading}'")
        yield serious("column_not_used", f"{text} It is not valued: a dependant's own pension goes under `pension`.")
    if name == GUARANTEE and not re.search(f"left|remain|{DATES[GUARANTEE]}", heading_key(heading)):
        running = values[(kinds != DEFERRED) & (values > 0)]
        text = f"{short_name(table.where)}: for pensions in payment, '{heading}' is taken as the time still to run."
        # Those who retired at different times cannot all have the same years left.
        if "entry" in table and len(running) > 1 and not np.ptp(running) and len(table.distinct("entry")) > 1:
            advice = (
                "Every pension has the same figure, so it may be the whole guarantee period. Give the `guarantee end "
                "date` in its place."
            )
            yield serious("kinds_in_doubt", f"{text} {advice}")
        elif len(running):
            yield note("guarantee_left", text)


def _end_observation(terms: Floats) -> bool:
    """Whether the end dates look like the end of a study, because most rows have one or all share one."""
    if len(given := terms[~np.isnan(terms)]) <= max(len(terms) / 2, 2):
        return False
    return len(given) >= _MANY or bool(np.isclose(given, np.median(given)).all())


def _size_doubts(table: Table, heading: str, theirs: Floats, pensions: Floats) -> Iterator[Notice]:
    """Warnings of spouses' pensions far from the member's. They may be shares, in another unit, or mistakes."""
    if not (both := (theirs > 0) & (pensions > 0)).any():
        return
    advice = "It is valued as an amount, in the same unit and for the same period as the member's."
    if not _USUAL_SHARES[0] <= np.median(theirs[both] / pensions[both]) <= _USUAL_SHARES[1]:
        text = f"{short_name(table.where)}: '{heading}' is mostly far from the member's pension."
        yield serious("pension_not_yearly", f"{text} {advice}")
    elif (vast := theirs > _FAR_ABOVE * np.maximum(pensions, np.median(pensions[both]))).any():
        text = about(table.where, table.lines[vast], f"'{heading}' is over {_FAR_ABOVE} times the member's pension")
        yield serious("vast_pension", f"{text} {advice}")
