"""The known truths of Howard's validation (his section 4.1): base tables, improvement scales and a population."""

import numpy as np

from oldest.numerics.arrays import Floats
from oldest.settings.base import FIRST_AGE, LAST_AGE
from oldest.settings.validation.scenarios import PANDEMIC, PLATEAU, TURN

AGES = np.arange(FIRST_AGE, LAST_AGE + 1)
# The birthdays of 1970-2004, and a year on each side for the triangles of the first and last calendar years.
YEARS = np.arange(1969, 2006)
STUDIED = slice(1, -1)

# Male q at 95-110, from this package's own rates for the deaths of 1970-2005. "world" pools Canada, England and Wales,
# Italy, Japan, Sweden, Switzerland and the United States, with Japan and the United States scaled to the mean size of
# England and Italy. tests/simulation/test_cases.py derives them again. Data: Human Mortality Database (Max Planck
# Institute for Demographic Research, University of California Berkeley, French Institute for Demographic Studies).
_RATES = {
    "canada": ".2758 .2954 .3144 .3326 .3501 .367 .3834 .399 .4137 .4275 .4402 .4518 .4622 .4714 .4794 .4861",
    "world": ".2885 .3087 .328 .3463 .3637 .3798 .3946 .4078 .4193 .4289 .4366 .4423 .4459 .4474 .4469 .4444",
    "japan": ".2692 .2887 .3082 .3278 .3473 .3667 .3859 .4048 .4234 .4416 .4594 .4767 .4935 .5098 .5256 .541",
}
# These are the paper's rates for the last ages.
_LAST_RATES = {"canada": [0.8], "world": [0.5, 0.8], "japan": [0.8]}

# The paper gives these only as pictures.
GROWTH = 0.04
ENTRANTS = 750 * (1 + GROWTH) ** (YEARS - 1970.0)
_BASE_YEAR = 1985
_WAVE_YEARS, _WAVE_START = 30, 1882  # a phase that gives the paper's average rates under this scale

_TURN_YEAR, _TURN, _PLATEAU_AGE = 1995, 0.015, 105
_SHOCK_SD = 0.02
_PANDEMIC = {2003: 1.16, 2004: 1.08}


def base_table(name: str) -> Floats:
    """q at 95-115. Above 110 a derived table runs on in a straight line."""
    if name == "gompertz":
        return np.asarray(np.exp(-1.15 * np.exp(-0.05 * (AGES - 98))))
    derived, last = np.array(_RATES[name].split(), dtype=float), _LAST_RATES[name]
    beyond = derived[-1] + (derived[-1] - derived[-2]) * np.arange(1, len(AGES) - len(derived) - len(last) + 1)
    return np.concatenate([derived, beyond, last])


def improvement(scale: str) -> Floats:
    """Improvement by (year, age). The pandemic uses the scale graded by age, and the turn and plateau the flat one."""
    graded = 0.02 * (LAST_AGE - AGES) / (LAST_AGE - FIRST_AGE)
    wave = 0.0075 + 0.0045 * np.sin(2 * np.pi * (YEARS[:, None] - AGES - _WAVE_START) / _WAVE_YEARS)
    flat = np.array(0.01)
    added = {PANDEMIC: graded, TURN: flat - _TURN * (YEARS[:, None] > _TURN_YEAR), PLATEAU: flat}
    rates = ({"none": 0 * flat, "flat": flat, "age": graded, "cohort": wave} | added)[scale]
    return np.broadcast_to(np.where(AGES < LAST_AGE, rates, 0.0), (len(YEARS), len(AGES)))


def underlying_rates(table: str, scale: str) -> Floats:
    """q(year, age), without shocks."""
    level, base = np.cumprod(1 - improvement(scale), axis=0), base_table(table)
    if scale == PLATEAU:
        base = base[np.minimum(AGES, _PLATEAU_AGE) - FIRST_AGE]
    return np.asarray(base * level / level[YEARS == _BASE_YEAR])


def actual_rates(table: str, scale: str, random: np.random.Generator) -> Floats:
    """q(year, age). Only the pandemic scale draws from `random`, for its yearly shocks."""
    q = underlying_rates(table, scale)
    if scale == PANDEMIC:
        usual = np.exp(random.normal(0, _SHOCK_SD, len(YEARS)))
        q *= np.array([_PANDEMIC.get(int(year), shock) for year, shock in zip(YEARS, usual, strict=True)])[:, None]
    return np.asarray(np.minimum(q, 1))
