"""Today's table under each method."""

import numpy as np
import xarray as xr

from oldest.backtesting.compared_methods import the_model, variants
from oldest.datasets import attributes, stored_settings, variable
from oldest.errors import OldestError
from oldest.exposure.infer import infer_exposure
from oldest.notices import note
from oldest.settings.base import FIRST_AGE
from oldest.settings.tables.exposure import ExposureSettings
from oldest.settings.tables.final import TableSettings
from oldest.tables.final import build_table

_KEPT = ("q", "life_expectancy", "annuity", "q_low", "q_high", "annuity_low", "annuity_high")


def tables_by_method(cohorts: xr.Dataset, table: xr.Dataset, official: xr.Dataset | None = None) -> xr.Dataset:
    """Rebuild `table` under each method, with its settings and the ages that it extends from.

    A method that fails gives a warning.

    A model table comes first, as "model"; the others then follow Howard's recipe with its own judgments.
    """
    exposure_settings, settings = (
        stored_settings(table, ExposureSettings),
        stored_settings(table, TableSettings).plain(),
    )
    tables, warnings = [], []
    methods = variants(exposure_settings, official)
    if settings["table_method"] == "model":
        methods = {"model": methods[the_model(methods)] | {"correct_ages": exposure_settings.correct_ages}} | methods
        settings |= {"table_method": "howard", "from_age": FIRST_AGE, "excess_half_life": None}
    else:
        settings["extend_from"] = table["extend_from"].to_series().to_dict()
    for name, keywords in methods.items():
        try:
            exposure = infer_exposure(cohorts, **keywords)
            own = table if name == "model" else build_table(exposure, None, **settings)
        except OldestError as error:
            warnings.append(note("backtest", f"There is no table for today under {name}: {error.cause}."))
            continue
        own = own[[each for each in _KEPT if each in own]].sel(age=slice(FIRST_AGE, None))
        own["survivors"] = variable("sex", np.sum(exposure["survivors"].to_numpy(), axis=-1), "total survivors")
        tables.append(
            own.assign({end: exposure[end] for end in ("total_low", "total_high") if end in exposure}).expand_dims(
                exposure_method=[name]
            )
        )
    attrs = attributes(table.attrs, warnings=warnings)
    joined = xr.concat(tables, "exposure_method", data_vars="all", coords="minimal", compat="override", join="exact")
    return joined.drop_attrs(deep=False).assign_attrs(attrs, table_year=tables[0].attrs["table_year"])
