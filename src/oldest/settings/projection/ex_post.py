"""Settings of the ex-post test."""

from typing import Any, Self

from pydantic import Field, model_validator

from oldest.settings.base import Ages, Settings, Whole, Year
from oldest.settings.projection.age_period_cohort import ModelChoice, OutlookSettings
from oldest.settings.projection.lee_carter import DrawSettings, ModelSettings, ScaleSettings


class ExPostSettings(Settings):
    """Forecasts from earlier years, scored against what happened. A year alone is `fit_to`; a list is every cut."""

    fit_to: Year
    """Last year that the forecast may see."""
    later_cuts: list[Year] | None = Field(None, max_length=30)
    """Later years from which to forecast too. Default: for `age_period_cohort`, every fifth that leaves five to
    score; for Lee-Carter, none."""
    draws: Whole = Field(500, ge=50, le=5000)
    """Paths of each model at each cut. The whole test is one job."""

    @model_validator(mode="before")
    @classmethod
    def _from_year(cls, value: Any) -> Any:
        if isinstance(value, list) and value:
            return {"fit_to": value[0], "later_cuts": value[1:]}
        return {"fit_to": value} if isinstance(value, int | str) else value

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if (cuts := [self.fit_to, *(self.later_cuts or [])]) != sorted(set(cuts)):
            raise ValueError("the cuts must be in order, each once")
        return self


class ComparisonSettings(Settings):
    p_spline: bool = True
    """Whether to add the P-spline forecast for comparison, and its heat map of past improvement."""


class ForecastSettings(ComparisonSettings, OutlookSettings, ScaleSettings, DrawSettings, ModelSettings, ModelChoice):
    """What an ex-post test repeats of its projection."""


class ExPostStudy(ExPostSettings, ForecastSettings):
    """All that an ex-post test needs."""

    insured_ages: Ages | None = None
    """The `ages` of the insured lives."""
