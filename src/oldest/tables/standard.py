"""A standard table, moved to each year of a scheme's exposure."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from oldest.basis.stored import basis_of
from oldest.basis.stored_scales import population_scale, scale_of
from oldest.datasets import source_of, spans
from oldest.errors import OldestError
from oldest.files import PathLike
from oldest.notices import Notice, note
from oldest.reading.held import Frame, takes_frames
from oldest.settings.rate_source import RateSource
from oldest.settings.schemes.standard import Standard
from oldest.tables.sources import Populations, read_rates, read_scale, source_keys


@takes_frames
def read_standard(
    source: RateSource | PathLike | Frame | int | Mapping[str, Any],
    years: Iterable[int] = (),
    tables: Populations | None = None,
) -> xr.Dataset:
    """Read a standard table, and move it to the years of an experience.

    Parameters
    ----------
    source : int, str, path, pandas.DataFrame or dict
        As for `read_rates`. A dict may also have an `improvement`, which moves the rates from their `table_year`.
    years : iterable of int, optional
        The calendar years of the experience.
    tables : dict, optional
        Tables from `build_table`, under the names that a `population` key may use.

    Returns
    -------
    xarray.Dataset
        `q(sex, year, age)` from the first of those years to the last. With no scale it is `q(sex, age)`.

    Examples
    --------
    >>> standard = oldest.read_standard({"soa": 2790, "table_year": 2014, "improvement": 0.01}, years=[2015, 2019])
    >>> standard["year"].values.tolist()
    [2015, 2016, 2017, 2018, 2019]
    """
    chosen = Standard.checked(source_keys(source))
    table, wanted = read_rates(chosen.plain(RateSource), tables), sorted({int(year) for year in years})
    name = f"the table of {chosen.population}" if chosen.population else source_of(table)
    name += f", at {table.attrs['adjusted']}" if "adjusted" in table.attrs else ""
    year, warnings = table.attrs.get("table_year"), list[Notice]()
    scale = scale_of(read_scale(chosen.improvement, tables)) if chosen.improvement else None
    if scale is None and chosen.population and wanted and "improvement" in (own := (tables or {})[chosen.population]):
        scale = population_scale(own, wanted[0])
        if "model_year" in own.dims and wanted[0] < (start := int(own["model_year"][0])):
            early = f"{wanted[0]}-{start - 1}"
            text = f"The standard's model starts in {start}, and its rates for that year are used for {early}."
            warnings.append(note("standard_not_moved", text))
    if scale and not year:
        raise OldestError("has a scale, but no year to move from", where="standard", remedy="Give it a `table_year`.")
    basis, q = basis_of(table.assign_attrs(settings="{}"), scale), table["q"].transpose("sex", "age")
    every = np.arange(wanted[0], wanted[-1] + 1) if scale and wanted else basis.years
    if scale is None:
        name += f", as it stands{f' for {year}' if year else ''}"
        if year and wanted and wanted != [year]:
            text = f"The standard stands for {year}, and has no `improvement` of its own to move it to {spans(wanted)}."
            warnings.append(note("standard_not_moved", text))
    elif not wanted:
        remedy = (
            "Say which year is the middle of the experience, as the scheme's `table_year`; or give it years or dates."
        )
        raise OldestError("has a scale, but the experience has no years to move to", where="standard", remedy=remedy)
    else:
        q = q.expand_dims(year=every, axis=1).copy(data=basis.over(every))
        name += f", moved from {year} to {spans(every)}"
    warnings += basis.notices(every, closed=False)
    attrs = basis.provenance(settings={"standard": chosen.plain()}, warnings=warnings) | {"standard": name}
    attrs |= {"standard_scale": scale.title} if scale and source_of(scale.stored) else {}
    return xr.Dataset({"q": q.assign_attrs(long_name="q of the standard table")}, attrs=attrs)


def standard_for(
    rows: pd.DataFrame,
    source: Mapping[str, Any],
    populations: Populations,
    *,
    years: tuple[int, int] | None = None,
    table_year: int | None = None,
) -> xr.Dataset:
    """The standard in each of the rows' years that is within `years`. Rows with no year are taken as `table_year`."""
    wanted = [table_year] if table_year else []
    if "year" in rows:
        wanted = [year for year in rows["year"].unique() if not years or years[0] <= year <= years[1]]
        if not wanted:
            raise OldestError("leaves no year of the experience", where="years", remedy="Widen or remove it.")
    return read_standard({key: source[key] for key in Standard.model_fields}, wanted, populations)
