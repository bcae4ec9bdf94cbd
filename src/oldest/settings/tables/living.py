"""Settings for counting the living."""

from typing import Literal

from pydantic import Field

from oldest.settings.base import Settings, Whole

LONGEST_HORIZON = 20


class LivingSettings(Settings):
    """The estimates of the number of very old people who are living."""

    horizon: Whole = Field(0, ge=0, le=LONGEST_HORIZON)
    """The number of years for which to forecast the living, after the year that follows the last deaths."""
    at: Literal["start_of_year", "mid_year"] = "start_of_year"
    """The day on which the living are counted: `start_of_year` is 1 January, and `mid_year` is 1 July."""
