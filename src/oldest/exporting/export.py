"""Writing tables and scales for other programs: CSV, an Excel workbook and XTbML."""

import json
import os
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from oldest.datasets import settings_of, titled, warnings_of
from oldest.errors import OldestError
from oldest.exporting.csv_rows import write_rows
from oldest.exporting.workbook import write_workbook
from oldest.exporting.xtbml import write_xtbml
from oldest.files import PathLike
from oldest.version import __version__

_POPULATION_COLUMNS = (
    "improvement",
    "life_expectancy",
    "annuity",
    "annuity_due",
    "cohort_life_expectancy",
    "cohort_annuity",
    "basis",
)
_WITH_INTERVALS = ("q", "improvement", "life_expectancy", "annuity", "cohort_life_expectancy", "cohort_annuity")
_OPTIONS = {"guarantee": "guarantee {:g} years", "spouse_share": "spouse {:.1%}"}
_STORED = (
    "format_version",
    "oldest_version",
    "source",
    "source_sha256",
    "simulated",
    "settings",
    "warnings",
    "notices",
    "ledger",
    "titles",
)


def export_table(
    table: xr.Dataset,
    path: PathLike,
    title: str,
    *,
    columns: Sequence[str] | None = None,
    content: str = "Population Mortality",
) -> None:
    """Write a table as CSV, as an Excel workbook and as XTbML.

    Parameters
    ----------
    table : xarray.Dataset
        A table with `q(sex, age)` or `q(sex, year, age)`.
    path : str or path
        Where to write. Its ending is replaced by that of each format.
    title : str
        The title to write in the files.
    columns : list of str, optional
        The variables to write beside q in the CSV and the workbook. The default is all that have its dimensions.
    content : str, default "Population Mortality"
        The kind of table, as XTbML names it.

    Examples
    --------
    >>> table = oldest.read_rates({"soa": {"female": 2791, "male": 2790}, "table_year": 2014})
    >>> oldest.export_table(table, "cpm2014", "CPM2014")  # cpm2014.csv, cpm2014.xlsx and cpm2014.xml
    >>> oldest.read_rates("cpm2014.csv")["q"].equals(table["q"])
    True
    """
    if "q" in table and ((table["q"] < 0) | (table["q"] > 1)).any():
        raise OldestError("has a q outside 0 to 1, and is not exported", where=title)
    _export(table, "q", path, title, columns, content)


def export_scale(scale: xr.Dataset, path: PathLike, title: str, *, columns: Sequence[str] | None = None) -> None:
    """Write an improvement scale as CSV, as an Excel workbook and as XTbML.

    Parameters
    ----------
    scale : xarray.Dataset
        A scale with `improvement(sex, age)` or `improvement(sex, year, age)`.
    path : str or path
        Where to write. Its ending is replaced by that of each format.
    title : str
        The title to write in the files.
    columns : list of str, optional
        The variables to write beside the improvement in the CSV and the workbook. The default is all that have its
        dimensions.

    Examples
    --------
    >>> oldest.export_scale(oldest.read_scale(2798), "cpm_b", "CPM-B")
    >>> list(oldest.read_scale("cpm_b.csv").data_vars)
    ['improvement']
    """
    _export(scale, "improvement", path, title, columns, "Projection Scale")


def export_factors(factors: xr.Dataset, path: PathLike, title: str = "Annuity factors") -> None:
    """Write annuity factors as CSV and as an Excel workbook.

    The CSV has a row for each factor. The workbook has a sheet for each sex, with the ages down the side.

    Parameters
    ----------
    factors : xarray.Dataset
        From `annuity_factors`.
    path : str or path
        Where to write. Its ending is replaced by that of each format.
    title : str, default "Annuity factors"
        The title to write in the workbook.

    Examples
    --------
    >>> table = oldest.read_rates({"soa": {"female": 2791, "male": 2790}, "table_year": 2014})
    >>> oldest.export_factors(oldest.annuity_factors(table), "factors")  # factors.csv and factors.xlsx
    """
    if "factor" not in factors or not {"sex", "age"} <= set(factors.dims):
        raise OldestError("has no factors by sex and age to export", where=title, remedy="Use `annuity_factors`.")
    factors = factors.expand_dims([name for name in _OPTIONS if name in factors.coords and name not in factors.dims])
    dims = [dim for dim in ("group", "sex", "age", *_OPTIONS) if dim in factors.dims]
    rows, sheets = factors["factor"].to_dataframe(dim_order=dims).dropna().reset_index(), {}
    options = [dim for dim in dims if dim in _OPTIONS]
    labels = [rows[name].map(_OPTIONS[name].format) for name in options]
    across = rows.assign(column=[", ".join(each).capitalize() for each in zip(*labels, strict=True)] or "Factor")
    down = [dim for dim in ("group", "age") if dim in dims]
    for sex, own in across.groupby("sex"):
        grid = own.pivot_table("factor", down, "column", sort=False).round(6)
        sheets[f"{str(sex).capitalize()}s"] = grid.reset_index()
    sheets["Assumptions"] = pd.DataFrame(dict(_assumptions(factors, title)).items(), columns=["Item", "Value"])
    write_rows(rows, f"{stem_of(path)}.csv", simulated=bool(factors.attrs.get("simulated")))
    write_workbook(sheets | {"All factors": rows}, f"{stem_of(path)}.xlsx", title=_marked(title, factors))


def export_population(
    table: xr.Dataset, improvement: xr.Dataset, title: str, *, rates: PathLike, future: PathLike, estimated: PathLike
) -> None:
    """A population's table, its scale for later years, and Howard's estimate of its past scale."""
    scale, beside = table, []
    if "forecast" in table:
        names = {f"future_scale{end}": f"improvement{end}" for end in ("", "_low", "_high")}
        beside = ["improvement_low", "improvement_high", "forecast", "forecast_low", "forecast_high"]
        scale = table[[*names, *beside[2:]]].rename(names)
    level = ", underlying level" * ("forecast" in table)
    export_table(table, rates, f"{title}, {table.attrs['table_year']}{level}", columns=_population_columns(table))
    export_scale(scale, future, f"{title}, future improvement", columns=beside)
    export_scale(improvement, estimated, f"{title}, estimated past improvement", columns=())


def export_population_rows(table: xr.Dataset, path: PathLike) -> None:
    """Write only the table's CSV, whatever the ending of `path`."""
    rows = rows_of(table[["q", *_population_columns(table)]].reset_coords(drop=True), ["sex", "age"])
    write_rows(rows, path, simulated=bool(table.attrs.get("simulated")))


def _population_columns(table: xr.Dataset) -> list[str]:
    intervals = [f"{name}_{end}" for name in _WITH_INTERVALS for end in ("low", "high")]
    return [
        *_POPULATION_COLUMNS,
        *(intervals if "forecast" in table else ()),
        *(name for name in ("q_recorded", "q_actual", "life_expectancy_actual") if name in table),
    ]


def rows_of(dataset: xr.Dataset, dims: Sequence[str]) -> pd.DataFrame:
    in_every_row = [name for name, each in dataset.items() if set(each.dims) == set(dims)]
    rows = dataset.to_dataframe(dim_order=dims).dropna(how="all", subset=in_every_row).reset_index()
    about: tuple[str, ...] = ("table_year", "born", "pooled_years", "valuation_year", "counted_on")
    about += ("actual_year",) * ("q_actual" in dataset)
    return rows.assign(**{key: dataset.attrs[key] for key in about if key in dataset.attrs})


def _export(
    dataset: xr.Dataset, main: str, path: PathLike, title: str, columns: Sequence[str] | None, content: str
) -> None:
    if main not in dataset or set(dataset[main].dims) - {"year"} != {"sex", "age"}:
        raise OldestError(f"has no {main} by sex and age, or by sex, year and age, to export", where=title)
    given = dataset[main].notnull()
    # One sex's rates may start later than the other's, as they do under different age ratings.
    if np.isinf(dataset[main]).any() or (~given & (given.cumsum("age") > 0)).any() or not given.any("age").all():
        raise OldestError(f"has a missing {main}, and is not exported", where=title)
    dims = [dim for dim in ("sex", "year", "age") if dim in dataset[main].dims]
    if columns is None:
        columns = [str(name) for name, values in dataset.data_vars.items() if set(values.dims) == set(dims)]
    chosen = dataset[list(dict.fromkeys([main, *columns]))].reset_coords(drop=True)
    stem, assumptions = stem_of(path), dict(_assumptions(chosen, title))
    write_csv_and_workbook(chosen, dims, stem, title, "Table" if main == "q" else "Scale")
    write_xtbml(chosen[main], f"{stem}.xml", name=_marked(title, chosen), content=content, assumptions=assumptions)


def stem_of(path: PathLike) -> str:
    name = os.fspath(path)
    return name.rpartition(".")[0] if name.endswith((".csv", ".xlsx", ".xml")) else name


def write_csv_and_workbook(dataset: xr.Dataset, dims: Sequence[str], stem: str, title: str, sheet: str) -> None:
    """Where there are years, the workbook also has the first variable as a grid for each sex."""
    sheets = {sheet: rows_of(dataset, dims)}
    write_rows(sheets[sheet], f"{stem}.csv", simulated=bool(dataset.attrs.get("simulated")))
    if "year" in dims:
        for sex in dataset["sex"].to_numpy():
            grid: Any = next(iter(dataset.values())).sel(sex=sex).transpose("age", "year").to_pandas()
            sheets[f"{str(sex).capitalize()}s"] = grid.reset_index()
    sheets["Assumptions"] = pd.DataFrame(dict(_assumptions(dataset, title)).items(), columns=["Item", "Value"])
    write_workbook(sheets, f"{stem}.xlsx", title=_marked(title, dataset))


def _marked(title: str, dataset: xr.Dataset) -> str:
    return f"{title} (SIMULATED DATA)" if dataset.attrs.get("simulated") else title


def _assumptions(dataset: xr.Dataset, title: str) -> Iterator[tuple[str, Any]]:
    attrs = dataset.attrs
    yield "Title", title
    yield "Data", "SIMULATED: not for valuing anything" if attrs.get("simulated") else "recorded"
    yield "Made by", f"oldest {attrs.get('oldest_version', __version__)}"
    sources = zip(attrs.get("source", "").split("\n"), attrs.get("source_sha256", "").split("\n"), strict=False)
    for number, (source, digest) in enumerate(sources, start=1):
        if digest:
            yield f"Source {number}", f"{titled(source, attrs)} (SHA-256 {digest})"
    for number, warning in enumerate(warnings_of(dataset), start=1):
        yield f"Warning {number}", warning
    for name, values in dataset.data_vars.items():
        yield f"Column {name}", values.attrs.get("long_name", name)
    own = {key: np.asarray(value).tolist() for key, value in attrs.items() if key not in _STORED}
    yield from _leaves(settings_of(dataset) | own)


def _leaves(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in settings.items():
        if isinstance(value, Mapping):
            yield from _leaves(value, f"{prefix}{key}.")
        elif value is not None and value != []:
            yield prefix + key, json.dumps(value, ensure_ascii=False) if isinstance(value, list | bool) else value
