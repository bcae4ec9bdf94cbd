"""Reading interest: one rate, or a curve of spot rates."""

from typing import Any

import numpy as np

from oldest.basis.interest import Curve
from oldest.errors import OldestError
from oldest.reading import labels
from oldest.reading.held import takes_frames
from oldest.reading.read import origin_of, read_table
from oldest.settings.base import INTEREST_RATES
from oldest.settings.data_file import DataFile
from oldest.settings.interest import LONGEST_TERM, Discounting

# Headings as `labels.role_of` leaves them: "rate" has the role q.
_TERMS = ("term", "termyears", "termmonths", "maturity", "maturityyears", "tenor", "duration", "year", "t")
_RATES = ("spotrate", "spotrates", "spot", "zerorate", "q", "interest", "interestrate", "discountrate", "yield")


@takes_frames
def read_interest(source: Any) -> Curve:
    """From a rate, a mapping of terms to spot rates, or a file of them."""
    if isinstance(source, Curve):
        return source
    given = Discounting.checked({"interest": source}).interest
    if isinstance(given, DataFile):
        return _from_file(given)
    if isinstance(given, dict):
        return Curve(*np.array(sorted(given.items()), dtype=float).T)
    return Curve.level(given)


def _from_file(file: DataFile) -> Curve:
    table = read_table(file, lambda roles: bool(roles & {*_TERMS} and roles & {*_RATES}), "term and spot rate")
    term, rate = (next(name for name in names if name in table) for names in (_TERMS, _RATES))
    said = table.headings[rate] + table.title * (labels.heading_key(table.headings[rate]) not in _RATES[:4])
    if "forward" in said.casefold():
        remedy = "Give spot rates, under the heading `spot rate`."
        raise OldestError("speaks of forward rates", where=table.where, remedy=remedy)
    # A market's tenors are written as 6M and 10Y.
    in_months = table.holds(term, lambda text: text[-1:] in "mM") | ("month" in table.headings[term].casefold())
    terms = table.relabelled(term, lambda text: text.rstrip("mMyY ")).counts(term) / np.where(in_months, 12, 1)
    rates = table.rates(rate)
    table.refuse(terms > LONGEST_TERM, term, "is not a term", "Give years from the valuation, such as 1, 2 and 30.")
    table.refuse_repeats([terms], "term")
    low, high = INTEREST_RATES
    table.refuse((rates < low) | (rates > high), rate, f"is outside {low} to {high}", "Write 0.035 or 3.5%.")
    order = np.argsort(terms)
    return Curve(terms[order], rates[order], origin_of([table]))
