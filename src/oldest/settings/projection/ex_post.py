"""Settings of the ex-post test."""

from typing import Any

from pydantic import Field, model_validator

from oldest.settings.base import Ages, Settings, Whole, Year
from oldest.settings.projection.lee_carter import DrawSettings, ModelSettings, ScaleSettings


class ExPostSettings(Settings):
    """A forecast from an earlier year, scored against what happened. A year alone is `fit_to`."""

    fit_to: Year
    """Last year that the forecast may see."""
    draws: Whole = Field(500, ge=50, le=5000)
    """Refits in its own bootstrap, which is one job."""

    @model_validator(mode="before")
    @classmethod
    def _from_year(cls, value: Any) -> Any:
        return {"fit_to": value} if isinstance(value, int | str) else value


class ComparisonSettings(Settings):
    p_spline: bool = True
    """Whether to add the P-spline forecast for comparison, and its heat map of past improvement."""


class ForecastSettings(ComparisonSettings, ScaleSettings, DrawSettings, ModelSettings):
    """What an ex-post test repeats of its projection."""


class ExPostStudy(ExPostSettings, ForecastSettings):
    """All that an ex-post test needs."""

    insured_ages: Ages | None = None
    """The `ages` of the insured lives."""
