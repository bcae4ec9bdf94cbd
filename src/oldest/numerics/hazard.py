"""Conversions between the force of mortality, the hazard over a year, and q."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from oldest.numerics.arrays import Floats


def integrated_hazard(force: Callable[[Floats], Floats], ages: ArrayLike) -> Floats:
    """The integral of `force` over the year from each of `ages`, by Boole's rule, as the CMI takes it."""
    starts = np.asarray(ages, dtype=float)
    return np.asarray(sum(weight / 90 * force(starts + k / 4) for k, weight in enumerate((7, 32, 12, 32, 7))))


def q_from_hazard(hazard: ArrayLike) -> Floats:
    return np.asarray(-np.expm1(-np.asarray(hazard, dtype=float)))


def usual_hazard(age: ArrayLike) -> Floats:
    """The approximate hazard of a rich country today. It is used only to tell rates of death from other figures."""
    return np.asarray(0.0004 + 1 / (1 + np.exp(11.8 - 0.112 * np.asarray(age, dtype=float))))


def hazard_from_q(q: ArrayLike) -> Floats:
    """The integrated hazard; infinite where q is 1."""
    with np.errstate(divide="ignore"):
        return np.asarray(-np.log1p(-np.asarray(q, dtype=float)))
