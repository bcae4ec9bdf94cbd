"""A made-up national population, written as HMD writes a real one."""

import numpy as np
from numpy.typing import ArrayLike

from oldest.deaths.input_database import HEADINGS
from oldest.deaths.records import SIMULATED_CODE
from oldest.files import PathLike, write_text
from oldest.numerics.arrays import Floats
from oldest.numerics.hazard import q_from_hazard
from oldest.numerics.seeds import generator
from oldest.settings.base import LAST_AGE, SEXES
from oldest.settings.tables.simulation import SimulationSettings
from oldest.simulation.binomial import as_triangles, simulate_cohorts, stable_population

AGES = np.arange(80, LAST_AGE + 1)

_BASE_YEAR = 1995
# For females and males: Kannisto's law (logit of the hazard at 100, and slope), and lives reaching 80 in the base year.
_LEVEL, _SLOPE = np.array([[-0.47], [-0.2]]), np.array([[0.122], [0.118]])
_ENTRANTS = np.array([[74_000.0], [48_000.0]])
_GROWTH = 0.027


def true_rates(settings: SimulationSettings, years: ArrayLike) -> Floats:
    """The q(sex, year, age 80-115) from which the deaths are drawn."""
    hazard = 1 / (1 + np.exp(-_LEVEL - _SLOPE * (AGES + 0.5 - 100)))
    improvement = np.interp(AGES, [95, 110], [settings.improvement, 0])
    q = q_from_hazard(hazard)[:, None] * (1 - improvement) ** np.clip(np.asarray(years) - _BASE_YEAR, -50, 50)[:, None]
    return np.where(AGES == LAST_AGE, 1.0, np.minimum(q, 0.95))


def write_simulated_deaths(settings: SimulationSettings, path: PathLike) -> None:
    years = np.arange(settings.years[0] - 1, settings.years[1] + 1)
    q = true_rates(settings, years)
    entrants = settings.size * _ENTRANTS * (1 + _GROWTH) ** np.clip(years - _BASE_YEAR, -50, 50)
    start = stable_population(q[:, 0], entrants[:, 0], _GROWTH)
    simulated = simulate_cohorts(q, entrants, start, generator(settings.seed, "population"))
    deaths = as_triangles(simulated, {"sex": list(SEXES), "year": years[1:], "age": AGES}, {})["deaths"].to_series()
    rows = [
        f"{SIMULATED_CODE},1,{year},{year},1,{sex[0]},{age},1,T{triangle[0].upper()},.,O,{count:.0f},.,.,.,1"
        for (sex, year, age, triangle), count in deaths.items()
    ]
    write_text(path, "\n".join([HEADINGS, *rows, ""]))
