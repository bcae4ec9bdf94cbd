"""Settings of a population's final table."""

from typing import Annotated, Any

from pydantic import Field, model_validator

from oldest.settings.base import FIRST_AGE, LAST_AGE, LAST_GRADUATED_AGE, BySex, Interest, Number, Settings, Whole, Year
from oldest.settings.tables.graduation import GraduationSettings

ExtendFrom = Annotated[Whole, Field(ge=FIRST_AGE, le=LAST_GRADUATED_AGE)]
Improvement = Annotated[Number, Field(ge=0, le=0.05)]


class PastImprovement(Settings):
    """Improvement during the years of data: a rate at 95, graded linearly to 0. A number alone is the rate."""

    rate: Improvement
    """Yearly rate at age 95, such as 0.004."""
    zero_at: Whole = Field(110, gt=FIRST_AGE, le=LAST_AGE)
    """Age at which it reaches 0."""

    @model_validator(mode="before")
    @classmethod
    def _from_rate(cls, value: Any) -> Any:
        return {"rate": value} if isinstance(value, int | float | str) else value


class FutureImprovement(Settings):
    """Improvement after the data: the quadratic through these two rates and 0 at 110. The defaults are Howard's."""

    at_95: Improvement = 0.004
    """Yearly rate at age 95."""
    at_100: Improvement = 0.002
    """Yearly rate at age 100."""


class TableSettings(GraduationSettings):
    average_years: Whole = Field(15, ge=2, le=100)
    """How many of the last years of data the table averages."""
    extend_from: ExtendFrom | BySex[ExtendFrom] | None = None
    """Last graduated age before the steps; one age, or one for each sex. Default: chosen from the data, 100 to 105."""
    step: Number = Field(0.02, ge=0, le=0.05)
    """Rise in q for each year of age after `extend_from`."""
    past_improvement: PastImprovement | BySex[PastImprovement] | None = None
    """Moves the average rates to the last year of data; one scale, or one for each sex. Default: from the data."""
    future_improvement: FutureImprovement = Field(default_factory=FutureImprovement)
    """Moves the rates from the last year of data to `table_year` and beyond."""
    table_year: Year | None = None
    """The year for which the table stands. Default: the last year of data."""
    interest: Interest = 0.04
    """Yearly interest for annuity values."""
