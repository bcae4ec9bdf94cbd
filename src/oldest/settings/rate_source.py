"""Where a table of rates, or an improvement scale, comes from."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from oldest.settings.base import BySex, Name, Number, Settings, Whole, Year
from oldest.settings.data_file import DataFile

TableId = Annotated[Whole, Field(ge=1, le=999_999)]


def _per_hundred(percentage: float) -> float:
    if not 10 <= percentage <= 1000:
        raise ValueError("should be from 10 to 1000: write 95 for 95%")
    return percentage


Percentage = Annotated[Number, AfterValidator(_per_hundred)]
AgeRating = Annotated[Whole, Field(ge=-20, le=20)]


class Source(Settings):
    """The keys that a table of rates and an improvement scale share."""

    population: Name | None = None
    """The name of a population in the same study. The rates, or the improvement, are those of its final table."""
    soa: TableId | BySex[TableId] | None = None
    """The number of a table in the Society of Actuaries' (SOA) collection, such as 2790. Give one number, or one for
    each sex."""
    file: DataFile | BySex[DataFile] | None = None
    """A file of rates: XTbML, or a CSV file or workbook with age, sex and q. A scale has `improvement` in place of q.
    Give one file, or one for each sex."""
    part: Whole | None = Field(None, ge=1, le=1000)
    """The table to read from an XTbML file or an SOA number that holds several, counting from 1. It is not needed if
    there is only one table, or one for each sex."""
    age_basis: Literal["exact", "nearest_birthday", "last_birthday", "next_birthday"] | None = None
    """How the table defines the age of the lives at the start of each rate's year. Rates by `last_birthday` or
    `next_birthday` are moved by half a year, so that they run from the exact age. By default, it is `exact`, except
    that an SOA table of insured lives with ALB in its name is `last_birthday`."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        keys = [key for key in ("population", "projection", "soa", "file", "rate") if key in type(self).model_fields]
        if sum(getattr(self, key) is not None for key in keys) != 1:
            raise ValueError(f"needs exactly one of {', '.join(f'`{key}`' for key in keys)}")
        if any(isinstance(each, BySex) and not (each.female or each.male) for each in (self.soa, self.file)):
            raise ValueError("names a table for neither sex: give `female`, `male` or both")
        if self.age_basis and not (self.soa or self.file):
            raise ValueError("`age_basis` is only for `soa` or `file`")
        return self

    def result(self) -> str | None:
        """The file in `results` that holds the population's table or the projection's scale, if one is named."""
        return self.population and f"results/{self.population}/table.nc"

    def files(self) -> list[DataFile]:
        files = [self.file.female, self.file.male] if isinstance(self.file, BySex) else [self.file]
        return [file for file in files if file]


class RateSource(Source):
    """A table of q by age. Give one of `population`, `soa` and `file`."""

    in_python: ClassVar[str] = "xarray.Dataset or dict"

    table_year: Year | None = None
    """The calendar year to which the table's rates apply. In a file of several years, it chooses the year to read. By
    default, it is the population's or the file's own year, if there is one."""
    percentage: Percentage | BySex[Percentage] | None = None
    """The percentage of the table's q to use, such as 95. Give one figure, or one for each sex. A q of 1 stays 1, and
    no q goes above 1. By default, q is used in full."""
    age_rating: AgeRating | BySex[AgeRating] | None = None
    """The years to add to each life's age before its q is looked up. For example, -1 takes the q of a life one year
    younger. Give one figure, or one for each sex. By default, there is no rating."""


class ScaleSource(Source):
    """An improvement scale: the yearly rate at which q falls. Give one of `population`, `projection`, `soa`, `file` and
    `rate`. A number alone is taken as `rate`. A file may have a column `year`."""

    in_python: ClassVar[str] = "xarray.Dataset, float or dict"

    projection: Name | None = None
    """The name of a projection in the same study. Its scale is used, with its simulated paths and any long-term
    rate."""
    rate: Number | None = Field(None, ge=-0.05, le=0.1)
    """One yearly rate of improvement for all ages and years, such as 0.01 for 1%."""
    sign: Literal["falls_are_positive", "falls_are_negative"] | None = None
    """Whether the scale in `soa` or `file` writes a fall in mortality as a positive or a negative number. By default, a
    fall is positive, and a scale that is nearly all negative gets an error or a warning."""

    @model_validator(mode="before")
    @classmethod
    def _from_number(cls, value: Any) -> Any:
        return value if isinstance(value, dict | Source) else {"rate": value}

    def result(self) -> str | None:
        return f"results/{projection_key(self.projection)}/scale.nc" if self.projection else super().result()


def projection_key(name: str) -> str:
    """A projection's folder in `results/`. The prefix distinguishes it from a population of the same name."""
    return f"projections/{name}"
