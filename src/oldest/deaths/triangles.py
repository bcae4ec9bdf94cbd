"""From a file's records to deaths by Lexis triangle, with every death accounted for."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from oldest.datasets import attributes, spans, variable
from oldest.deaths.death_curve import AGES, LOWER
from oldest.deaths.open_groups import spread_open_groups
from oldest.deaths.records import Records
from oldest.deaths.splitting import split_shapes, ungroup
from oldest.errors import OldestError
from oldest.notices import note
from oldest.numerics.arrays import Flags, Floats, ratio
from oldest.settings.base import SEXES

TRIANGLES = ("lower", "upper")


def triangles_dataset(
    deaths: Floats, observed: Floats, modelled: Floats, coords: Mapping[str, Any], attrs: Mapping[str, Any]
) -> xr.Dataset:
    """The layout of triangles.nc, given its sexes, years and ages."""
    dims = "sex year age triangle"
    return xr.Dataset(
        {
            "deaths": variable(dims, deaths, "deaths by Lexis triangle; NaN in a year without data"),
            "observed": variable(dims, observed, "share of the deaths that the file gave for this very triangle"),
            "modelled": variable(
                dims, modelled, "share of the deaths whose age is modelled (grouped, open or unknown)"
            ),
        },
        coords={**coords, "triangle": list(TRIANGLES)},
        attrs=dict(attrs),
    )


def to_triangles(records: Records, source: Mapping[str, Any], where: str) -> xr.Dataset:
    rows, dropped, warnings = records.rows, dict(records.dropped), list(records.warnings)
    read = float(rows["deaths"].sum()) + sum(dropped.values())

    by_year = rows.assign(gap=rows["deaths"].isna(), aged=rows["age"].notna()).groupby(["sex", "year"])
    unusable = by_year["gap"].transform("any") | ~by_year["aged"].transform("any")
    if unusable.any():
        dropped["Years in which a count is missing, or no age is known"] = float(rows["deaths"][unusable].sum())
        lines = rows["line"][rows["deaths"].isna()]
        warnings.append(
            note(
                "unusable_years",
                f"The deaths of {spans(rows['year'][unusable])} cannot be used, since counts or ages are missing"
                + (f" (first at line {lines.min()})." if len(lines) else "."),
            )
        )
        rows = rows[~unusable]
    if rows.empty:
        raise OldestError("has no year in which all counts are given", where=where, remedy=" ".join(warnings[-1:]))

    # A fixed order of addition, so that the order of the file's rows cannot change a digit.
    rows = rows.sort_values(["sex", "year", "age", "width", "shape", "deaths"], ignore_index=True)
    if len(subtotals := _subtotals(rows, where)):
        reason = f"Rows that repeat the sum of other rows (first at line {rows['line'][subtotals].min()})"
        dropped[reason] = float(rows["deaths"][subtotals].sum())
        rows = rows.drop(subtotals)
    years = np.arange(rows["year"].min(), rows["year"].max() + 1)
    sexes = [sex for sex in SEXES if (rows["sex"] == sex).any()]
    parts = np.array([_place(rows[rows["sex"] == sex], sex, years, where) for sex in sexes])
    given, split, modelled = np.moveaxis(parts, 1, 0)
    deaths = given + split + modelled
    recorded = np.array([np.isin(np.append(years, 0), rows["year"][rows["sex"] == sex]) for sex in sexes])
    if beyond := float(deaths[~recorded].sum()):
        dropped["Halves of VH shapes that fall in a year with no other data"] = beyond
    deaths[~recorded] = np.nan

    first_age = int(rows["age"].min())
    kept = np.s_[:, :-1, first_age:]
    total = float(np.nansum(deaths[kept]))
    if not np.isclose(total + sum(dropped.values()), read, rtol=1e-9, atol=1e-6):
        raise AssertionError(f"{where}: read {read} deaths, but placed {total} and dropped {dropped}")
    ledger = {"read": read, "dropped": dropped, "kept": total}
    attrs = attributes(source, warnings=warnings) | {"layout": records.layout, "ledger": json.dumps(ledger)}
    # A cell with no deaths is observed if its year has any triangles.
    in_triangles = given.sum(axis=(2, 3), keepdims=True) > 0
    observed = np.where(deaths == 0, in_triangles, ratio(given, deaths))
    modelled = np.where(deaths == 0, 0.0, ratio(modelled, deaths))
    coords = {"sex": sexes, "year": years, "age": AGES[first_age:]}
    return triangles_dataset(deaths[kept], observed[kept], modelled[kept], coords, attrs)


def _place(rows: pd.DataFrame, sex: str, years: Any, where: str) -> tuple[Floats, Floats, Floats]:
    """One sex's deaths(year, age, triangle): those given by triangle, those split, and those of a modelled age."""
    unknown, rows = rows[rows["age"].isna()], rows[rows["age"].notna()]
    single, is_triangle = rows["width"] == 1, rows["shape"].isin(["TL", "TU"])
    given, split, modelled = (
        split_shapes(part, sex, years[0], len(years))
        for part in (rows[single & is_triangle], rows[single & ~is_triangle], ungroup(rows))
    )

    def by_year(part: pd.DataFrame) -> Floats:
        return np.bincount(part["year"] - years[0], part["deaths"], len(years) + 1).astype(float)

    opened = rows[rows["width"] == np.inf]
    is_open = _open_cells(opened, years, where)
    youngest = rows.groupby("year")["age"].min().reindex(np.append(years, 0)).to_numpy()
    recorded = youngest[:, None] <= AGES
    modelled += spread_open_groups(given + split + modelled, by_year(opened), is_open, recorded)

    # Unknown ages are shared pro rata, as HMD shares them.
    known = given + split + modelled
    share = ratio(by_year(unknown), known.sum(axis=(1, 2)))
    if (stranded := np.isnan(share) & (by_year(unknown) > 0)).any():
        raise OldestError(f"every {sex} death of {spans(years[stranded[:-1]])} is of unknown age", where=where)
    return given, split, modelled + known * np.nan_to_num(share)[:, None, None]


def _open_cells(opened: pd.DataFrame, years: Any, where: str) -> Flags:
    is_open = np.zeros((len(years) + 1, len(AGES), 2), dtype=bool)
    for year, group in opened.groupby("year"):
        if group["age"].nunique() > 1:
            raise OldestError(
                f"{year} has open groups from ages {spans(group['age'])}, which overlap",
                where=f"{where}, line {group['line'].max()}",
                remedy="Keep one open group for each year and sex; the other may be a subtotal.",
            )
        age = int(group["age"].iloc[0])
        is_open[year - years[0], age:] = True
        # An open TU or VV is a cohort and all older ones, so the lower triangle has its own row.
        is_open[year - years[0], age, LOWER] = not group["shape"].isin(["TU", "VV"]).all()
    return is_open


def _subtotals(rows: pd.DataFrame, where: str) -> pd.Index:
    """Groups of ages that add up other rows, to within 2%. Sweden's file has one, for males of 40-44 in 1870."""
    rows = rows[rows["deaths"] > 0].assign(end=rows["age"] + rows["width"]).reset_index(names="row")
    pairs = rows[rows["width"] > 1].merge(rows, on=["sex", "year"], suffixes=("", "_in"))
    pairs = pairs[(pairs["age_in"] >= pairs["age"]) & (pairs["end_in"] <= pairs["end"])]
    covering = pairs["row"][pairs["age_in"] > pairs["age"]]
    pairs = pairs[pairs["row"].isin(covering) & ~pairs["row_in"].isin(covering)]
    groups = pairs.groupby("row").agg({"line": "first", "year": "first", "deaths": "first", "deaths_in": "sum"})
    exact = (groups["deaths"] - groups["deaths_in"]).abs() <= 0.02 * groups["deaths"]
    # A few deaths of vague age may stand beside those of exact age; a large overlap is neither that nor a subtotal.
    doubtful = groups[~exact & (groups["deaths"] > 10) & (groups["deaths"] > 0.5 * groups["deaths_in"])]
    for group in doubtful[:1].itertuples():
        raise OldestError(
            f"a group of ages in {group.year} has {group.deaths:,.0f} deaths, and other rows have "
            f"{group.deaths_in:,.0f} at the same ages",
            where=f"{where}, line {group.line}",
            remedy="Remove the group if it is a subtotal, or its deaths would count twice.",
        )
    return groups.index[exact].union(_summed_squares(rows))


def _summed_squares(rows: pd.DataFrame) -> pd.Index:
    """Squares that are the sum of their own triangles, where a file has those throughout and so not by chance."""
    singles, cell = rows[rows["width"] == 1], ["sex", "year", "age"]
    triangles = singles[singles["shape"].isin(["TL", "TU"])].groupby(cell, as_index=False)["deaths"].sum()
    both = singles[singles["shape"] == "RR"].merge(triangles, on=cell, suffixes=("", "_in"))
    equal = (both["deaths"] - both["deaths_in"]).abs() <= 0.011
    mostly = both["deaths"][equal].sum() > max(0.9 * both["deaths"].sum(), 20)
    return pd.Index(both["row"][equal & mostly])
