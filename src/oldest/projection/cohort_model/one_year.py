"""What a scale carries for the one-year view of risk: how next year's deaths may revise it."""

import numpy as np
import xarray as xr

from oldest.datasets import Variable, variable
from oldest.mortality_model.fit import Fit
from oldest.mortality_model.revision import revisions
from oldest.mortality_model.terms import PASSING
from oldest.numerics.arrays import Floats
from oldest.projection.cohort_model.long_term import own_share
from oldest.settings.projection.age_period_cohort import CohortModelSettings
from oldest.settings.scales import PATH_YEARS


def revision_variables(fit: Fit, model: xr.Dataset, chosen: CohortModelSettings) -> dict[str, Variable]:
    revised, coming = revisions(fit, _latest_exposure(model), PATH_YEARS), fit.grid.years
    lasting = revised.cells(*(name for name in fit.terms if name not in PASSING))
    if chosen.long_term_rate is not None:  # the data do not revise the user's rate
        changes = np.diff(lasting[:, :, coming:], axis=2) * own_share(np.arange(1, PATH_YEARS), chosen)[:, None]
        lasting[:, :, coming + 1 :] = lasting[:, :, coming : coming + 1] + changes.cumsum(axis=2)
    passing = revised.cells(*PASSING, years=slice(coming, coming + 1))[:, :, 0]
    meaning = "for one standard deviation of each component of next year's deaths"
    return {
        "revision": variable("component sex year age", lasting.astype("f4"), f"change in underlying ln m, {meaning}"),
        "next_shock": variable("component sex age", passing.astype("f4"), f"next year's shock in ln m, {meaning}"),
    }


def _latest_exposure(model: xr.Dataset) -> Floats:
    """The exposure of the last year that has any, by (sex, age). It is used as next year's exposure."""
    exposure = np.nan_to_num(model["exposure"].transpose("sex", "year", "age").to_numpy().astype(float))[:, ::-1]
    return np.take_along_axis(exposure, (exposure > 0).argmax(axis=1, keepdims=True), axis=1)[:, 0]
