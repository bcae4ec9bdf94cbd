"""Settings of a population's back-test."""

from pydantic import Field

from oldest.settings.base import Settings, Whole, Years


class BacktestSettings(Settings):
    """Cut the deaths at past years, and score each method against the deaths that came later."""

    cuts: Years | None = None
    """First and last year at which to cut. Default: the last twelve that leave eleven years of later deaths."""
    span: Whole = Field(35, ge=22, le=100)
    """Calendar years of deaths that a method is given at each cut, where `years` has so many."""
