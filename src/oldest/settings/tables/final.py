"""Settings of a population's final table."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from oldest.settings.base import (
    FIRST_AGE,
    LAST_AGE,
    LAST_GRADUATED_AGE,
    YOUNGEST_TABLE_AGE,
    BySex,
    Interest,
    Number,
    Settings,
    Whole,
    Year,
)
from oldest.settings.tables.graduation import GraduationSettings

ExtendFrom = Annotated[Whole, Field(ge=FIRST_AGE, le=LAST_GRADUATED_AGE)]
Improvement = Annotated[Number, Field(ge=0, le=0.05)]

_RECIPE_ONLY = ("average_years", "extend_from", "past_improvement", "future_improvement")


class PastImprovement(Settings):
    """The improvement in mortality during the years of data. It is a rate at age 95, which falls linearly with age to
    0. A number alone is taken as `rate`."""

    rate: Improvement
    """The yearly rate of improvement at age 95, such as 0.004 for 0.4%."""
    zero_at: Whole = Field(110, gt=FIRST_AGE, le=LAST_AGE)
    """The age at which the rate of improvement reaches 0."""

    @model_validator(mode="before")
    @classmethod
    def _from_rate(cls, value: Any) -> Any:
        return {"rate": value} if isinstance(value, int | float | str) else value


class FutureImprovement(Settings):
    """The improvement in mortality after the years of data. By age, it follows the quadratic that passes through these
    two rates and through 0 at age 110. The defaults are Howard's."""

    at_95: Improvement = 0.004
    """The yearly rate of improvement at age 95."""
    at_100: Improvement = 0.002
    """The yearly rate of improvement at age 100."""


class TableSettings(GraduationSettings):
    """How a population's final table is made from its deaths and exposure."""

    table_method: Literal["howard", "model"] = "howard"
    """How the table is made. `howard` follows Howard's recipe: it averages and graduates recent years, and extends the
    rates by equal steps. `model` takes the table, its forecast and its intervals from the age-period-cohort model."""
    from_age: Whole = Field(FIRST_AGE, ge=YOUNGEST_TABLE_AGE, le=FIRST_AGE)
    """The first age of a model table. Below 80, the exposure must be inferred with `use_official`. If the data do not
    reach this age, the table starts later, with a warning."""
    average_years: Whole = Field(15, ge=2, le=100)
    """The number of latest years of data that Howard's recipe averages."""
    extend_from: ExtendFrom | BySex[ExtendFrom] | None = None
    """The last age at which Howard's recipe uses the graduated rate. After it, q rises by `step` at each age. Give one
    age, or one for each sex. By default, an age from 100 to 105 is chosen from the data."""
    step: Number = Field(0.02, ge=0, le=0.05)
    """The rise in q for each year of age at the top of the table. Howard's recipe applies it after `extend_from`. A
    model table uses it as a prior assumption, which matters only where deaths are few."""
    past_improvement: PastImprovement | BySex[PastImprovement] | None = None
    """The improvement with which Howard's recipe moves the averaged rates to the last year of data. A number is the
    yearly rate at age 95. Give one scale, or one for each sex. By default, it is estimated from the data."""
    future_improvement: FutureImprovement = Field(default_factory=FutureImprovement)
    """The improvement with which Howard's recipe moves the rates from the last year of data to `table_year` and beyond.
    By default, it is 0.4% a year at age 95, 0.2% at 100 and none from 110."""
    excess_half_life: Number | None = Field(None, ge=0, le=1000)
    """The half-life, in years, of excess mortality in a model table. The excess is that of the last year of data over
    the trend from before 2020. With 0 it ends at once, and with 1000 it is permanent. By default, the model estimates
    how much of it is permanent."""
    table_year: Year | None = None
    """The calendar year to which the table's rates apply. By default, it is the last year of data."""
    interest: Interest = 0.04
    """The yearly effective rate of interest for the table's annuity values."""

    @model_validator(mode="after")
    def _nothing_is_ignored(self) -> Self:
        fields = TableSettings.model_fields
        idle = [key for key in _RECIPE_ONLY if getattr(self, key) != fields[key].get_default(call_default_factory=True)]
        if idle and self.table_method == "model":
            raise ValueError(
                f"`table_method: model` has no use for {' or '.join(f'`{key}`' for key in idle)}, which only "
                "Howard's recipe uses. Remove the setting, or use `table_method: howard`"
            )
        if self.excess_half_life is not None and self.table_method != "model":
            raise ValueError("`excess_half_life` needs `table_method: model`")
        if self.from_age != FIRST_AGE and self.table_method != "model":
            raise ValueError("`from_age` needs `table_method: model`")
        return self
