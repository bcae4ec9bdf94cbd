"""The deaths and exposure, by age and calendar year, from which a projection starts."""

from typing import Self

from pydantic import Field, model_validator

from oldest.settings.base import FIRST_AGE, LAST_GRADUATED_AGE, Age, Ages, BySex, Name, Number, Settings, Whole, Years
from oldest.settings.data_file import DataFile
from oldest.settings.download import HmdCode
from oldest.settings.experience import ExperienceFile
from oldest.settings.projection.age_period_cohort import ModelChoice


class SimulatedHistory(Settings):
    """A simulated population, for trying a projection without data. Its mortality follows the Lee-Carter model, with a
    random walk as the period index."""

    ages: Ages = (50, 104)
    """The first and last ages to simulate."""
    years: Years = (1970, 2020)
    """The first and last calendar years to simulate."""
    size: Number = Field(1.0, ge=0.001, le=100)
    """The size of the population, where 1 stands for 200,000 births of each sex a year."""
    dispersion: Number = Field(0.0004, ge=0, le=0.1)
    """The overdispersion of the deaths. It is the variance of the rate at each age and year about the model's rate,
    divided by the square of that rate."""
    seed: Whole = Field(1, ge=0)
    """The seed for the random numbers. The same seed gives the same deaths."""


class CoaleKiskerClosure(Settings):
    """Coale and Kisker's curve, which replaces each year's rates above a given age. The defaults are those of Li, Hardy
    and Tan."""

    from_age: Age = 84
    """The last age whose data are kept. The curve replaces the rates above it."""
    to_age: Whole = Field(99, le=LAST_GRADUATED_AGE)
    """The last age that is given a rate from the curve."""
    rate_at_110: BySex[Number] | None = None
    """The central death rate that the curve reaches at age 110, for each sex. By default, it is 0.8 for females and 1
    for males."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.to_age <= self.from_age:
            raise ValueError("`to_age` must be above `from_age`")
        return self


class HistoryChoice(ModelChoice):
    """The ages and years to which a projection is fitted, and the treatment of its highest ages."""

    ages: Ages | None = None
    """The first and last ages to fit. By default, Lee-Carter takes the longest run of ages that average at least 10
    deaths a year for each sex. `age_period_cohort` takes the ages from 50 to the last that has 10 deaths in all."""
    years: Years | None = None
    """The first and last calendar years to fit. By default, all the years are used. With a `population` and another
    source, they are the years that both have."""
    inferred_from: Whole = Field(FIRST_AGE, ge=FIRST_AGE, le=LAST_GRADUATED_AGE)
    """The first age at which the deaths and inferred exposure of `population` replace those of the other source."""
    coale_kisker: CoaleKiskerClosure | None = None
    """Coale and Kisker's curve in place of the rates at the highest ages, for data that stop early or are unreliable
    there. `{}` gives the default settings. If it is left out, the data are used as they are."""


class HistorySettings(HistoryChoice):
    """The source of a projection's deaths and exposure."""

    hmd: HmdCode | None = None
    """The code of a population in the Human Mortality Database, such as `USA`. Its files `Deaths_1x1` and
    `Exposures_1x1` are downloaded."""
    deaths: DataFile | None = None
    """A file of deaths by sex, year and age, such as the Human Mortality Database's `Deaths_1x1`. It needs `exposures`
    too."""
    exposures: DataFile | None = None
    """A file of the central exposures that go with `deaths`, such as the Human Mortality Database's `Exposures_1x1`."""
    experience: ExperienceFile | None = None
    """One file with both deaths and exposure, by sex, year and age."""
    simulate: SimulatedHistory | None = None
    """Simulated deaths and exposure, for trying a projection without data. `{}` gives the default settings."""
    population: Name | None = None
    """The name of a population in the same study, whose deaths and inferred exposure are used. If another source is
    given too, they replace it from the age `inferred_from`."""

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
