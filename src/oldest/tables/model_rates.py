"""The mortality model's rates from birthday to birthday, in the years of the data and after them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from oldest.datasets import settings_of
from oldest.exposure.mixed_model import OLDEST, MixedModel, Pilot, Solution
from oldest.exposure.model_deaths import from_store
from oldest.mortality_model.paths import Paths, best_estimate, draw_errors, mirrored
from oldest.mortality_model.shocks import steady_variances, variances, with_large_shocks
from oldest.mortality_model.terms import FORESIGHT, Constants, Grid, typical_curve
from oldest.numerics.arrays import Flags, Floats
from oldest.numerics.seeds import generator
from oldest.settings.base import FIRST_AGE
from oldest.tables import top_ages
from oldest.tables.shared_trend import shared_weights

DRAWS = 500

_CLEARLY = 3.0  # in log likelihood: odds of twenty to one


@dataclass(frozen=True)
class Draws:
    """Equally likely q(draw, sex, year, age)."""

    underlying: Floats
    actual: Floats  # with the shocks of the data as they were, and usual ones later
    usual: Floats  # with usual shocks throughout


class ModelRates:
    """`years` are those of birthdays: from the first modelled to `horizon` years after the last year of data."""

    def __init__(
        self,
        exposure: xr.Dataset,
        horizon: int,
        step: float,
        constants: Constants = FORESIGHT,
        peers: Sequence[xr.Dataset] = (),
    ) -> None:
        self.stored, self._step, self._constants = from_store(exposure), step, constants
        calendar = self.stored.calendar
        self._grid = Grid(len(calendar.deaths), len(calendar.years), int(calendar.ages[0]), OLDEST, horizon + 1)
        self._from_age = max(self._grid.first_age, FIRST_AGE - 1)
        self.years = calendar.years[0] + np.arange(len(calendar.years) + horizon)
        self.last = len(calendar.years) - 1  # the place of the last year of data
        self.model = MixedModel(Pilot(calendar, self.stored.alive), constants)
        self.shocks, self.sizes = self._likeliest(find=settings_of(exposure).get("find_shocks", True))
        self.solution = self.model.solve(self.sizes(self.shocks))
        self.alive = self.solution.alive

        # The last birthdays' deaths are short if the last calendar year is.
        whole = self.years[: self.last - (self.stored.registered < 1)]
        past = exposure[["deaths", "exposure", "modelled"]].sel(year=whole, age=top_ages.AGES)
        self._cells = top_ages.Cells(*(each.transpose("sex", "year", "age").to_numpy() for each in past.values()))
        self._expected = shared_weights(exposure, peers, constants) if peers else None
        self.by_calendar_year = self._best(self.solution, self.shocks)
        self._underlying = self._leaning(self.by_calendar_year.underlying)
        as_it_was = self._underlying + self._by_birthday(self.by_calendar_year.shocks)
        self._correction = top_ages.correction(as_it_was[:, : self._cells.deaths.shape[1]], self._cells)

    @property
    def q(self) -> Floats:
        """(sex, year, age), without shocks."""
        return top_ages.rising_rates(self._underlying + self._correction.mean[:, None])

    def underlying_if(self, shocks: Flags) -> Floats:
        """The underlying log hazard by calendar year, were those the years of large shocks."""
        return self._best(self.model.solve(self.sizes(shocks)), shocks).underlying

    def draws(self, since: int) -> Draws:
        """From the year at place `since`, which is no later than the last of the data."""
        random, root = generator(0, "model table"), self.solution.root_covariance[:, self.model.free :]
        errors = draw_errors(self._grid, self._constants, self._from_age, root, DRAWS, random)
        curve = self._correction.mean + np.tensordot(
            mirrored(random, DRAWS, len(self._correction.root)), self._correction.root, 1
        )
        underlying = self._leaning(self.by_calendar_year.underlying + errors.underlying, since) + curve[:, :, None]
        actual = self.by_calendar_year.shocks + errors.shocks
        # The furthest years' shocks are usual ones, and stand in for those of the data.
        usual, furthest = actual.copy(), np.arange(self.last + 1) % (self._grid.horizon - 2)
        usual[:, :, : self.last + 1] = actual[:, :, -1 - furthest]
        if self.stored.registered < 1:
            actual = usual
        shocks = (self._by_birthday(each[:, :, since:]) for each in (actual, usual))
        return Draws(*(top_ages.rising_rates(underlying + each) for each in (0.0, *shocks)))

    def _likeliest(self, *, find: bool) -> tuple[Flags, Callable[[Flags], Floats]]:
        """A nation's variances, unless a steady pace is clearly likelier. Against that, smaller shocks stand out."""
        shocks = self.stored.shocks
        more = with_large_shocks(self.model.weigh, self.model.group, shocks, steady_variances, 3) if find else shocks
        usual, steady = (self.model.solve(sizes(more), steps=1).evidence for sizes in (variances, steady_variances))
        return (more, steady_variances) if steady > usual + _CLEARLY else (shocks, variances)

    def _best(self, solution: Solution, shocks: Flags) -> Paths:
        weights = solution.weights
        if self._expected is not None:
            # The solution is linear in the weights' prior mean.
            root = solution.root_covariance[:, self.model.free :]
            # A term that this population shows to be calm takes less from the others.
            pull = self._expected / np.maximum(self.sizes(shocks)[self.model.group], 1)
            weights = weights + root.T @ (root @ pull)
        paths = best_estimate(self._grid, self._constants, self._from_age, weights)
        return Paths(paths.underlying + typical_curve(np.arange(self._from_age, OLDEST + 1)), paths.shocks)

    def _leaning(self, by_calendar_year: Floats, since: int = 0) -> Floats:
        """Log hazard by birthday: the last year's curve, leaning on the steps, moved as the model moves."""
        log_hazard = self._by_birthday(by_calendar_year[..., since:, :])
        now = log_hazard[..., self.last - since, :]
        return np.asarray(log_hazard + (top_ages.leaning(now, self._cells, self._step) - now)[..., None, :])

    def _by_birthday(self, cells: Floats) -> Floats:
        """A year of age lies half in the birthday's year and half in the next. Older ages take the oldest's."""
        if self._from_age == FIRST_AGE:
            cells = np.concatenate([2 * cells[..., :1] - cells[..., 1:2], cells], axis=-1)
        halves = (cells[..., :-1, :-1] + cells[..., 1:, 1:]) / 2
        return np.asarray(halves[..., np.minimum(top_ages.AGES, OLDEST) - FIRST_AGE])
