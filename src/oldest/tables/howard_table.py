"""The arithmetic of Howard's revised method, on bare arrays, so that simulations can repeat it cheaply."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from oldest.datasets import spans
from oldest.errors import OldestError
from oldest.exposure.age_errors import AgeErrors, by_birthday
from oldest.exposure.rebuild import rebuild_exposure
from oldest.graduation.rates import graduate_by_age
from oldest.numerics.arrays import Floats, Ints, ratio
from oldest.numerics.seeds import generator
from oldest.settings.base import FIRST_AGE, LAST_GRADUATED_AGE, for_sex
from oldest.settings.tables.final import PastImprovement, TableSettings
from oldest.tables.howard_scale import improvement_scale
from oldest.tables.judgments import TABLE_AGES, choose_past_improvement, future_scale, past_scale

BY_HAND = "set in the study"

_TABLE_DRAWS = 100


@dataclass(frozen=True)
class Made:
    """One sex's table, and the steps to it."""

    q: Floats
    average: Floats
    centre: float
    past: PastImprovement
    past_reason: str


@dataclass(frozen=True)
class Recipe:
    settings: TableSettings
    years: Ints  # the years of birthdays
    averaged: slice

    @classmethod
    def of(cls, exposure: xr.Dataset, settings: TableSettings) -> "Recipe":
        """Averages the last years for which every age has exposure: earlier ones, if living cohorts were left out."""
        years = exposure["year"].to_numpy()
        left_out = np.flatnonzero(np.isnan(exposure["survivors"].to_numpy()).any(axis=0))
        end = len(years) - (left_out[-1] + 1 if len(left_out) else 0)
        recipe = cls(settings, years, slice(max(end - settings.average_years, 0), end))
        if recipe.table_year < recipe.averaged_years[0]:
            raise OldestError(
                f"{recipe.table_year} is before the years that the table averages, {spans(recipe.averaged_years)}",
                where="table_year",
                remedy="For an earlier table, end `years` earlier.",
            )
        return recipe

    @property
    def averaged_years(self) -> Ints:
        return self.years[self.averaged]

    @property
    def last_year(self) -> int:
        return int(self.years[-1]) + 1

    @property
    def table_year(self) -> int:
        return self.settings.table_year or self.last_year

    def follow(
        self, sex: str, deaths: Floats, lives: Floats, extend_from: int, improvement: Floats | None = None
    ) -> Made:
        """Make one sex's table from its deaths(year, age) and exposure.

        `improvement` is their scale, if it is known.
        """
        past, past_reason = for_sex(self.settings.past_improvement, sex), BY_HAND
        if past is None:
            scale = improvement_scale(deaths, lives)[0] if improvement is None else improvement
            # The scale starts a year after the data.
            recent = scale[max(self.averaged.start - 1, 0) : max(self.averaged.stop - 1, 1)]
            past, past_reason = choose_past_improvement(recent.mean(axis=0))

        cells = self.averaged, slice(LAST_GRADUATED_AGE - FIRST_AGE + 1)
        graduated = graduate_by_age(deaths[cells].sum(axis=0), lives[cells].sum(axis=0), self.settings)
        join = np.minimum(TABLE_AGES, extend_from)
        average = graduated[join - FIRST_AGE] + self.settings.step * (TABLE_AGES - join)
        average[-1] = 1.0
        # Exposure grows by the year, so the average stands for a year later than the middle one.
        centre = float(np.average(self.averaged_years, weights=lives[self.averaged].sum(axis=1)))
        in_data = min(self.table_year, self.last_year)
        q = average * (1 - past_scale(past)) ** (in_data - centre)
        q *= (1 - future_scale(self.settings.future_improvement)) ** (self.table_year - in_data)
        return Made(np.minimum(q, 1), average, centre, past, past_reason)

    def rates(self, sexes: Sequence[str], deaths: Floats, lives: Floats, extend_from: Sequence[int]) -> Floats:
        """The table's q(sex, age) alone."""
        return np.array([self.follow(*each).q for each in zip(sexes, deaths, lives, extend_from, strict=True)])

    def under_survivor_draws(
        self, exposure: xr.Dataset, extend_from: Sequence[int], *, resample_deaths: bool
    ) -> Floats:
        """q(draw, sex, age) under a method's equally likely survivors, with binomial noise in the deaths if asked."""
        sexes, deaths = list(exposure["sex"].to_numpy()), exposure["deaths"].to_numpy()
        draws, random, tables = exposure["survivor_draws"].to_numpy(), generator(0, "table"), []
        by_ages = np.ones(len(draws))
        if of_ages := AgeErrors.of(exposure):
            by_ages = np.exp(of_ages.draws(by_birthday(of_ages.deaths, deaths.shape[1]), len(draws)))
        for draw in range(0, len(draws), max(len(draws) // _TABLE_DRAWS, 1)):
            died = deaths * by_ages[draw]
            lives = rebuild_exposure(died, draws[draw])
            if resample_deaths:
                whole = np.ceil(lives).astype(int)
                died = lives * ratio(random.binomial(whole, np.minimum(ratio(died, lives, 0.0), 1)), whole, 0.0)
            tables.append(self.rates(sexes, died, lives, extend_from))
        return np.array(tables)
