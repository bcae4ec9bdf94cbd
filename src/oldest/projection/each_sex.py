"""Each sex is modelled on its own."""

from collections.abc import Callable

import xarray as xr

from oldest.datasets import attributes


def each_sex(dataset: xr.Dataset, compute: Callable[[xr.Dataset], xr.Dataset]) -> xr.Dataset:
    """Compute from each sex's part, and stack the results with all their warnings."""
    sexes = dataset["sex"].to_numpy()
    parts = [compute(dataset.sel(sex=sex)).drop_vars("sex", errors="ignore") for sex in sexes]
    stacked = xr.concat(parts, "sex", data_vars="all", join="outer").assign_coords(sex=sexes)
    return stacked.assign_attrs(attributes(*(part.attrs for part in parts)))
