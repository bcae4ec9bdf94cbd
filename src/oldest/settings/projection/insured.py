"""Settings for carrying a population's scale over to insured lives."""

from typing import Literal, Self

from pydantic import Field, model_validator

from oldest.settings.base import Ages, Number, Settings, Whole
from oldest.settings.experience import ExperienceFile

Status = Literal["smoker", "non_smoker", "unknown"]
GROUPS = ("smoker", "non_smoker")


class SimulatedPortfolio(Settings):
    """Simulated insured lives, whose mortality follows the population's fitted rates."""

    years: Whole = Field(25, ge=5, le=200)
    """The number of calendar years to simulate. They are the latest years of the population's data."""
    lives: Number = Field(100_000, ge=10, le=1e9)
    """The yearly exposure of ultimate lives for each sex, at each age up to 65. After 65, it falls by 8% for each year
    of age."""
    level: Number = Field(0.8, gt=0, le=3)
    """The ratio of ultimate mortality to the population's mortality, in the middle of the years simulated."""
    pace: Number = Field(1.2, ge=-3, le=3)
    """The insured lives' rate of improvement, as a multiple of the population's. Results call this h2."""
    noise: Number = Field(0.02, ge=0, le=0.5)
    """The standard deviation of the random error that is added to the log of each ultimate death rate."""
    selection: list[Number] = Field([-0.6, -0.35, -0.15], max_length=15)
    """The log of the ratio of select to ultimate mortality in the last year, at durations 1, 2 and so on."""
    selection_trend: Number = Field(0, ge=-0.1, le=0.1)
    """The yearly change in each value of `selection`."""
    smoker_excess: Number = Field(0.8, ge=0, le=2)
    """The proportion by which smokers' mortality exceeds the aggregate in the last year, at age 52.5, where the excess
    peaks. A fifth of the lives are smokers."""
    smoker_trend: Number = Field(0, ge=-0.03, le=0.1)
    """The yearly rate of growth of `smoker_excess`."""
    seed: Whole = Field(1, ge=0)
    """The seed for the random numbers. The same seed gives the same deaths."""


class InsuredSettings(Settings):
    """Insured lives, whose improvement is estimated as a multiple of the population's. Give `experience` or
    `simulate`."""

    experience: ExperienceFile | None = None
    """A file of the insured lives' deaths and exposure by year, age and sex. It may also have the columns `duration`
    and `smoker`."""
    simulate: SimulatedPortfolio | None = None
    """Simulated insured lives, in place of a file. `{}` gives the default settings."""
    ages: Ages | None = None
    """The first and last attained ages to use. By default, they are all the ages that the population's scale covers."""
    ultimate_from: Whole = Field(16, ge=1, le=100)
    """The first policy duration, in years, that counts as ultimate. A duration that is written as `ultimate`, or as an
    open group such as `6+`, always does."""
    smoker_codes: dict[str, Status] = Field(default_factory=dict)
    """The meaning of the file's own codes for smoking, such as `{1: "smoker", 0: "non_smoker"}`."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.experience is None) == (self.simulate is None):
            raise ValueError("needs one of `experience` and `simulate`")
        return self
