"""A standard table, moved to each year of a scheme's exposure."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from oldest.datasets import attributes, source_of, spans
from oldest.errors import OldestError
from oldest.files import PathLike
from oldest.notices import Notice, note
from oldest.settings.rate_source import RateSource
from oldest.settings.schemes.standard import Standard
from oldest.tables.sources import Populations, read_rates, read_scale, source_keys
from oldest.tables.values import improvement_factors


def read_standard(
    source: RateSource | PathLike | int | Mapping[str, Any],
    years: Iterable[int] = (),
    tables: Populations | None = None,
) -> xr.Dataset:
    """`q(sex, year, age)` from the first of `years` to the last; or `q(sex, age)` where no scale moves it.

    `source` is as for `read_rates`, or the keys of `Standard`. `tables` are the populations'.
    """
    chosen = Standard.checked(source_keys(source))
    table, wanted = read_rates(chosen.plain(RateSource), tables), sorted({int(year) for year in years})
    name = f"the table of {chosen.population}" if chosen.population else source_of(table)
    year, warnings = chosen.table_year or table.attrs.get("table_year"), list[Notice]()
    scale = read_scale(chosen.improvement, tables) if chosen.improvement else None
    if scale is None and chosen.population and wanted and "improvement" in (tables or {})[chosen.population]:
        scale = read_scale({"population": chosen.population}, tables)
    q, parents = table["q"].transpose("sex", "age"), [table.attrs | {"settings": "{}"}]
    if scale is None:
        name += f", as it stands{f' for {year}' if year else ''}"
        if year and wanted and wanted != [year]:
            text = f"The standard stands for {year}, and has no `improvement` of its own to move it to {spans(wanted)}."
            warnings.append(note("standard_not_moved", text))
    elif not year:
        raise OldestError("has a scale, but no year to move from", where="standard", remedy="Give it a `table_year`.")
    elif not wanted:
        remedy = "Give the experience a column of years, or give the scheme the `table_year` at its middle."
        raise OldestError("has a scale, but the experience has no years to move to", where="standard", remedy=remedy)
    else:
        every = np.arange(wanted[0], wanted[-1] + 1)
        factors = improvement_factors(scale, table, year, every, warnings)
        q = q.expand_dims(year=every, axis=1)
        q = q.where(q == 1, np.minimum(q * factors, 1))
        name += f", moved from {year} to {spans(every)}"
        parents.append(scale.attrs | {"settings": "{}"})
    attrs = attributes(*parents, settings={"standard": chosen.plain()}, warnings=warnings) | {"standard": name}
    return xr.Dataset({"q": q.assign_attrs(long_name="q of the standard table")}, attrs=attrs)


def standard_for(
    rows: pd.DataFrame,
    source: Mapping[str, Any],
    populations: Populations,
    *,
    years: tuple[int, int] | None = None,
    table_year: int | None = None,
) -> xr.Dataset:
    """The table in each of the rows' years that is within `years`. Rows that have none stand for `table_year`."""
    wanted = [table_year] if table_year else []
    if "year" in rows:
        wanted = [year for year in rows["year"].unique() if not years or years[0] <= year <= years[1]]
        if not wanted:
            raise OldestError("leaves no year of the experience", where="years", remedy="Widen or remove it.")
    return read_standard({key: source[key] for key in Standard.model_fields}, wanted, populations)
