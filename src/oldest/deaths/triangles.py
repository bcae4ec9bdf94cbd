"""From a file's records to deaths by Lexis triangle, with every death accounted for."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from oldest.datasets import attributes, spans, variable
from oldest.deaths.blemishes import NOT_GIVEN, is_fault
from oldest.deaths.death_curve import AGES, LOWER
from oldest.deaths.meaning import area_changes
from oldest.deaths.open_groups import spread_open_groups
from oldest.deaths.overlaps import remove_overlaps
from oldest.deaths.records import Records
from oldest.deaths.splitting import split_shapes, ungroup
from oldest.errors import OldestError
from oldest.notices import Notice, note
from oldest.numerics.arrays import Flags, Floats, ratio
from oldest.reading.ledger import ledger_of, short_name
from oldest.settings.base import FIRST_AGE, SEXES

TRIANGLES = ("lower", "upper")


def triangles_dataset(
    deaths: Floats, observed: Floats, modelled: Floats, coords: Mapping[str, Any], attrs: Mapping[str, Any]
) -> xr.Dataset:
    """The layout of triangles.nc, given its sexes, years and ages."""
    dims = "sex year age triangle"
    return xr.Dataset(
        {
            "deaths": variable(dims, deaths, "deaths by Lexis triangle; NaN in a year without data"),
            "observed": variable(dims, observed, "share of the deaths that the file gave for this triangle itself"),
            "modelled": variable(
                dims, modelled, "share of the deaths whose age is modelled (grouped, open or unknown)"
            ),
        },
        coords={**coords, "triangle": list(TRIANGLES)},
        attrs=dict(attrs),
    )


def to_triangles(records: Records, source: Mapping[str, Any], where: str) -> xr.Dataset:
    # Rows are added in a fixed order, so that their order in the file cannot change a digit.
    ordered = records.rows.sort_values(["sex", "year", "age", "width", "shape", "deaths"], ignore_index=True)
    records = replace(records, rows=ordered, dropped=dict(records.dropped), warnings=list(records.warnings))
    read = float(ordered["deaths"].sum()) + sum(records.dropped.values())
    remove_overlaps(records, where)
    records.spoil(_years_without_ages(records, where))
    if records.rows.empty:
        raise next(
            iter(records.unusable.values()), OldestError("has no year in which all counts are given", where=where)
        )

    rows, dropped = records.rows, records.dropped
    # A year that is only marked as missing is outside the data. A year with a fault is inside, so the user must leave
    # it out with `years`.
    faulty = [year for (_, year), error in records.unusable.items() if is_fault(error)]
    years = np.arange(min([rows["year"].min(), *faulty]), max([rows["year"].max(), *faulty]) + 1)
    spoilt = {sex for (sex, _), error in records.unusable.items() if is_fault(error)}
    sexes = [sex for sex in SEXES if (rows["sex"] == sex).any() or sex in spoilt]
    parts = np.array([_place(rows[rows["sex"] == sex], sex, years) for sex in sexes])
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
    attrs = attributes(source, warnings=[*records.warnings, *_unusable_warning(records)])
    attrs |= {"layout": records.layout, "age_basis": records.age_basis} | ledger_of(
        (ledger.closed(lines) for ledger, lines in records.lines_of(rows)),
        read=read,
        dropped=dropped,
        kept=total,
        unusable=[
            [sex, year, _without_folders(error), error.remedy]
            for (sex, year), error in sorted(records.unusable.items())
        ],
        area_changes=area_changes(records),
        **({"gaps": records.gaps} if records.gaps else {}),
    )
    # A cell with no deaths is observed if its year has any triangles.
    in_triangles = given.sum(axis=(2, 3), keepdims=True) > 0
    observed = np.where(deaths == 0, in_triangles, ratio(given, deaths))
    modelled = np.where(deaths == 0, 0.0, ratio(modelled, deaths))
    coords = {"sex": sexes, "year": years, "age": AGES[first_age:]}
    return triangles_dataset(deaths[kept], observed[kept], modelled[kept], coords, attrs)


def _years_without_ages(records: Records, where: str) -> dict[tuple[str, int], OldestError]:
    rows = records.rows
    by_year = rows.assign(gap=rows["deaths"].isna(), aged=rows["deaths"].where(rows["age"].notna())).groupby(
        ["sex", "year"]
    )
    sums = by_year.agg(gap=("gap", "any"), ages=("age", "count"), aged=("aged", "sum"), deaths=("deaths", "sum"))
    return {
        (sex, int(year)): OldestError(
            f"for the {sex} deaths of {year}, either a count {NOT_GIVEN} or no death has an age", where=where
        )
        for sex, year in sums.index[sums["gap"] | (sums["ages"] == 0) | ((sums["aged"] == 0) & (sums["deaths"] > 0))]
    }


def _without_folders(error: OldestError) -> str:
    return f"{short_name(error.where)}: {error.cause}"


def _unusable_warning(records: Records) -> list[Notice]:
    if not records.unusable:
        return []
    years = [year for _, year in records.unusable]
    latest = records.unusable[max(records.unusable, key=lambda cell: cell[1])]
    notice = note("unusable_years", f"The deaths of {spans(years)} cannot be used. In {_without_folders(latest)}.")
    # If the usable data end before the file does, the note applies whichever years are used.
    return [notice if max(years) > records.rows["year"].max() else notice.about(years)]


def _place(rows: pd.DataFrame, sex: str, years: Any) -> tuple[Floats, Floats, Floats]:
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
    is_open = _open_cells(opened, years)
    youngest = rows.groupby("year")["age"].min().reindex(np.append(years, 0)).to_numpy()
    # Below 95, bands and ages with no row are not used to fit the open group. The exception is narrow bands when the
    # open group covers every age from 95, since there is then no other evidence.
    evidence = ((given + split > 0) & (modelled <= 0.01 * (given + split))).all(axis=-1) | (AGES >= FIRST_AGE)
    for band in rows[rows["width"].between(2, 5) & is_open[rows["year"] - years[0], FIRST_AGE, LOWER]].itertuples():
        evidence[band.year - years[0], int(band.age) : int(band.age + band.width)] = True
    recorded = (youngest[:, None] <= AGES) & evidence
    modelled += spread_open_groups(given + split + modelled, by_year(opened), is_open, recorded)

    # Unknown ages are shared pro rata, as HMD shares them.
    known = given + split + modelled
    share = ratio(by_year(unknown), known.sum(axis=(1, 2)))
    return given, split, modelled + known * np.nan_to_num(share)[:, None, None]


def _open_cells(opened: pd.DataFrame, years: Any) -> Flags:
    is_open = np.zeros((len(years) + 1, len(AGES), 2), dtype=bool)
    for year, group in opened.groupby("year"):
        age = int(group["age"].iloc[0])
        is_open[year - years[0], age:] = True
        # An open TU or VV is a cohort and all older ones, so the lower triangle has its own row.
        is_open[year - years[0], age, LOWER] = not group["shape"].isin(["TU", "VV"]).all()
    return is_open
