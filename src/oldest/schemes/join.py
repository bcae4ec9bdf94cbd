"""One sex's lower table at the age where its ending starts: all that an extension may know."""

from dataclasses import dataclass, field

import numpy as np
from numpy.polynomial import Polynomial

from oldest import limits
from oldest.datasets import spans
from oldest.errors import OldestError
from oldest.notices import Notice, note, serious
from oldest.numerics.arrays import Floats
from oldest.numerics.hazard import hazard_from_q, q_from_hazard
from oldest.settings.schemes.fitting import PERCENTAGES

# Every array here has one entry for each of these ages, and NaN where it has no value.
AGES = np.arange(limits.OLDEST_AGE + 1)

# Limits on the fourth differences of the log hazard. A slope taken from four rates is wrong by about as much as these
# differences, and a true slope is about 0.08.
_ROUGH, _ROUGH_GRADUATION = 0.001, 0.005
_MAGNIFIED = {2: 1 / 6, 3: 1 / 2.3, 4: 1.0}  # by the number of rates that the slope is taken from
_TESTED, _SMOOTHED = 7, 10
_SAME_SLOPE = 0.05


@dataclass(frozen=True)
class Join:
    sex: str
    age: int  # the first age that the ending gives
    q: Floats
    last_supported: int  # above this age, a graduation's rates are extrapolated
    deaths: Floats | None = None
    exposure: Floats | None = None  # central
    age_offset: float = 0.0  # of the deaths and exposure
    upper: Floats | None = None  # q of the table to follow
    model: str = ""  # the graduation's model, if there is one
    warnings: list[Notice] = field(default_factory=list)
    published: bool = False  # the ending reproduces a published table, so its rates must not be smoothed
    led_from: int | None = None  # the first age that a lead-in gives

    def kept(self, count: int) -> Floats:
        """The last `count` rates below the join.

        If they are too rough to give a slope, they come from a curve through more ages.
        """
        rates = self.q[max(self.age - count, 0) : self.age]
        if len(rates) < count or not ((rates > 0) & (rates < 1)).all():
            raise OldestError(
                f"needs rates between 0 and 1 at ages {spans(range(self.age - count, self.age))} to start from",
                remedy="Choose another `from_age`.",
            )
        return rates if count == 1 else self._steadied(rates)

    def _steadied(self, rates: Floats) -> Floats:
        recent = self.q[max(self.age - _SMOOTHED, 0) : self.age]
        recent = recent[np.flatnonzero(~((recent > 0) & (recent < 1))).max(initial=-1) + 1 :]
        logs, ages = np.log(hazard_from_q(recent)), spans(range(self.age - len(recent), self.age))
        if len(logs) < 5:
            if len(rates) > 2 and not self.model:
                self._warn(serious("rough_join", f"the slope at the join is estimated from ages {ages} alone"))
            return rates
        roughness = np.abs(np.diff(logs[-_TESTED:], 4)).max() * _MAGNIFIED[len(rates)]
        # A percentage of a table is as rough as the table. Any other graduation has chosen its own smoothness.
        graduated = bool(self.model) and self.model not in PERCENTAGES
        if roughness < (_ROUGH_GRADUATION if graduated else _ROUGH):
            return rates
        places = np.arange(-len(logs), 0)
        curve = Polynomial.fit(places, logs, 2)(places[-len(rates) :])
        if not (self.published or graduated or len(logs) < _TESTED):
            text = f"the rates are not smooth, so the ending starts from a curve through ages {ages}"
            self._warn(note("rough_join", text))
            return q_from_hazard(np.exp(curve))
        # A kink at a younger age does no harm, if the slope between the last two rates matches the curve's.
        if len(rates) > 2 or not np.isclose(logs[-1] - logs[-2], curve[-1] - curve[-2], rtol=_SAME_SLOPE):
            text = (
                f"the rates at ages {ages} are not smooth, and the ending magnifies their roughness by taking its "
                f"slope from the last {len(rates)} of them. Compare the ending `kannisto_regression`"
            )
            self._warn(serious("rough_join", text))
        return rates

    def _warn(self, warning: Notice) -> None:
        if not any(each.kind == warning.kind for each in self.warnings):
            self.warnings.append(warning)

    def force(self) -> tuple[float, float, float]:
        """The force of mortality at the join, and the first two derivatives of its log, from the last four rates.

        A year's hazard is the force at its middle, plus 1/24 of the second derivative there.
        """
        log_hazard = Polynomial.fit(np.arange(-3.5, 0), np.log(hazard_from_q(self.kept(4))), 3)
        log_force = log_hazard - (log_hazard.deriv() ** 2 + log_hazard.deriv(2)) / 24
        return float(np.exp(log_force(0))), float(log_force.deriv()(0)), float(log_force.deriv(2)(0))

    def years_to(self, target_age: int) -> int:
        if target_age <= self.age:
            raise OldestError(
                f"starts at {self.age}, which is not below its target age of {target_age}",
                remedy="Lower `from_age`; or, to value a closed table as it stands, remove `endings`.",
            )
        return target_age - self.age
