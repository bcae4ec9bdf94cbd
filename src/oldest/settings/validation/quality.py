"""Settings of the checks on data quality."""

from pydantic import Field

from oldest.settings.base import Number, Settings, Whole


class WhatIf(Settings):
    """Sizes of the faults whose effect the report shows. The defaults are from CMI Working Paper 85."""

    unreported: Number = Field(0.035, ge=0, le=0.5)
    """Share of deaths that is reported late or never."""
    misstated: Number = Field(0.01, ge=0, le=0.5)
    """Share of ages that is wrong."""
    misstated_by: Whole = Field(10, ge=1, le=40)
    """The most years by which an age is wrong, either way."""
    group_spread: Number = Field(0.5, ge=0, le=1)
    """Difference in log hazard between three groups that are mixed."""
