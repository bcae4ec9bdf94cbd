"""One projection of a study: the settings of all its stages, side by side."""

from typing import Any, Self

from pydantic import Field, model_validator

from oldest.settings.base import Name
from oldest.settings.projection.age_period_cohort import OURS, CohortModelSettings, OutlookSettings
from oldest.settings.projection.ex_post import ComparisonSettings, ExPostSettings
from oldest.settings.projection.insured import InsuredSettings
from oldest.settings.projection.projected_table import ProjectedTable
from oldest.settings.projection.sources import HistorySettings

# The result that holds each scale. A published scale needs none.
_RESULTS = {
    "lee_carter": "scale",
    OURS: "scale",
    "p_spline": "p_spline",
    "insured": "insured",
    "smoker": "insured",
    "non_smoker": "insured",
}


class Projection(ComparisonSettings, CohortModelSettings, HistorySettings):
    """A stochastic improvement scale, fitted to deaths and exposure by age and year. Give one of `hmd`, `deaths`,
    `experience` and `simulate`, or a `population`, or both."""

    title: str | None = Field(None, max_length=200)
    """The projection's name in the report. By default, it is its key in the study."""
    ex_post: ExPostSettings | None = None
    """An ex-post test, which forecasts from an earlier year, such as 1999, and scores the forecast against what
    happened. By default, there is no test."""
    insured: InsuredSettings | None = None
    """The experience of insured lives, for which a separate scale is derived from the population's. By default, there
    is no such scale."""
    tables: dict[Name, ProjectedTable] = Field(default_factory=dict)
    """The tables to project into future years. Each key is a projected table's name, and also the name of its files in
    the projection's folder `tables/`."""

    @model_validator(mode="before")
    @classmethod
    def _own_scale_by_default(cls, value: Any) -> Any:
        if isinstance(value, dict) and value.get("model") == OURS and isinstance(tables := value.get("tables"), dict):
            own = {name: {"scale": OURS} | each if isinstance(each, dict) else each for name, each in tables.items()}
            return value | {"tables": own}
        return value

    @model_validator(mode="after")
    def _outlook_is_used(self) -> Self:
        usual = OutlookSettings()
        for key in (key for key in OutlookSettings.model_fields if getattr(self, key) != getattr(usual, key)):
            if self.model != OURS:
                raise ValueError(f"`{key}` needs `model: {OURS}`")
            if key != "find_shocks" and self.long_term_rate is None:
                raise ValueError(f"`{key}` needs a `long_term_rate`")
        return self

    @model_validator(mode="after")
    def _scales_exist(self) -> Self:
        for name, table in self.tables.items():
            if table.scale in ("lee_carter", OURS) and table.scale != self.model:
                raise ValueError(
                    f"tables.{name}: the scale {table.scale} needs a projection with `model: {table.scale}`"
                )
            if (result := _RESULTS.get(table.scale, "scale")) not in self.scales_made():
                raise ValueError(f"tables.{name}: the scale {table.scale} needs `{result}` in this projection")
        if len({name.casefold() for name in self.tables}) < len(self.tables):
            raise ValueError("tables: two names differ only in case, and would share their files")
        return self

    def populations_used(self) -> list[str]:
        names = [self.population, *(table.population for table in self.tables.values())]
        return list(dict.fromkeys(name for name in names if name))

    def schemes_used(self) -> list[str]:
        return list(dict.fromkeys(table.scheme for table in self.tables.values() if table.scheme))

    def scales_made(self) -> list[str]:
        """The results that hold this projection's scales, named by the stems of their files."""
        return ["scale", *(name for name in ("p_spline", "insured") if getattr(self, name))]

    def scale_for(self, table: str) -> list[str]:
        """The result that holds the scale of this projected table. The list is empty for a published scale."""
        return [result] if (result := _RESULTS.get(self.tables[table].scale)) else []
