"""Settings for inferring exposure."""

from typing import Literal, Self

from pydantic import Field, model_validator

from oldest.settings.base import Number, Settings, Whole, Year

Method = Literal["howard", "age_period_cohort", "survivor_ratio", "das_gupta", "extinct"]
MODEL_METHOD = "age_period_cohort"  # the one whose exposure a model table needs
FEWEST_MODEL_YEARS = 10


class HowardSettings(Settings):
    """The constants of Howard's iteration (his section 2.5). The defaults are the paper's."""

    death_smoothness: Number = Field(0.5, ge=0)
    """Step 4: smoothness of the deaths of living cohorts; 0 leaves them as they are."""
    recent_years: Whole = Field(5, ge=1, le=20)
    """Step 7: how many of a cohort's last years estimate its survivors."""
    smoothness: Number = Field(1000, gt=0, le=1e9)
    """Step 8: smoothness of log q over years and over ages."""
    living_weight: Number = Field(0.2, gt=0, le=1)
    """Step 8: weight of a living cohort's exposure, against 1 for an extinct one's."""
    floor: Number = Field(0.15, gt=0, le=0.3)
    """Step 8: lowest q."""
    ceiling: Number = Field(0.75, ge=0.5, lt=1)
    """Step 8: highest graduated q."""
    tolerance: Number = Field(10, gt=0)
    """Step 9: stop when the squared changes in survivors sum to less than this."""
    max_passes: Whole = Field(500, ge=1, le=100_000)
    """Step 9: give up, with an error, after this many passes."""


class RatioSettings(Settings):
    """The constants of the `survivor_ratio` and `das_gupta` methods. The defaults are HMD's."""

    years: Whole = Field(5, ge=1, le=10)
    """How many of a cohort's last years of deaths its survivor ratio applies to (k)."""
    cohorts: Whole = Field(5, ge=1, le=10)
    """How many earlier cohorts are pooled for each ratio (m)."""


class ExposureSettings(Settings):
    method: Method = "howard"
    """How the survivors of living cohorts are inferred. `table_method: model` implies `age_period_cohort`."""
    howard: HowardSettings = Field(default_factory=HowardSettings)
    """Constants of the `howard` method."""
    ratios: RatioSettings = Field(default_factory=RatioSettings)
    """Constants of the `survivor_ratio` and `das_gupta` methods."""
    constrain_from: Whole | None = Field(None, ge=80, le=95)
    """Scale `survivor_ratio` or `das_gupta` to the `official` total at this age and over, usually 85 or 90."""
    use_official: bool = False
    """For `age_period_cohort`: take the `official` counts as evidence, as far as their own past shows them sound."""
    correct_ages: bool = False
    """For `age_period_cohort`: estimate how far ages at death are misreported, and move the deaths back."""
    shock_years: tuple[Year, ...] = ()
    """Calendar years whose mortality is no guide to the trend, for `age_period_cohort`. It finds large ones itself."""
    find_shocks: bool = True
    """Whether it does. With `false` only `shock_years` are set apart, and more of any other excess is taken to last."""
    last_year_complete: bool | None = None
    """For `age_period_cohort`: `false` if the last year's deaths are not all registered yet. Default: from the data."""

    @model_validator(mode="after")
    def _constraint_applies(self) -> Self:
        if self.constrain_from and self.method not in ("survivor_ratio", "das_gupta"):
            raise ValueError(f"`constrain_from` needs the method survivor_ratio or das_gupta, not {self.method}")
        for key in ("use_official", "correct_ages"):
            if getattr(self, key) and self.method != MODEL_METHOD:
                raise ValueError(f"`{key}` needs `table_method: model` or the method {MODEL_METHOD}, not {self.method}")
        return self
