"""The mortality model's rates from birthday to birthday, in the years of the data and after them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr
from scipy.special import expit

from oldest.datasets import source_of, spans
from oldest.errors import OldestError
from oldest.exposure.model_deaths import ModelDeaths, from_store
from oldest.mortality_model import paths
from oldest.mortality_model.terms import LARGE
from oldest.numerics.arrays import Floats
from oldest.numerics.hazard import q_from_hazard
from oldest.numerics.seeds import generator
from oldest.settings.base import FIRST_AGE, LAST_AGE
from oldest.settings.tables.final import TableSettings
from oldest.tables.judgments import PANDEMIC_YEAR

DRAWS = 500
FEWEST_YEARS_BEFORE = 5  # years needed before the pandemic, to show the trend from which an excess is measured

_LEAST_STEP, _HIGHEST_Q = 0.001, 0.95
_MILD_YEAR, _MILD_YEAR_SPREAD = -0.05, 0.02  # a log shock as likely to be missing deaths as real, and its spread


@dataclass(frozen=True)
class Draws:
    """Equally likely q(draw, sex, year, age)."""

    underlying: Floats
    actual: Floats  # with the shocks that were observed, and those that may follow them
    usual: Floats  # with usual shocks in every year


class ModelRates:
    """The model's rates. `years` are years of birthdays, from the first modelled to `horizon` after the data end.

    The ages of q run from `from_age`, which the deaths must reach. `level`, `shocks` and `baseline` are log hazards by
    (sex, calendar year, age on 1 January).
    """

    def __init__(
        self, data: ModelDeaths, horizon: int, settings: TableSettings, peers: Sequence[xr.Dataset] = ()
    ) -> None:
        self.data, self._horizon = data, horizon + 1
        self.ages = np.arange(settings.from_age, LAST_AGE + 1)
        self._met = slice(-len(self.ages), None)  # the ages on 1 January that overlap the table's years of age
        self.years = self.data.years[0] + np.arange(len(self.data.years) + horizon)
        self.last = len(self.data.years) - 1  # the index of the last year of data
        self._shared, shared_shocks = _shared(self.data, peers, self._horizon)
        offset = {"offset": (self._shared + shared_shocks)[:, : self.last + 1]} if peers else {}
        self.fit = self.data.stored_fit(step=settings.step, **offset)
        self.level = paths.underlying(self.fit, self._horizon) + self._shared
        terms = paths.best_terms(self.fit, self._horizon)
        large = terms.cells(*LARGE)
        self._real = self._real_share(large[:, self.last].mean())
        large[:, self.last] *= self._real
        self.shocks = terms.cells("shock") + large + shared_shocks

        self.whole = self.last - (self.data.settings.last_year_complete is False)  # the last year that shows an excess
        self.since = (self.data.years >= PANDEMIC_YEAR) & (self.data.years <= self.years[self.whole])
        self.has_excess = bool(self.since.any() and self.years[0] <= PANDEMIC_YEAR - FEWEST_YEARS_BEFORE)
        self._log_hazard = self._with_half_life(settings.excess_half_life if self.has_excess else None)
        self.q = _rising(self._log_hazard)  # (sex, year, age)

    @cached_property
    def baseline(self) -> Floats:
        """The underlying level, had every year from the pandemic's first been set aside as a shock."""
        return paths.underlying(self.fit.setting_aside(self.since), self._horizon) + self._shared

    def q_if(self, half_life: float | None) -> Floats:
        return _rising(self._with_half_life(half_life))

    def actual(self, place: int) -> Floats:
        """q(sex, age) in the calendar year at that index, with its shocks. Each year of age spans two cells."""
        cells = self._table_cells(self.level + self.shocks)[:, place]
        return _rising((cells[:, :-1] + cells[:, 1:]) / 2)

    def draws(self, since: int) -> Draws:
        """Draws from the year at index `since`, which is no later than the last year of the data."""
        random, years = generator(0, "model table"), slice(since, None)
        errors = paths.draw_errors(self.fit, self._horizon, DRAWS, random)
        level, passing, large = (
            errors.cells(*names, years=years, ages=self._met)
            for names in (["underlying"], ["shock", "odd_cohort"], ["large_shock"])
        )
        level = level + self.data.hazard_draws(self._horizon, DRAWS)[:, :, years, self._met].astype(level.dtype)
        large[:, :, self.last - since] *= self._real
        usual = paths.usual_shocks(self.fit, level.shape[2], DRAWS, random, self._met)
        actual = self.shocks[:, years, self._met] + passing + large
        underlying = self._log_hazard[:, years] + self._by_birthday(level)
        return Draws(_rising(underlying), *(_rising(underlying + self._by_birthday(each)) for each in (actual, usual)))

    def _table_cells(self, cells: Floats) -> Floats:
        """The cells that the table needs. If the deaths start at its first age, the age below is extrapolated."""
        if cells.shape[-1] < len(self.ages):
            return np.concatenate([2 * cells[..., :1] - cells[..., 1:2], cells], axis=-1)
        return cells[..., self._met]

    def _by_birthday(self, cells: Floats) -> Floats:
        """A year of age lies half in the birthday's calendar year, and half in the next."""
        cells = self._table_cells(cells)
        return np.asarray((cells[..., :-1, :-1] + cells[..., 1:, 1:]) / 2)

    def _real_share(self, shock: float) -> float:
        """The share of the last year's large shock that is real.

        A shock far below a mild year's suggests missing deaths.
        """
        complete = self.data.settings.last_year_complete
        return float(expit((shock - _MILD_YEAR) / _MILD_YEAR_SPREAD) if complete is None else complete)

    def _with_half_life(self, half_life: float | None) -> Floats:
        """The log hazard by birthday.

        With a half-life, it is the baseline plus the last complete year's excess as that decays. Without one, it is as
        fitted.
        """
        if half_life is None:
            return self._by_birthday(self.level)
        places = np.arange(len(self.years))
        excess = (self.level + self.shocks - self.baseline)[:, np.minimum(places, self.whole)]
        # A year of birthdays has its middle half a year after the calendar year's.
        left = 0.5 ** ((np.maximum(places - self.whole, 0) + 0.5) / half_life) if half_life else 0.0
        excess = self._table_cells(excess) * (left * (self.years >= PANDEMIC_YEAR))[:, None]
        return np.asarray(self._by_birthday(self.baseline) + (excess[..., :-1] + excess[..., 1:]) / 2)


def _shared(own: ModelDeaths, peers: Sequence[xr.Dataset], horizon: int) -> tuple[Floats, Floats]:
    """The prior means of the trend and of usual shocks: the peers' mean, with zero counted as one more peer."""
    if peers and own.parent:
        raise OldestError("is modelled within a parent, whose trend it follows", remedy="Give it no `peers`.")
    total = np.zeros((2, len(own.sexes), len(own.years) + horizon, len(own.ages) - 1))
    for peer in peers:
        theirs = from_store(peer, int(own.ages[0]))
        for what in ("sexes", "years", "ages"):
            if len(lacking := np.setdiff1d(getattr(own, what), getattr(theirs, what))):
                which = lacking[0] if what == "sexes" else spans(lacking)
                raise OldestError(
                    f"is in `share_with`, but its model lacks the {what} {which}",
                    where=source_of(peer),
                    remedy="Remove it from there, or give both populations the same `years`, sexes and first age.",
                )
        terms = paths.best_terms(theirs.cut_to(own).stored_fit(), horizon)
        total += [terms.cells("common", "trend", "lasting", "turn"), terms.cells("shock")]
    return total[0] / (len(peers) + 1), total[1] / (len(peers) + 1)


def _rising(log_hazard: Floats) -> Floats:
    """q to 115, where it is 1.

    If q would fall with age above 95, it becomes the mean of its rising upper and lower envelopes.
    """
    least = _LEAST_STEP * np.arange(LAST_AGE - FIRST_AGE)
    q = np.minimum(q_from_hazard(np.exp(log_hazard)), _HIGHEST_Q)
    old = q[..., -len(least) :] - least
    old = np.maximum.accumulate(old, axis=-1) + np.minimum.accumulate(old[..., ::-1], axis=-1)[..., ::-1]
    q[..., -len(least) :] = old / 2 + least
    return np.concatenate([q, np.ones_like(q[..., :1])], axis=-1)
