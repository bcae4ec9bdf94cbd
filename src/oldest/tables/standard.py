"""A standard table, moved to each year of a scheme's exposure."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from oldest.datasets import attributes, settings_of, source_of, spans
from oldest.errors import OldestError
from oldest.files import PathLike
from oldest.notices import Notice, note
from oldest.reading.held import Frame, takes_frames
from oldest.settings.rate_source import RateSource
from oldest.settings.schemes.standard import Standard
from oldest.tables.sources import Populations, read_rates, read_scale, source_keys
from oldest.tables.values import improvement_factors, scaled


@takes_frames
def read_standard(
    source: RateSource | PathLike | Frame | int | Mapping[str, Any],
    years: Iterable[int] = (),
    tables: Populations | None = None,
) -> xr.Dataset:
    """`q(sex, year, age)` from the first of `years` to the last; or `q(sex, age)` where no scale moves it.

    `source` is as for `read_rates`, or the keys of `Standard`. `tables` are the populations'.
    """
    chosen = Standard.checked(source_keys(source))
    table, wanted = read_rates(chosen.plain(RateSource), tables), sorted({int(year) for year in years})
    name = f"the table of {chosen.population}" if chosen.population else source_of(table)
    name += f", at {table.attrs['adjusted']}" if "adjusted" in table.attrs else ""
    year, warnings = table.attrs.get("table_year"), list[Notice]()
    scale = read_scale(chosen.improvement, tables) if chosen.improvement else None
    if scale is None and chosen.population and wanted and "improvement" in (tables or {})[chosen.population]:
        scale = _own_scale((tables or {})[chosen.population], wanted[0], warnings)
    q, parents = table["q"].transpose("sex", "age"), [table.attrs | {"settings": "{}"}]
    if scale is None:
        name += f", as it stands{f' for {year}' if year else ''}"
        if year and wanted and wanted != [year]:
            text = f"The standard stands for {year}, and has no `improvement` of its own to move it to {spans(wanted)}."
            warnings.append(note("standard_not_moved", text))
    elif not year:
        raise OldestError("has a scale, but no year to move from", where="standard", remedy="Give it a `table_year`.")
    elif not wanted:
        remedy = (
            "Say which year is the middle of the experience, as the scheme's `table_year`; or give it years or dates."
        )
        raise OldestError("has a scale, but the experience has no years to move to", where="standard", remedy=remedy)
    else:
        every = np.arange(wanted[0], wanted[-1] + 1)
        factors = improvement_factors(scale, table, year, every, warnings)
        q = q.expand_dims(year=every, axis=1)
        q = q.copy(data=scaled(q.to_numpy(), factors))
        name += f", moved from {year} to {spans(every)}"
        parents.append(scale.attrs | {"settings": "{}"})
    attrs = attributes(*parents, settings={"standard": chosen.plain()}, warnings=warnings) | {"standard": name}
    return xr.Dataset({"q": q.assign_attrs(long_name="q of the standard table")}, attrs=attrs)


def _own_scale(table: xr.Dataset, first: int, warnings: list[Notice]) -> xr.Dataset:
    """By year from `first`: the improvement that was fitted in the years of the data, and then the forecast's."""
    if "forecast" not in table:  # Howard's recipe
        last = settings_of(table).get("years", [table.attrs["table_year"]])[-1]
        years = xr.DataArray(every := np.arange(min(first, table.attrs["table_year"], last), last + 2), {"year": every})
        rates = table.get("past_improvement", table["improvement"]).where(years <= last, table["improvement"])
    else:
        # Release 0.1 stored the past as one level for all ages.
        level = table["underlying_level"] / table["underlying_level"].isel(model_year=-1, drop=True)
        past = table.get("fitted", level * table["forecast"].isel(year=0, drop=True)).rename(model_year="year")
        q = xr.concat([past.isel(year=slice(-1)), table["forecast"]], "year")
        if first < (start := int(q["year"][0])):
            text = f"The standard's model starts in {start}, and its rates for that year stand for {first}-{start - 1}."
            warnings.append(note("standard_not_moved", text))
        rates = (1 - q / q.shift(year=1)).reindex(year=np.arange(min(first, start), int(q["year"][-1]) + 1)).fillna(0)
    return xr.Dataset({"improvement": rates}, attrs=table.attrs)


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
