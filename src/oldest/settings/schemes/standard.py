"""The tables that a scheme is measured against."""

from pydantic import Field

from oldest.settings.base import Number, Year
from oldest.settings.rate_source import RateSource, ScaleSource


class Standard(RateSource):
    """A table to measure the experience against. Give one of `population`, `soa` and `file`."""

    table_year: Year | None = None
    """The year for which its rates stand. Default: its own, if it is a population's or was exported with one."""
    improvement: ScaleSource | None = None
    """The scale that moves it from that year to each year of exposure. Default: a population's own; otherwise none."""

    def sources(self) -> list[RateSource]:
        return [self, self.improvement] if self.improvement else [self]


class National(Standard):
    """The table from national deaths, against which ages 90 and over are checked for unreported deaths."""

    lightest: Number = Field(0.8, gt=0, le=1.5)
    """The lowest share of its rates that is believed at those ages."""
