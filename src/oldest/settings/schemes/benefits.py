"""The terms of the pensions, and the basis on which they are valued."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from oldest.settings.base import SEXES, BySex, MayBePerCent, Number, Settings, Whole, Year, for_sex
from oldest.settings.interest import Discounting
from oldest.settings.rate_source import RateSource, ScaleSource

Share = Annotated[Number, Field(ge=0, le=1), MayBePerCent]
RISES = (-0.05, 0.2)
Rise = Annotated[Number, Field(ge=RISES[0], le=RISES[1]), MayBePerCent]
LONGEST_GUARANTEE = 40
Guarantee = Annotated[Number, Field(ge=0, le=LONGEST_GUARANTEE)]
RETIREMENT_AGES = (40, 85)
RetirementAge = Annotated[Number, Field(ge=RETIREMENT_AGES[0], le=RETIREMENT_AGES[1])]


class Spouse(Settings):
    """A pension that is paid to a spouse of the other sex after the member's death. A dependant leaves no such
    pension."""

    share: Share = 0.5
    """The spouse's pension, as a proportion of the member's."""
    married: Share | BySex[Share] = 1.0
    """The proportion of members who have a spouse at the valuation date. Give one figure, or one for each sex of
    member."""
    age_gap: Whole = Field(3, ge=-30, le=30)
    """The number of years by which a husband is older than his wife."""
    before_retirement: bool = True
    """Whether the spouse's pension is also paid if a deferred member dies before retiring."""
    table: RateSource | None = None
    """The mortality table for spouses, which has its own `table_year`. By default, it is the dependants' table under
    `tables`, or else the scheme's own table for the other sex."""


class KindTables(Settings):
    """A separate mortality table for each kind of member. Each table has its own `table_year`."""

    pensioner: RateSource | None = None
    """The table for pensioners. By default, it is the scheme's own."""
    deferred: RateSource | None = None
    """The table for deferred members, both before and after they retire. By default, it is the scheme's own."""
    dependant: RateSource | None = None
    """The table for dependants, and also for spouses unless `spouse` has a `table`. By default, it is the scheme's
    own."""


class PensionBasis(Discounting):
    """The terms of the pensions, and the assumptions with which they are valued."""

    table_year: Year | None = None
    """The calendar year to which the table's rates apply. By default, it is the mean year of the experience, or the
    table's own year, if either is known."""
    improvement: ScaleSource | None = None
    """The improvement scale for cohort values. A number is one yearly rate for all ages, such as 0.01. Without a scale,
    only period values are given."""
    valuation_year: Year | None = None
    """The calendar year of the valuation. The improvement scale moves the rates to this year before they are valued. By
    default, it is `table_year`."""
    payments: Literal["monthly_in_arrears", "monthly_in_advance", "yearly_in_arrears", "yearly_in_advance"] = (
        "monthly_in_arrears"
    )
    """How often the pensions are paid, and whether in advance or in arrears."""
    increases: Rise = 0.0
    """The yearly rate of increase of pensions in payment, such as 0.02 for 2%. Increases are made on each anniversary
    of the valuation."""
    guarantee: Guarantee = 0.0
    """The guarantee period: the years for which a pension is paid even if the member dies. It applies to members whose
    row gives none. It runs from the valuation for a pensioner, and from retirement for a deferred member. Dependants
    have no guarantee."""
    spouse: Spouse | None = None
    """The pension that is paid to a spouse after the member's death, such as `{"share": 0.5, "married": 0.8}`. By
    default, there is none, except where a member's row gives one."""
    retirement_age: RetirementAge | BySex[RetirementAge] | None = None
    """The age at which a deferred pension starts, for members whose row gives none. Give one age, or one for each sex.
    If it is left out, each deferred member's row must give one."""
    revaluation: Rise | None = None
    """The yearly rate of increase of a deferred pension, from the valuation until it starts, such as 0.025. By default,
    there is no increase."""
    younger_ages: RateSource | None = None
    """The mortality table for members and spouses who are below the first age of their own table, as deferred members
    often are. Without it, such a member is an error in a list of pensions, and is left out of member records with a
    warning."""
    tables: KindTables | None = None
    """A separate mortality table for each kind of member, such as `{"dependant": {"soa": 2791}}`. By default, one table
    is used for all."""

    def retirement_ages(self) -> list[float]:
        """The retirement age for each of SEXES, or NaN where none is given."""
        return [for_sex(self.retirement_age, sex) or math.nan for sex in SEXES]

    def other_tables(self) -> dict[str, RateSource]:
        """The tables other than the scheme's own, keyed by "spouse", "younger_ages" or the kind of member."""
        named = {"spouse": self.spouse and self.spouse.table, "younger_ages": self.younger_ages}
        return {name: source for name, source in (named | dict(self.tables or ())).items() if source}

    @model_validator(mode="after")
    def _can_be_moved(self) -> Self:
        if self.valuation_year and not self.improvement:
            raise ValueError(
                "`valuation_year` needs an `improvement` to move the rates to that year. For none, write 0"
            )
        return self
