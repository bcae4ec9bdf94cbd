"""The tables that a scheme is measured against."""

from pydantic import Field

from oldest.settings.base import Number
from oldest.settings.rate_source import RateSource, ScaleSource, Source


class Standard(RateSource):
    """A standard table, which gives the expected deaths for an experience. Give one of `population`, `soa` and
    `file`."""

    improvement: ScaleSource | None = None
    """The improvement scale that moves the table from its `table_year` to each year of exposure. By default, a
    population's table moves by its own improvement, and any other table does not move."""

    def sources(self) -> list[Source]:
        return [self, self.improvement] if self.improvement else [self]


class National(Standard):
    """A national table, against which an experience is checked for unreported deaths at ages 90 and over. Give one of
    `population`, `soa` and `file`."""

    lightest: Number = Field(0.8, gt=0, le=1.5)
    """The lowest plausible ratio of the scheme's mortality to the national table's at ages 90 and over. A ratio that is
    significantly lower gets a warning of unreported deaths."""
