"""Writing the counts of the living for other programs."""

import pandas as pd
import xarray as xr

from oldest.errors import OldestError
from oldest.exporting.csv_rows import write_rows
from oldest.exporting.export import rows_of, stem_of, write_csv_and_workbook
from oldest.exporting.hmd_layout import OPEN_AGE, write_hmd
from oldest.files import PathLike
from oldest.settings.base import SEXES

_DIMS = ["sex", "year", "age"]


def export_living(living: xr.Dataset, path: PathLike, title: str) -> None:
    """Write the counts of the living as CSV, as an Excel workbook and in the Human Mortality Database's layout.

    Parameters
    ----------
    living : xarray.Dataset
        From `count_living`.
    path : str or path
        Where to write. Its ending is replaced by that of each format.
    title : str
        The title to write in the files.

    Examples
    --------
    >>> cohorts = oldest.assemble_cohorts(oldest.read_deaths("example:deaths"), years=(1990, 2019))
    >>> exposure = oldest.infer_exposure(cohorts, "howard")
    >>> oldest.export_living(oldest.count_living(exposure), "living", "Utopia")  # .csv, .xlsx and .txt
    """
    counts, stem = _counts(living), stem_of(path).removesuffix(".txt")
    write_csv_and_workbook(counts, _DIMS, stem, title, "Living")
    grouped = counts["population"].where(counts["age"] < OPEN_AGE, counts["at_or_above"]).sel(age=slice(None, OPEN_AGE))
    by_sex = grouped.reindex(sex=list(SEXES)).transpose("year", "age", "sex").to_series().unstack("sex")
    rows: pd.DataFrame = by_sex.assign(total=by_sex.sum(axis="columns", skipna=False)).reset_index()
    heading = f"{title}, Population size on {living.attrs['counted_on']}, from deaths to {living.attrs['last_deaths']}"
    if "forecast" in living and living["forecast"].any():
        heading += f", forecast from {int(living['forecast'].idxmax())}"
    decimals, simulated = dict.fromkeys(("Female", "Male", "Total"), 2), bool(living.attrs.get("simulated"))
    write_hmd(rows.rename(columns=str.capitalize), decimals, f"{stem}.txt", heading, simulated=simulated)


def export_living_rows(living: xr.Dataset, path: PathLike) -> None:
    """Write only the CSV of the counts, whatever the ending of `path`."""
    write_rows(rows_of(_counts(living), _DIMS), path, simulated=bool(living.attrs.get("simulated")))


def _counts(living: xr.Dataset) -> xr.Dataset:
    if "last_deaths" not in living.attrs:
        raise OldestError("this dataset has no counts of the living to export", remedy="Make them with `count_living`.")
    own = [name for name, each in living.items() if set(each.dims) == set(_DIMS)]
    beside = [name for name in living if str(name).startswith("total_") and living.sizes["sex"] > 1]
    return living[[*own, *beside, *["forecast"] * ("forecast" in living)]]
