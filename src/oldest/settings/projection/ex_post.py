"""Settings of the ex-post test."""

from typing import Any, Self

from pydantic import Field, model_validator

from oldest.settings.base import Ages, Settings, Whole, Year
from oldest.settings.projection.age_period_cohort import ModelChoice, OutlookSettings
from oldest.settings.projection.lee_carter import DrawSettings, ModelSettings, ScaleSettings


class ExPostSettings(Settings):
    """Forecasts from earlier years, called cuts, which are scored against what happened. A year alone is taken as
    `fit_to`. A list of years gives all the cuts."""

    fit_to: Year
    """The first cut: the last calendar year of data to which the first forecast is fitted."""
    later_cuts: list[Year] | None = Field(None, max_length=30)
    """Later years from which to forecast as well. By default, `age_period_cohort` takes every fifth year that leaves
    five years to score, and Lee-Carter takes none."""
    draws: Whole = Field(500, ge=50, le=5000)
    """The number of paths that are simulated for each model at each cut. The whole test runs as one job."""

    @model_validator(mode="before")
    @classmethod
    def _from_year(cls, value: Any) -> Any:
        if isinstance(value, list) and value:
            return {"fit_to": value[0], "later_cuts": value[1:]}
        return {"fit_to": value} if isinstance(value, int | str) else value

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if (cuts := [self.fit_to, *(self.later_cuts or [])]) != sorted(set(cuts)):
            raise ValueError("the years to forecast from must be in order, with none repeated")
        return self


class ComparisonSettings(Settings):
    """The forecast with which a projection is compared."""

    p_spline: bool = True
    """Whether to add a P-spline forecast for comparison, with its heat map of past improvement."""


class ForecastSettings(ComparisonSettings, OutlookSettings, ScaleSettings, DrawSettings, ModelSettings, ModelChoice):
    """The settings that an ex-post test takes from its projection."""


class ExPostStudy(ExPostSettings, ForecastSettings):
    """All the settings that an ex-post test needs."""

    insured_ages: Ages | None = None
    """The first and last attained ages of the insured lives. By default, they are all the ages that the population's
    scale covers."""
