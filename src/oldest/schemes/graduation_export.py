"""Writing the evidence for a scheme's graduation."""

import xarray as xr

from oldest.exporting.csv_rows import write_rows
from oldest.files import PathLike
from oldest.graduation.stored_rows import records

_COLUMNS = ["graduation", "deaths", "exposure", "expected", "residual", "m", "q", "q_lower", "q_upper"]


def export_graduation(graduation: xr.Dataset, *, cells: PathLike, ranking: PathLike, parameters: PathLike) -> None:
    """Three CSV files: the chosen fit at each age with exposure, the ranking, and every model's parameters."""
    simulated = bool(graduation.attrs["simulated"])
    rows = graduation[_COLUMNS].to_dataframe(dim_order=["group", "sex", "age"]).query("exposure > 0").reset_index()
    rows["actual_to_expected"] = rows["deaths"] / rows["expected"]
    write_rows(rows, cells, simulated=simulated)
    write_rows(records(graduation, "ranking"), ranking, simulated=simulated)
    write_rows(records(graduation, "parameters"), parameters, simulated=simulated)
