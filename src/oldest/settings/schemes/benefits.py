"""What the pensions are, and the basis on which they are valued."""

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
    """A pension for a spouse of the other sex, from the member's death. Dependants leave none."""

    share: Share = 0.5
    """The part of the member's pension that goes on."""
    married: Share | BySex[Share] = 1.0
    """The share of members who have a spouse at the valuation; or one for each sex of member."""
    age_gap: Whole = Field(3, ge=-30, le=30)
    """The years by which a husband is older than his wife."""
    before_retirement: bool = True
    """Whether it is also paid when a deferred member dies before retiring."""
    table: RateSource | None = None
    """The spouses' rates, with their own `table_year`. Default: the dependants' under `tables`, or else the scheme's
    own for the other sex."""


class KindTables(Settings):
    """Each kind of member's own rates, with their own `table_year`. A kind that is left out has the scheme's."""

    pensioner: RateSource | None = None
    """For pensioners."""
    deferred: RateSource | None = None
    """For deferred members, before and after they retire."""
    dependant: RateSource | None = None
    """For dependants, and for spouses unless `spouse` has a `table`."""


class PensionBasis(Discounting):
    table_year: Year | None = None
    """The year for which the rates stand. Default: from the experience's years, or the lower table's, if known."""
    improvement: ScaleSource | None = None
    """The scale for cohort values. Default: none, and only period values are given."""
    valuation_year: Year | None = None
    """The year to which the scale moves the rates before they are valued. Default: `table_year`."""
    payments: Literal["monthly_in_arrears", "monthly_in_advance", "yearly_in_arrears", "yearly_in_advance"] = (
        "monthly_in_arrears"
    )
    """When the pensions are paid."""
    increases: Rise = 0.0
    """The rise in pensions in payment on each anniversary of the valuation, such as 0.02."""
    guarantee: Guarantee = 0.0
    """The years for which a pension goes on even if the member dies, where the row gives none. They run from the
    valuation for a pensioner, and from retirement for a deferred member. Dependants have none."""
    spouse: Spouse | None = None
    """A pension that goes on to a spouse, such as `{share: 0.5, married: 0.8}`. Default: none."""
    retirement_age: RetirementAge | BySex[RetirementAge] | None = None
    """The age at which a deferred pension starts, for members whose row gives none."""
    revaluation: Rise | None = None
    """The yearly rise in a deferred pension from the valuation until it starts. Default: none."""
    younger_ages: RateSource | None = None
    """The table for members and spouses below the first age of their own, as deferred members often are."""
    tables: KindTables | None = None
    """A table for each kind of member, such as `{dependant: {soa: 2791}}`. Default: the scheme's own for all."""

    def retirement_ages(self) -> list[float]:
        """For each of SEXES; NaN where none is given."""
        return [for_sex(self.retirement_age, sex) or math.nan for sex in SEXES]

    def other_tables(self) -> dict[str, RateSource]:
        """Those beside the scheme's own, under "spouse", "younger_ages" and the kinds of member."""
        named = {"spouse": self.spouse and self.spouse.table, "younger_ages": self.younger_ages}
        return {name: source for name, source in (named | dict(self.tables or ())).items() if source}

    @model_validator(mode="after")
    def _can_be_moved(self) -> Self:
        if self.valuation_year and not self.improvement:
            raise ValueError("`valuation_year` needs an `improvement` to move the rates by; write 0 for none")
        return self
