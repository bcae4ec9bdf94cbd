"""Settings for life tables of the years as they happened."""

from pydantic import Field

from oldest.settings.base import Age, Settings, Whole


class LifeTableLayout(Settings):
    abridged: bool = False
    """Give the ages 0, 1-4, 5-9 and so on, and not single ages."""
    last_age: Age | None = None
    """The age of the last row, which holds all older ages too. Default: 110 for observed rates."""


class Pooling(Settings):
    pool: Whole = Field(1, ge=1, le=20)
    """How many years' deaths and exposure are added for each table, which stands under the last of them."""


class LifeTableSettings(LifeTableLayout, Pooling):
    """A life table for each year as it happened, from the first age of the data."""
