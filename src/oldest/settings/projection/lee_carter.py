"""Settings of the Lee-Carter model, its index and its bootstrap."""

from typing import Annotated, Literal, get_args

from pydantic import Field

from oldest import limits
from oldest.settings.base import Number, Settings, Whole, Years
from oldest.settings.scales import PATH_YEARS as PATH_YEARS

FitMethod = Literal["svd", "poisson", "negative_binomial"]
FIT_METHODS: tuple[FitMethod, ...] = get_args(FitMethod)

# The paths that a scale carries with it, for intervals of annuities and the like.
MOST_PATHS = 5000

# Measured by evidence/test_forecasts.py.
LEE_CARTER_RECORD = (
    "Lee-Carter's intervals allow for no change of trend. In six European countries, up to 20 years ahead, its 95% "
    "intervals held 82% of later years' deaths at each age from 60 to 90, allowing for chance, and 76% of men's. With "
    "`trend_change: 0.0055` they held 87%."
)

_Lags = Annotated[Whole, Field(ge=0, le=3)]


class Shock(Settings):
    """An event that the data do not hold and the future may, as the paper adds the influenza of 1918."""

    rise: Number = Field(gt=-0.9, le=5)
    """Rise in mortality in its first year, averaged over the ages fitted, such as 0.3."""
    once_in: Number = Field(ge=2)
    """Years between such events, on average."""
    kind: Literal["additive", "temporary_change", "level_shift"] = "additive"
    """Whether it lasts one year, fades, or stays."""


class OutlierSettings(Settings):
    """The search for outliers in the index, and their return in simulation."""

    search: bool = True
    """Whether to look for outliers."""
    critical_value: Number = Field(3.5, ge=2, le=100)
    """The t-value that makes an outlier. The paper's 2.5 finds several in a series that has none."""
    decay: Number = Field(0.7, gt=0, lt=1)
    """Share of a temporary change that is left after each year."""
    recur: bool = True
    """Whether the outliers found, and the `pandemic`, recur in simulation as often as they did in the data."""
    shocks: list[Shock] = Field(default_factory=list, max_length=20)
    """Further events to simulate."""


class PandemicSettings(Settings):
    pandemic: Years | None = None
    """First and last year to set aside, such as [2020, 2022]: they set neither bx, the drift nor the jump-off level."""


class ModelSettings(PandemicSettings):
    fit: FitMethod = "negative_binomial"
    """The fit that is projected. The report compares all three."""
    arima: tuple[_Lags, Annotated[Whole, Field(ge=0, le=2)], _Lags] = (0, 1, 0)
    """The index's order [p, d, q]. It has a drift unless d is 2. The default is a random walk."""
    outliers: OutlierSettings = Field(default_factory=OutlierSettings)
    """The search for outliers in the index."""


class SeedSettings(Settings):
    seed: Whole = Field(1, ge=0)
    """The same seed gives the same draws, whatever the batches, cores or executor."""


class DrawSettings(SeedSettings):
    drift_uncertainty: bool = True
    """Whether each draw allows for error in the index's drift and variance. The paper does not, and is narrower."""


class BootstrapSettings(DrawSettings):
    draws: Whole = Field(1000, ge=50, le=limits.SCENARIOS)
    """Refits in Lee-Carter's bootstrap, of which only new batches are computed; or paths of `age_period_cohort`, up
    to 5,000."""
    batch_size: Whole = Field(250, ge=10, le=10_000)
    """Draws in one job."""


class IntervalSettings(Settings):
    interval: Number = Field(0.95, ge=0.5, le=0.999)
    """Probability inside each two-sided interval."""
    horizon: Whole = Field(50, ge=5, le=100)
    """Years ahead that are shown and exported."""


class ScaleSettings(IntervalSettings):
    knot_spacing: Whole = Field(8, ge=2, le=130)
    """Years of age between the knots of the splines that smooth the scale."""
    variance_years: Whole = Field(25, ge=2, le=100)
    """The terms, from 1 to this, over which v is fitted to the bootstrap's variance."""
    margins: list[Annotated[Number, Field(ge=0.001, le=0.999)]] = Field([0.025, 0.25, 0.75, 0.975], max_length=20)
    """One-sided confidence levels of the exported factors. Above 0.5 is prudent for insurance, below for annuities."""
    allow_worsening: bool = True
    """Whether w may be positive. If not, ages whose mortality has been rising are given no improvement."""
    trend_change: Number = Field(0, ge=0, le=0.05)
    """Lee-Carter's allowance for a change of trend: the standard deviation of a lasting change in yearly
    improvement, such as 0.0055."""


class SurfaceSettings(IntervalSettings, SeedSettings, PandemicSettings):
    """What the P-spline forecast shares with the rest of its projection."""
