"""Signs that a column of pensions is not what it is taken for: each row's whole pension for a year."""

import calendar
import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from oldest.errors import OldestError
from oldest.experience.benefit_headings import is_benefit
from oldest.experience.days import month_of
from oldest.notices import Notice, note, serious
from oldest.numerics.arrays import Floats
from oldest.reading.faults import Faults
from oldest.reading.labels import heading_key, is_year, plain
from oldest.reading.ledger import about, short_name
from oldest.reading.table import Table
from oldest.reading.words import CURRENCY_SIGNS, THOUSANDS

_TIMES_A_YEAR = {
    "year": 1,
    "quarter": 4,
    "month": 12,
    "four_weeks": 365.25 / 28,
    "fortnight": 365.25 / 14,
    "week": 365.25 / 7,
}
_GIVE_PERIOD = (
    "Give the period of the amounts beside the file's `path`, as in `pension_period: month` or `pension_period: year`."
)
_FEW_LABELS = 20
_YEARLY = {"", "1", "a", "y", "pa", "annual", "annually", "yearly", "year", "perannum"}
_FREQUENT = re.compile(r"(?:calendar|four|4|half|semi|bi)?(?:monthly|weekly|quarterly|fortnightly)|halfyearly")
_OTHER_PERIOD = re.compile(
    r"(month|week|quarter|fortnight)ly|(\bper |\ba |/ ?|[(_])(calendar )?(month|week|quarter|fortnight)|"
    r"\b(pcm|pw|mths?|mtl)\b|\bp\.[mw]\.|mensu[ea]l|\bmonat|maand"
)
_ABOUT_PENSION = re.compile(r"(pension(?!er)|annuity|benefit|amount|rente)(?!.*(date|type|id|no|status|code)$)")
# A multiple of the median, a share of all pensions, and a multiple of the median.
_FAR_ABOVE, _MATTERS, _ABSURD = 50, 0.02, 500
_MANY = 0.2  # a share of the lives
_FAR_BELOW = 0.75  # a share of the living's pensions; poorer members die sooner, but that explains less than this
_PART_YEAR = (
    "If the file has only the part of a year's pension that was paid to the dead, mortality by amounts is too light "
    "and the liability too high. Give each of them a whole year's pension, or use `weighting: lives`."
)


def yearly_pensions(faults: Faults) -> Floats:
    """Each row's yearly pension, in whole units of one currency. It is NaN where there is none."""
    table = faults.table
    _refuse_split_numbers(table)
    signs = {
        sign for text in table.distinct("pension") for sign in (text[:1], text[-1:]) if sign and sign in CURRENCY_SIGNS
    }
    if len(signs) > 1:
        cause = f"'{table.headings['pension']}' has more than one currency"
        raise OldestError(cause, where=table.where, remedy="Convert the pensions to one currency.")
    faults.table = table.relabelled("pension", lambda text: text.strip(f"{CURRENCY_SIGNS} ")) if signs else table
    pensions = faults.parse("pension", faults.table.number_parser("pension"), 0.0)
    faults.mark(pensions < 0, "pension", "is negative")
    if table.file.unit not in (None, "one", "thousands"):
        raise OldestError(
            f"holds pensions, which cannot be in {table.file.unit}", where=table.where, remedy="Remove `unit`."
        )
    if (times := times_a_year(table)) != 1:
        table.ledger.say(f"Each pension was multiplied by {times:,g}, as `pension_period` and `unit` ask.")
    return np.asarray(pensions * times)


def times_a_year(table: Table) -> float:
    """The factor that turns an amount in the file into a yearly amount in whole units."""
    period = getattr(table.file, "pension_period", None) or "year"
    return _TIMES_A_YEAR[period] * (1000 if table.file.unit == "thousands" else 1)


def _refuse_split_numbers(table: Table) -> None:
    """Stop at a pension that a comma has split. Without quotation marks, 12,000 is read as the cells 12 and 000."""
    names = list(table.headings)
    for after in names[names.index("pension") + 1 :][: table.separator == ","]:
        if is_benefit(table.headings[after]):  # its own amounts may have three figures
            continue
        group = table.holds(after, re.compile(r"\d{3}(\.\d\d)?").fullmatch)
        split = group & table.holds("pension", re.compile(r"\D?\d{1,3}").fullmatch)
        # A code or an amount in that column would be there in the other rows too, and would not start with 0.
        padded = table.select(split).holds(after, lambda text: text[0] == "0").any()
        if (
            split.any()
            and not (group & ~split).any()
            and (padded or np.median(table.select(split).parse("pension", len, int)) < 3)
        ):
            remedy = "Write each pension without a thousands separator, or inside quotation marks."
            table.refuse(
                split,
                "pension",
                f"seems split by a comma, with its last figures under '{table.headings[after]}'",
                remedy,
            )


def unit_doubts(table: Table) -> Iterator[Notice]:
    """Warn of words that suggest thousands, or a period other than a year. They may only say how pensions are paid."""
    name, heading = short_name(table.where), table.headings["pension"]
    said = {"its heading": plain(heading), "its title": plain(table.description), "a note": plain(table.remarks)}
    if not getattr(table.file, "pension_period", None):
        yearly = re.search(r"annual|year|\bp\.? ?a\b", said["its heading"])
        for source, text in said.items():
            if (found := _OTHER_PERIOD.search(text)) and not (yearly and source != "its heading"):
                text = f"{name}: {source} says '{found[0]}', but '{heading}' is taken as a whole year's pension."
                yield serious("pension_not_yearly", f"{text} {_GIVE_PERIOD}")
        for column in (each for each in table.headings if len(table.cells[each].cat.categories) < _FEW_LABELS):
            labels, key = set(map(heading_key, table.distinct(column))), heading_key(table.headings[column])
            if not column.startswith("ignored") and (
                ("freq" in key and labels - _YEARLY) or any(map(_FREQUENT.fullmatch, labels))
            ):
                text = f"{name}: '{table.headings[column]}' is not used, and each pension is taken as a whole year's."
                yield serious("pension_not_yearly", f"{text} {_GIVE_PERIOD}")
    for source, text in said.items():
        if not table.file.unit and (found := re.search(rf"{THOUSANDS}|\b(pence|cents)\b", text)):
            text = f"{name}: {source} says '{found[0]}', but '{heading}' is taken as it stands."
            yield serious(
                "pension_not_yearly",
                f"{text} Give `unit: thousands` beside the file's `path` if the pensions are in thousands. Otherwise "
                "put them in whole units, and give `unit: one`.",
            )


def column_doubts(table: Table) -> Iterator[Notice]:
    """Warn of unused columns that may be the pension or a part of it, when reading experience."""
    name = short_name(table.where)
    for column, heading in table.headings.items():
        if not (column.startswith("other") and _ABOUT_PENSION.search(heading_key(heading))) or is_benefit(heading):
            continue
        if "pension" not in table:
            yield note(
                "column_not_used",
                f"{name}: '{heading}' is not used, so nothing is measured by amounts or valued. If it is the yearly "
                f"pension, give `columns: {{pension: {heading}}}`.",
            )
        elif _are_amounts(table, column):
            yield serious(
                "column_not_used",
                f"{name}: '{heading}' is not used. If it is another part of the pension, add the parts together.",
            )


def _are_amounts(table: Table, column: str) -> bool:
    """Whether most of its cells are sums of money, and not ages, codes, rates or years."""
    texts = [text.strip(f"{CURRENCY_SIGNS} ") for text in table.cells[column].cat.categories[:200] if text]
    sums = [text for text in texts if re.fullmatch(r"(\d{3,7}|\d{1,3}([,. ]\d{3})+)([.,]\d+)?", text)]
    return 2 * len(sums) > len(texts) and not all(map(is_year, sums))


def size_doubts(table: Table, pensions: pd.Series) -> Iterator[Notice]:
    """Warn of pensions far above the median. `pensions` are those of single members, indexed by line."""
    paid = pensions[pensions > 0]
    times = paid / paid.median()
    if (vast := (times > _ABSURD) | ((times > _FAR_ABOVE) & (paid > _MATTERS * paid.sum()))).any():
        text = about(table.where, paid.index[vast].to_numpy(), f"the pension is over {_FAR_ABOVE} times the median")
        share = paid[vast].sum() / paid.sum()
        yield serious(
            "vast_pension",
            f"{text} That is {share:.0%} of all pensions. Check that it is not a placeholder or a mistake.",
        )


def part_year_doubts(spells: pd.DataFrame, cells: pd.DataFrame, name: str, *, dated: bool) -> list[Notice]:
    """Extracts often hold, for the dead, only what was paid in the year of death."""
    if "pension" not in spells:
        return []
    dead = spells[spells["dies"] & (spells["pension"] > 0)]
    pensions = spells["pension"][spells["pension"] > 0]
    signs = [*(_follows_month(dead) if dated else [])]
    signs += _far_below(cells, len(dead) / max(spells["dies"].sum(), 1), max(1, pensions.std() / pensions.mean()))
    return _part_year(name, signs)


def grouped_part_year_doubts(rows: pd.DataFrame, name: str) -> list[Notice]:
    return _part_year(name, list(_far_below(rows, 1, 1))) if "death_amounts" in rows else []


def _part_year(name: str, signs: list[str]) -> list[Notice]:
    text = f"{name}: the pensions of the dead {', and '.join(signs)}. {_PART_YEAR}"
    return [serious("part_year_pensions", text)] if signs else []


def _follows_month(dead: pd.DataFrame) -> Iterator[str]:
    """A sign that the pensions of the dead rise through the year. The scheme's year may start in any month."""
    months, ranks = month_of(dead["stop"].to_numpy()) % 12, dead["pension"].rank().to_numpy()
    if len(set(months)) > 1 and np.ptp(ranks):
        links = [np.corrcoef((months - first) % 12, ranks)[0, 1] for first in range(12)]
        if max(links) > max(3.7 / np.sqrt(len(dead)), 0.1):
            yield f"rise with the month of death, counted from {calendar.month_name[int(np.argmax(links)) + 1]}"


def _far_below(cells: pd.DataFrame, paid: float, spread: float) -> Iterator[str]:
    """A sign that the pensions of the dead are far below those of the living.

    `paid` is the share of the dead who have a pension, and `spread` is the pensions' coefficient of variation.
    """
    measures = ["deaths", "death_amounts", "central_exposure", "central_exposure_amounts"]
    sums = (
        cells.groupby([name for name in ("sex", "age") if name in cells])[measures].sum().query("central_exposure > 0")
    )
    due = paid * (sums["deaths"] * sums["central_exposure_amounts"] / sums["central_exposure"]).sum()
    if due > 0:
        share, error = sums["death_amounts"].sum() / due, spread / np.sqrt(paid * sums["deaths"].sum())
        if share < _FAR_BELOW * np.exp(-2.33 * error):
            yield f"are {share:.0%} of those of the living of the same sex and age"


def added_pensions(table: Table, rows: pd.DataFrame, again: pd.Series, what: str, done: str) -> Iterator[Notice]:
    """Warn of records that overlap an earlier one of the same life. `again` marks them.

    If many share a day of entry and the same terms, they are probably repeated extracts and not tranches.
    """
    if not again.any():
        return
    text = f"{about(table.where, again.index[again].to_numpy(), what)} {done}"
    stacked = rows["life"][rows.duplicated([name for name in ("life", "entry", "terms") if name in rows])].nunique()
    if "pension" in rows and stacked > _MANY * rows["life"].nunique():
        advice = (
            "If the file holds an extract for each year, amounts are several times too high. Choose one extract with "
            "`rows`."
        )
        yield serious("pensions_added", f"{text} {advice}")
    else:
        yield note("repeated_lives", text)
