"""Tables whose columns have types: Parquet, Stata, R, JSON-stat, and a caller's own frame or array."""

import io
from collections import Counter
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
from oldest.reading.r_objects import r_objects


def frames_of(content: Content) -> dict[str, pd.DataFrame]:
    """Each table, under its name if the file holds several. Any `title` and `remarks` are in its `attrs`."""
    data = io.BytesIO(content.data)
    if content.kind == "R":
        return dict(_tables_in(r_objects(content.data), ""))
    if content.kind == "Stata":
        return {"": _stata_frame(content.data)}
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


def _stata_frame(data: bytes) -> pd.DataFrame:
    with pd.read_stata(io.BytesIO(data), iterator=True) as reader:
        for texts in reader.value_labels().values():
            # Two codes may share a label, which pandas refuses. The spaces added to distinguish them are trimmed later.
            seen = Counter[str]()
            for code, text in texts.items():
                texts[code] += " " * seen[text]
                seen[text] += 1
        frame = reader.read()
        frame.attrs = {"title": reader.data_label, "remarks": "\n".join(reader.variable_labels().values())}
    if dated := list(frame.select_dtypes("datetime")):
        stored = pd.read_stata(io.BytesIO(data), columns=dated, convert_dates=False, convert_categoricals=False)
        frame[dated] = pd.DataFrame({name: _to_its_precision(frame[name], stored[name]) for name in dated})
    return frame


def _to_its_precision(days: pd.Series, stored: pd.Series) -> pd.Series:
    """Stata's dates, no more precise than they were stored. For a month or a year, pandas gives its first day."""
    elapsed = (days - pd.Timestamp("1960-01-01")).dt.days
    if (stored == days.dt.year).sum() == stored.count():
        return stored
    if not (stored.abs() < elapsed.abs() - 1).any():
        return days
    in_months = (stored == 12 * (days.dt.year - 1960) + days.dt.month - 1).sum() == stored.count()
    return days.dt.strftime("%Y-%m" if in_months else "part of %Y")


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
    """The frame's rows of headings, and its cells as text. An index is a column, unless it only numbers the rows."""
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
