"""A curve of interest rates in a file, as yearly effective spot rates."""

import re
from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd

from oldest.basis.interest import Curve
from oldest.datasets import notices_in
from oldest.errors import OldestError, within_memory
from oldest.notices import note, serious
from oldest.numerics.arrays import Floats
from oldest.reading import labels, words
from oldest.reading.dates import ORDERS, is_full_date, parse_date, proven_order
from oldest.reading.frames import is_run_of_terms
from oldest.reading.hints import by_name
from oldest.reading.ledger import short_name
from oldest.reading.numbers import is_value
from oldest.reading.read import no_headings, origin_of, read_grids
from oldest.reading.remedies import Outcome, WrongFiguresError, read_or_advise
from oldest.reading.rivals import with_rows_of, without_rivals
from oldest.reading.series import TERM, Series, series_in
from oldest.reading.units import IN_DOUBT, Quantity, as_fractions, plausible_units
from oldest.reading.unread import record_columns
from oldest.settings.base import INTEREST_RATES
from oldest.settings.interest import LONGEST_TERM, CurveFile

_KINDS = {
    "spot": r"\b(spots?|zeros?)(\b|rate|_)",
    "forward": r"forward|\bfwds?\b|\bterminzins|\ba terme\b",
    "par": r"\bpar\b(?! (an|mois))|swap rates?|constant maturity|yields? to maturity|redemption yield|\b(ytm|gry)\b",
}
_COMPOUNDING = {
    "continuous": r"continuous|\bcont(\.|s\b|inu\b)|\bc\.c\.|\bnacc\b|force of interest|\bstetig",
    "half_yearly": r"semi.?annual|half.?yearly|bond.equivalent|\bnacs\b",
    "quarterly": r"(compounded|convertible) quarterly|quarterly compound",
    "monthly": r"(compounded|convertible) monthly|monthly compound",
    "yearly": r"(?<!semi.)(?<!semi)(?<!half.)\b(annual|annually|yearly) (compound|effective)|"
    r"effective annual|compounded (annually|yearly)",
}
_TERM_UNITS = {
    unit: rf"(\b(in|en) |\(|^|term ?|maturity ?|tenor ?)({names})\b(?! ?end)"
    for unit, names in (("months", words.MONTHS_OF_TERM), ("years", words.YEARS))
}
_TIMES_A_YEAR = {"yearly": 1, "half_yearly": 2, "quarterly": 4, "monthly": 12}
_FORWARDS = ("forward_to_term", "forward_from_term", "instantaneous_forward")
_RATE = re.compile(r"rate|interest|yield|taux|zins|rente")
_NO_RATE = re.compile(r"inflation|\b[cr]pi\b|factor|price|spread|volatil")
_NAMED, _SPOT, _ANY_RATE, _OTHER_KIND, _UNSAID = range(5)
_WANTED = "term and spot rate"

# No market's curve has stayed within 0.15% of zero at every term, and few have passed 20%.
_INTEREST = Quantity(
    INTEREST_RATES, lambda _, rates: bool(0.0015 <= np.abs(rates).max() <= 0.2), ("one", "per_cent", "basis_points")
)


def read_curve(file: CurveFile) -> Curve:
    return read_or_advise(_read, file, _outcome)


def _outcome(curve: Curve) -> Outcome:
    if any(each.kind == IN_DOUBT for each in notices_in(curve.origin)):
        raise WrongFiguresError("its unit is in doubt")
    return Outcome(f"yearly {curve}" if np.ptp(curve.rates) else str(curve), is_choice=True)


def _read(file: CurveFile) -> Curve:
    with within_memory(file.path):
        series = _one_curve(file)
    table, is_dated = series.table, _require_one_date(series)
    # A row for each day is a central bank's layout, and its rates may be of any kind and compounding.
    kind = _kind(series, file, must_say=is_dated and series.across)
    terms, (rates,) = _terms(series, file), as_fractions([series], _INTEREST)
    table.refuse_repeats([terms], "term")
    # A publisher leaves a day's shortest or longest terms empty where it had no bonds to go by.
    given = ~np.isnan(rates)
    within = (terms >= terms.min(where=given, initial=np.inf)) & (terms <= terms.max(where=given, initial=0))
    table.refuse(~given & (within | (not given.any())), series.column, "is missing", "Give the rate: a blank is not 0.")
    if not given.all():
        text = f"{short_name(table.where)} has rates only for terms {terms[given].min():g} to {terms[given].max():g}."
        table.ledger.warnings.append(note("curve_stops_short", f"{text} The curve is level beyond them."))
    compounding, order = _compounding(series, file, kind, must_say=is_dated and series.across), np.argsort(terms[given])
    record_columns(
        table, {"term": "term", series.column: f"{kind} rates, with {compounding} compounding,".replace("_", " ")}
    )
    terms, rates = _as_spot(terms[given][order], rates[given][order], kind, compounding, table.where)
    if _is_no_rate(series):
        text = (
            f"{short_name(table.where)}: '{series.heading}' was read as a rate of interest, though it is not so headed."
        )
        table.ledger.warnings.append(serious(IN_DOUBT, text))
    if np.abs(np.diff(rates)).max(initial=0) > 0.1:
        text = (
            f"{short_name(table.where)} moves by over 10 points from one term to the next. Check that it has one unit."
        )
        table.ledger.warnings.append(serious(IN_DOUBT, text))
    return Curve(terms, rates, origin_of([table.without(~given, "No rate")]))


def _one_curve(file: CurveFile) -> Series:
    def recognises(roles: set[str]) -> bool:
        return bool(roles & TERM.headings or by_name(file, roles)) and len(roles - {""}) > 1

    found = []
    for grid in (grids := read_grids(file, recognises, _WANTED, runs_across=is_run_of_terms)):
        block = with_rows_of(series_in(grid, TERM), lambda text: bool(re.search(_KINDS["spot"], labels.plain(text))))
        grid.ledger.unread = "has no curve, or only a copy"
        ranks = list(map(_rank, block))
        best = min((rank for rank in ranks if rank is not None), default=None)
        found += [each for each, rank in zip(block, ranks, strict=True) if rank == best and best is not None]
        left = [each for each, rank in zip(block, ranks, strict=True) if best in (_SPOT, _ANY_RATE) and rank != best]
        for each in (
            each for each in left if _rank(each) in (_ANY_RATE, _UNSAID) or "spread" in each.heading.casefold()
        ):
            text = (
                f"{short_name(grid.where)}: '{each.heading}' was not read, and may be the rate meant or a part of it."
            )
            advice = "Name the right column under `columns`, or the others under `ignore`."
            grid.ledger.warnings.append(serious("column_not_used", f"{text} {advice}"))
    if not found:
        raise no_headings(file, _WANTED, grids)
    found.sort(key=lambda each: (_said(each, _KINDS) != {"spot"}, "month" in each.table.title.casefold()))
    keys = [pd.DataFrame({"sex": None}, index=each.table.lines) for each in found]
    places = without_rivals(found, keys, lambda _: "rate", may_continue=False)
    return found[places[0] if places else 0]


def _is_no_rate(series: Series) -> bool:
    """Whether the heading names something other than interest. A rate that is headed "plus spread" is still a rate."""
    said = labels.plain(" ".join(series.headings[:1]))
    return bool(_NO_RATE.search(said)) and not re.search(rf"{_KINDS['spot']}|\b(plus|less|with|incl\w*)\b", said)


def _rank(series: Series) -> int | None:
    """How well the column is headed as a spot rate, where lower is better. None if it cannot be a rate of interest."""
    said = labels.plain(" ".join(series.headings))
    if series.named:
        return _NAMED
    if _is_no_rate(series):
        return None
    if kinds := _found(said, _KINDS):
        return _SPOT if "spot" in kinds else _OTHER_KIND
    if _RATE.search(said):
        return _ANY_RATE
    return _UNSAID if not series.table.personal and plausible_units([series], _INTEREST) else None


def _require_one_date(series: Series) -> bool:
    """Raise an error if the file has curves for several dates. Return whether its rows have a date at all."""
    table = series.table
    column = next((name for name in table.headings if all(map(is_full_date, table.distinct(name)))), None)
    if column and len(table.distinct(column)) > 1 and len(table.distinct("term")) < len(table):
        parse = partial(parse_date, order=table.file.date_order or proven_order(table.distinct(column)) or ORDERS[0])
        days = sorted(table.select(table.holds(series.column, is_value)).shown(column), key=parse, reverse=True)
        raise OldestError(
            f"has a curve for each of {len(table.distinct(column)):,} dates",
            where=table.where,
            remedy=f"Choose the date with `rows`, as it is written under '{table.headings[column]}'.",
            options=[{"rows": {table.headings[column]: day}} for day in days[:2]],
        )
    return bool(column)


def _found(text: str, patterns: Mapping[str, str]) -> set[str]:
    lines = "\n".join(map(labels.plain, text.split("\n")))
    return {name for name, pattern in patterns.items() if re.search(pattern, lines, re.MULTILINE)}


def _said(series: Series, patterns: Mapping[str, str]) -> set[str]:
    """The patterns that match, in the text nearest to the figures that matches any."""
    return next(filter(None, (_found(text, patterns) for text in (*series.headings, series.table.description))), set())


def _ask(series: Series, cause: str, key: str, values: Sequence[str]) -> OldestError:
    remedy = f"Give `{key}` beside its `path`: {', or '.join(values)}."
    return OldestError(cause, where=series.table.where, remedy=remedy, options=[{key: each} for each in values])


def _kind(series: Series, file: CurveFile, *, must_say: bool) -> str:
    if file.curve:
        return file.curve
    table = series.table
    said = _said(series, _KINDS) or _found(f"{table.remarks}\n{short_name(file.path).replace('_', ' ')}", _KINDS)
    if "par" in said and "spot" not in said:
        raise OldestError(
            "speaks of par yields, which are those of bonds with coupons and cannot discount a single payment",
            where=table.where,
            remedy="Give the spot (zero-coupon) rates that go with them. If these are spot rates, give `curve: spot`.",
        )
    if must_say and not said:
        cause = "does not say that its rates are spot rates, and not par yields or forward rates"
        # The figures cannot confirm that they are spot rates, so this remedy is not tested and offered as an option.
        raise OldestError(cause, where=table.where, remedy="If its publisher says that they are, give `curve: spot`.")
    if "forward" not in said:
        return "spot"
    if said == {"forward"} and _said(series, {"instantaneous": "instantaneous"}):
        return "instantaneous_forward"
    raise _ask(
        series,
        "speaks of forward rates, but not of the period that each covers",
        "curve",
        [*said & {"spot"}, *_FORWARDS],
    )


def _compounding(series: Series, file: CurveFile, kind: str, *, must_say: bool) -> str:
    said, noted = _said(series, _COMPOUNDING), _found(series.table.remarks, _COMPOUNDING) - {"yearly"}
    if file.compounding or len(said) == 1:
        return file.compounding or min(said)
    if kind == "instantaneous_forward":
        return "continuous"
    if said or noted or must_say:
        cause = "does not say plainly how its rates are compounded"
        raise _ask(series, cause, "compounding", sorted({"yearly", *(said or noted or ["continuous"])}))
    return "yearly"


def _terms(series: Series, file: CurveFile) -> Floats:
    """The terms, in years."""
    table = series.table
    numbers = table.parse("term", lambda text: labels.parse_term(text)[0], float)
    own = table.parse("term", lambda text: labels.parse_term(text)[1])
    said = _found(table.headings["term"], _TERM_UNITS) | _found(table.title, _TERM_UNITS)
    quarters = len(numbers) > 2 and 12 in numbers and not (numbers % 3).any()
    if not file.term_unit and not own.all() and (len(said) > 1 or (not said and quarters)):
        raise _ask(series, "leaves it in doubt whether its terms are years or months", "term_unit", list(_TERM_UNITS))
    unit = file.term_unit or min(said or {"years"})
    terms = numbers / np.where(np.where(own == "", unit, own) == "months", 12, 1)
    remedy = "Give years from the valuation, such as 1, 2 and 30."
    options = [] if said or all(map(labels.is_year, table.distinct("term"))) else [{"term_unit": "months"}]
    table.refuse(terms > LONGEST_TERM, "term", "is not a term", remedy, options)
    if not own.all():
        table.ledger.say(f"Terms are in {unit}.")
    return np.asarray(terms)


def _as_spot(terms: Floats, rates: Floats, kind: str, compounding: str, where: str) -> tuple[Floats, Floats]:
    """Convert to yearly effective spot rates.

    Forward rates give one at each of their terms, and at each whole year between.
    """
    times = _TIMES_A_YEAR.get(compounding)
    force = times * np.log1p(rates / times) if times else rates
    if kind == "spot":
        return terms, rates if times == 1 else np.expm1(force)
    if kind == "forward_from_term":
        if terms[0] or len(terms) < 2:
            raise OldestError("has no forward rate from term 0", where=where, remedy="Give one, or another `curve`.")
        terms = np.append(terms[1:], 2 * terms[-1] - terms[-2])
    ends = np.union1d(terms[terms > 0], np.arange(1, terms[-1]))
    widths = np.diff(ends, prepend=0)
    within = np.interp(ends - widths / 2, terms, force) if kind == _FORWARDS[2] else force[np.searchsorted(terms, ends)]
    return ends, np.expm1(np.cumsum(within * widths) / ends)
