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
    """What a table and a scale share."""

    population: Name | None = None
    """A population of this study, for its final table."""
    soa: TableId | BySex[TableId] | None = None
    """Its number at the Society of Actuaries, such as 2790, or one number for each sex."""
    file: DataFile | BySex[DataFile] | None = None
    """An XTbML file, or a CSV or workbook of age, q and sex; or one file for each sex."""
    part: Whole | None = Field(None, ge=1, le=1000)
    """Which table of an XTbML file or SOA number that holds several, counting from 1."""
    age_basis: Literal["exact", "nearest_birthday", "last_birthday", "next_birthday"] | None = None
    """The age of the lives at the start of each rate's year. Rates by the last two are moved half a year, to run from
    the exact age. Default: `last_birthday` for an SOA table of insured lives that is named ALB; else `exact`."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        keys = [key for key in ("population", "projection", "soa", "file", "rate") if key in type(self).model_fields]
        if sum(getattr(self, key) is not None for key in keys) != 1:
            raise ValueError(f"needs exactly one of {', '.join(f'`{key}`' for key in keys)}")
        if any(isinstance(each, BySex) and not (each.female or each.male) for each in (self.soa, self.file)):
            raise ValueError("names a table for neither sex")
        if self.age_basis and not (self.soa or self.file):
            raise ValueError("`age_basis` is only for `soa` or `file`")
        return self

    def result(self) -> str | None:
        """The file of the population's table, or of the projection's scale, that it names."""
        return self.population and f"results/{self.population}/table.nc"

    def files(self) -> list[DataFile]:
        files = [self.file.female, self.file.male] if isinstance(self.file, BySex) else [self.file]
        return [file for file in files if file]


class RateSource(Source):
    """A table of q by age. Give one of `population`, `soa` and `file`."""

    in_python: ClassVar[str] = "xarray.Dataset or dict"

    table_year: Year | None = None
    """The year for which its rates stand; in a file of several years, the one to read. Default: its own, if it is a
    population's or the file gives one."""
    percentage: Percentage | BySex[Percentage] | None = None
    """The percentage of its q to take, such as 95. A q of 1 stays, and none goes above 1."""
    age_rating: AgeRating | BySex[AgeRating] | None = None
    """The years to add to each life's age before its q is looked up: -1 takes the q of one year younger."""


class ScaleSource(Source):
    """Yearly improvement in q. A file has `improvement` in place of q, and may have `year`. A number is `rate`."""

    in_python: ClassVar[str] = "xarray.Dataset, float or dict"

    projection: Name | None = None
    """A projection of this study, for its scale, with any long-term rate and its draws."""
    rate: Number | None = Field(None, ge=-0.05, le=0.1)
    """One rate for all ages and years, such as 0.01."""
    sign: Literal["falls_are_positive", "falls_are_negative"] | None = None
    """How `soa` or `file` writes a fall in mortality. Default: as positive; a scale that is nearly all negative is
    asked about."""

    @model_validator(mode="before")
    @classmethod
    def _from_number(cls, value: Any) -> Any:
        return value if isinstance(value, dict | Source) else {"rate": value}

    def result(self) -> str | None:
        return f"results/{projection_key(self.projection)}/scale.nc" if self.projection else super().result()


def projection_key(name: str) -> str:
    """A projection's folder in `results/`, which also tells it from a population of the same name."""
    return f"projections/{name}"
