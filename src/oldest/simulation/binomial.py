"""Binomial deaths in a closed population whose rates are known."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from oldest.deaths.death_curve import LOWER, UPPER
from oldest.deaths.triangles import triangles_dataset
from oldest.numerics.arrays import Floats


@dataclass(frozen=True)
class Simulated:
    """Simulated lives and deaths, by (..., year of birthday, age).

    `lower` is the part of `deaths` that falls in the birthday's calendar year.
    """

    exposure: Floats
    deaths: Floats
    lower: Floats


def simulate_cohorts(q: Floats, entrants: Floats, first_year: Floats, random: np.random.Generator) -> Simulated:
    """Lives and deaths under q(..., year, age).

    `entrants(..., year)` reach the first age each year, and `first_year(..., age)` are alive at the start.
    """
    lives, deaths = np.zeros(q.shape, dtype=np.int64), np.zeros(q.shape, dtype=np.int64)
    lives[..., 0, :] = np.rint(first_year)
    lives[..., 0] = np.rint(entrants)
    for age in range(q.shape[-1]):
        deaths[..., age] = random.binomial(lives[..., age], q[..., age])
        if age + 1 < q.shape[-1]:
            lives[..., 1:, age + 1] = (lives[..., age] - deaths[..., age])[..., :-1]
    # The share of deaths that come before the new year assumes a constant hazard and evenly spread birthdays.
    rate = np.clip(q, 1e-6, 0.9)
    lower = random.binomial(deaths, 1 / rate + 1 / np.log1p(-rate))
    return Simulated(lives.astype(float), deaths.astype(float), lower.astype(float))


def stable_population(q: Floats, entrants: float | Floats, growth: float) -> Floats:
    """Lives at each age under q(..., age), where each cohort was larger than the one before by `growth`."""
    kept = np.cumprod((1 - q[..., :-1]) / (1 + growth), axis=-1)
    return np.asarray(np.asarray(entrants)[..., None] * np.concatenate([np.ones_like(q[..., :1]), kept], axis=-1))


def as_triangles(simulated: Simulated, coords: Mapping[str, Any], attrs: Mapping[str, Any]) -> xr.Dataset:
    """The deaths (sex, year, age) as `read_deaths` would give them, for every year of birthdays but the first.

    The first year serves only for the upper triangles of the second.
    """
    deaths = np.empty((*simulated.deaths[:, 1:].shape, 2))
    deaths[..., LOWER] = simulated.lower[:, 1:]
    deaths[..., UPPER] = (simulated.deaths - simulated.lower)[:, :-1]
    return triangles_dataset(deaths, np.ones_like(deaths), np.zeros_like(deaths), coords, attrs)
