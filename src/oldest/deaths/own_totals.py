"""Comparing a file's own totals with its rows."""

import math

import numpy as np
import pandas as pd

from oldest.datasets import spans
from oldest.deaths.records import Records, compare_totals
from oldest.notices import serious
from oldest.reading import labels
from oldest.reading.cubes.choices import age_groups
from oldest.reading.ledger import short_name
from oldest.reading.table import Table, sex_parser
from oldest.reading.totals import figures

# A total for both sexes may exceed females plus males by this share, for deaths of unknown sex.
_UNKNOWN_SEX = 0.005


def check_totals(records: Records, totals: Table) -> None:
    """Say in the ledger what each kind of total comes to, and warn where a year's differs from its rows."""
    if not len(totals):
        return
    rows, name = records.rows, short_name(totals.where)
    stated = pd.DataFrame(
        {
            "sex": totals.attempt("sex", sex_parser(totals.file), object, "")[0],
            "year": totals.attempt("year", labels.parse_year_or_its_day, float, math.nan)[0],
            "age": age_groups(totals)[0],
            "deaths": figures(totals, "deaths"),
        }
    ).dropna(subset="deaths")
    all_ages = (
        totals.holds("age", labels.is_total_code)[stated.index] if "age" in totals else np.ones(len(stated), bool)
    )
    by_ages = stated[all_ages & (stated["sex"] != "") & stated["year"].notna()].astype({"year": int})
    by_sexes = stated[(stated["sex"] == "") & stated["year"].notna() & stated["age"].notna()]
    records.warnings += compare_totals(rows, by_ages, name)
    for what, own, keys in (("ages", by_ages, ["sex", "year"]), ("sexes", by_sexes, ["year", "age"])):
        both = (
            own.groupby(keys)["deaths"].sum().to_frame("stated").join(rows.groupby(keys)["deaths"].sum(), how="inner")
        )
        if len(both):
            records.say(
                f"The file's totals over {what} come to {both['stated'].sum():,.0f} deaths, and the rows that they "
                f"cover come to {both['deaths'].sum():,.0f}."
            )
        yearly = both.groupby("year").sum()
        apart = (yearly["stated"] - yearly["deaths"]).abs() > np.maximum(2, _UNKNOWN_SEX * yearly["stated"])
        if what == "sexes" and apart.any() and rows["sex"].nunique() > 1:
            text = (
                f"In {name}, females and males do not add up to the total for both sexes in "
                f"{spans(yearly.index[apart])}. The rows for each sex were used."
            )
            records.warnings.append(serious("total_differs", text).about(yearly.index[apart]))
    if len(grand := stated[all_ages & (stated["sex"] == "") & stated["year"].isna()]):
        records.say(
            f"The file's grand total is {grand['deaths'].max():,.0f} deaths, and its rows come to "
            f"{rows['deaths'].sum():,.0f}."
        )
