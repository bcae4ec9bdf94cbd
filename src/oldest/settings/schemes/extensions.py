"""The ways to carry a table on past its last sound age."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from oldest.settings.base import Age, Ages, BySex, Number, Settings
from oldest.settings.rate_source import RateSource

Rate = Annotated[Number, Field(gt=0, le=10)]
Probability = Annotated[Number, Field(gt=0, lt=1)]


class OwnExtension(Settings):
    """The lower table's own rates: a graduation's formula, carried on."""

    method: Literal["own"] = "own"
    """Names this extension."""


class ConstantExtension(Settings):
    """One q at every age."""

    method: Literal["constant"] = "constant"
    """Names this extension."""
    q: Probability | None = None
    """Default: the last rate kept."""


class StepsExtension(Settings):
    """Howard's: q rises by the same amount each year of age."""

    method: Literal["steps"] = "steps"
    """Names this extension."""
    step: Number = Field(0.02, ge=0, le=0.1)
    """The rise in q."""


class GrowthExtension(Settings):
    """Hustead's pattern: q rises by the same proportion each year of age."""

    method: Literal["growth"] = "growth"
    """Names this extension."""
    rate: Number | None = Field(None, ge=0, le=0.5)
    """The rise, such as 0.04. Default: that between the last two rates kept."""


class CoaleKiskerExtension(Settings):
    """The growth of the central rate m falls evenly, so that m reaches a target."""

    method: Literal["coale_kisker"] = "coale_kisker"
    """Names this extension."""
    target_age: Age = 110
    """The age of the target."""
    target: Rate | BySex[Rate] | None = None
    """m at that age. Default: 1 for males and 0.8 for females."""
    average: bool = False
    """Start from means over nearby ages, as Li, Hardy and Tan do for crude rates."""


class LawExtension(Settings):
    """A law of mortality, fitted to the ages below the join."""

    method: Literal["law"] = "law"
    """Names this extension."""
    law: Literal["gompertz", "kannisto", "logistic", "heligman_pollard"] = "kannisto"
    """`heligman_pollard` is a straight line in the logit of q, as in ELT15."""
    by: Literal["regression", "least_squares", "derivatives"] = "regression"
    """Regress the log or logit of the rates; fit the rates themselves; or match the force's derivatives at the join."""
    fit_ages: Ages | None = None
    """The ages to fit, as far as there are data. Default: the last 16 with data up to `from_age`."""
    rates: Literal["crude", "graduated"] = "crude"
    """Which to fit. A table that was read in has only graduated rates."""

    @model_validator(mode="after")
    def _can_be_matched(self) -> Self:
        if self.by == "derivatives" and (self.law == "heligman_pollard" or self.fit_ages):
            raise ValueError("`by: derivatives` takes gompertz, kannisto or logistic, and no `fit_ages`")
        return self


class SplineExtension(Settings):
    """The CMI's S1 and S2: a cubic in the force of mortality, with its value and slope fixed at both ends."""

    method: Literal["spline"] = "spline"
    """Names this extension."""
    target_age: Age = 120
    """The age of the far end."""
    target: Rate = 1.0
    """The force of mortality there."""
    slope: Number = Field(0.02, ge=0, le=1)
    """Its slope there, for each year of age. The CMI's is 1 for each 50 years."""


class CurvatureExtension(Settings):
    """The CMI's "00" and "08" series: the force of mortality runs to a target along a power curve."""

    method: Literal["curvature"] = "curvature"
    """Names this extension."""
    curvature: Number = Field(1.0, gt=0, le=5)
    """The power; 1 is a straight line."""
    target_age: Age = 120
    """The age of the target."""
    target: Rate = 1.0
    """The force of mortality there."""


class PlateauExtension(Settings):
    """RP-2000's: a cubic in q through the last two rates kept, which levels off and then stays level."""

    method: Literal["plateau"] = "plateau"
    """Names this extension."""
    q: Probability = 0.4
    """The level."""
    target_age: Age | None = None
    """Where it is reached. Default: the first age that needs no point of inflection."""


class CubicExtension(Settings):
    """ELT14's: a cubic in m with the value and two derivatives of the last three rates kept, through a target."""

    method: Literal["cubic"] = "cubic"
    """Names this extension."""
    target_age: Age = 105
    """The age of the target."""
    target: Rate | BySex[Rate] | None = None
    """m at that age. Default: 0.75 for males and 0.65 for females."""


class ConstraintExtension(Settings):
    """ELT16's: the smoothest continuation of log m that meets a target."""

    method: Literal["constraint"] = "constraint"
    """Names this extension."""
    target_age: Age = 120
    """The age of the target."""
    target: Number = Field(2.0, gt=0, le=2)
    """m at that age; 2 makes q 1."""


class TableExtension(Settings):
    """The rates of another table."""

    method: Literal["table"] = "table"
    """Names this extension."""
    table: RateSource | None = None
    """Default: the scheme's `high_ages`."""


class MultipleExtension(Settings):
    """A multiple of another table's force of mortality."""

    method: Literal["multiple"] = "multiple"
    """Names this extension."""
    table: RateSource | None = None
    """Default: the scheme's `high_ages`."""
    multiple: Rate | None = None
    """Default: that which makes the two tables equal at the last age kept."""


Extension = Annotated[
    OwnExtension
    | ConstantExtension
    | StepsExtension
    | GrowthExtension
    | CoaleKiskerExtension
    | LawExtension
    | SplineExtension
    | CurvatureExtension
    | PlateauExtension
    | CubicExtension
    | ConstraintExtension
    | TableExtension
    | MultipleExtension,
    Field(discriminator="method"),
]
