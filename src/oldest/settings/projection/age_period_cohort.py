"""Settings of our own forecast, and the choice between it and Lee-Carter."""

from typing import Final, Literal

from pydantic import Field

from oldest.settings.base import Ages, Number, Settings, Whole
from oldest.settings.projection.lee_carter import BootstrapSettings, ModelSettings, PandemicSettings, ScaleSettings

OURS: Final = "age_period_cohort"


class ModelChoice(Settings):
    model: Literal["lee_carter", "age_period_cohort"] = "lee_carter"
    """The model that is projected. `age_period_cohort` has foretold deaths better, and its intervals have held."""


class ShockSettings(Settings):
    find_shocks: bool = True
    """For `age_period_cohort`: whether years of unusual mortality are found and set aside, as those of `pandemic`
    are."""


class OutlookSettings(ShockSettings):
    long_term_rate: Number | None = Field(None, ge=-0.02, le=0.05)
    """For `age_period_cohort`: the yearly fall in m to which improvement converges, such as 0.015. Default: the
    model's."""
    convergence_years: Whole = Field(20, ge=1, le=100)
    """Years after the last of the data by which improvement has reached `long_term_rate`."""
    long_term_ages: Ages = (85, 110)
    """`long_term_rate` holds in full to the first of these ages, and falls linearly to none at the second."""


class CohortFitSettings(ShockSettings, PandemicSettings):
    """All that the fit of our forecast depends on."""


class CohortModelSettings(OutlookSettings, ScaleSettings, BootstrapSettings, ModelSettings):
    """All that our forecast is given. It names in a warning any key that is for Lee-Carter alone."""
