"""The objects in an .rds or .rda file, with the classes that rdata would leave as bare numbers."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from oldest.reading.cells import cell_text

_DAY = 86_400
_MOST_OFFSETS = 6  # the most offsets from UTC that one place has had


def r_objects(data: bytes) -> Any:
    import rdata

    class Converter(rdata.conversion.SimpleConverter):
        def _convert_next(self, data: Any) -> Any:
            _name_dimensions(data)
            return super()._convert_next(data)

    own: dict[Any, Any] = {"Date": _days, "POSIXct": _times, "haven_labelled": _labels, "integer64": _integers}
    converter = Converter({**rdata.conversion.DEFAULT_CLASS_MAP, **own}, default_encoding="utf-8")
    return converter.convert(rdata.parser.parse_data(data))


def _name_dimensions(node: Any) -> None:
    """Name the dimensions that R's `table` leaves unnamed. rdata would otherwise treat them as one dimension."""
    tag = getattr(node, "tag", None)
    if tag is not None and (tag.referenced_object or tag).value.value == b"dimnames" and node.value[0].attributes:
        for place, name in enumerate(node.value[0].attributes.value[0].value):
            name.value = name.value or f"dim_{place}".encode()


def _floats(values: Any) -> Any:
    return np.ma.filled(np.ma.asarray(values, float), np.nan)


def _days(days: Any, _: Mapping[str, Any]) -> Any:
    """R's dates as dates. As numbers they would be taken for a spreadsheet's, which count from 1900 and not 1970."""
    return pd.to_datetime(_floats(days) * _DAY, unit="s").array


def _times(seconds: Any, attrs: Mapping[str, Any]) -> Any:
    times = pd.to_datetime(_floats(seconds), unit="s", utc=True)
    if zone := str(attrs.get("tzone", [""])[0]):
        return times.tz_convert(zone).array
    # With no time zone, a few distinct times of day are taken as local midnights, from 10 hours behind UTC to 13 ahead.
    known = times.dropna()
    midnights = len(set(known.time)) <= _MOST_OFFSETS or (known == known.floor("15min")).mean() > 0.5
    return (times + pd.Timedelta(hours=13.5 * midnights)).array


def _integers(bits: Any, _: Mapping[str, Any]) -> Any:
    """R's 64-bit integers, which are stored in the bytes of doubles. The lowest value means NA."""
    values = np.ascontiguousarray(np.ma.getdata(bits), dtype=float).view(np.int64)
    return pd.arrays.IntegerArray(values, values == np.iinfo(np.int64).min)


def _labels(codes: Any, attrs: Mapping[str, Any]) -> Any:
    named = attrs.get("labels")
    if not isinstance(named, xr.DataArray):
        return codes
    texts = dict(zip(named.to_numpy().tolist(), named[named.dims[0]].to_numpy().tolist(), strict=True))
    return pd.Categorical([texts.get(code, cell_text(code)) for code in codes.tolist()])
