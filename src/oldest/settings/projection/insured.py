"""Settings for carrying a population's scale over to insured lives."""

from typing import Literal, Self

from pydantic import Field, model_validator

from oldest.settings.base import Ages, Number, Settings, Whole
from oldest.settings.experience import ExperienceFile

Status = Literal["smoker", "non_smoker", "unknown"]
GROUPS = ("smoker", "non_smoker")


class SimulatedPortfolio(Settings):
    """Made-up insured lives, whose mortality follows the population's fitted rates."""

    years: Whole = Field(25, ge=5, le=200)
    """How many of the population's last years it covers."""
    lives: Number = Field(100_000, ge=10, le=1e9)
    """Ultimate exposure at each age to 65, for each sex; it falls by 8% a year of age after that."""
    level: Number = Field(0.8, gt=0, le=3)
    """Ultimate mortality as a share of the population's, in the middle of those years."""
    pace: Number = Field(1.2, ge=-3, le=3)
    """h2: its improvement as a multiple of the population's."""
    noise: Number = Field(0.02, ge=0, le=0.5)
    """Standard deviation of ln m about that relation."""
    selection: list[Number] = Field([-0.6, -0.35, -0.15], max_length=15)
    """The log of select over ultimate mortality, at durations 1, 2 and so on."""
    selection_trend: Number = Field(0, ge=-0.1, le=0.1)
    """Yearly change in each of those."""
    smoker_excess: Number = Field(0.8, ge=0, le=2)
    """Smokers' mortality above the aggregate at its peak, age 52.5, in the last year. A fifth of lives smoke."""
    smoker_trend: Number = Field(0, ge=-0.03, le=0.1)
    """Yearly growth of that excess."""
    seed: Whole = Field(1, ge=0)
    """The same seed gives the same deaths."""


class InsuredSettings(Settings):
    """Insured lives, whose scale is the population's at a pace of their own. Give `experience` or `simulate`."""

    experience: ExperienceFile | None = None
    """A file with year, age, sex, deaths and exposure, and perhaps columns `duration` and `smoker`."""
    simulate: SimulatedPortfolio | None = None
    """Made-up insured lives."""
    ages: Ages | None = None
    """First and last attained age. Default: all that the population's scale covers."""
    ultimate_from: Whole = Field(16, ge=1, le=100)
    """First duration that counts as ultimate. One written as `ultimate` or `6+` always does."""
    smoker_codes: dict[str, Status] = Field(default_factory=dict)
    """What the file's own codes for smoking mean, such as `{1: smoker, 0: non_smoker}`."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.experience is None) == (self.simulate is None):
            raise ValueError("needs one of `experience` and `simulate`")
        return self
