"""Which faults in a file of deaths could change a table. Only those stop a run; the others go in the ledger."""

import math
import re
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from oldest import limits
from oldest.datasets import spans
from oldest.deaths.records import Records
from oldest.errors import OldestError, Option
from oldest.notices import Notice, note, serious
from oldest.numerics.arrays import Flags, Floats
from oldest.reading import labels
from oldest.reading.cubes.choices import age_groups
from oldest.reading.faults import Faults, Remedy
from oldest.reading.ledger import short_name
from oldest.reading.table import SEX_CODES, Table, sex_parser
from oldest.reading.totals import figures
from oldest.settings.base import FIRST_AGE, SEXES

UNKNOWN = "unknown"
NOT_GIVEN = "is not given"

# A handful of deaths is within this share of the deaths at 95+, both in the file and in its year. Within a year, this
# many deaths also count as a handful.
HANDFUL_SHARE, HANDFUL = 0.001, 5
# No method uses deaths below this age.
_YOUNGEST_USED = 70
_FEWEST_YEARS = 10
# A larger share of deaths of unknown age or sex may be a total under another name.
_MOST_UNKNOWN = 0.1


def not_given(text: str) -> bool:
    return text.casefold() in (".", "na", "n/a") or labels.is_unknown(text)


def is_fault(error: OldestError) -> bool:
    """Whether the error is a real fault, and not a count that the file marks as missing."""
    return NOT_GIVEN not in error.cause


def read_sexes(faults: Faults) -> Any:
    """Each row's sex: female, male or unknown. It is empty where the cell cannot be read."""
    table = faults.table
    if "sex" not in table:
        return table.sexes()
    parser = sex_parser(table.file)

    def parse(text: str) -> str:
        return UNKNOWN if not labels.parses(parser, text) and not_given(text) else parser(text)

    @cache
    def remedy(text: str) -> tuple[str, list[Option]]:
        if text and (codes := table.sex_codes()):
            return SEX_CODES, codes
        if text in table.shown("sex") and text and _is_slight(table, "sex", text):
            return "If it means that the sex is not known, say so with `labels`.", [
                {"labels": {"sex": {text: UNKNOWN}}}
            ]
        return "Correct the row, or say what it means with `sex_codes`.", []

    return faults.parse("sex", parse, "", object, remedy)


def _is_slight(table: Table, column: str, text: str) -> bool:
    """Whether a label's rows could be deaths of unknown age or sex, which are whole and few."""
    deaths = np.nan_to_num(figures(table, "deaths")) if "deaths" in table else np.ones(len(table))
    own = deaths[table.holds(column, text.__eq__)]
    return bool((own % 1 == 0).all() and own.sum() < _MOST_UNKNOWN * deaths.sum())


def read_counts(faults: Faults, column: str = "deaths") -> Floats:
    """Each row's count, or NaN where there is none. An empty cell is a fault, since it may mean zero or unknown."""
    table = faults.table

    def remedy(text: str) -> tuple[str, list[Option]]:
        options: list[Option] = [] if table.personal else [{"labels": {"deaths": {text: 0}}}]
        return "Give the count. If the cell means no deaths, write 0, or say so with `labels`.", options

    faults.mark(~table.holds(column, bool), column, "is empty", remedy)
    deaths = faults.parse(column, table.number_parser(column), math.nan, remedy="Correct the row.")
    faults.mark(deaths < 0, column, "is negative", "Correct the file: a count cannot be below zero.")
    faults.mark(np.isnan(deaths), column, NOT_GIVEN, remedy)
    return np.where((deaths < 0) | faults.shifted, np.nan, deaths)


def age_remedy(table: Table, column: str = "age") -> Remedy:
    @cache
    def remedy(text: str) -> tuple[str, list[Option]]:
        if table.personal:
            return "Correct the record.", []
        first, width = age_groups(table)
        after = int(np.nanmax(np.where(np.isfinite(width), first + width, np.nan), initial=0))
        numbers = [int(number) for number in re.findall(r"\d+", text)]
        if len(numbers) == 1 and numbers[0] <= limits.OLDEST_AGE:
            meanings = [f"{numbers[0]}+" if numbers[0] >= after or labels.is_over(text) else str(numbers[0])]
        else:
            named = text and not numbers and not not_given(text)
            top = [f"{after}+"] if named and not (width == math.inf).any() else []
            meanings = [*top, UNKNOWN if not_given(text) or _is_slight(table, column, text) else "ignore"]
        advice = "Say what it means with `labels`: an age or an open group, `total`, `unknown` or `ignore`."
        return advice, [{"labels": {column: {text: meaning}}} for meaning in meanings]

    return remedy


def settle(records: Records, faults: Faults, *, each_a_life: bool = False) -> Records:
    """Remove the faulty rows of `records`, and mark the years that they make unusable.

    `records` has one row for each row of the table. With `each_a_life`, a faulty row could be of any age, so a handful
    is measured against all the rows.
    """
    rows, bad = records.rows, faults.rows
    if bad.any():
        deaths, year = rows["deaths"].to_numpy(), rows["year"].to_numpy()
        end = (rows["age"] + rows["width"]).to_numpy() + (rows["shape"].to_numpy() == "VV")
        unknown_age = faults.table.holds("age", not_given) if "age" in faults.table else np.zeros(len(rows), dtype=bool)
        harmless = {
            "on a row with no deaths": bad & (deaths == 0),
            "on a row of unknown age": bad & np.isnan(deaths) & unknown_age,
            f"at an age below {FIRST_AGE}": bad & (end <= FIRST_AGE),
        }
        grave = bad & ~np.any(list(harmless.values()), axis=0)
        counted = ~bad & (True if each_a_life else rows["age"].to_numpy() >= FIRST_AGE)
        harmless["in a handful of deaths"] = few = _handful(grave, deaths, year, counted, each_a_life)
        grave &= ~few
        _stop_unless_a_year_can_be_spared(faults, grave, year)
        spoilt = _spoilt_years(faults, grave, rows)
        in_spoilt = pd.MultiIndex.from_frame(rows[["sex", "year"]]).isin(list(spoilt)) | grave
        gone = np.zeros(len(rows), dtype=bool)
        for why, which in harmless.items():
            for cause, own in faults.causes(which & ~in_spoilt & ~gone).items():
                records.drop(own[~gone], f"A fault {why}: {cause}")
                gone |= own
        records.warnings += _left_out_note(
            faults,
            gone & (few | (harmless[f"at an age below {FIRST_AGE}"] & (end > _YOUNGEST_USED) & (deaths != 0))),
            year,
        )
        records.gaps += _gaps(rows, gone & harmless[f"at an age below {FIRST_AGE}"], end)
        records.drop(grave[~gone], "Years in which a count is missing, or a row cannot be read")
        records.spoil(spoilt)
        if records.rows.empty:
            raise faults.error(grave if grave.any() else bad)
    records.rows = records.rows.astype({"year": int})
    return records


def _gaps(rows: pd.DataFrame, young: Flags, end: Floats) -> list[tuple[str, int, int, int, float | None]]:
    """The rows below age 95 that were left out. A life table from birth needs them."""
    own = rows.assign(end=end)[young & (rows["deaths"] != 0) & rows["year"].notna()]
    return [
        (sex, int(row.year), int(row.age), int(row.end), None if np.isnan(row.deaths) else float(row.deaths))
        for row in own.itertuples()
        for sex in ([row.sex] if row.sex in SEXES else SEXES)
    ]


def _handful(grave: Flags, deaths: Floats, year: Floats, counted: Flags, each_a_life: bool) -> Flags:
    """The faulty rows with too few deaths to matter. The latest years go first, as the likeliest to be used."""
    years = np.nan_to_num(year, nan=0)
    old = pd.Series(deaths[counted]).groupby(years[counted]).sum()
    faulty = pd.Series(deaths[grave]).groupby(years[grave]).agg(lambda each: each.sum(skipna=False))
    usual = old.reindex(faulty.index, fill_value=0).where(faulty.index > 0, old.median() * each_a_life)
    small = faulty[faulty <= np.maximum(HANDFUL, HANDFUL_SHARE * usual)].sort_index(
        ascending=False, key=lambda at: at.where(at > 0, 9999)
    )
    return np.asarray(grave & np.isin(years, small.index[small.cumsum() <= HANDFUL_SHARE * old.sum()]))


def can_spare(years: Any, faulty: Any) -> bool:
    """Whether enough years are left for a table without the faulty ones. If not, the fault is reported at once."""
    return len(np.setdiff1d(years, faulty)) >= _FEWEST_YEARS


def _stop_unless_a_year_can_be_spared(faults: Faults, grave: Flags, year: Floats) -> None:
    if (yearless := grave & np.isnan(year)).any():
        raise faults.error(yearless)
    # A faulty last line that is alone in its year shows that the file was cut short.
    last = faults.table.lines == faults.table.lines.max()
    if last.sum() == 1 and grave[last][0] and (year == year[last][0]).sum() == 1 and not can_spare(year, year[last]):
        raise faults.error(last)


def _spoilt_years(faults: Faults, grave: Flags, rows: pd.DataFrame) -> dict[tuple[str, int], OldestError]:
    spoilt: dict[tuple[str, int], OldestError] = {}
    places = np.flatnonzero(grave)
    for (sex, year), own in rows.iloc[places].groupby(["sex", "year"]).indices.items():
        among = np.zeros(len(rows), dtype=bool)
        among[places[own]] = True
        for each in [sex] if sex in SEXES else SEXES:
            spoilt.setdefault((each, int(year)), faults.error(among))
    return spoilt


def _left_out_note(faults: Faults, rows: Flags, year: Floats) -> list[Notice]:
    if not rows.any():
        return []
    years = year[rows]
    text = (
        f"{rows.sum():,} of the {len(rows):,} entries in {short_name(faults.table.where)} cannot be read and were "
        f"left out, the first at line {faults.table.lines[rows].min()}. Their deaths are too few, or at ages too "
        "young, to matter. The ledger lists them."
    )
    return [note("blemishes", text).about([] if np.isnan(years).any() else years)]


def share_unknown_sex(records: Records) -> None:
    """Share deaths of unknown sex pro rata to those of known sex in the same year and at the same age.

    If that age has none, the whole year's deaths give the shares.
    """
    rows = records.rows
    if not (unknown := (rows["sex"] == UNKNOWN).to_numpy()).any():
        return
    known = rows.assign(deaths=rows["deaths"] * ~unknown, female=rows["deaths"] * (rows["sex"] == "female"))
    share = pd.Series(np.nan, rows.index)
    for keys in (["year", "age"], ["year"]):
        sums = known.groupby(keys, dropna=False)[["female", "deaths"]].transform("sum")
        share = share.fillna(sums["female"] / sums["deaths"].where(sums["deaths"] > 0))
    shared = unknown & share.notna().to_numpy() & (rows["deaths"] > 0).to_numpy()
    parts = [
        rows[shared].assign(sex=sex, deaths=rows["deaths"][shared] * weight[shared]).query("deaths > 0")
        for sex, weight in zip(SEXES, (share, 1 - share), strict=True)
    ]
    records.rows = pd.concat([rows[~shared], *parts], ignore_index=True)
    by_year = rows.assign(shared=rows["deaths"] * shared).groupby("year")[["shared", "deaths"]].sum()
    if len(many := by_year.index[by_year["shared"] > np.maximum(_MOST_UNKNOWN * by_year["deaths"], HANDFUL)]):
        text = f"Over {_MOST_UNKNOWN:.0%} of the deaths of {spans(many)} in {records.name} are of unknown sex."
        advice = "They were shared between the sexes. Check that no total is among them."
        records.warnings.append(serious("unknown_sex", f"{text} {advice}").about(many))
    records.drop(
        records.rows["sex"] == UNKNOWN, "Rows of unknown sex that are zero, or whose year has no deaths of known sex"
    )
    if shared.any():
        records.say(
            f"{rows['deaths'][shared].sum():,.0f} deaths of unknown sex, in {spans(rows['year'][shared])}, were "
            "shared pro rata between the sexes."
        )
