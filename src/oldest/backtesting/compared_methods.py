"""The methods that a population's back-test and its table for today compare."""

from typing import Any

import xarray as xr

from oldest.exposure.infer import EXPOSURE_METHODS
from oldest.settings.tables.exposure import ExposureSettings


def variants(settings: ExposureSettings, official: xr.Dataset | None) -> dict[str, dict[str, Any]]:
    """Each method to compare, as keywords for `infer_exposure`. Official counts add the constrained ones."""
    constants = settings.plain(ExposureSettings) | {"constrain_from": None}
    found = {method: constants | {"method": method} for method in EXPOSURE_METHODS}
    if official is not None:
        for method in ("survivor_ratio", "das_gupta"):
            for age in sorted({85, 90, settings.constrain_from or 90}):
                found[f"{method} {age}+"] = found[method] | {"constrain_from": age, "official": official}
    return found
