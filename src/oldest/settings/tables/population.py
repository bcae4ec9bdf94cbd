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
    """A population whose deaths become a table. Give one source of deaths."""

    title: str | None = Field(None, max_length=200)
    """Its name in the report. Default: its key in the study."""
    official: OfficialFile | None = None
    """A file of official counts of the living, as a check, and for `use_official` or `constrain_from`."""
    exposures: OfficeFile | None = None
    """A file of central exposures, such as HMD's Exposures_1x1.txt. `life_tables` then uses it, and not the counts."""
    life_tables: Annotated[LifeTableSettings | None, Switch] = None
    """Make each year's life table as it happened, from `exposures` or `official`; `{}` for the defaults."""
    by: str | None = Field(None, min_length=1)
    """The heading of a column, such as a region's. Each of its values becomes a population, in all of these files."""
    group: Name | None = None
    """Populations with the same group are compared in one CSV and one figure. `by` sets it to the entry's name."""
    within: Name | None = None
    """A parent population, such as a region's nation. Mortality is modelled as the parent's times a smooth ratio."""
    living: LivingSettings = Field(default_factory=LivingSettings)
    """How far ahead the living are counted, and on which day."""
    share_with: tuple[Name, ...] = ()
    """Other populations with model tables, whose trend and shocks inform this one's. They must cover its years."""
    backtest: Annotated[BacktestSettings | None, Switch] = None
    """Rank the methods on this population's own past; `{}` for the defaults."""
    sampling: Annotated[ScenarioSettings | None, Switch] = None
    """Give the table sampling intervals, by simulating from it and inferring again; `{}` for the defaults."""
    what_if: WhatIf = Field(default_factory=WhatIf)
    """The faults whose effect the section on data quality shows."""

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
                raise ValueError(f"`{key}` takes a population's deaths alone, so it cannot go with `within`")
        if self.sampling and self.method == "extinct":
            raise ValueError("`sampling` needs the size of every cohort, which the method `extinct` does not give")
        return self
