"""Extinct cohorts only: nothing is inferred, and the latest years are lost."""

import numpy as np
import xarray as xr

from oldest.exposure.rebuild import Inference, extinct_cells
from oldest.notices import serious
from oldest.settings.tables.exposure import ExposureSettings


def infer(cohorts: xr.Dataset, settings: ExposureSettings, official: xr.Dataset | None = None) -> Inference:
    warning = serious(
        "old_rates",
        "Only extinct cohorts are used, so the table averages years long before the data end, and projects those rates "
        "over some 25 years by a scale. `table_method: model` uses the recent deaths.",
    )
    return Inference(np.where(extinct_cells(cohorts)[:, -1], 0.0, np.nan), warnings=[warning])
