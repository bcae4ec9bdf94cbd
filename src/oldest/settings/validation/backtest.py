"""Settings of a population's back-test."""

from pydantic import Field

from oldest.settings.base import Settings, Whole, Years


class BacktestSettings(Settings):
    """A back-test. Each method is given the deaths up to a past year, called a cut, and is scored against the deaths
    that came later."""

    cuts: Years | None = None
    """The first and last years at which to cut off the data. Every year between them is a cut too. By default, the cuts
    are the last twelve years that leave eleven years of later deaths."""
    span: Whole = Field(35, ge=22, le=100)
    """The number of calendar years of deaths that each method is given at each cut. It gets fewer if `years` does not
    go back so far."""
