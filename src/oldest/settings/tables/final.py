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
    table_method: Literal["howard", "model"] = "howard"
    """`model` takes the table, its forecast and intervals from the mortality model; `howard` follows his recipe."""
    from_age: Whole = Field(FIRST_AGE, ge=YOUNGEST_TABLE_AGE, le=FIRST_AGE)
    """A model table's first age. Below 80 it needs `use_official`; it starts later, with a warning, if it must."""
    average_years: Whole = Field(15, ge=2, le=100)
    """How many of the last years of data the table averages."""
    extend_from: ExtendFrom | BySex[ExtendFrom] | None = None
    """Last graduated age before the steps; one age, or one for each sex. Default: chosen from the data, 100 to 105."""
    step: Number = Field(0.02, ge=0, le=0.05)
    """Rise in q for each year of age after `extend_from`; a model table leans on it where deaths are few."""
    past_improvement: PastImprovement | BySex[PastImprovement] | None = None
    """Moves the average rates to the last year of data; one scale, or one for each sex. Default: from the data."""
    future_improvement: FutureImprovement = Field(default_factory=FutureImprovement)
    """Moves the rates from the last year of data to `table_year` and beyond."""
    excess_half_life: Number | None = Field(None, ge=0, le=1000)
    """For a model table: the years in which the last year's excess over the trend before 2020 halves. 0 takes it all
    as past, and 1000 all as lasting. Default: the model judges what share lasts."""
    table_year: Year | None = None
    """The year for which the table stands. Default: the last year of data."""
    interest: Interest = 0.04
    """Yearly interest for annuity values."""

    @model_validator(mode="after")
    def _nothing_is_ignored(self) -> Self:
        fields = TableSettings.model_fields
        idle = [key for key in _RECIPE_ONLY if getattr(self, key) != fields[key].get_default(call_default_factory=True)]
        if idle and self.table_method == "model":
            raise ValueError(
                f"`table_method: model` has no use for {' or '.join(f'`{key}`' for key in idle)}, of Howard's recipe: "
                "remove that, or use `table_method: howard`"
            )
        if self.excess_half_life is not None and self.table_method != "model":
            raise ValueError("`excess_half_life` needs `table_method: model`")
        if self.from_age != FIRST_AGE and self.table_method != "model":
            raise ValueError("`from_age` needs `table_method: model`")
        return self
