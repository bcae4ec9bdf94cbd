"""Files of deaths and of the living, as statistical offices publish them."""

import re
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from oldest.settings.base import Age, Year
from oldest.settings.data_file import DataFile


def _each_year(ages: Any) -> Any:
    if not isinstance(ages, dict):
        return ages
    by_year: dict[Any, Any] = {}
    for years, age in ages.items():
        run = re.fullmatch(r"(\d{4})-(\d{4})", str(years))
        if run and run[1] > run[2]:
            raise ValueError(f"{years} should be first-last, in that order")
        by_year |= dict.fromkeys(range(int(run[1]), int(run[2]) + 1) if run else [years], age)
    return by_year


OpenAge = Annotated[Age | dict[Year, Age], BeforeValidator(_each_year, json_schema_input_type=Age | dict[str, Age])]


class OfficeFile(DataFile):
    """A file of exposures: its path alone, or these keys where it needs help."""

    year: Year | None = None
    """The year of a file that has only one, and does not say which."""
    add_up: list[str] = Field(default_factory=list)
    """Headings of columns whose parts are to be added together, such as `[region]`."""


class DeathsFile(OfficeFile):
    """A file of deaths: its path alone, or these keys where it needs help."""

    age_basis: Literal["last_birthday", "end_of_year"] | None = None
    """With `end_of_year`, age is the year of death less the year of birth. Default: `last_birthday`, unless the
    file says otherwise."""
    open_age: OpenAge | None = None
    """A top age that holds all older deaths too, though it is not marked: one age for each year that ends there, or
    by year, such as `{1999: 99, 2010-2019: 105}`."""
    one_death_a_row: bool = False
    """Each row of year, sex and age is one death, whatever other figures it has."""


class OfficialFile(OfficeFile):
    """A file of counts of the living: its path alone, or these keys where it needs help."""

    counted_at: Literal["start_of_year", "mid_year", "end_of_year"] | None = None
    """When in its year each count stands. Default: as its dates or title say, or else `start_of_year`."""
