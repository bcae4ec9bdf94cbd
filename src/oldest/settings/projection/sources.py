"""The deaths and exposure, by age and calendar year, from which a projection starts."""

from typing import Self

from pydantic import Field, model_validator

from oldest.settings.base import FIRST_AGE, LAST_GRADUATED_AGE, Age, Ages, BySex, Name, Number, Settings, Whole, Years
from oldest.settings.data_file import DataFile
from oldest.settings.download import HmdCode
from oldest.settings.experience import ExperienceFile
from oldest.settings.projection.age_period_cohort import ModelChoice


class SimulatedHistory(Settings):
    """A made-up population that follows Lee-Carter with a random walk, for trying things out."""

    ages: Ages = (50, 104)
    """Ages to simulate."""
    years: Years = (1970, 2020)
    """Calendar years to simulate."""
    size: Number = Field(1.0, ge=0.001, le=100)
    """Size as a multiple of 200,000 births of each sex a year."""
    dispersion: Number = Field(0.0004, ge=0, le=0.1)
    """Variance of each cell's rate about the model, as a share of its square."""
    seed: Whole = Field(1, ge=0)
    """The same seed gives the same deaths."""


class CoaleKiskerClosure(Settings):
    """Each year's rates above an age, replaced by Coale and Kisker's curve. `{}` takes the paper's choices."""

    from_age: Age = 84
    """Last age whose data are kept."""
    to_age: Whole = Field(99, le=LAST_GRADUATED_AGE)
    """Last age to fill."""
    rate_at_110: BySex[Number] | None = None
    """The central rate that the curve reaches at 110. Default: 0.8 for females and 1 for males."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.to_age <= self.from_age:
            raise ValueError("`to_age` must be above `from_age`")
        return self


class HistoryChoice(ModelChoice):
    ages: Ages | None = None
    """First and last age. Default: the longest run of ages with 10 deaths a year of each sex, on average; for
    `age_period_cohort`, from 50 to the last with 10 deaths in all."""
    years: Years | None = None
    """First and last calendar year. Default: all; with `population`, all that it shares with the other source."""
    inferred_from: Whole = Field(FIRST_AGE, ge=FIRST_AGE, le=LAST_GRADUATED_AGE)
    """First age at which `population` replaces the other source."""
    coale_kisker: CoaleKiskerClosure | None = None
    """Closure for data that stop early, or are not trusted at the top."""


class HistorySettings(HistoryChoice):
    hmd: HmdCode | None = None
    """HMD's code for a population, such as USA, to download its Deaths_1x1 and Exposures_1x1."""
    deaths: DataFile | None = None
    """A file such as HMD's Deaths_1x1. Needs `exposures`."""
    exposures: DataFile | None = None
    """A file such as HMD's Exposures_1x1: central exposure."""
    experience: ExperienceFile | None = None
    """One file with year, age, sex, deaths and exposure."""
    simulate: SimulatedHistory | None = None
    """Made-up deaths and exposure."""
    population: Name | None = None
    """A population of this study. Its deaths and inferred exposure serve alone, or at the top of another source."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.deaths is None) != (self.exposures is None):
            raise ValueError("needs `deaths` and `exposures` together; for one file that holds both, use `experience`")
        given = [key for key in ("hmd", "deaths", "experience", "simulate") if getattr(self, key) is not None]
        if len(given) > 1 or not (given or self.population):
            raise ValueError(
                "needs one of `hmd`, `deaths`, `experience` and `simulate`, or a `population`, "
                f"and has {' and '.join(given) or 'none'}"
            )
        if self.population and self.coale_kisker:
            raise ValueError("`population` and `coale_kisker` both replace the highest ages; keep one")
        if "inferred_from" in self.model_fields_set and self.inferred_from != FIRST_AGE and not self.population:
            raise ValueError("`inferred_from` needs a `population`")
        return self
