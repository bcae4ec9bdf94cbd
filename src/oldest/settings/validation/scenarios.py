"""Settings of the stochastic validation, and of a population's sampling intervals."""

from typing import Literal, Self, get_args

from pydantic import Field, model_validator

from oldest import limits
from oldest.settings.base import Settings, Whole
from oldest.settings.tables.exposure import Method

BaseTable = Literal["gompertz", "world", "canada"]
Scale = Literal["none", "flat", "age", "cohort"]
PANDEMIC, TURN, PLATEAU = "pandemic", "turn", "plateau"

_MOST_BATCHES = 2_000


class ScenarioSettings(Settings):
    """Simulated scenarios, run in batches."""

    scenarios: Whole = Field(100, ge=2, le=limits.SCENARIOS)
    """How many. Raising it computes only the new batches."""
    batch_size: Whole = Field(100, ge=1, le=5_000)
    """Scenarios in one job. It does not change the results."""
    seed: Whole = Field(1, ge=0)
    """Each scenario's own seed comes from this and the scenario's name."""

    @model_validator(mode="after")
    def _few_enough_jobs(self) -> Self:
        if self.scenarios > _MOST_BATCHES * self.batch_size:
            raise ValueError(f"makes more than the limit of {_MOST_BATCHES:,} batches: raise `batch_size`")
        return self


class ValidationSettings(ScenarioSettings):
    """Howard's section 4: the method on simulated deaths, for each base table under each improvement scale."""

    tables: tuple[BaseTable, ...] = Field(get_args(BaseTable), min_length=1)
    """The base tables."""
    scales: tuple[Scale, ...] = Field(get_args(Scale), min_length=1)
    """The improvement scales: none, a flat 1%, graded by age from 2%, and a wave along year of birth."""
    method: Method = "howard"
    """The method to validate."""
    pandemic: bool = True
    """Also set `howard` and `age_period_cohort` against yearly shocks and a pandemic in the last years."""
    model_scenarios: Whole | None = Field(None, ge=0, le=limits.SCENARIOS)
    """How many scenarios of each case also score the model table, which takes five times as long; 0 for none. It has
    a pandemic, a turn of trend and a plateau too. Default: as `scenarios`."""
    exaggeration: bool = True
    """Also run the experiment of Howard's section 5.1, in which a tenth of ages at death are overstated."""

    @model_validator(mode="after")
    def _infers(self) -> Self:
        if self.method == "extinct":
            raise ValueError("the method `extinct` infers nothing to validate")
        return self

    def cases(self) -> list[str]:
        """Such as "canada.flat.howard"."""
        return [
            f"{table}.{scale}.{self.method}"
            for table in dict.fromkeys(self.tables)
            for scale in dict.fromkeys(self.scales)
        ]

    def pandemic_cases(self) -> list[str]:
        return [f"canada.{PANDEMIC}.{method}" for method in ("howard", "age_period_cohort") if self.pandemic]

    def model_count(self) -> int:
        return self.scenarios if self.model_scenarios is None else self.model_scenarios

    def model_cases(self) -> list[str]:
        """Such as "canada.flat"."""
        papers = [case.rpartition(".")[0] for case in self.cases()]
        return [*papers, f"canada.{PANDEMIC}", f"canada.{TURN}", f"gompertz.{PLATEAU}"]
