"""Which faults in a file of deaths could change a table. Only those stop a run; the others go in the ledger."""

import math
import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from oldest import limits
from oldest.datasets import spans
from oldest.deaths.records import Records
from oldest.errors import OldestError
from oldest.notices import Notice, note
from oldest.numerics.arrays import Flags, Floats
from oldest.reading import labels
from oldest.reading.account import short_name
from oldest.reading.faults import Faults
from oldest.reading.table import Table, sex_parser
from oldest.settings.base import FIRST_AGE, SEXES

UNKNOWN = "unknown"
NOT_GIVEN = "is not given"

# A handful: within this share of the deaths at 95+, in the file and in its year; or so few in its year.
HANDFUL_SHARE, HANDFUL = 0.001, 5
# Below it, no method looks.
_YOUNGEST_USED = 70
_FEWEST_YEARS = 10


def not_given(text: str) -> bool:
    return text.casefold() in (".", "na", "n/a") or labels.is_unknown(text)


def read_sexes(faults: Faults) -> Any:
    """Female, male, unknown, or empty where it cannot be read."""
    table = faults.table
    if "sex" not in table:
        return table.sexes()
    parser = sex_parser(table.file)

    def parse(text: str) -> str:
        return UNKNOWN if not labels.parses(parser, text) and not_given(text) else parser(text)

    return faults.parse("sex", parse, "", object, lambda text: _codes_remedy(table, text, parse))


def _codes_remedy(table: Table, text: str, parse: Callable[[str], str]) -> str:
    unread = sorted(each for each in table.distinct("sex") if each and not labels.parses(parse, each))
    if not text or len(unread) > 4:
        return "Correct the row."
    if len(unread) == 1 and len(table.distinct("sex")) > 2:
        return table.file.written_with(labels={"sex": {text: UNKNOWN}})
    known = {parse(each) for each in table.distinct("sex") if labels.parses(parse, each)}
    codes = dict(zip(unread, [sex for sex in SEXES[::-1] if sex not in known], strict=False))
    return f"Check which is which in the publisher's notes. {table.file.written_with(sex_codes=codes)}"


def read_counts(faults: Faults, column: str = "deaths") -> Floats:
    """NaN where there is none. An empty cell may mean none or not known, and so is a fault."""
    table = faults.table

    def remedy(text: str) -> str:
        return f"If it means no deaths, say so with `labels`. {table.file.written_with(labels={'deaths': {text: 0}})}"

    faults.mark(~table.holds(column, bool), column, "is empty", remedy)
    deaths = faults.parse(column, table.number_parser(column), math.nan, remedy="Correct the row.")
    faults.mark(deaths < 0, column, "is negative", "Correct the file: a count cannot be below zero.")
    faults.mark(np.isnan(deaths), column, NOT_GIVEN, remedy)
    return np.where((deaths < 0) | faults.shifted, np.nan, deaths)


def age_remedy(table: Table, column: str = "age") -> Callable[[str], str]:
    def remedy(text: str) -> str:
        numbers = [int(number) for number in re.findall(r"\d+", text)]
        top = max(
            (
                labels.parse_age(each)[0]
                for each in table.distinct(column)
                if labels.is_age(each) and not labels.is_unknown(each)
            ),
            default=0,
        )
        meaning = "ignore" if text and not numbers else UNKNOWN
        if len(numbers) == 1 and numbers[0] <= limits.OLDEST_AGE:
            meaning = f"{numbers[0]}+" if numbers[0] > top or labels.is_over(text) else str(numbers[0])
        return (
            "Say what it means with `labels`: an age such as 97 or 100+, `total`, `unknown` or `ignore`. "
            + table.file.written_with(labels={column: {text: meaning}})
        )

    return remedy


def settle(records: Records, faults: Faults, *, each_a_life: bool = False) -> Records:
    """Take out the faulty rows of `records`, which has one for each of the table's; and give up the years they spoil.

    With `each_a_life`, a faulty row is as likely to be of any age, so a handful is measured against all the rows.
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
                records.drop(own[~gone], f"A blemish {why}: {cause}")
                gone |= own
        records.warnings += _told(
            faults,
            gone & (few | (harmless[f"at an age below {FIRST_AGE}"] & (end > _YOUNGEST_USED) & (deaths != 0))),
            year,
        )
        records.drop(grave[~gone], "Years in which a count is missing, or a row cannot be read")
        records.spoil(spoilt)
        if records.rows.empty:
            raise faults.error(grave if grave.any() else bad)
    records.rows = records.rows.astype({"year": int})
    return records


def _handful(grave: Flags, deaths: Floats, year: Floats, counted: Flags, each_a_life: bool) -> Flags:
    """The latest years first, since those are the likeliest to be used."""
    years = np.nan_to_num(year, nan=0)
    old = pd.Series(deaths[counted]).groupby(years[counted]).sum()
    faulty = pd.Series(deaths[grave]).groupby(years[grave]).agg(lambda each: each.sum(skipna=False))
    usual = old.reindex(faulty.index, fill_value=0).where(faulty.index > 0, old.median() * each_a_life)
    small = faulty[faulty <= np.maximum(HANDFUL, HANDFUL_SHARE * usual)].sort_index(
        ascending=False, key=lambda at: at.where(at > 0, 9999)
    )
    return np.asarray(grave & np.isin(years, small.index[small.cumsum() <= HANDFUL_SHARE * old.sum()]))


def can_spare(years: Any, faulty: Any) -> bool:
    """Whether enough years are left for any table. If not, a fault is best told at once."""
    return len(np.setdiff1d(years, faulty)) >= _FEWEST_YEARS


def _stop_unless_a_year_can_be_spared(faults: Faults, grave: Flags, year: Floats) -> None:
    if (yearless := grave & np.isnan(year)).any():
        raise faults.error(yearless)
    # A last line that is alone in its year is the start of a row, where a file was cut short.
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


def _told(faults: Faults, rows: Flags, year: Floats) -> list[Notice]:
    if not rows.any():
        return []
    years = year[rows]
    text = (
        f"{rows.sum():,} of the {len(rows):,} entries in {short_name(faults.table.where)} cannot be read and were left "
        f"out, the first at line {faults.table.lines[rows].min()}. They are too few or too young to matter: see the "
        "ledger."
    )
    return [note("blemishes", text).about([] if np.isnan(years).any() else years)]


def share_unknown_sex(records: Records) -> None:
    """Pro rata to the deaths of known sex in the same year and at the same age, or failing that in the year."""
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
    records.drop(records.rows["sex"] == UNKNOWN, "Sex unknown, with no deaths or none of known sex to share them by")
    if shared.any():
        records.say(
            f"{rows['deaths'][shared].sum():,.0f} deaths of unknown sex, in {spans(rows['year'][shared])}, were shared "
            "pro rata."
        )
