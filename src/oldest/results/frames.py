"""Any result as a tidy data frame, which is never larger than the result."""

import pandas as pd
import xarray as xr

from oldest.errors import OldestError, suggest
from oldest.graduation.stored_rows import records
from oldest.results.kinds import Result, checked, kind_of


def to_frame(result: Result, variable: str | None = None) -> pd.DataFrame:
    """Give a result's rows as a tidy data frame.

    Use this in place of xarray's `to_dataframe`, which makes a row for every combination of all the dimensions. A
    model table has five dimensions, so that would be millions of rows.

    Parameters
    ----------
    result : xarray.Dataset, xarray.DataArray or pandas.DataFrame
        Any result, from a function or from `open_result`.
    variable : str, optional
        The variable whose rows you want, such as `"forecast"`. It may also name a table that the result holds, such
        as a graduation's `"ranking"`. The default is the result's main variable, such as `q` for a table.

    Returns
    -------
    pandas.DataFrame
        A column for each of that variable's dimensions, and then one for each variable that has the same dimensions.
        Flags that qualify the rows, such as `forecast` for the living, are added. `warnings_of` works on it.

    Examples
    --------
    >>> cohorts = oldest.assemble_cohorts(oldest.read_deaths("example:deaths"))
    >>> table = oldest.build_table(oldest.infer_exposure(cohorts, "age_period_cohort"), table_method="model")
    >>> oldest.to_frame(table).columns[:3].tolist()
    ['sex', 'age', 'q']
    >>> oldest.to_frame(table, "forecast").columns[:4].tolist()
    ['sex', 'year', 'age', 'forecast']
    """
    whole = checked(result)
    if isinstance(whole, pd.DataFrame):
        if variable is not None and variable not in whole:
            raise OldestError("is not a column of this result", where=variable, remedy=suggest(variable, whole))
        return whole.copy()
    rows = _rows(whole, variable or _main_variable(whole))
    rows.attrs = dict(whole.attrs)
    return rows


def _main_variable(result: xr.Dataset) -> str:
    if kind := kind_of(result):
        return kind.marks.split()[0]
    if not result.data_vars:
        raise OldestError("has no variables", where="result")
    return str(max(result.data_vars, key=lambda name: result[name].ndim > 0))


def _rows(result: xr.Dataset, variable: str) -> pd.DataFrame:
    tables = [str(dim).removesuffix("_row") for dim in result.dims if str(dim).endswith("_row")]
    shown = {str(name): each for name, each in result.data_vars.items() if "layout" not in each.attrs}
    if variable not in shown and variable not in tables:
        raise OldestError(
            "is not a variable of this result", where=variable, remedy=suggest(variable, [*shown, *tables])
        )
    dims = (f"{variable}_row",) if variable in tables else shown[variable].dims
    if len(dims) == 1 and (table := str(dims[0]).removesuffix("_row")) in tables:
        return records(result, table)
    same = [name for name, each in shown.items() if set(each.dims) == set(dims)]
    flags = [name for name, each in shown.items() if each.dtype == bool and set(each.dims) < set(dims)]
    part = result[[*same, *flags]]
    if not dims:
        return pd.DataFrame([{name: each.to_numpy().item() for name, each in part.variables.items()}])
    return part.to_dataframe(dims).reset_index()
