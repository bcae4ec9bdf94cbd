"""The ways to extend a table beyond its last reliable age."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from oldest.settings.base import Age, Ages, BySex, Number, Settings
from oldest.settings.rate_source import RateSource

Rate = Annotated[Number, Field(gt=0, le=10)]
Probability = Annotated[Number, Field(gt=0, lt=1)]


class OwnExtension(Settings):
    """An extension that keeps the table's own rates. For a graduation, its formula is extrapolated."""

    method: Literal["own"] = "own"
    """The name that selects this extension."""


class ConstantExtension(Settings):
    """An extension with the same q at every age."""

    method: Literal["constant"] = "constant"
    """The name that selects this extension."""
    q: Probability | None = None
    """The q at every age. By default, it is the table's q at the age before `from_age`."""


class StepsExtension(Settings):
    """Howard's extension, in which q rises by the same amount with each year of age."""

    method: Literal["steps"] = "steps"
    """The name that selects this extension."""
    step: Number = Field(0.02, ge=0, le=0.1)
    """The rise in q for each year of age."""


class GrowthExtension(Settings):
    """Hustead's pattern method, in which q rises by the same proportion with each year of age."""

    method: Literal["growth"] = "growth"
    """The name that selects this extension."""
    rate: Number | None = Field(None, ge=0, le=0.5)
    """The proportional rise in q for each year of age, such as 0.04. By default, it is the rise between the last two
    ages before `from_age`."""


class CoaleKiskerExtension(Settings):
    """Coale and Kisker's extension. The growth of the central death rate m falls linearly with age, so that m reaches a
    target."""

    method: Literal["coale_kisker"] = "coale_kisker"
    """The name that selects this extension."""
    target_age: Age = 110
    """The age at which the central death rate reaches `target`."""
    target: Rate | BySex[Rate] | None = None
    """The central death rate at `target_age`. Give one rate, or one for each sex. By default, it is 1 for males and 0.8
    for females."""
    average: bool = False
    """Whether the starting level and growth are averaged over nearby ages, as Li, Hardy and Tan do for crude rates."""


class LawExtension(Settings):
    """An extension by a law of mortality, which is fitted to the ages up to `from_age`."""

    method: Literal["law"] = "law"
    """The name that selects this extension."""
    law: Literal["gompertz", "kannisto", "logistic", "heligman_pollard"] = "kannisto"
    """The law of mortality to fit. `heligman_pollard` is a straight line in the logit of q, as in English Life Table
    15."""
    by: Literal["regression", "least_squares", "derivatives"] = "regression"
    """How the law is fitted. `regression` fits the log or logit of the rates, and `least_squares` fits the rates
    themselves. `derivatives` matches the force of mortality and its derivatives at `from_age`."""
    fit_ages: Ages | None = None
    """The first and last ages to which the law is fitted. Ages with no data are left out. By default, they are the last
    16 ages with data, up to `from_age`."""
    rates: Literal["crude", "graduated"] = "crude"
    """Whether the law is fitted to the crude or the graduated rates. A table that was read in has only graduated
    rates."""

    @model_validator(mode="after")
    def _can_be_matched(self) -> Self:
        if self.by == "derivatives" and (self.law == "heligman_pollard" or self.fit_ages):
            raise ValueError("`by: derivatives` takes gompertz, kannisto or logistic, and no `fit_ages`")
        return self


class SplineExtension(Settings):
    """The extension of the CMI's S1 and S2 tables. The force of mortality is a cubic, whose value and slope are fixed
    at both ends."""

    method: Literal["spline"] = "spline"
    """The name that selects this extension."""
    target_age: Age = 120
    """The age at which the cubic ends, and the force of mortality reaches `target`."""
    target: Rate = 1.0
    """The force of mortality at `target_age`."""
    slope: Number = Field(0.02, ge=0, le=1)
    """The slope of the force of mortality at `target_age`, for each year of age. The default is the CMI's, a rise of 1
    in 50 years."""


class CurvatureExtension(Settings):
    """The extension of the CMI's "00" and "08" series. The force of mortality follows a power curve to a target."""

    method: Literal["curvature"] = "curvature"
    """The name that selects this extension."""
    curvature: Number = Field(1.0, gt=0, le=5)
    """The power of the curve. A power of 1 gives a straight line."""
    target_age: Age = 120
    """The age at which the force of mortality reaches `target`."""
    target: Rate = 1.0
    """The force of mortality at `target_age`."""


class PlateauExtension(Settings):
    """The extension of RP-2000. A cubic in q passes through the last two rates before `from_age` and levels off at a
    plateau, where q then stays."""

    method: Literal["plateau"] = "plateau"
    """The name that selects this extension."""
    q: Probability = 0.4
    """The q of the plateau."""
    target_age: Age | None = None
    """The age at which q reaches the plateau. By default, it is the first age that the cubic can reach without a point
    of inflection."""


class CubicExtension(Settings):
    """The extension of English Life Table 14. A cubic in the central death rate passes through a target. It starts with
    the value and the first two derivatives that the last three rates before `from_age` give."""

    method: Literal["cubic"] = "cubic"
    """The name that selects this extension."""
    target_age: Age = 105
    """The age at which the central death rate reaches `target`."""
    target: Rate | BySex[Rate] | None = None
    """The central death rate at `target_age`. Give one rate, or one for each sex. By default, it is 0.75 for males and
    0.65 for females."""


class ConstraintExtension(Settings):
    """The extension of English Life Table 16. It is the smoothest continuation of the log of the central death rate
    that meets a target."""

    method: Literal["constraint"] = "constraint"
    """The name that selects this extension."""
    target_age: Age = 120
    """The age at which the central death rate reaches `target`."""
    target: Number = Field(2.0, gt=0, le=2)
    """The central death rate at `target_age`. A rate of 2 corresponds to q = 1."""


class TableExtension(Settings):
    """An extension that takes the rates of another table."""

    method: Literal["table"] = "table"
    """The name that selects this extension."""
    table: RateSource | None = None
    """The table whose rates are taken. By default, it is the scheme's `high_ages`."""


class MultipleExtension(Settings):
    """An extension whose force of mortality is a multiple of another table's."""

    method: Literal["multiple"] = "multiple"
    """The name that selects this extension."""
    table: RateSource | None = None
    """The table whose force of mortality is multiplied. By default, it is the scheme's `high_ages`."""
    multiple: Rate | None = None
    """The factor by which the other table's force of mortality is multiplied. By default, it makes the two tables equal
    at the age before `from_age`."""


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
