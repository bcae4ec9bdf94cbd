"""What a review of the basis adds to a valuation: longevity risk, and annuity factors."""

from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from oldest.settings.base import Ages, MayBePerCent, Number, Settings, Whole
from oldest.settings.schemes.benefits import Guarantee, Share


def _listed(values: Any) -> Any:
    values = values.tolist() if hasattr(values, "tolist") else values
    return [values] if isinstance(values, str | int | float) else values


def _each_once(values: list[float]) -> list[float]:
    return list(dict.fromkeys(values))


_ONE_OR_MORE = Field(min_length=1, max_length=200), BeforeValidator(_listed), AfterValidator(_each_once)
Level = Annotated[Number, Field(ge=0.0001, le=0.9999), MayBePerCent]


class Risk(Settings):
    """Longevity risk: how far the liability could change, both in run-off over all future years and in one year."""

    levels: Annotated[list[Level], *_ONE_OR_MORE] = Field([0.995])
    """The confidence levels at which the change in the liability is given, such as `[0.95, 0.995]`. Each is the
    probability that the change is no larger."""
    seed: Whole = Field(1, ge=0)
    """The seed for the random numbers. It does not affect the trend risk in run-off, which uses the improvement scale's
    own draws."""


class FactorOptions(Settings):
    """The benefits for which annuity factors are given."""

    guarantee: Annotated[list[Guarantee], *_ONE_OR_MORE] = Field([0, 5, 10])
    """The guarantee periods, in years, for which factors are given."""
    spouse_share: Annotated[list[Share], *_ONE_OR_MORE] | None = None
    """The spouse's pensions for which factors are given, as proportions of the member's. By default, they are 0, 0.5
    and the scheme's own `share`."""


class Factors(FactorOptions):
    """The contents of the workbook of annuity factors."""

    ages: Ages = (55, 90)
    """The first and last ages for which factors are given. Ages that the table does not cover are left out."""
