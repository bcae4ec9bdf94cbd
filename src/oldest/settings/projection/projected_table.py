"""Settings for projecting a final table with a scale."""

from typing import Literal, Self, get_args

from pydantic import model_validator

from oldest.settings.base import LAST_AGE, Age, Interest, Name, Settings, Year
from oldest.settings.projection.lee_carter import IntervalSettings

FixedScale = Literal["aa", "vbt_2001", "cmi_92"]
FIXED_SCALES: tuple[FixedScale, ...] = get_args(FixedScale)
ScaleName = Literal["lee_carter", "age_period_cohort", "insured", "smoker", "non_smoker", "p_spline", FixedScale]

SCALE_TITLES = {
    "lee_carter": "Lee-Carter",
    "age_period_cohort": "Age-period-cohort",
    "insured": "Insured lives",
    "smoker": "Insured smokers",
    "non_smoker": "Insured non-smokers",
    "p_spline": "P-splines",
    "aa": "Scale AA",
    "vbt_2001": "2001 VBT",
    "cmi_92": 'CMI "92"',
    "none": "No improvement",
}


class ValuationSettings(Settings):
    table_year: Year | None = None
    """The year for which the table stands. Needed only where the table does not say."""
    valuation_year: Year | None = None
    """The year in which the lives valued reach each age. Default: the table's."""
    interest: Interest | None = None
    """Yearly interest for annuities. Default: the table's."""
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
