"""Settings for inferring exposure."""

from typing import Literal, Self

from pydantic import Field, model_validator

from oldest.settings.base import Number, Settings, Whole, Year

Method = Literal["howard", "age_period_cohort", "survivor_ratio", "das_gupta", "extinct"]
MODEL_METHOD = "age_period_cohort"  # a model table needs exposure that was inferred by this method
FEWEST_MODEL_YEARS = 10


class HowardSettings(Settings):
    """The constants of Howard's iteration, which infers the survivors of living cohorts. The steps are those of section
    2.5 of his paper, and so are the defaults."""

    death_smoothness: Number = Field(0.5, ge=0)
    """The Whittaker-Henderson smoothing parameter for the deaths of living cohorts (step 4). With 0, they are not
    smoothed."""
    recent_years: Whole = Field(5, ge=1, le=20)
    """The number of a cohort's latest years of deaths from which its survivors are estimated (step 7)."""
    smoothness: Number = Field(1000, gt=0, le=1e9)
    """The Whittaker-Henderson smoothing parameter for log q, over both years and ages (step 8)."""
    living_weight: Number = Field(0.2, gt=0, le=1)
    """The weight of a living cohort's exposure in the graduation, where an extinct cohort's is 1 (step 8)."""
    floor: Number = Field(0.15, gt=0, le=0.3)
    """The lowest q that is allowed (step 8)."""
    ceiling: Number = Field(0.75, ge=0.5, lt=1)
    """The highest graduated q that is allowed (step 8)."""
    tolerance: Number = Field(10, gt=0)
    """The iteration stops when the squares of the changes in the numbers of survivors sum to less than this (step
    9)."""
    max_passes: Whole = Field(500, ge=1, le=100_000)
    """The most passes of the iteration (step 9). It is an error if the survivors have not converged by then."""


class RatioSettings(Settings):
    """The constants of the `survivor_ratio` and `das_gupta` methods. The defaults are those of the Human Mortality
    Database."""

    years: Whole = Field(5, ge=1, le=10)
    """The number of a cohort's latest years of deaths to which its survivor ratio is applied. This is usually written
    as k."""
    cohorts: Whole = Field(5, ge=1, le=10)
    """The number of earlier cohorts that are pooled to estimate each ratio. This is usually written as m."""


class ExposureSettings(Settings):
    """How a population's exposure is inferred from its deaths."""

    method: Method = "howard"
    """The method that infers how many people are still alive in each cohort, and so the exposure. `howard` is Howard's
    iteration, and `age_period_cohort` fits a model of mortality. `survivor_ratio` is Kannisto and Thatcher's method,
    and `das_gupta` is Das Gupta's. `extinct` uses only cohorts that have died out. A model table needs
    `age_period_cohort`, which `table_method: model` sets in a study."""
    howard: HowardSettings = Field(default_factory=HowardSettings)
    """The constants of the `howard` method."""
    ratios: RatioSettings = Field(default_factory=RatioSettings)
    """The constants of the `survivor_ratio` and `das_gupta` methods."""
    constrain_from: Whole | None = Field(None, ge=80, le=95)
    """The age from which the survivors are scaled to add up to the `official` count, usually 85 or 90. It is only for
    the methods `survivor_ratio` and `das_gupta`. By default, the survivors are not scaled."""
    use_official: bool = False
    """Whether the model is fitted to the `official` counts of the living as well as to the deaths. The counts are
    weighted by how accurate they have proved in the past. It needs the method `age_period_cohort`."""
    correct_ages: bool = False
    """Whether to estimate how far ages at death are misreported, and move the deaths back to their likely true ages. It
    needs the method `age_period_cohort`."""
    shock_years: tuple[Year, ...] = ()
    """Calendar years whose mortality is no guide to the trend, such as `[2020, 2021]`. The method `age_period_cohort`
    treats all their excess as temporary. It also finds large shocks by itself, unless `find_shocks` is false."""
    find_shocks: bool = True
    """Whether the method `age_period_cohort` looks for years with a large temporary shock. If false, only `shock_years`
    are treated so, and more of any other year's excess is taken as permanent."""
    last_year_complete: bool | None = None
    """Whether all the deaths of the last year have been registered. If false, the method `age_period_cohort` does not
    let that year affect the level of mortality. By default, this is judged from the data."""

    @model_validator(mode="after")
    def _constraint_applies(self) -> Self:
        if self.constrain_from and self.method not in ("survivor_ratio", "das_gupta"):
            raise ValueError(f"`constrain_from` needs the method survivor_ratio or das_gupta, not {self.method}")
        for key in ("use_official", "correct_ages"):
            if getattr(self, key) and self.method != MODEL_METHOD:
                raise ValueError(f"`{key}` needs `table_method: model` or the method {MODEL_METHOD}, not {self.method}")
        return self
