"""A nation of known underlying rates, with a shock in every year, and perhaps a pandemic, a turn or a plateau."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from oldest.deaths.death_curve import LOWER, UPPER
from oldest.deaths.triangles import triangles_dataset
from oldest.numerics.arrays import Floats
from oldest.numerics.hazard import hazard_from_q, q_from_hazard
from oldest.settings.base import FIRST_AGE, LAST_AGE, SEXES
from oldest.settings.tables.simulation import SimulationSettings
from oldest.simulation.binomial import stable_population
from oldest.simulation.demo import AGES, true_rates

_SPAN = 37
_ENTRANTS, _GROWTH = np.array([74_000.0, 48_000.0]), 0.02
_USUAL_SHOCK = 0.02


def simulate_pandemic(excess: Sequence[float], random: np.random.Generator) -> tuple[xr.Dataset, Floats]:
    """Triangles with `excess` in the hazards of the last calendar years, and each sex's underlying q95 in the last."""
    triangles, underlying = simulate_nation(random, excess=excess)
    return triangles, underlying[:, 0]


def simulate_nation(
    random: np.random.Generator,
    *,
    excess: Sequence[float] = (),
    turn: tuple[int, float] = (0, 0.0),
    plateau: int = LAST_AGE,
    size: float = 1.0,
    last_year: int = 2022,
) -> tuple[xr.Dataset, Floats]:
    """A nation's triangles, and its underlying q(sex, age from 95) in the last year.

    `turn` is the number of last years in which improvement is slower, and by how much. From the age `plateau`, q is
    constant. `size` is relative to Canada.
    """
    years, entrants = np.arange(last_year - _SPAN + 1, last_year + 1), size * _ENTRANTS
    q = true_rates(SimulationSettings(), years)[
        ..., np.where(AGES < LAST_AGE, np.minimum(AGES, plateau), AGES) - AGES[0]
    ]
    q = q_from_hazard(hazard_from_q(q) * np.exp(turn[1] * np.maximum(years - last_year + turn[0], 0))[:, None])
    shocks = np.exp(random.normal(0, _USUAL_SHOCK, len(years)))
    shocks[len(years) - len(excess) :] *= 1 + np.array(excess)
    half = hazard_from_q(q) / 2
    deaths = np.zeros((*q.shape, 2))
    lives = np.rint(stable_population(q[:, 0], entrants, _GROWTH)).astype(int)
    for year in range(len(years) - 1):
        # Half of each year of age meets this calendar year's shock, and half the next one's.
        for place, triangle in ((year, LOWER), (year + 1, UPPER)):
            died = random.binomial(lives, q_from_hazard(half[:, year] * shocks[place]))
            deaths[:, place, :, triangle], lives = died, lives - died
        lives = np.column_stack([np.rint(entrants * (1 + _GROWTH) ** (year + 1)).astype(int), lives[:, :-1]])
    deaths[:, -1, :, LOWER] = random.binomial(lives, q_from_hazard(half[:, -1] * shocks[-1]))
    coords, deaths = {"sex": list(SEXES), "year": years[1:], "age": AGES}, deaths[:, 1:]
    triangles = triangles_dataset(deaths, np.ones_like(deaths), np.zeros_like(deaths), coords, {"simulated": 1})
    return triangles, q[:, -1, FIRST_AGE - AGES[0] :]
