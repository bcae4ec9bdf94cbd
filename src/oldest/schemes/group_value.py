"""One group's cash flows on its own mortality: as it is assumed, changed, or in error."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from oldest.basis.interest import Curve
from oldest.basis.values import half_yearly_survival
from oldest.numerics.arrays import Floats, Ints
from oldest.numerics.hazard import hazard_from_q
from oldest.schemes.assumptions import AGES, AS_IT_IS, TABLES, Change, Mortality, first_ages
from oldest.schemes.cash_flows import CashFlows

Errors = dict[str, Floats]  # in the log of the hazard, by (draw, sex, year, age), under the name of each basis

_LARGEST_ERROR = 30


@dataclass(frozen=True)
class Group:
    flows: CashFlows
    mortality: Mortality
    curve: Curve

    @cached_property
    def rates(self) -> Floats:
        return self.mortality.rates()

    @cached_property
    def cells(self) -> tuple[Ints, ...]:
        """The cells of `rates` for each (life, year). A spouse below the table's first age is taken to be that age."""
        table, sex, age = (self.flows.lives[name].to_numpy()[:, None] for name in ("table", "sex", "age"))
        year = np.arange(self.flows.years)
        age = np.maximum(age, first_ages(self.rates)[table, sex]) + year
        return tuple(np.broadcast_arrays(table, sex, np.minimum(year, AGES - 1), np.minimum(age, AGES - 1)))

    @cached_property
    def hazard(self) -> Floats:
        return hazard_from_q(self.rates[self.cells])

    @cached_property
    def alive(self) -> Floats:
        """The probability of being alive, by (life, half year)."""
        return half_yearly_survival(self.hazard)

    def value(self, change: Change = AS_IT_IS, *, cohort: bool = True) -> float:
        """The value of the pensions, with any later improvement, or on period rates if `cohort` is false."""
        rates = self.rates if change == Change(interest=change.interest) else self.mortality.rates(change)
        table, sex, year, age = self.cells
        alive = half_yearly_survival(hazard_from_q(rates[table, sex, year * cohort, age]))
        return float(self.flows.value(alive, self.curve.shifted(change.interest)))

    def value_with(self, errors: Errors, precision: str = "f4") -> Floats:
        """The value in each draw of the errors.

        The error of the last year given applies to all later years. A basis that is not named has no error.
        """
        count = max(map(len, errors.values()))
        logs = np.zeros((*self.hazard.shape, count), precision)
        table, sex, year, age = self.cells
        for name, each in errors.items():
            if name in TABLES and (lives := table[:, 0] == TABLES.index(name)).any():
                by_cell = np.ascontiguousarray(np.moveaxis(each, 0, -1), precision)
                logs[lives] = by_cell[sex[lives], np.minimum(year[lives], each.shape[2] - 1), age[lives]]
        hazard = np.exp(np.clip(logs, -_LARGEST_ERROR, _LARGEST_ERROR, out=logs), out=logs)
        hazard *= self.hazard.astype(precision)[..., None]
        # Draws run fastest in memory, so that sums over time work on many at once.
        return self.flows.value(half_yearly_survival(hazard.swapaxes(1, 2)).swapaxes(1, 2), self.curve)
