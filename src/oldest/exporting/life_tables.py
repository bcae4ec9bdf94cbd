"""A table's q as a complete period life table."""

import numpy as np
import xarray as xr

from oldest.datasets import variable
from oldest.errors import OldestError
from oldest.exporting.export import stem_of, write_csv_and_workbook
from oldest.exporting.hmd_layout import OPEN_AGE, write_hmd
from oldest.files import PathLike
from oldest.numerics.life_table import life_expectancy
from oldest.settings.base import SEXES

RADIX = 100_000

_DECIMALS = {"mx": 5, "qx": 5, "ax": 2, "lx": 0, "dx": 0, "Lx": 0, "Tx": 0, "ex": 2}


def life_table(table: xr.Dataset) -> xr.Dataset:
    """m, q, l, d, L, T and e by sex and age, from 100,000 lives at the first age. Deaths fall at mid-year."""
    if "q" not in table or set(table["q"].dims) != {"sex", "age"} or not (table["q"].isel(age=-1) == 1).all():
        raise OldestError("a life table needs q by sex and age, with q = 1 at its last age")
    q = table["q"].transpose("sex", "age").to_numpy()
    lives = RADIX * np.cumprod(np.insert(1 - q[:, :-1], 0, 1, axis=1), axis=1)
    lived, expectation = lives * (1 - q / 2), life_expectancy(q)
    columns = {
        "m": (q / (1 - q / 2), "central rate of mortality"),
        "q": (q, "chance of dying before the next birthday"),
        "l": (lives, f"lives reaching this age, of {RADIX:,} at the first"),
        "d": (lives * q, "deaths at this age"),
        "L": (lived, "years lived at this age"),
        "T": (lives * expectation, "years lived from this age"),
        "e": (expectation, "complete period expectation of life"),
    }
    coords = {name: table[name].to_numpy() for name in ("sex", "age")}
    return xr.Dataset({name: variable("sex age", *each) for name, each in columns.items()}, coords, table.attrs)


def export_life_table(table: xr.Dataset, path: PathLike, title: str) -> None:
    """Write a table's `life_table` as `path` .csv and .xlsx, and in HMD's layout as _female.txt and _male.txt."""
    full, stem = life_table(table), stem_of(path)
    write_csv_and_workbook(full, ["sex", "age"], stem, title, "Life table")
    top = full.sel(age=slice(None, OPEN_AGE)).reindex(sex=list(SEXES))
    below = top["age"] < OPEN_AGE
    ending = {"m": 1 / top["e"], "q": 1 + 0 * top["q"], "d": top["l"], "L": top["T"]}
    top = top.assign({name: top[name].where(below, last) for name, last in ending.items()})
    top["a"] = (0.5 + 0 * top["e"]).where(below, top["e"])
    for sex in SEXES:
        rows = top.sel(sex=sex, drop=True).to_pandas().add_suffix("x").rename_axis("Age").reset_index()
        heading = f"{title}, Life tables (period 1x1), {sex.capitalize()}s"
        rows["Year"] = table.attrs.get("table_year", ".")
        write_hmd(rows, _DECIMALS, f"{stem}_{sex}.txt", heading, simulated=bool(table.attrs.get("simulated")))
