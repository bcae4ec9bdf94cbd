"""What every method shares: exposure is a cohort's survivors plus its later deaths."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import xarray as xr

from oldest.datasets import Variable
from oldest.deaths.cohorts import find_extinct
from oldest.notices import Notice
from oldest.numerics.arrays import Flags, Floats
from oldest.settings.base import FIRST_AGE


@dataclass(frozen=True)
class Inference:
    """A method's answer. `survivors(sex, age)` outlive each age from 95 to 115 in the last year of birthdays.

    NaN leaves a cohort out.
    """

    survivors: Floats
    details: dict[str, Variable] = field(default_factory=dict)
    warnings: list[Notice] = field(default_factory=list)
    intervals: Callable[[], dict[str, Variable]] = dict  # makes any draws, when they are wanted


def closed(by_age: Floats) -> Floats:
    """Append a zero for the last age, which nobody outlives."""
    return np.concatenate([by_age, np.zeros_like(by_age[..., :1])], axis=-1)


def from_age(cohorts: xr.Dataset, name: str, age: int = FIRST_AGE) -> Floats:
    """One variable's values at `age` and over."""
    return np.asarray(cohorts.variables[name].values[..., int(np.searchsorted(cohorts.variables["age"].values, age)) :])


def extinct_cells(cohorts: xr.Dataset) -> Flags:
    """The cells of extinct cohorts, from age 95.

    They are found afresh, so that cohorts cut at an earlier year use no later information.
    """
    ages = cohorts["age"].to_numpy()
    return find_extinct(from_age(cohorts, "deaths"), ages[ages >= FIRST_AGE])


def rebuild_exposure(deaths: Floats, survivors: Floats) -> Floats:
    """Lives reaching each birthday, from deaths(..., year, age) and the last year's survivors(..., age)."""
    exposure = deaths.astype(float)
    exposure[..., -1, :] += survivors
    for age in range(deaths.shape[-1] - 2, -1, -1):
        exposure[..., :-1, age] += exposure[..., 1:, age + 1]
    return exposure
