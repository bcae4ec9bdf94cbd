"""A nation whose underlying rates are known, with a shock in every year and a pandemic at the end."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from oldest.deaths.death_curve import LOWER, UPPER
from oldest.deaths.triangles import triangles_dataset
from oldest.numerics.arrays import Floats
from oldest.numerics.life_table import hazard_from_q, q_from_hazard
from oldest.settings.base import FIRST_AGE, SEXES
from oldest.settings.tables.simulation import SimulationSettings
from oldest.simulation.binomial import stable_population
from oldest.simulation.demo import AGES, true_rates

_YEARS = np.arange(1986, 2023)
_ENTRANTS, _GROWTH = np.array([74_000.0, 48_000.0]), 0.02
_USUAL_SHOCK = 0.02


def simulate_pandemic(excess: Sequence[float], random: np.random.Generator) -> tuple[xr.Dataset, Floats]:
    """Triangles with `excess` in the hazards of the last calendar years, and each sex's underlying q95 in the last."""
    q = true_rates(SimulationSettings(), _YEARS)
    shocks = np.exp(random.normal(0, _USUAL_SHOCK, len(_YEARS)))
    shocks[len(_YEARS) - len(excess) :] *= 1 + np.array(excess)
    half = hazard_from_q(q) / 2
    deaths = np.zeros((*q.shape, 2))
    lives = np.rint(stable_population(q[:, 0], _ENTRANTS, _GROWTH)).astype(int)
    for year in range(len(_YEARS) - 1):
        # Half of each year of age meets this calendar year's shock, and half the next one's.
        for place, triangle in ((year, LOWER), (year + 1, UPPER)):
            died = random.binomial(lives, q_from_hazard(half[:, year] * shocks[place]))
            deaths[:, place, :, triangle], lives = died, lives - died
        lives = np.column_stack([np.rint(_ENTRANTS * (1 + _GROWTH) ** (year + 1)).astype(int), lives[:, :-1]])
    deaths[:, -1, :, LOWER] = random.binomial(lives, q_from_hazard(half[:, -1] * shocks[-1]))
    coords, deaths = {"sex": list(SEXES), "year": _YEARS[1:], "age": AGES}, deaths[:, 1:]
    triangles = triangles_dataset(deaths, np.ones_like(deaths), np.zeros_like(deaths), coords, {"simulated": 1})
    return triangles, q[:, -1, FIRST_AGE - AGES[0]]
