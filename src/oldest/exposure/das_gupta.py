"""Das Gupta's method: project each living cohort's deaths, and add them up as for an extinct one."""

from functools import partial

import numpy as np
import xarray as xr

from oldest.exposure.constraint import infer_by_ratios
from oldest.exposure.rebuild import Inference
from oldest.numerics.arrays import Floats, ratio
from oldest.settings.tables.exposure import ExposureSettings, RatioSettings


def infer(cohorts: xr.Dataset, settings: ExposureSettings, official: xr.Dataset | None = None) -> Inference:
    return infer_by_ratios(partial(alive_at_end, settings=settings.ratios), 1, cohorts, settings, official)


def alive_at_end(deaths: Floats, factor: float, settings: RatioSettings) -> Floats:
    """Project the last year's deaths by the latest cohorts' ratios of successive years' deaths, and sum them."""
    later, earlier = deaths[-settings.cohorts :, 1:], deaths[-settings.cohorts - 1 : -1, :-1]
    next_year = ratio(later.sum(axis=0), earlier.sum(axis=0), 0.0)
    to_come = np.zeros(deaths.shape[1])  # future deaths for each death in the last year
    for age in range(len(to_come) - 2, -1, -1):
        to_come[age] = next_year[age] * (1 + to_come[age + 1])
    return np.asarray(factor * deaths[-1] * to_come)
