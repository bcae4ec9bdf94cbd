"""Settings for counting the living."""

from typing import Literal

from pydantic import Field

from oldest.settings.base import Settings, Whole

LONGEST_HORIZON = 20


class LivingSettings(Settings):
    horizon: Whole = Field(0, ge=0, le=LONGEST_HORIZON)
    """Years to forecast, beyond the one after the last deaths."""
    at: Literal["start_of_year", "mid_year"] = "start_of_year"
    """The day of the counts: 1 January, or 1 July."""
