"""Settings of the checks on data quality."""

from pydantic import Field

from oldest.settings.base import Number, Settings, Whole


class WhatIf(Settings):
    """The sizes of some hypothetical faults in the data, whose effect the report shows. The defaults are from CMI
    Working Paper 85."""

    unreported: Number = Field(0.035, ge=0, le=0.5)
    """The proportion of deaths that are reported late or never."""
    misstated: Number = Field(0.01, ge=0, le=0.5)
    """The proportion of ages that are wrong."""
    misstated_by: Whole = Field(10, ge=1, le=40)
    """The largest error in a wrong age, in years, in either direction."""
    group_spread: Number = Field(0.5, ge=0, le=1)
    """The heterogeneity of a population that is a mix of three groups. It is the difference in the log of the force of
    mortality from one group to the next."""
