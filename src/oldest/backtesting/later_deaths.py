"""A table and its scale, compared with the deaths in the next five years of birthdays."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy.special import bdtr, ndtr

from oldest.basis.values import project
from oldest.datasets import PERCENTILES
from oldest.numerics.arrays import Floats
from oldest.settings.base import FIRST_AGE

YEARS_AHEAD = 5
BANDS = {"95+": slice(None), "95-99": slice(5), "100-104": slice(5, 10), "105+": slice(10, None)}
RATE_AGES = (95, 100, 105)
OUTCOMES = (*(f"deaths {band}" for band in BANDS), *(f"q{age}" for age in RATE_AGES))

_FEWEST_LIVES = 10
_Z = 1.644854
_NORMAL = np.linspace(-4, 4, 161)


@dataclass(frozen=True)
class Outcome:
    """The actual deaths and lives for the years of birthdays from the cut, by (sex, year, age)."""

    deaths: Floats
    lives: Floats

    @classmethod
    def after(cls, cut: int, later: xr.Dataset) -> "Outcome":
        cells = later.sel(year=slice(cut, cut + YEARS_AHEAD - 1))
        return cls(cells["deaths"].to_numpy(), cells["exposure"].to_numpy())


def by_band(cells: Floats) -> Floats:
    """Sum cells by (..., year, age) into bands of ages, by (band, ...)."""
    return np.array([cells[..., ages].sum(axis=(-2, -1)) for ages in BANDS.values()])


def expected_deaths(table: xr.Dataset, outcome: Outcome) -> Floats:
    """The expected deaths by (band, sex), from a table for the year of the cut."""
    if "forecast" in table:
        return by_band(outcome.lives * table["forecast"].to_numpy()[:, :YEARS_AHEAD])
    return by_band(outcome.lives * project(table["q"], table["improvement"], np.arange(YEARS_AHEAD)))


def intervals_held(table: xr.Dataset, outcome: Outcome) -> Floats:
    """By (outcome, sex), 1 if the published 90% interval held the outcome, allowing for the outcome's random error.

    Totals are scored by `forecast_draws`, and the rates of the table's year by `q_low` and `q_high`. The result is NaN
    where there is no interval, or almost nobody was exposed.
    """
    places = np.full((len(OUTCOMES), len(outcome.lives)), np.nan)  # each outcome's quantile in its distribution
    if "forecast_draws" in table:
        q = table["forecast_draws"].to_numpy()[:, :, :YEARS_AHEAD].astype(float)
        sd = np.sqrt(by_band(outcome.lives * q * (1 - q)) + 1e-9)
        below = ndtr((by_band(outcome.deaths)[:, None] - by_band(outcome.lives * q)) / sd).mean(axis=1)
        places[: len(BANDS)] = np.where(by_band(outcome.lives) >= _FEWEST_LIVES, below, np.nan)
    if "q_low" in table:
        ages = np.array(RATE_AGES) - FIRST_AGE
        low, high = (table[end].to_numpy()[:, ages, None] for end in ("q_low", "q_high"))
        q = np.clip((low + high) / 2 + _NORMAL * (high - low) / (2 * _Z), 1e-6, 1 - 1e-6)
        lives, deaths = (np.rint(each[:, 0, ages, None]).astype(int) for each in (outcome.lives, outcome.deaths))
        # This is the mid-p value, which counts half of a tie. Otherwise small counts would flatter the interval.
        middle = (bdtr(deaths, lives, q) + np.where(deaths > 0, bdtr(np.maximum(deaths - 1, 0), lives, q), 0)) / 2
        below = np.average(middle, axis=-1, weights=np.exp(-(_NORMAL**2) / 2))
        places[len(BANDS) :] = np.where(lives[..., 0] >= _FEWEST_LIVES, below, np.nan).T
    inside = (100 * places >= PERCENTILES[0]) & (100 * places <= PERCENTILES[1])
    return np.where(np.isnan(places), np.nan, inside)
