"""Settings for projecting a final table with a scale."""

from typing import Self

from pydantic import model_validator

from oldest.settings.base import LAST_AGE, Age, Interest, Name, Settings, Year
from oldest.settings.projection.lee_carter import IntervalSettings
from oldest.settings.scales import FIXED_SCALES as FIXED_SCALES
from oldest.settings.scales import SCALE_TITLES as SCALE_TITLES
from oldest.settings.scales import FixedScale as FixedScale
from oldest.settings.scales import ScaleName


class ValuationSettings(Settings):
    """The years and the interest with which a projected table is valued."""

    table_year: Year | None = None
    """The calendar year to which the table's rates apply. It is needed only if the table does not give its own year."""
    valuation_year: Year | None = None
    """The calendar year at which cohort annuities and expectations of life are valued. By default, it is the scheme's
    `valuation_year` if the table has one, or else the table's year."""
    interest: Interest | None = None
    """The yearly effective rate of interest for annuities. By default, it is the table's own, which for a scheme may be
    a yield curve. It is needed if the table has none."""
    zero_at: Age = LAST_AGE
    """The age at which improvement ends. Above the last age to which the scale was fitted, improvement and its
    uncertainty fall linearly to 0 at this age."""


class TableProjectionSettings(ValuationSettings, IntervalSettings):
    """A table's own settings, with those that it shares with the rest of its projection."""


class ProjectedTable(ValuationSettings):
    """A final table from the same study, projected into future years by an improvement scale. Give `population` or
    `scheme`."""

    population: Name | None = None
    """The name of the population whose table is projected."""
    scheme: Name | None = None
    """The name of the scheme whose table is projected."""
    ending: Name | None = None
    """The name of the scheme's ending whose table is projected. By default, it is the scheme's `base` ending."""
    group: str | None = None
    """The group whose table is projected. It is needed only if the scheme has a table for each of several groups."""
    scale: ScaleName = "lee_carter"
    """The improvement scale to apply. `aa`, `vbt_2001` and `cmi_92` are published scales, which have no intervals. The
    others are made by this projection. If it is left out, the scale is that of the projection's own `model`."""

    @model_validator(mode="after")
    def _one_table(self) -> Self:
        if (self.population is None) == (self.scheme is None):
            raise ValueError("needs one of `population` and `scheme`")
        if self.population and (self.ending or self.group):
            raise ValueError("`ending` and `group` are for a `scheme`")
        return self
