"""Settings of the Lee-Carter model, its index and its bootstrap."""

from typing import Annotated, Literal, get_args

from pydantic import Field

from oldest import limits
from oldest.settings.base import Number, Settings, Whole, Years
from oldest.settings.scales import PATH_YEARS as PATH_YEARS

FitMethod = Literal["svd", "poisson", "negative_binomial"]
FIT_METHODS: tuple[FitMethod, ...] = get_args(FitMethod)

# A scale stores at most this many simulated paths, from which the intervals of annuities and other values come.
MOST_PATHS = 5000

# evidence/test_forecasts.py measures these figures.
LEE_CARTER_RECORD = (
    "Lee-Carter's intervals allow for no change of trend. They were tested in six European countries, on the deaths "
    "at each age from 60 to 90, up to 20 years ahead. With random variation in deaths added, the 95% intervals "
    "covered 82% of the outcomes, and 76% for men. With `trend_change: 0.0055` they covered 87%."
)

_Lags = Annotated[Whole, Field(ge=0, le=3)]


class Shock(Settings):
    """A rare event that is not in the data but may happen in future. Li, Hardy and Tan add the influenza of 1918 in
    this way."""

    rise: Number = Field(gt=-0.9, le=5)
    """The proportional rise in mortality in the event's first year, averaged over the ages fitted, such as 0.3 for
    30%."""
    once_in: Number = Field(ge=2)
    """The average number of years between such events."""
    kind: Literal["additive", "temporary_change", "level_shift"] = "additive"
    """How long the rise lasts. An `additive` rise lasts one year, a `temporary_change` fades away, and a `level_shift`
    is permanent."""


class OutlierSettings(Settings):
    """The search for outliers in Lee-Carter's period index kt, and the shocks that are simulated in future years."""

    search: bool = True
    """Whether to look for outliers in the period index."""
    critical_value: Number = Field(3.5, ge=2, le=100)
    """The t-value above which a year counts as an outlier. Li, Hardy and Tan use 2.5, which finds several outliers in a
    series that has none."""
    decay: Number = Field(0.7, gt=0, lt=1)
    """The proportion of a temporary change that remains after each year."""
    recur: bool = True
    """Whether the outliers that were found, and the `pandemic`, recur in the simulated future as often as they occurred
    in the data."""
    shocks: list[Shock] = Field(default_factory=list, max_length=20)
    """Further events to simulate in future years, such as a pandemic that is not in the data."""


class PandemicSettings(Settings):
    """The years of a pandemic, which are set aside from a projection's fit."""

    pandemic: Years | None = None
    """The first and last calendar years of a pandemic, such as `[2020, 2022]`. Those years do not affect the trend, its
    pattern by age, or the level from which the forecast starts. By default, no years are named."""


class ModelSettings(PandemicSettings):
    """The fit of the Lee-Carter model and of its period index."""

    fit: FitMethod = "negative_binomial"
    """The method of fitting Lee-Carter that is used for the projection. `svd` is least squares on the log rates, and
    the other two are maximum likelihood. The report compares all three."""
    arima: tuple[_Lags, Annotated[Whole, Field(ge=0, le=2)], _Lags] = (0, 1, 0)
    """The order `[p, d, q]` of the ARIMA model for Lee-Carter's period index kt. The model has a drift unless d is 2.
    The default is a random walk with drift."""
    outliers: OutlierSettings = Field(default_factory=OutlierSettings)
    """The search for outliers in Lee-Carter's period index kt, and any further shocks to simulate. Of these, the
    `age_period_cohort` model simulates only the further `shocks`."""


class SeedSettings(Settings):
    """The seed of a projection's simulations."""

    seed: Whole = Field(1, ge=0)
    """The seed for the random numbers. The same seed gives the same draws, however the work is divided among batches,
    cores or machines."""


class DrawSettings(SeedSettings):
    """How each of a projection's paths is simulated."""

    drift_uncertainty: bool = True
    """Whether each Lee-Carter draw allows for error in the estimated drift and variance of the period index. Li, Hardy
    and Tan do not allow for it, so their intervals are narrower."""


class BootstrapSettings(DrawSettings):
    """The number of a projection's draws, and their division into jobs."""

    draws: Whole = Field(1000, ge=50, le=limits.SCENARIOS)
    """The number of simulated paths. For Lee-Carter, each is a bootstrap refit, and raising the number computes only
    the new batches. The `age_period_cohort` model simulates at most 5,000."""
    batch_size: Whole = Field(250, ge=10, le=10_000)
    """The number of Lee-Carter's bootstrap draws in each job of the workflow. It does not change the results."""


class IntervalSettings(Settings):
    """The width of a projection's intervals, and how far ahead it is shown."""

    interval: Number = Field(0.95, ge=0.5, le=0.999)
    """The probability that each two-sided interval covers, such as 0.95 for a 95% interval."""
    horizon: Whole = Field(50, ge=5, le=100)
    """The number of future years that are shown and exported."""


class ScaleSettings(IntervalSettings):
    """How an improvement scale and its margins are made from a fitted model."""

    knot_spacing: Whole = Field(8, ge=2, le=130)
    """The distance, in years of age, between the knots of the splines that smooth Lee-Carter's scale."""
    variance_years: Whole = Field(25, ge=2, le=100)
    """The number of future years from which Lee-Carter's margins are estimated. The yearly growth of the variance, v,
    is fitted to the bootstrap over these years."""
    margins: list[Annotated[Number, Field(ge=0.001, le=0.999)]] = Field([0.025, 0.25, 0.75, 0.975], max_length=20)
    """The one-sided confidence levels at which improvement factors are exported. A level above 0.5 is prudent for
    insurance, and one below 0.5 is prudent for annuities."""
    allow_worsening: bool = True
    """Whether Lee-Carter's scale may project a rise in mortality. If false, an age whose mortality has been rising is
    given no improvement instead."""
    trend_change: Number = Field(0, ge=0, le=0.05)
    """An allowance in Lee-Carter's intervals for a future change of trend. It is the standard deviation of a permanent
    change in the yearly rate of improvement, such as 0.0055. It does not change the best estimate."""


class SurfaceSettings(IntervalSettings, SeedSettings, PandemicSettings):
    """The settings that the P-spline forecast shares with the rest of its projection."""
