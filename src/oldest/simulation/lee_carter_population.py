"""A made-up population whose mortality follows Lee-Carter, with a random walk for its index."""

import hashlib

import numpy as np
import xarray as xr

from oldest.datasets import attributes, source_attributes, variable
from oldest.experience.periods import period_dataset
from oldest.numerics.counts import draw_deaths
from oldest.numerics.seeds import generator
from oldest.settings.base import SEXES, Settings
from oldest.settings.keywords import takes_settings
from oldest.settings.projection.sources import SimulatedHistory

# The yearly drift and volatility of ln m, at the ages that improve fastest.
DRIFT, VOLATILITY = -0.018, 0.02

_BIRTHS = 200_000
# For females and males: the logit of Kannisto's law at 100 in the middle year, and its slope.
_LEVEL, _SLOPE = np.array([[-0.45], [-0.15]]), np.array([[0.112], [0.102]])
_YOUNG_RATE = 0.0004


@takes_settings(SimulatedHistory)
def simulate_history(**settings: object) -> xr.Dataset:
    """Make up a population whose mortality follows the Lee-Carter model.

    Returns
    -------
    xarray.Dataset
        `deaths`, central `exposure` and the `true_rate`, by sex, year and age.

    Examples
    --------
    >>> history = oldest.simulate_history(ages=(70, 89), years=(2000, 2019))
    >>> dict(history.sizes)
    {'sex': 2, 'year': 20, 'age': 20}
    """
    chosen = SimulatedHistory.checked(settings)
    ages, years = (np.arange(first, last + 1) for first, last in (chosen.ages, chosen.years))
    random = generator(chosen.seed, "history")
    from_birth = _YOUNG_RATE + 1 / (1 + np.exp(-_LEVEL - _SLOPE * (np.arange(ages[-1] + 1) + 0.5 - 100)))
    lives = chosen.size * _BIRTHS * np.exp(from_birth / 2 - from_birth.cumsum(axis=1))[:, None, ages]
    index = np.cumsum(DRIFT + VOLATILITY * random.standard_normal((len(SEXES), len(years))), axis=1)
    index -= index.mean(axis=1, keepdims=True)
    rates = from_birth[:, None, ages] * np.exp(index[:, :, None] * np.interp(ages, [70, 112], [1, 0]))
    exposure = np.broadcast_to(lives, rates.shape).copy()
    deaths = draw_deaths(exposure * rates, np.asarray(chosen.dispersion), random)
    coords = {"sex": list(SEXES), "year": years, "age": ages}
    history = period_dataset(deaths, exposure, coords, attributes(simulated_source("population", chosen)))
    return history.assign(true_rate=variable("sex year age", rates, "the central rate m behind the deaths"))


def simulated_source(what: str, settings: Settings) -> dict[str, object]:
    """The source attributes of simulated data. There is no file, so the digest is that of the settings."""
    digest = hashlib.sha256(settings.model_dump_json().encode()).hexdigest()
    return source_attributes(f"simulated {what}", digest, simulated=True)
