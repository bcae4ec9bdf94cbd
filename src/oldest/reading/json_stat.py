"""JSON-stat, as PxWeb and Eurostat serve it: a cube's dimensions, then its cells with the last dimension fastest."""

import json
import math
from typing import Any

import numpy as np
import pandas as pd

from oldest.errors import OldestError
from oldest.reading.cells import within_limits
from oldest.reading.containers import Content
from oldest.reading.text import decode


def json_stat_frame(content: Content) -> pd.DataFrame:
    """A frame with a row for each cell. Version 1 wraps the dataset, and keeps its list of ids in `dimension`."""
    whole = json.loads(decode(content.data, content.where))
    inner = whole.values() if isinstance(whole, dict) else []
    found = [each for each in (whole, *inner) if isinstance(each, dict) and each.keys() >= {"dimension", "value"}]
    if len(found) != 1:
        raise OldestError("is JSON, but not one dataset of JSON-stat", where=content.where, remedy="Save it as CSV.")
    dataset, dimensions = found[0], found[0]["dimension"]
    names = dataset.get("id") or dimensions["id"]
    axes = [_labels(dimensions[name]["category"], name) for name in names]
    size, values = math.prod(map(len, axes)), dataset["value"]
    within_limits(size, len(names) + 1, content.where)
    if isinstance(values, dict):
        cells = np.full(size, None)
        cells[list(map(int, values))] = list(values.values())
    elif len(values) == size:
        cells = np.array(values, dtype=object)
    else:
        cause = f"has {len(values):,} figures, where its dimensions call for {size:,}"
        raise OldestError(cause, where=content.where, remedy="It may be cut short: fetch it again.")
    frame = pd.MultiIndex.from_product(axes, names=names).to_frame(index=False)
    # A cell with no value is not known, unless its status is an office's mark for none.
    frame["value"] = np.where(pd.isna(cells), np.where(_statuses(dataset, size) == "-", "0", ":"), cells)
    # The ids head the columns, since `rows` chooses by those. What the dimensions are called adds to the title.
    called = [dimensions[name].get("label", "") for name in names]
    units = [each for name in names for each in dimensions[name]["category"].get("unit", {}).values()]
    unit = [str(units[0].get(key, "")) for key in ("base", "label")] if len(units) == 1 else []
    title = "\n".join(filter(None, [dataset.get("label", ""), *called, *unit]))
    frame.attrs = {"title": title, "remarks": "\n".join(map(str, dataset.get("note", [])))}
    return frame


def _labels(category: dict[str, Any], dimension: str) -> list[str]:
    """A dimension's labels. Eurostat's countries keep their codes too, since `rows` chooses by those."""
    texts = category.get("label", {})
    index = category.get("index") or list(texts)
    codes = sorted(index, key=index.get) if isinstance(index, dict) else index  # type: ignore[arg-type]
    coded = dimension == "geo" or len(set(texts.values())) < len(texts)
    return [f"{code}:{texts[code]}" if coded and code in texts else texts.get(code, code) for code in codes]


def _statuses(dataset: dict[str, Any], size: int) -> Any:
    given, marks = dataset.get("status"), np.full(size, "", dtype=object)
    if isinstance(given, dict):
        marks[list(map(int, given))] = list(given.values())
    elif given:
        marks[:] = given
    return marks
