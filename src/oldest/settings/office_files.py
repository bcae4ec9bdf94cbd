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
    """A file of central exposures by sex, year and age. Give its path alone, or `path` with any of the other keys."""

    year: Year | None = None
    """The calendar year of the figures. It is needed only if the file covers one year and does not say which."""
    add_up: list[str] = Field(default_factory=list)
    """The headings of columns to sum over. For example, `["region"]` adds all the regions together."""


class DeathsFile(OfficeFile):
    """A file of a population's deaths. Give its path alone, or `path` with any of the other keys."""

    age_basis: Literal["last_birthday", "end_of_year"] | None = None
    """How the file defines age at death. `end_of_year` means the year of death less the year of birth. By default, it
    is age last birthday, unless the file says otherwise."""
    open_age: OpenAge | None = None
    """The top age, if it includes all older deaths but is not marked as an open group. One age applies to every year
    whose ages end there. Ages may also be given by year, such as `{1999: 99, "2010-2019": 105}`. By default, only an
    age marked like 105+ is open."""
    one_death_a_row: bool = False
    """Whether each row stands for one death, with its year, sex and age. If so, no other figure in the row is read as a
    count of deaths."""


class OfficialFile(OfficeFile):
    """A file of official counts of the living. Give its path alone, or `path` with any of the other keys."""

    counted_at: Literal["start_of_year", "mid_year", "end_of_year"] | None = None
    """The time of year to which each count refers. By default, it is as the file's dates or title say, or else
    `start_of_year`."""
