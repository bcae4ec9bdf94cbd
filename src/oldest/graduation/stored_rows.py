"""Tables of rows, such as a ranking, carried inside a dataset."""

import pandas as pd
import xarray as xr

from oldest.datasets import variable


def with_records(dataset: xr.Dataset, **tables: pd.DataFrame) -> xr.Dataset:
    """Each column becomes the variable `{table}_{column}`, along a dimension of the table's own."""
    for table, rows in tables.items():
        for column in rows:
            text = not pd.api.types.is_numeric_dtype(rows[column])
            values = rows[column].fillna("").to_numpy(str) if text else rows[column].to_numpy()
            dataset[f"{table}_{column}"] = variable(f"{table}_row", values, f"{table}: {column.replace('_', ' ')}")
    return dataset


def records(dataset: xr.Dataset, table: str) -> pd.DataFrame:
    """One of the tables that `with_records` stored, with `sex` first."""
    names = [str(name) for name, values in dataset.data_vars.items() if values.dims == (f"{table}_row",)]
    rows = pd.DataFrame({name.removeprefix(f"{table}_"): dataset[name].to_numpy() for name in names})
    return rows[sorted(rows, key=lambda name: name != "sex")]
