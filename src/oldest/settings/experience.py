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
    """The keys that any file of member records may need. Such a file has one row for each member."""

    faulty_records: Literal["stop", "leave_out"] = "stop"
    """What to do with a member's record that cannot be read, or whose dates are out of order. `stop` gives an error,
    and `leave_out` leaves the record out with a warning."""
    age_unit: Unit | None = None
    """The unit of the ages, in member records that give ages at entry or exit in place of dates. By default, it is
    years."""
    duration_unit: Unit | None = None
    """The unit of the durations in member records. By default, it is the unit that the heading names. If the heading
    names none, durations with fractions are taken as years."""
    whole_ages: Literal["exact", "last_birthday"] | None = None
    """Whether ages at entry or exit are exact ages or ages last birthday, in member records where all are whole
    numbers. By default, they are taken as exact, with a warning."""
    pension_period: Literal["year", "quarter", "month", "four_weeks", "fortnight", "week"] | None = None
    """The period that each amount of pension covers. By default, it is a year, and there is a warning if the file
    mentions another period."""


class ExperienceFile(RecordsFile):
    """A file of deaths and exposure by age, or of member records with one row for each member. Give its path alone, or
    `path` with any of the other keys."""

    exposure: Literal["central", "initial"] | None = None
    """Whether the exposure is central or initial. This is never guessed, so it is needed unless the column's heading
    says."""
    factors: list[str] = Field(default_factory=list, max_length=10)
    """The headings of the columns of risk factors, which split the rows into groups, such as `["sector"]`."""
    age_bands: bool | None = None
    """Whether ages that go in steps, such as 60, 65, 70, each start a band that runs up to the next. This is never
    guessed, so such a file needs it. Bands written as 60-64 need no setting."""
    period: Period | None = None
    """The first and last days of the investigation, for member records, such as `["2015-01-01", "2019-12-31"]`. Both
    days are included. By default, the period covers all the dates in the file, with a warning."""
    pension_bands: list[Annotated[Number, Field(gt=0)]] = Field(default_factory=list, max_length=12)
    """The amounts of yearly pension at which a new band starts, such as `[5000, 20000]`. Actual over expected deaths
    are given for each band, from member records only. By default, round figures divide the members into fifths."""

    def as_pensioners(self) -> dict[str, Any]:
        """Settings that read the same records for a valuation, with their risk factors recognised even if unused."""
        return self.plain(RecordsFile) | {"factors": self.factors}


class PensionersFile(RecordsFile):
    """A file of the pensions to value: a list by age, or member records. Give its path alone, or `path` with any of the
    other keys."""

    in_force_on: Day | None = None
    """The date of the valuation, for a file that gives dates of birth. Members are valued as at the end of that day. In
    a study, the default is the last day of the experience's `period`."""
    factors: list[str] = Field(default_factory=list, max_length=10)
    """The headings of columns that only put the members into groups, such as `["sector"]`. In a study, the default is
    the experience's `factors`, if the experience is the same file."""
