"""What a pension carries with it."""

from typing import Annotated

from pydantic import Field

from oldest.settings.base import BySex, Number, Settings, Whole
from oldest.settings.rate_source import RateSource

Share = Annotated[Number, Field(ge=0, le=1)]


class Spouse(Settings):
    """A pension for a spouse of the other sex, from the member's death."""

    share: Share = 0.5
    """The part of the member's pension that goes on."""
    married: Share | BySex[Share] = 1.0
    """The share of pensioners who have a spouse at the valuation; or one for each sex of member."""
    age_gap: Whole = Field(3, ge=-30, le=30)
    """The years by which a husband is older than his wife."""
    table: RateSource | None = None
    """The spouses' rates, taken to stand for the scheme's `table_year`. Default: the scheme's own for the other sex."""
