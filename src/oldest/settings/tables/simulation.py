"""Settings of a simulated population."""

from pydantic import Field

from oldest.settings.base import Number, Settings, Whole, Years


class SimulationSettings(Settings):
    """A simulated population from age 80, with mortality close to Canada's."""

    size: Number = Field(1.0, ge=0.001, le=100)
    """The size of the population, as a multiple of Canada's."""
    years: Years = (1970, 2020)
    """The first and last calendar years of deaths to simulate."""
    improvement: Number = Field(0.008, ge=-0.02, le=0.03)
    """The yearly rate of improvement in mortality up to age 95. It falls linearly to 0 at age 110."""
    seed: Whole = Field(1, ge=0)
    """The seed for the random numbers. The same seed gives the same deaths."""
