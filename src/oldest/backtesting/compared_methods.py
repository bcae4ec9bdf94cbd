"""The methods that are compared in a population's back-test, and in its current table under each method."""

from collections.abc import Mapping
from typing import Any

import xarray as xr

from oldest.exposure.infer import EXPOSURE_METHODS
from oldest.settings.tables.exposure import MODEL_METHOD, ExposureSettings

WITH_COUNTS = f"{MODEL_METHOD} with counts"


def variants(settings: ExposureSettings, official: xr.Dataset | None) -> dict[str, dict[str, Any]]:
    """Each method to compare, as keywords for `infer_exposure`. Official counts add the constrained ones.

    All the methods take the ages as recorded, since the later deaths that score them are also uncorrected.
    """
    constants = settings.plain(ExposureSettings) | {"constrain_from": None, "use_official": False}
    constants |= {"correct_ages": False, "check_ages": False}
    found = {method: constants | {"method": method} for method in EXPOSURE_METHODS}
    if official is not None:
        for method in ("survivor_ratio", "das_gupta"):
            for age in sorted({85, 90, settings.constrain_from or 90}):
                found[f"{method} {age}+"] = found[method] | {"constrain_from": age, "official": official}
    if settings.use_official:
        found[WITH_COUNTS] = found[MODEL_METHOD] | {"use_official": True, "official": official}
    return found


def the_model(methods: Mapping[str, Any]) -> str:
    """The one of the `variants` whose exposure gives the study's model table."""
    return WITH_COUNTS if WITH_COUNTS in methods else MODEL_METHOD
