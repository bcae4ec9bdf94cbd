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
    table_year: Year | None = None
    """The year for which the table stands. Needed only where the table does not say."""
    valuation_year: Year | None = None
    """The year in which the lives valued reach each age. Default: a scheme's own, or else the table's year."""
    interest: Interest | None = None
    """Yearly interest for annuities. Default: the table's, which for a scheme may be a curve."""
    zero_at: Age = LAST_AGE
    """Above the last age fitted, improvement and its uncertainty fall linearly to 0 at this age."""


class TableProjectionSettings(ValuationSettings, IntervalSettings):
    """A table's own settings, with those that it shares with the rest of its projection."""


class ProjectedTable(ValuationSettings):
    """A final table of this study, carried forward by a scale. Give `population` or `scheme`."""

    population: Name | None = None
    """The population whose table is projected."""
    scheme: Name | None = None
    """The scheme whose table is projected."""
    ending: Name | None = None
    """Which of the scheme's endings. Default: its `base`."""
    group: str | None = None
    """Which of the scheme's groups, where it has several."""
    scale: ScaleName = "lee_carter"
    """One of this projection's scales, or a published one, which has no intervals. Left out, it is the projection's
    own `model`."""

    @model_validator(mode="after")
    def _one_table(self) -> Self:
        if (self.population is None) == (self.scheme is None):
            raise ValueError("needs one of `population` and `scheme`")
        if self.population and (self.ending or self.group):
            raise ValueError("`ending` and `group` are for a `scheme`")
        return self
