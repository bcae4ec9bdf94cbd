"""Rows that cover the same ages. Subtotals are set aside, and any other overlap makes its year unusable."""

import numpy as np
import pandas as pd

from oldest.datasets import spans
from oldest.deaths.blemishes import HANDFUL
from oldest.deaths.records import Records
from oldest.errors import OldestError


def remove_overlaps(records: Records, where: str) -> None:
    _drop_few_within_open_group(records)
    rows = records.rows
    subtotals, doubtful = _subtotals(rows)
    faults = {
        (rows["sex"][row], int(rows["year"][row])): OldestError(
            f"a group of ages in {rows['year'][row]} has {group['deaths']:,.0f} {rows['sex'][row]} deaths, and other "
            f"rows have {group['deaths_in']:,.0f} at the same ages",
            where=records.place(rows.loc[row], where),
            remedy="If the group is a subtotal, remove it. Otherwise its deaths would be counted twice.",
        )
        for row, group in doubtful[::-1].iterrows()
    }
    if len(subtotals):
        reason = f"Rows that repeat the sum of other rows (first at line {rows['line'][subtotals].min()})"
        records.drop(rows.index.isin(subtotals), reason)
    opened = records.rows[records.rows["width"] == np.inf]
    oldest = opened["age"] == opened.groupby(["sex", "year"])["age"].transform("max")
    records.drop(
        records.rows.index.isin(opened.index[~oldest & (opened["deaths"] == 0)]),
        "Open groups with no deaths, below another",
    )
    opened = opened[oldest | (opened["deaths"] != 0)]
    for (sex, year), group in opened[opened.groupby(["sex", "year"])["age"].transform("nunique") > 1].groupby(
        ["sex", "year"]
    ):
        faults.setdefault(
            (sex, int(year)),
            OldestError(
                f"{year} has open groups from ages {spans(group['age'])}, which overlap",
                where=records.place(group.loc[group["line"].idxmax()], where),
                remedy="Keep one open group for each year and sex; the other may be a subtotal.",
            ),
        )
    records.spoil(faults)


def _drop_few_within_open_group(records: Records) -> None:
    """Drop a handful of deaths at ages within a much larger open group.

    The group may or may not include them, but they are too few to matter.
    """
    rows = records.rows[records.rows["deaths"] > 0]
    if not (is_open := rows["width"] == np.inf).any():
        return
    rows = rows[rows["age"] >= rows["age"][is_open].min()]
    keys = [rows["sex"], rows["year"]]
    start = rows["age"].where(rows["width"] == np.inf).groupby(keys).transform("min")
    group = (rows["width"] == np.inf) & (rows["age"] == start)
    own_half = (rows["shape"] == "TL") & (rows["age"] == start)  # an open TU or VV does not include this triangle
    within = (rows["age"] >= start) & ~group & ~own_half
    inside, whole = ((rows["deaths"] * each).groupby(keys).transform("sum") for each in (within, group))
    # If the group is small too, it may hold those whose age is known only to be at least that high.
    beyond = (within & (rows["age"] > start)).groupby(keys).transform("any")
    strays = within & beyond & (inside <= HANDFUL) & (whole > 2 * HANDFUL)
    if strays.any():
        records.drop(records.rows.index.isin(rows.index[strays]), "A handful of deaths at ages within an open group")


def _subtotals(rows: pd.DataFrame) -> tuple[pd.Index, pd.DataFrame]:
    """Groups of ages that add up other rows, to within 2%. Sweden's file has one, for males of 40-44 in 1870.

    Also the groups that overlap other rows and are not their sum.
    """
    rows = rows[rows["deaths"] > 0].assign(end=rows["age"] + rows["width"]).reset_index(names="row")
    wide = rows[rows["width"] > 1]
    pairs = wide.merge(rows[rows["age"] >= wide["age"].min()], on=["sex", "year"], suffixes=("", "_in"))
    pairs = pairs[(pairs["age_in"] >= pairs["age"]) & (pairs["end_in"] <= pairs["end"])]
    covering = pairs["row"][pairs["age_in"] > pairs["age"]]
    pairs = pairs[pairs["row"].isin(covering) & ~pairs["row_in"].isin(covering)]
    groups = pairs.groupby("row").agg({"deaths": "first", "deaths_in": "sum"})
    exact = (groups["deaths"] - groups["deaths_in"]).abs() <= 0.02 * groups["deaths"]
    # A few deaths of vague age may stand beside those of exact age; a large overlap is neither that nor a subtotal.
    doubtful = groups[~exact & (groups["deaths"] > 10) & (groups["deaths"] > 0.5 * groups["deaths_in"])]
    return groups.index[exact].union(_summed_squares(rows)), doubtful


def _summed_squares(rows: pd.DataFrame) -> pd.Index:
    """Squares that are the sum of their own triangles. Nearly all must be, so that the match is not by chance."""
    singles, cell = rows[rows["width"] == 1], ["sex", "year", "age"]
    if not (singles["shape"] == "RR").any():
        return pd.Index([], dtype=int)
    triangles = singles[singles["shape"].isin(["TL", "TU"])].groupby(cell, as_index=False)["deaths"].sum()
    both = singles[singles["shape"] == "RR"].merge(triangles, on=cell, suffixes=("", "_in"))
    equal = (both["deaths"] - both["deaths_in"]).abs() <= 0.011
    mostly = both["deaths"][equal].sum() > max(0.9 * both["deaths"].sum(), 20)
    return pd.Index(both["row"][equal & mostly])
