"""The tables that a scheme is measured against."""

from pydantic import Field

from oldest.settings.base import Number
from oldest.settings.rate_source import RateSource, ScaleSource, Source


class Standard(RateSource):
    """A table to measure the experience against. Give one of `population`, `soa` and `file`."""

    improvement: ScaleSource | None = None
    """The scale that moves it from its `table_year` to each year of exposure. Default: a population's own; otherwise
    none."""

    def sources(self) -> list[Source]:
        return [self, self.improvement] if self.improvement else [self]


class National(Standard):
    """The table from national deaths, against which ages 90 and over are checked for unreported deaths."""

    lightest: Number = Field(0.8, gt=0, le=1.5)
    """The lowest share of its rates that is believed at those ages."""
