"""Settings of a simulated population."""

from pydantic import Field

from oldest.settings.base import Number, Settings, Whole, Years


class SimulationSettings(Settings):
    """A made-up population from age 80, with mortality near Canada's."""

    size: Number = Field(1.0, ge=0.001, le=100)
    """Size as a multiple of Canada's."""
    years: Years = (1970, 2020)
    """Calendar years of deaths to simulate."""
    improvement: Number = Field(0.008, ge=-0.02, le=0.03)
    """Yearly improvement at ages to 95, falling linearly to 0 at 110."""
    seed: Whole = Field(1, ge=0)
    """The same seed gives the same deaths."""
