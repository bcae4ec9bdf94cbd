"""Writing a complete life table for other programs."""

import xarray as xr

from oldest.basis.life_table import life_table
from oldest.exporting.export import stem_of, write_csv_and_workbook
from oldest.exporting.hmd_layout import OPEN_AGE, write_hmd
from oldest.files import PathLike
from oldest.settings.base import SEXES

_DECIMALS = {"mx": 5, "qx": 5, "ax": 2, "lx": 0, "dx": 0, "Lx": 0, "Tx": 0, "ex": 2}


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
