"""One population of a study: the settings of all its stages, side by side."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from oldest.settings.base import Name, Switch
from oldest.settings.office_files import OfficeFile, OfficialFile
from oldest.settings.tables.cohorts import CohortSettings
from oldest.settings.tables.exposure import MODEL_METHOD, ExposureSettings
from oldest.settings.tables.final import TableSettings
from oldest.settings.tables.life_tables import LifeTableSettings
from oldest.settings.tables.living import LivingSettings
from oldest.settings.tables.source import DeathSource
from oldest.settings.validation.backtest import BacktestSettings
from oldest.settings.validation.quality import WhatIf
from oldest.settings.validation.scenarios import ScenarioSettings


class Population(TableSettings, ExposureSettings, CohortSettings, DeathSource):
    """A population whose deaths are made into a table. Give one of `deaths`, `hmd`, `eurostat` and `simulate`."""

    title: str | None = Field(None, max_length=200)
    """The population's name in the report. By default, it is its key in the study."""
    official: OfficialFile | None = None
    """A file of official counts of the living. The counts are only a check on the results, unless `use_official` or
    `constrain_from` is given. By default, only the deaths are used."""
    exposures: OfficeFile | None = None
    """A file of central exposures, such as the Human Mortality Database's `Exposures_1x1.txt`. It is used only for
    `life_tables`, in place of the `official` counts."""
    life_tables: Annotated[LifeTableSettings | None, Switch] = None
    """A period life table for each calendar year, from its observed rates. It needs `exposures`, or `official` with
    `use_official`. `{}` gives the default settings. If it is left out, these tables are not made."""
    by: str | None = Field(None, min_length=1)
    """The heading of a column, such as `region`, by which to split the data. Each value in it becomes a population of
    its own. The files of deaths, counts and exposures must all have the column. By default, the data are not split."""
    group: Name | None = None
    """The name of a group of populations, which are compared in one CSV file and one figure. By default, the
    populations that `by` makes form a group with their entry's name, and others are in no group."""
    within: Name | None = None
    """The name of a parent population in the study, such as a region's nation. Mortality is then modelled as the
    parent's times a smooth ratio. Both need `table_method: model`. By default, the population is modelled alone."""
    living: LivingSettings = Field(default_factory=LivingSettings)
    """The day of the year on which the living are counted, and how far ahead they are forecast."""
    share_with: tuple[Name, ...] = ()
    """The names of other populations in the study, from whose trend and shocks this one borrows. All need
    `table_method: model`, and the others must cover this one's years."""
    backtest: Annotated[BacktestSettings | None, Switch] = None
    """A back-test, which ranks the methods by how well they would have predicted this population's later deaths. `{}`
    gives the default settings. If it is left out, there is no back-test."""
    sampling: Annotated[ScenarioSettings | None, Switch] = None
    """Sampling intervals for the table. Deaths are simulated from the table, and it is made again from each simulation.
    `{}` gives the default settings. If it is left out, these intervals are not made."""
    what_if: WhatIf = Field(default_factory=WhatIf)
    """The sizes of some hypothetical faults in the data. The report's section on data quality shows what effect each
    would have."""

    @model_validator(mode="before")
    @classmethod
    def _model_implies_its_method(cls, values: Any) -> Any:
        if isinstance(values, dict) and values.get("table_method") == "model":
            if values.get("method", MODEL_METHOD) != MODEL_METHOD:
                raise ValueError(
                    f"`table_method: model` infers exposure by {MODEL_METHOD}, not {values['method']}: remove `method`"
                )
            return values | {"method": MODEL_METHOD}
        return values

    @model_validator(mode="after")
    def _method_has_what_it_needs(self) -> Self:
        for key in ("constrain_from", "use_official"):
            if getattr(self, key) and not self.official:
                raise ValueError(f"`{key}` needs a file of counts in `official`")
        if self.share_with and self.table_method != "model":
            raise ValueError("`share_with` needs `table_method: model`")
        if self.life_tables and not (self.exposures or self.use_official):
            raise ValueError(
                "`life_tables` needs a file in `exposures`; or one in `official`, with `use_official: true`"
            )
        if self.exposures and not self.life_tables:
            raise ValueError("`exposures` serves only for life tables: add `life_tables: {}`, or remove it")
        if self.by and not self.deaths:
            raise ValueError("`by` needs a file in `deaths`")
        if self.within and self.table_method != "model":
            raise ValueError("`within` needs `table_method: model`")
        for key in ("share_with", "backtest", "sampling"):
            if self.within and getattr(self, key):
                raise ValueError(f"`{key}` cannot go with `within`, because it fits the population without its parent")
        if self.sampling and self.method == "extinct":
            raise ValueError("`sampling` needs the size of every cohort, which the method `extinct` does not give")
        return self
