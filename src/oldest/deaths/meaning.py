"""What a file's ages and counts mean: the basis of age, an open group that is not marked, and what the numbers show."""

import math
from collections.abc import Mapping
from itertools import pairwise

import numpy as np
import pandas as pd

from oldest.datasets import spans
from oldest.deaths.records import INDIVIDUALS, Records
from oldest.errors import OldestError
from oldest.notices import serious
from oldest.reading.ledger import short_name
from oldest.settings.base import FIRST_AGE
from oldest.settings.office_files import DeathsFile
from oldest.settings.tables.cohorts import DEFAULT_FIRST_YEAR

END_OF_YEAR = "end_of_year"

# The ratio of deaths at age 1 to those at 2 is 1.5-1.7 by age last birthday, in nine countries since 1970. It is 2.6-3
# by age at the end of the year, in France and Sweden, because that age 1 includes infants.
_INFANTS_AT_ONE, _NO_INFANTS_AT_ONE = 2.2, 1.9
# This many deaths, at this many ages, do not all fall in one triangle by chance.
_ONE_SIDED_DEATHS, _ONE_SIDED_AGES = 20, 5

# Eurostat's codes whose territory changes: the first year of the new one, the old, and the new.
_EUROSTAT_TERRITORIES = {
    "DE": (1991, "West Germany", "all Germany (which Eurostat's DE_TOT is in every year)"),
    "FR": (1998, "metropolitan France (Eurostat's FX)", "France with its overseas departments"),
}
_EUROSTAT_TERRITORIES["Germany (until 1990 former territory of the FRG)"] = _EUROSTAT_TERRITORIES["DE"]


def area_code(text: str) -> str:
    """01, 1 and 1.0 are one territory."""
    try:
        return f"{float(text.replace(',', '.')):g}"
    except ValueError:
        return text


def with_meaning(records: Records, file: DeathsFile) -> Records:
    """The records with every age converted to a Lexis shape by age last birthday."""
    squares = bool((records.rows["shape"] == "RR").all())
    _require_both_triangles(records, file)
    if file.age_basis == END_OF_YEAR and not squares:
        raise OldestError(
            "gives Lexis triangles or dates, which leave no doubt about ages",
            where=file.path,
            remedy="Remove `age_basis`.",
        )
    records.age_basis = file.age_basis or records.age_basis
    if squares:
        _check_basis(records, file)
    if records.age_basis == END_OF_YEAR:
        # Those who would have been x at the year's end were x - 1 at its start, unless they were born in that year.
        rows = records.rows
        newborn = rows["age"] == 0
        records.rows = rows.assign(
            age=rows["age"] - 1 + newborn,
            width=np.maximum(rows["width"] - newborn, 1),
            shape=np.where(rows["age"].isna(), "RR", np.where(newborn & (rows["width"] == 1), "TL", "VV")),
            shifted=~newborn,
        )
    if file.open_age is not None:
        open_top_age(records, file.open_age, file.path)
    return records


def _at(rows: pd.DataFrame, first: int, last: int) -> float:
    return float(rows["deaths"][rows["age"].between(first, last) & (rows["age"] + rows["width"] <= last + 1)].sum())


def _check_basis(records: Records, file: DeathsFile) -> None:
    recent = records.rows[(records.rows["year"] >= DEFAULT_FIRST_YEAR) & (records.rows["age"] < 3)]
    one, two = _at(recent, 1, 1), _at(recent, 2, 2)
    if min(one, two) < 30:
        return
    margin = math.exp(2 * math.sqrt(1 / one + 1 / two))
    found = f"In {short_name(file.path)}, deaths at age 1 are {one / two:.1f} times those at 2"
    if records.age_basis != END_OF_YEAR and one / two > max(_INFANTS_AT_ONE, _NO_INFANTS_AT_ONE * margin):
        text = (
            f"{found}, where ages last birthday give about 1.6. Its ages are probably those at the end of the year. "
            "If so, q95 is about 6% too low. Check the publisher's notes, and add `age_basis: end_of_year` beside "
            "its `path`."
        )
    elif records.age_basis == END_OF_YEAR and one / two < min(_NO_INFANTS_AT_ONE, _INFANTS_AT_ONE / margin):
        text = (
            f"{found}, where ages at the end of the year give nearly 3. If its ages are those last birthday, q95 is "
            "about 6% too high. In that case, give `age_basis: last_birthday`."
        )
    else:
        return
    records.warnings.append(serious("age_basis", text))


def _require_both_triangles(records: Records, file: DeathsFile) -> None:
    """Mark a year as unusable if its old ages have only one of the two triangles, and so lack half their deaths.

    A list of individual deaths is not checked.
    """
    rows = records.rows
    rows = rows[(rows["age"] >= FIRST_AGE - 10) & (rows["width"] == 1) & (rows["deaths"] > 0)]
    if records.layout == INDIVIDUALS or not (sided := rows["shape"].isin(["TL", "TU"])).any():
        return
    years = rows.assign(lower=sided & (rows["shape"] == "TL"), upper=sided & (rows["shape"] == "TU")).groupby(
        ["sex", "year"]
    )
    years = years.agg(lower=("lower", "all"), upper=("upper", "all"), deaths=("deaths", "sum"), ages=("age", "nunique"))
    halved = years["lower"] | years["upper"]
    if not (halved.all() and years["deaths"].sum() >= _ONE_SIDED_DEATHS and years["ages"].max() >= _ONE_SIDED_AGES):
        halved &= (years["deaths"] >= _ONE_SIDED_DEATHS) & (years["ages"] >= _ONE_SIDED_AGES)
    when = spans(years.index[halved].get_level_values("year"))
    records.spoil(
        {
            (sex, int(year)): OldestError(
                f"has only {'lower' if lower else 'upper'} triangles in {when}: the {'upper' if lower else 'lower'} "
                "triangles are missing, with half of the deaths",
                where=file.path,
                remedy="Fetch the table with both years of birth for each age. If each row has all the deaths at its "
                "age, and the year of birth was only calculated from the age, remove the column of birth years.",
            )
            for (sex, year), lower in years["lower"][halved].items()
        }
    )


def open_top_age(records: Records, open_age: int | Mapping[int, int], where: str) -> None:
    """Make a top age an open group. `open_age` is the age as the file writes it, whatever its basis."""
    rows = records.rows.reset_index(drop=True)
    shift = rows["shifted"].eq(True) if "shifted" in rows else False
    age = rows["age"] + shift
    if isinstance(open_age, Mapping):
        start = rows["year"].map(open_age)
    else:
        # A single age applies to each sex and year that has no deaths above it.
        beyond = ((age > open_age) & (rows["deaths"] > 0)).groupby([rows["sex"], rows["year"]]).transform("any")
        start = pd.Series(open_age, rows.index).where(~beyond)
    inside = age >= start
    if not (inside & (rows["deaths"] > 0)).any():
        tops = age[rows["deaths"] > 0].groupby(rows["year"]).max().dropna()
        raise OldestError(
            f"has no year that ends at `open_age`; its top ages are {spans(tops)}, in {spans(tops.index)}",
            where=where,
            remedy="Correct `open_age`, or remove it.",
        )
    by_cohort = (rows["shape"] == "VV").groupby([rows["sex"], rows["year"], inside]).transform("all")
    records.rows = rows.assign(
        age=rows["age"].mask(inside, start - shift),
        width=rows["width"].mask(inside, math.inf),
        shape=rows["shape"].mask(inside & ~by_cohort, "RR"),
    )
    for first, years in rows["year"][inside].groupby(start[inside]):
        records.say(f"Age {first:.0f} was read as an open group in {spans(years)}, as `open_age` says.")


def area_changes(records: Records) -> list[tuple[int, str, str]]:
    """Each year in which most deaths are from another territory than the year before's, with the two codes."""
    if "area" not in records.rows:
        return []
    deaths = records.rows.groupby(["year", "area"])["deaths"].sum()
    areas = list(deaths[deaths > 0].groupby("year").idxmax())
    territories = [(year, _territory(code, year)) for year, code in areas]
    return [(int(year), old, new) for (_, old), (year, new) in pairwise(territories) if old != new]


def _territory(code: str, year: int) -> str:
    if (code := code.partition(":")[0]) not in _EUROSTAT_TERRITORIES:  # a download with labels has "DE:Germany"
        return code
    first, before, after = _EUROSTAT_TERRITORIES[code]
    return before if year < first else after
