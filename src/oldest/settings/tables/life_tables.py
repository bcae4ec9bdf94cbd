"""Settings for the period life tables of observed years."""

from pydantic import Field

from oldest.settings.base import Age, Settings, Whole


class LifeTableLayout(Settings):
    """The ages that a life table shows."""

    abridged: bool = False
    """Whether to give an abridged life table, with the age groups 0, 1-4, 5-9 and so on in place of single ages."""
    last_age: Age | None = None
    """The age of the life table's last row, which includes all older ages. By default, it is 110 for observed rates,
    and otherwise the last age that has a rate."""


class Pooling(Settings):
    """The pooling of several calendar years into one life table."""

    pool: Whole = Field(1, ge=1, le=20)
    """The number of calendar years whose deaths and exposure are added together for each life table. Each table is
    labelled with the last of its years."""


class LifeTableSettings(LifeTableLayout, Pooling):
    """A period life table for each calendar year, from that year's observed rates. It starts at the first age of the
    data."""
