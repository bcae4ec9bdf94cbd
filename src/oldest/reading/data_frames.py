"""Tables whose columns have types: Parquet, Stata, R, JSON-stat, and a caller's own frame or array."""

import io
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from oldest.errors import OldestError
from oldest.reading import labels
from oldest.reading.cells import cell_text
from oldest.reading.containers import Content
from oldest.reading.json_stat import json_stat_frame

_DAY = 86_400


def frames_of(content: Content) -> dict[str, pd.DataFrame]:
    """Each table, under its name if the file holds several. Any title is in its `attrs`."""
    data = io.BytesIO(content.data)
    if content.kind == "R":
        return dict(_tables_in(_r_objects(data), ""))
    if content.kind == "Stata":
        return {"": pd.read_stata(data)}
    if content.kind == "JSON-stat":
        return {"": json_stat_frame(content)}
    if content.kind == "frame":
        return dict(_tables_in(content.frame, ""))
    try:
        return {"": pd.read_parquet(data) if content.kind == "Parquet" else pd.read_feather(data)}
    except ImportError:
        raise OldestError(
            f"is a {content.kind} file, which needs pyarrow",
            where=content.where,
            remedy="Install the extra `oldest[arrow]`, or run `pip install pyarrow`.",
        ) from None


def _r_objects(data: io.BytesIO) -> Any:
    import rdata

    classes = {**rdata.conversion.DEFAULT_CLASS_MAP, "Date": _r_days, "POSIXct": _r_times, "haven_labelled": _r_labels}
    return rdata.conversion.convert(rdata.parser.parse_data(data.getvalue()), classes, default_encoding="utf-8")


def _r_days(days: Any, _: Mapping[str, Any]) -> Any:
    """Left as numbers, they would pass for a spreadsheet's, which count from 1900 and not 1970."""
    return pd.to_datetime(np.ma.filled(np.ma.asarray(days, float), np.nan) * _DAY, unit="s").array


def _r_times(seconds: Any, attrs: Mapping[str, Any]) -> Any:
    times = pd.to_datetime(np.ma.filled(np.ma.asarray(seconds, float), np.nan), unit="s", utc=True)
    if zone := str(attrs.get("tzone", [""])[0]):
        return times.tz_convert(zone).array
    # With no zone, times that are all on the half hour are midnights somewhere.
    return (times.round("D") if (times.dropna() == times.dropna().floor("30min")).all() else times).array


def _r_labels(codes: Any, attrs: Mapping[str, Any]) -> Any:
    named = attrs.get("labels")
    if not isinstance(named, xr.DataArray):
        return codes
    texts = dict(zip(named.to_numpy().tolist(), named[named.dims[0]].to_numpy().tolist(), strict=True))
    return pd.Categorical([texts.get(code, cell_text(code)) for code in codes.tolist()])


def _tables_in(value: Any, name: str) -> Iterator[tuple[str, pd.DataFrame]]:
    """R's lists hold their tables under names such as `mortality$male`."""
    if isinstance(value, xr.DataArray | xr.Dataset):
        if all(dim in value.coords for dim in value.dims) and value.dims:
            yield name, _array_frame(value)
    elif isinstance(value, pd.Series | pd.DataFrame):
        yield name, value.to_frame(value.name or "value") if isinstance(value, pd.Series) else value
    elif isinstance(value, Mapping):
        for key, item in value.items():
            yield from _tables_in(item, f"{name}${key}" if name else str(key))


def _array_frame(array: xr.DataArray | xr.Dataset) -> pd.DataFrame:
    frame = array.to_dataframe(array.name or "value") if isinstance(array, xr.DataArray) else array.to_dataframe()
    frame.attrs = {"title": " ".join(str(array.attrs.get(key, "")) for key in ("title", "long_name")).strip()}
    return frame


def frame_cells(frame: pd.DataFrame) -> tuple[list[list[str]], pd.DataFrame]:
    """Its rows of headings, and its cells as text. An index is a column, unless it only numbers the rows."""
    index, levels = frame.index, frame.columns.nlevels
    headings = [[cell_text(text) for text in frame.columns.get_level_values(level)] for level in range(levels)]
    numbered = index.names == [None] and (
        (index.equals(pd.RangeIndex(len(index))) and len(index) not in range(90, 132))  # unless they could be ages
        or any(labels.role_of(text) in ("age", "born") for text in headings[-1])
    )
    stub = [] if numbered else [index.get_level_values(level) for level in range(index.nlevels)]
    columns = [*stub, *(frame.iloc[:, place] for place in range(frame.shape[1]))]
    rows = [[""] * len(stub) + row for row in headings]
    rows[-1][: len(stub)] = [cell_text(each.name) for each in stub]
    return rows, pd.DataFrame({place: _as_text(column) for place, column in enumerate(columns)})


def _as_text(column: pd.Series | pd.Index) -> pd.Categorical:
    codes, values = pd.factorize(column)
    # A missing value has the code -1, and so takes the last text.
    recode, texts = pd.factorize(np.array([*map(cell_text, values.tolist()), ""], dtype=object))
    return pd.Categorical.from_codes(recode[codes], pd.Index(texts, dtype=object))
