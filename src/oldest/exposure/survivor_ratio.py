"""The survivor ratio (Kannisto-Thatcher) method, as HMD and the Office for National Statistics use it."""

from functools import partial

import numpy as np
import xarray as xr

from oldest.exposure.calendar import recent_deaths
from oldest.exposure.constraint import infer_by_ratios
from oldest.exposure.rebuild import Inference
from oldest.numerics.arrays import Floats
from oldest.settings.tables.exposure import ExposureSettings, RatioSettings


def infer(cohorts: xr.Dataset, settings: ExposureSettings, official: xr.Dataset | None = None) -> Inference:
    ratios = settings.ratios
    return infer_by_ratios(partial(alive_at_end, settings=ratios), ratios.years, cohorts, settings, official)


def alive_at_end(deaths: Floats, factor: float, settings: RatioSettings) -> Floats:
    """Estimate each cohort's survivors, from the oldest cohort down.

    They are its recent deaths, times the ratio of survivors to such deaths in the cohorts before it.
    """
    recent = recent_deaths(deaths, settings.years)
    earlier = slice(-1 - settings.cohorts, -1)
    alive = np.zeros_like(deaths)  # at the end of each year
    for age in range(deaths.shape[1] - 2, -1, -1):
        alive[:-1, age] = alive[1:, age + 1] + deaths[1:, age + 1]
        if (pooled := recent[earlier, age].sum()) > 0:
            alive[-1, age] = factor * recent[-1, age] * alive[earlier, age].sum() / pooled
    return np.asarray(alive[-1])
