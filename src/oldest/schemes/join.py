"""One sex's lower table at the age where its ending starts: all that an extension may know."""

from dataclasses import dataclass, field

import numpy as np
from numpy.polynomial import Polynomial

from oldest import limits
from oldest.datasets import spans
from oldest.errors import OldestError
from oldest.notices import Notice
from oldest.numerics.arrays import Floats
from oldest.numerics.life_table import hazard_from_q

# Every array here has one entry for each of these ages, and NaN where it has no value.
AGES = np.arange(limits.OLDEST_AGE + 1)


@dataclass(frozen=True)
class Join:
    sex: str
    age: int  # the first that the ending gives
    q: Floats
    last_supported: int  # above it a graduation's rates are only carried on
    deaths: Floats | None = None
    exposure: Floats | None = None  # central
    age_offset: float = 0.0  # of the deaths and exposure
    upper: Floats | None = None  # q of the table to follow
    model: str = ""  # of a graduation
    warnings: list[Notice] = field(default_factory=list)

    def kept(self, count: int) -> Floats:
        """The last `count` rates below the join."""
        rates = self.q[max(self.age - count, 0) : self.age]
        if len(rates) < count or not ((rates > 0) & (rates < 1)).all():
            raise OldestError(
                f"needs rates between 0 and 1 at ages {spans(range(self.age - count, self.age))} to start from",
                remedy="Choose another `from_age`.",
            )
        return rates

    def force(self) -> tuple[float, float, float]:
        """The force of mortality at the join, and the first two derivatives of its log, from the last four rates.

        A year's hazard is the force at its middle, plus 1/24 of the second derivative there.
        """
        log_hazard = Polynomial.fit(np.arange(-3.5, 0), np.log(hazard_from_q(self.kept(4))), 3)
        log_force = log_hazard - (log_hazard.deriv() ** 2 + log_hazard.deriv(2)) / 24
        return float(np.exp(log_force(0))), float(log_force.deriv()(0)), float(log_force.deriv(2)(0))

    def years_to(self, target_age: int) -> int:
        if target_age <= self.age:
            raise OldestError(f"starts at {self.age}, which is not below its target age of {target_age}")
        return target_age - self.age
