"""Deaths as they would be recorded if some of their ages were wrong.

A pattern takes a true age and a year of birth. It gives the share of those deaths by the number of years added.
"""

from functools import cache

import numpy as np
import xarray as xr
from scipy.special import expit

import oldest
from tests.nation import LAST, nation


def geometric(share, ratio):
    odds = ratio ** np.arange(15)
    return {1 + place: share * each / odds.sum() for place, each in enumerate(odds)}


def costa_rica(age, born):
    """Palloni, Beltrán-Sánchez and Pinto's (2021) fit to a census that was matched with a register."""
    under = expit(-1.846 + 0.002 * age), -1, (0.510, 0.128, 0.091, 0.052, 0.041, 0.035, 0.028, 0.026, 0.013, 0.060)
    over = expit(-2.127 + 0.014 * age), 1, (0.621, 0.191, 0.079, 0.040, 0.023, 0.015, 0.009, 0.007, 0.005, 0.009)
    return {
        sign * (1 + place): share * each / sum(odds)
        for share, sign, odds in (under, over)
        for place, each in enumerate(odds)
    }


def african_american(age, born):
    """Preston, Elo and Stewart's (1999) Table 2 for women, with each move between age groups as five or ten years."""
    shares = {
        -10: (0.043, 0.064, 0.064, 0.046, 0.067, 0.092, 0.092),
        -5: (0.069, 0.093, 0.109, 0.133, 0.135, 0.143, 0.143),
        5: (0.006, 0.009, 0.010, 0.009, 0.018, 0.059, 0.059),
        10: (0, 0, 0.004, 0.005, 0.005, 0.016, 0.016),
    }
    return {years: np.interp(age, range(62, 93, 5), each) for years, each in shares.items()}


def misreported(deaths, pattern):
    """`deaths` are by year and age, and anything else. The first and last ages hold those moved beyond them."""
    true = deaths.transpose(..., "year", "age")
    age, year = true["age"].to_numpy(), true["year"].to_numpy()[:, None]
    recorded = true.to_numpy().astype(float)
    for years, share in pattern(age, year - age).items():
        moved = true.to_numpy() * share
        recorded -= moved
        np.add.at(recorded, (..., np.clip(np.arange(len(age)) + years, 0, len(age) - 1)), moved)
    return xr.DataArray(recorded, true.coords, name=deaths.name).transpose(*deaths.dims)


@cache
def overstated_triangles():
    """The made-up nation's, with a tenth of its ages overstated by 1 to 9 years."""
    deaths = nation().triangles["deaths"].sel(year=slice(1997, LAST), age=slice(60, None))
    return misreported(deaths, lambda age, born: dict.fromkeys(range(1, 10), 0.1 / 9)).to_dataset(name="deaths")


def overstated_cohorts(youngest=70):
    return oldest.assemble_cohorts(overstated_triangles().sel(age=slice(youngest, None)))
