"""Writing a life table for other programs."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr

from oldest.basis.both_sexes import TOTAL
from oldest.basis.life_columns import in_groups
from oldest.basis.life_table import life_table
from oldest.basis.observation import Observation
from oldest.errors import OldestError
from oldest.exporting.csv_rows import write_rows
from oldest.exporting.export import rows_of, stem_of, write_csv_and_workbook
from oldest.exporting.hmd_layout import OPEN_AGE, write_hmd
from oldest.files import PathLike
from oldest.settings.base import SEXES
from oldest.settings.keywords import takes_settings
from oldest.settings.tables.life_tables import LifeTableLayout

_DECIMALS = {"mx": 5, "qx": 5, "ax": 2, "lx": 0, "dx": 0, "Lx": 0, "Tx": 0, "ex": 2}
_COLUMNS = [name[0] for name in _DECIMALS]


@takes_settings(LifeTableLayout)
def export_life_table(
    table: xr.Dataset,
    path: PathLike,
    title: str,
    *,
    born: int | None = None,
    year: int | Iterable[int] | None = None,
    both_sexes: bool | None = None,
    draws: bool | None = None,
    **layout: Any,
) -> None:
    """Write a life table as CSV, as an Excel workbook and in the Human Mortality Database's layout.

    That layout has a file for each sex, whose name ends in `_female.txt`, `_male.txt` or `_total.txt`.

    Parameters
    ----------
    table : xarray.Dataset
        From `life_table`. Or it may be any table or basis, whose life table is then made with the other arguments. By
        default, rates from `observed_rates` give all their years, and both sexes together too.
    path : str or path
        Where to write. Its ending is replaced by that of each format.
    title : str
        The title to write in the files.
    born, year : int, optional
        The cohort or the years, as for `life_table`.
    both_sexes, draws : bool, optional
        As for `life_table`.

    Examples
    --------
    >>> table = oldest.read_rates({"soa": {"female": 2791, "male": 2790}, "table_year": 2014})
    >>> oldest.export_life_table(table, "life", "CPM2014", abridged=True)  # life.csv, life.xlsx, life_male.txt, ...
    """
    given = {"born": born, "year": year, "both_sexes": both_sexes, "draws": draws}
    choices = {key: each for key, each in given.items() if each is not None} | layout
    full, stem = life_table_to_export(table, choices), stem_of(path)
    write_csv_and_workbook(full, _dims(full), stem, title, "Life table")
    top, pool = _closed(full), int(full.attrs.get("pooled_years", 1))
    kind = f"{'cohort' if 'born' in full.attrs else 'period'} {5 if (top['n'] > 1).any() else 1}x{pool}"
    for sex in [*SEXES, *[TOTAL] * (TOTAL in full["sex"] or "pooled_years" in full.attrs)]:
        rows = top.reindex(sex=[sex]).to_dataframe(dim_order=["sex", "year", "age"]).reset_index()
        labels = {"Year": [period(year, full) for year in rows["year"]], "Age": age_labels(rows["age"], rows["n"])}
        named = rows[_COLUMNS].add_suffix("x").assign(**labels)
        heading = f"{title}, Life tables ({kind}), {'Total' if sex == TOTAL else f'{sex.capitalize()}s'}"
        write_hmd(named, _DECIMALS, f"{stem}_{sex}.txt", heading, simulated=bool(full.attrs.get("simulated")))


def export_life_table_rows(life: xr.Dataset, path: PathLike) -> None:
    """Write only the life table's CSV, whatever the ending of `path`."""
    write_rows(rows_of(life, _dims(life)), path, simulated=bool(life.attrs.get("simulated")))


def life_table_to_export(table: xr.Dataset, choices: dict[str, Any]) -> xr.Dataset:
    if not isinstance(table, xr.Dataset) or not set(_COLUMNS) <= set(table.data_vars):
        if isinstance(table, xr.Dataset) and "sex" in table.dims and (seen := Observation.of(table)):
            years = (
                {}
                if "born" in choices or "year" not in table.dims
                else {"year": np.intersect1d(seen.years, table["year"])}
            )
            choices = years | {"both_sexes": table.sizes["sex"] == len(SEXES)} | choices
        return life_table(table, **choices)
    if choices:
        raise OldestError("cannot change a life table that is already made", where=", ".join(choices))
    return table.expand_dims([dim for dim in ("sex", "year") if dim in table.coords and dim not in table.dims])


def _dims(life: xr.Dataset) -> list[str]:
    return [dim for dim in ("sex", "year", "age") if dim in life.dims]


def _closed(life: xr.Dataset) -> xr.Dataset:
    """The life table by sex, year and age, closed at 110+ at the latest.

    `n` is each row's years of age, and NaN for the open group.
    """
    if "year" not in life.dims:
        life = life.expand_dims(year=[life.attrs.get("born") or life.attrs.get("table_year", ".")])
    life, ages = life.transpose("sex", "year", "age"), life["age"].to_numpy()
    starts = ages[(ages <= max(OPEN_AGE, ages[0])) | life["e"].isnull().all().item()]
    rows = in_groups({name: life[name].to_numpy() for name in _COLUMNS}, starts, ages)
    widths = life["n"].to_numpy()[: len(starts)].copy() if "n" in life.coords else np.ones(len(starts))
    if len(starts) < len(ages):
        widths[-1] = np.nan
    coords = {"sex": life["sex"].to_numpy(), "year": life["year"].to_numpy(), "age": starts, "n": ("age", widths)}
    return xr.Dataset({name: (life["q"].dims, each) for name, each in rows.items()}, coords)


def period(year: int, life: xr.Dataset) -> str:
    """The years pooled in the table for `year`, such as "2017-2019"."""
    pool = int(life.attrs.get("pooled_years", 1))
    return f"{year - pool + 1}-{year}" if pool > 1 else str(year)


def age_labels(ages: Iterable[int], widths: Iterable[float]) -> list[str]:
    """Label the age groups, such as "0", "1-4" and "110+"."""
    return [
        f"{age}+" if np.isnan(width) else f"{age}-{age + width - 1:.0f}" if width > 1 else str(age)
        for age, width in zip(ages, widths, strict=True)
    ]
