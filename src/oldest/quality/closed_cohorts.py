"""Longevity in cohorts that have died out, after section 7.2 of CMI Working Paper 85."""

import numpy as np
import xarray as xr

from oldest.datasets import variable
from oldest.deaths.cohorts import find_extinct
from oldest.exposure.rebuild import rebuild_exposure
from oldest.numerics.arrays import Floats, Ints

_STARTS, _TARGET = (90, 100), 105
_Z = 1.959964


def closed_cohorts(cohorts: xr.Dataset) -> xr.Dataset:
    """By year of birth, for those who reached 90 or 100: median age at death and survival to 105, with 95% bounds."""
    deaths, ages, years = (cohorts[name].to_numpy() for name in ("deaths", "age", "year"))
    lives, extinct = rebuild_exposure(deaths, np.zeros_like(deaths[:, 0])), find_extinct(deaths, ages)
    starts = [start for start in _STARTS if start >= ages[0]]
    born = np.arange(years[0] - max(starts), years[-1] - _TARGET + 1)
    median, survival = np.full((2, len(deaths), len(starts), len(born), 3), np.nan)
    for sex, start, cohort in np.ndindex(median.shape[:3]):
        year, age = born[cohort] + starts[start] - years[0], starts[start] - ages[0]
        if year >= 0 and extinct[sex, year, age] and lives[sex, year, age] >= 1:
            reaching = np.append(np.diagonal(lives[sex, year:, age:]), 0)
            median[sex, start, cohort] = median_age(starts[start] + np.arange(len(reaching)), reaching)
            survival[sex, start, cohort] = _proportion(reaching[_TARGET - starts[start]], reaching[0])
    dims = "sex from_age born bound"
    return xr.Dataset(
        {
            "median_age": variable(dims, median, "median age at death of those who reached from_age"),
            "survival": variable(dims, survival, f"chance of surviving from from_age to {_TARGET}"),
        },
        coords={"sex": cohorts["sex"], "from_age": starts, "born": born, "bound": ["estimate", "low", "high"]},
    )


def median_age(ages: Ints, reaching: Floats) -> Floats:
    """The estimate and its bounds, with deaths even over each year of age. The bounds are order statistics."""
    last = int(np.argmax(reaching <= 0)) + 1
    shares = np.clip(0.5 + np.array([0, -0.5, 0.5]) * _Z / np.sqrt(reaching[0]), 0, 1)
    return np.asarray(np.interp(shares, 1 - reaching[:last] / reaching[0], ages[:last]))


def _proportion(count: float, trials: float) -> Floats:
    """A proportion with Wilson's interval, which stays within 0 and 1 where few survive."""
    centre = (count + _Z**2 / 2) / (trials + _Z**2)
    half = _Z * np.sqrt(count * (trials - count) / trials + _Z**2 / 4) / (trials + _Z**2)
    return np.array([count / trials, centre - half, centre + half])
