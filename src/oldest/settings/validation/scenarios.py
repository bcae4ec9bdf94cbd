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
    """A set of simulated scenarios, which are run in batches."""

    scenarios: Whole = Field(100, ge=2, le=limits.SCENARIOS)
    """The number of scenarios to simulate. If you raise it, only the new batches are computed."""
    batch_size: Whole = Field(100, ge=1, le=5_000)
    """The number of scenarios in each job of the workflow. It does not change the results."""
    seed: Whole = Field(1, ge=0)
    """The seed for the random numbers. Each scenario's own seed is derived from this and from the scenario's name."""

    @model_validator(mode="after")
    def _few_enough_jobs(self) -> Self:
        if self.scenarios > _MOST_BATCHES * self.batch_size:
            raise ValueError(f"the scenarios need more than the limit of {_MOST_BATCHES:,} batches: raise `batch_size`")
        return self


class ValidationSettings(ScenarioSettings):
    """A test of a method on simulated deaths, as in section 4 of Howard's paper. There is one case for each base table
    under each improvement scale."""

    tables: tuple[BaseTable, ...] = Field(get_args(BaseTable), min_length=1)
    """The base tables from which deaths are simulated."""
    scales: tuple[Scale, ...] = Field(get_args(Scale), min_length=1)
    """The improvement scales under which deaths are simulated. `none` has no improvement, and `flat` has 1% a year.
    `age` is graded by age from 2%, and `cohort` is a wave by year of birth."""
    method: Method = "howard"
    """The method of inferring exposure that is tested. It cannot be `extinct`."""
    pandemic: bool = True
    """Whether also to test the methods `howard` and `age_period_cohort` on deaths with yearly shocks, and with a
    pandemic in the last years."""
    model_scenarios: Whole | None = Field(None, ge=0, le=limits.SCENARIOS)
    """The number of scenarios of each case in which the model table is tested too, or 0 for none. Each takes five times
    as long. The model table has three further cases: a pandemic, a change of trend and a plateau. By default, the
    number is the same as `scenarios`."""
    exaggeration: bool = True
    """Whether also to run the experiment in section 5.1 of Howard's paper, in which a tenth of the ages at death are
    overstated."""

    @model_validator(mode="after")
    def _infers(self) -> Self:
        if self.method == "extinct":
            raise ValueError("the method `extinct` infers no survivors, so it cannot be validated: choose another")
        return self

    def cases(self) -> list[str]:
        """The names of the cases, such as "canada.flat.howard"."""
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
        """The names of the model table's cases, such as "canada.flat"."""
        papers = [case.rpartition(".")[0] for case in self.cases()]
        return [*papers, f"canada.{PANDEMIC}", f"canada.{TURN}", f"gompertz.{PLATEAU}"]
