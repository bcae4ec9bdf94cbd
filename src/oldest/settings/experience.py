"""A file of deaths and exposure, or of a scheme's members."""

from datetime import date
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from oldest import limits
from oldest.settings.base import Number
from oldest.settings.data_file import DataFile


def _whole_years(period: Any) -> Any:
    if not (isinstance(period, list | tuple) and len(period) == 2):
        return period
    ends = zip(period, ("01-01", "12-31"), strict=True)
    return [f"{end}-{day}" if len(str(end)) == 4 and str(end).isdigit() else end for end, day in ends]


def _within_limits(day: date) -> date:
    if not limits.FIRST_YEAR <= day.year <= limits.LAST_YEAR:
        raise ValueError(f"is outside the years {limits.FIRST_YEAR}-{limits.LAST_YEAR}")
    return day


def _in_order(period: tuple[date, date]) -> tuple[date, date]:
    if period[0] > period[1]:
        raise ValueError("should be [first day, last day], in that order")
    return period


Day = Annotated[date, AfterValidator(_within_limits)]
Period = Annotated[
    tuple[Day, Day],
    BeforeValidator(_whole_years, json_schema_input_type=tuple[date | int, date | int]),
    AfterValidator(_in_order),
]

Unit = Literal["years", "months", "days"]
FOR_RECORDS = "faulty_records age_unit duration_unit whole_ages"


class RecordsFile(DataFile):
    """What any file with one row for each member may need."""

    faulty_records: Literal["stop", "leave_out"] = "stop"
    """For member records: whether one that cannot be read, or whose dates are out of order, stops the run."""
    age_unit: Unit | None = None
    """For records that give ages at entry or exit in place of dates. Default: years."""
    duration_unit: Unit | None = None
    """For records that give durations. Default: the unit in the heading; or else years, if they have fractions."""
    whole_ages: Literal["exact", "last_birthday"] | None = None
    """What ages at entry or exit mean where none has a fraction. Default: `exact`, with a warning."""
    pension_period: Literal["year", "quarter", "month", "four_weeks", "fortnight", "week"] | None = None
    """The time for which each pension is given. Default: `year`, with a warning if the file speaks of another."""


class ExperienceFile(RecordsFile):
    """Deaths and exposure by age, or one row for each member: its path alone, or these keys where it needs help."""

    exposure: Literal["central", "initial"] | None = None
    """Which kind the exposure is, where its heading does not say. It is never guessed."""
    factors: list[str] = Field(default_factory=list, max_length=10)
    """Headings of the columns that split the rows into groups, such as `[sector]`."""
    age_bands: bool | None = None
    """Where the ages go in steps, such as 60, 65, 70: whether each starts a band that runs up to the next. It is
    never guessed. Ages written as 60-64 need no setting."""
    period: Period | None = None
    """For member records: the first and last days of the study, both included, such as `[2015-01-01, 2019-12-31]`.
    Default: all the dates in the file, with a warning."""
    pension_bands: list[Annotated[Number, Field(gt=0)]] = Field(default_factory=list, max_length=12)
    """For member records: the pensions at which a new band starts, in actual over expected, such as `[5000, 20000]`.
    Default: round figures that part the members into fifths."""

    def as_pensioners(self) -> dict[str, Any]:
        """The same records, to be valued. Their risk factors are understood, whether or not the tables vary by them."""
        return self.plain(RecordsFile) | {"factors": self.factors}


class PensionersFile(RecordsFile):
    """Pensions by age, or member records: its path alone, or these keys where it needs help."""

    in_force_on: Day | None = None
    """For a file with dates of birth: the day at whose end they are valued. Default: the last of the experience's
    `period`."""
    factors: list[str] = Field(default_factory=list, max_length=10)
    """Headings of columns that only put the members in groups. Default: the experience's, if it is the same file."""
