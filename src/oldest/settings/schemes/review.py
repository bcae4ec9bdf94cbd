"""What a basis review adds to a valuation: its risk, and factors."""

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
    """The change in the liability that longevity could bring, over all future years and over one."""

    levels: Annotated[list[Level], *_ONE_OR_MORE] = Field([0.995])
    """The chances that the liability is no higher, such as `[0.95, 0.995]`."""
    seed: Whole = Field(1, ge=0)
    """For the simulations. The trend's run-off has the scale's own draws."""


class FactorOptions(Settings):
    guarantee: Annotated[list[Guarantee], *_ONE_OR_MORE] = Field([0, 5, 10])
    """The years of guarantee."""
    spouse_share: Annotated[list[Share], *_ONE_OR_MORE] | None = None
    """The spouse's shares. Default: none, a half, and the scheme's own."""


class Factors(FactorOptions):
    """The workbook of annuity factors."""

    ages: Ages = (55, 90)
    """The first and last ages, as far as the table has them."""
