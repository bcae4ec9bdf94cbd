"""Extinct cohorts only: nothing is inferred, and the latest years are lost."""

import numpy as np
import xarray as xr

from oldest.exposure.rebuild import Inference, extinct_cells
from oldest.notices import serious
from oldest.settings.tables.exposure import ExposureSettings


def infer(cohorts: xr.Dataset, settings: ExposureSettings, official: xr.Dataset | None = None) -> Inference:
    warning = serious(
        "old_rates",
        "Only extinct cohorts are used, so the rates at the youngest ages are from well before the data end.",
    )
    return Inference(np.where(extinct_cells(cohorts)[:, -1], 0.0, np.nan), warnings=[warning])
