"""What every dataset carries (provenance, settings, warnings), and how it is stored."""

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from oldest.errors import OldestError
from oldest.files import PathLike, on_disk, replacing, sha256
from oldest.notices import Notice, as_records, from_records
from oldest.settings.base import Settings
from oldest.version import __version__

FORMAT_VERSION = 1
PERCENTILES = (5, 95)

S = TypeVar("S", bound=Settings)

Variable = tuple[tuple[str, ...], Any, dict[str, Any]]


def variable(dims: str, values: Any, long_name: str) -> Variable:
    """A dataset's variable, which must have a `long_name`. `dims` is written like "sex year age"."""
    return tuple(dims.split()), values, {"long_name": long_name}


def interval(name: str, dims: str, draws: Any, meaning: str, note: str = "") -> dict[str, Variable]:
    """`name_low` and `name_high`: the 90% interval of the draws, which run along the first axis."""
    ends = zip(("low", "high"), PERCENTILES, np.percentile(draws, PERCENTILES, axis=0), strict=True)
    return {f"{name}_{end}": variable(dims, at, f"{meaning}, {level}th percentile{note}") for end, level, at in ends}


def interval_about(name: str, dims: str, draws: Any, best: Any, meaning: str) -> dict[str, Variable]:
    """As `interval`, but widened to include the best estimate.

    That matters where less than one life is expected, since nearly every draw then has none.
    """
    ends = zip(interval(name, dims, draws, meaning).items(), (np.minimum, np.maximum), strict=True)
    return {key: (own, reaching(end, best), attrs) for (key, (own, end, attrs)), reaching in ends}


def packed(dataset: xr.Dataset, long_name: str) -> Variable:
    """A whole dataset, held in the attributes of one scalar variable.

    A result can then carry it, and still be cut by sex or age, or made a data frame, as if it did not. It may itself
    hold a packed dataset.
    """
    inner = {
        f"{name}.{key}": value
        for name, each in dataset.data_vars.items()
        if "layout" in each.attrs
        for key, value in each.attrs.items()
    }
    arrays = {str(name): each.to_numpy() for name, each in dataset.variables.items()}
    numbers = {name: each.ravel() for name, each in arrays.items() if each.dtype.kind in "if" and each.size}
    layout = {
        name: [dataset[name].dims, each.shape, None if name in numbers else each.tolist()]
        for name, each in arrays.items()
    }
    about = json.dumps({"variables": layout, "attrs": dataset.attrs}, default=lambda each: each.tolist())
    values = {f"values_{name}": each for name, each in numbers.items()}
    return (), 0, {"long_name": long_name, "layout": about, **values, **inner}


def unpacked(carrier: xr.DataArray) -> xr.Dataset:
    about = json.loads(carrier.attrs["layout"])
    variables = {
        name: (
            dims,
            np.reshape(carrier.attrs[f"values_{name}"] if listed is None else listed, shape),
            {key.partition(".")[2]: each for key, each in carrier.attrs.items() if key.startswith(f"{name}.")},
        )
        for name, (dims, shape, listed) in about["variables"].items()
    }
    return xr.Dataset(variables, attrs=about["attrs"])


def coordinates(sexes: Iterable[str], years: Iterable[int], ages: Iterable[int]) -> xr.Coordinates:
    return _coordinates(tuple(map(str, sexes)), tuple(map(int, years)), tuple(map(int, ages)))


# Building the indexes is most of the cost of a small dataset, and every scenario has the same ones.
@lru_cache(maxsize=8)
def _coordinates(sexes: tuple[str, ...], years: tuple[int, ...], ages: tuple[int, ...]) -> xr.Coordinates:
    return xr.Coordinates({"sex": list(sexes), "year": list(years), "age": list(ages)})


def source_attributes(name: str, digest: str, *, simulated: bool) -> dict[str, Any]:
    """The attributes of a source, from which a chain of results starts."""
    return {"source": name, "source_sha256": digest, "simulated": int(simulated)}


def file_attributes(path: str, *, simulated: bool) -> dict[str, Any]:
    return source_attributes(on_disk(path).name, sha256(path), simulated=simulated)


def attributes(
    *parents: Mapping[str, Any], settings: Mapping[str, Any] | None = None, warnings: Iterable[Notice] = ()
) -> dict[str, Any]:
    """Attributes for a result: its parents' sources, settings and warnings, with its own added.

    NetCDF attributes hold no mappings, so settings and warnings are JSON. `notices` has the warnings again, each with
    its kind and level.
    """
    all_settings: dict[str, Any] = {}
    inherited: list[Notice] = []
    sources: dict[str, str] = {}
    files: list[Any] = []
    titles: dict[str, str] = {}
    for parent in parents:
        all_settings |= json.loads(parent.get("settings", "{}"))
        inherited += notices_in(parent)
        files += [each for each in ledger_in(parent).get("files", []) if each not in files]
        sources |= sources_in(parent)
        titles |= json.loads(parent.get("titles", "{}"))
    # Callers outside the project may give plain text.
    own = [each if isinstance(each, Notice) else Notice(each) for each in warnings]
    notices = list(dict.fromkeys([*inherited, *own]))
    optional = {"ledger": {"files": files} if files else {}, "titles": titles}
    return {
        "format_version": FORMAT_VERSION,
        "oldest_version": __version__,
        "source": "\n".join(sources.values()),
        "source_sha256": "\n".join(sources),
        "simulated": int(any(parent.get("simulated", 0) for parent in parents)),
        "settings": json.dumps(all_settings | dict(settings or {}), ensure_ascii=False),
        "warnings": json.dumps(notices, ensure_ascii=False),
        "notices": json.dumps(as_records(notices), ensure_ascii=False),
    } | {key: json.dumps(each, ensure_ascii=False) for key, each in optional.items() if each}


def sources_in(attrs: Mapping[str, Any]) -> dict[str, str]:
    """The name of each source, keyed by its digest."""
    digests, names = (attrs.get(key, "").split("\n") for key in ("source_sha256", "source"))
    return {digest: name for digest, name in zip(digests, names, strict=False) if digest}


def only_sources(attrs: Mapping[str, Any]) -> dict[str, Any]:
    """Only the sources of a result. They are for another result that uses it, but not its settings or warnings."""
    return {key: attrs.get(key, "") for key in ("source", "source_sha256", "simulated")}


def in_years(attrs: Mapping[str, Any], years: Iterable[int]) -> dict[str, Any]:
    """The attributes, without any warning that concerns only other years."""
    used = set(map(int, years))
    kept = [each for each in notices_in(attrs) if each.concerns(used)]
    return {**attrs, "warnings": json.dumps(kept, ensure_ascii=False)}


def titled(text: str, attrs: Mapping[str, Any]) -> str:
    """The text, with each source's title added where it has one: "CPM2014 Composite - Male (SOA table 2790)"."""
    for name, title in json.loads(attrs.get("titles", "{}")).items():
        text = f"{title} ({name})".join(re.split(rf"(?<![\w.(]){re.escape(name)}(?!\w)", text))
    return text


def ledger_in(attrs: Mapping[str, Any]) -> dict[str, Any]:
    """The ledger. Its `files` say how each source's lines were used. Triangles and cohorts add their deaths too."""
    return dict(json.loads(attrs.get("ledger", "{}")))


def notices_in(attrs: Mapping[str, Any]) -> list[Notice]:
    return from_records(json.loads(attrs.get("warnings", "[]")), json.loads(attrs.get("notices", "[]")))


def settings_of(dataset: xr.Dataset | pd.DataFrame) -> dict[str, Any]:
    return dict(json.loads(dataset.attrs.get("settings", "{}")))


def stored_settings(dataset: xr.Dataset, part: type[S]) -> S:
    """One stage's settings, as they were when the dataset was made."""
    return part.checked({key: value for key, value in settings_of(dataset).items() if key in part.model_fields})


def warnings_of(dataset: xr.Dataset | pd.DataFrame) -> list[Notice]:
    """List a result's warnings, with those of every step that led to it.

    The functions that make results print nothing, so read these for any result that you rely on.

    Parameters
    ----------
    dataset : xarray.Dataset or pandas.DataFrame
        Any result.

    Returns
    -------
    list of str
        The text of each warning. Each also has a `kind`, and a `level` of "serious" or "note". A serious warning means
        that a figure may be wrong, and a note only says what was done.

    Examples
    --------
    >>> table = oldest.read_rates({"soa": 2790, "table_year": 2014})
    >>> values = oldest.value_table(table, interest=0.04, valuation_year=2025)
    >>> [(each.kind, each.level) for each in oldest.warnings_of(values)]
    [('valuation_year', 'serious')]
    """
    return notices_in(dataset.attrs)


def source_of(dataset: xr.Dataset) -> str:
    """The name to put on an error about this dataset's deaths."""
    return str(dataset.attrs.get("source", "")).replace("\n", ", ")


def in_order(dataset: xr.Dataset, dims: str) -> xr.Dataset:
    """The dataset, with the dimensions of its deaths in the order `dims`.

    Our own datasets are in order already, and transposing them would slow a simulation greatly.
    """
    return dataset if dataset.variables["deaths"].dims == tuple(dims.split()) else dataset.transpose(*dims.split(), ...)


def spans(numbers: Sequence[int] | Any) -> str:
    """Years or ages for a message: "1970-1972, 1980"."""
    runs: list[list[int]] = []
    for number in sorted({int(number) for number in numbers}):
        if runs and number == runs[-1][1] + 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    return ", ".join(str(first) if first == last else f"{first}-{last}" for first, last in runs)


def save_result(dataset: xr.Dataset, path: PathLike) -> None:
    """Save a result as NetCDF, with its sources, settings and warnings.

    The file appears only once it is whole.

    Parameters
    ----------
    dataset : xarray.Dataset
        Any result that is a dataset.
    path : str or path
        The file to write, such as `table.nc`.

    Examples
    --------
    >>> table = oldest.read_rates({"soa": {"female": 2791, "male": 2790}, "table_year": 2014})
    >>> oldest.save_result(table, "table.nc")
    >>> oldest.open_result("table.nc").equals(table)
    True
    """
    large = {name: {"zlib": True, "complevel": 1} for name, values in dataset.data_vars.items() if values.size > 20_000}
    with replacing(path) as draft:
        dataset.drop_encoding().to_netcdf(draft, engine="netcdf4", encoding=large)


def open_result(path: PathLike) -> xr.Dataset:
    """Open a NetCDF file that `oldest` wrote, in this release or in any earlier one.

    Parameters
    ----------
    path : str or path
        The file, such as `results/canada/table.nc`.

    Returns
    -------
    xarray.Dataset
        The result, loaded into memory.

    Examples
    --------
    >>> table = oldest.read_rates({"soa": {"female": 2791, "male": 2790}, "table_year": 2014})
    >>> oldest.save_result(table, "table.nc")
    >>> int(oldest.open_result("table.nc").attrs["table_year"])
    2014
    """
    try:
        dataset = xr.load_dataset(path, engine="netcdf4")
    except (OSError, ValueError) as error:
        raise OldestError(
            f"cannot be opened as NetCDF ({error})", where=str(path), remedy="Delete it and run the workflow again."
        ) from None
    if dataset.attrs.get("format_version", 0) > FORMAT_VERSION:
        raise OldestError(
            f"has format version {dataset.attrs['format_version']}, and this release reads up to {FORMAT_VERSION}",
            where=str(path),
            remedy="Upgrade oldest.",
        )
    return dataset


def open_by_folder(paths: Iterable[str]) -> dict[str, xr.Dataset]:
    """Open each file, keyed by the name of its folder within `results/`."""
    return {Path(path).parent.relative_to("results").as_posix(): open_result(path) for path in paths}


def open_results(paths: Mapping[str, Any]) -> dict[str, Any]:
    """Open each named file. A name with no file is left out, so that an optional argument keeps its default."""
    return {name: open_result(path) for name, path in paths.items() if path}
