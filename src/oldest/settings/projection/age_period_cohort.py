"""Settings of the age-period-cohort forecast, and the choice between it and Lee-Carter."""

from typing import Final, Literal

from pydantic import Field

from oldest.settings.base import Ages, Number, Settings, Whole
from oldest.settings.projection.lee_carter import BootstrapSettings, ModelSettings, PandemicSettings, ScaleSettings

OURS: Final = "age_period_cohort"


class ModelChoice(Settings):
    """The choice of a projection's model."""

    model: Literal["lee_carter", "age_period_cohort"] = "lee_carter"
    """The model of mortality that is fitted and projected. In back-tests, `age_period_cohort` predicted deaths better
    than `lee_carter`, and its intervals covered them more reliably."""


class ShockSettings(Settings):
    """The search for years of unusual mortality in the age-period-cohort model."""

    find_shocks: bool = True
    """Whether the `age_period_cohort` model looks for years of unusual mortality, and treats their excess as temporary,
    as it does for the years in `pandemic`."""


class OutlookSettings(ShockSettings):
    """The settings that only the age-period-cohort forecast has: its shocks, and its long-term rate."""

    long_term_rate: Number | None = Field(None, ge=-0.02, le=0.05)
    """The long-term rate of improvement to which the `age_period_cohort` forecast converges, such as 0.015. It is the
    yearly fall in the central death rate m. By default, the forecast follows the model's own trend."""
    convergence_years: Whole = Field(20, ge=1, le=100)
    """The number of years after the last year of data that improvement takes to reach `long_term_rate`."""
    long_term_ages: Ages = (85, 110)
    """The two ages between which `long_term_rate` tapers. It applies in full up to the first age, and falls linearly to
    0 at the second."""


class CohortFitSettings(ShockSettings, PandemicSettings):
    """All the settings on which the fit of the age-period-cohort model depends."""


class CohortModelSettings(OutlookSettings, ScaleSettings, BootstrapSettings, ModelSettings):
    """All the settings of the age-period-cohort forecast. A key that is only for Lee-Carter gets a warning."""
