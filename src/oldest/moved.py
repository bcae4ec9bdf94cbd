"""The present path of each module of a past release. The old path still imports, and gives the same module."""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

MOVED = {
    "deaths.experience": "experience.grouped",
    "deaths.insured": "experience.insured",
    "deaths.pensioners": "experience.pensioners",
    "deaths.periods": "experience.periods",
    "graduation.records": "graduation.stored_rows",
    "exposure.mixed_model": "mortality_model.fit",
    "exposure.mortality_prior": "mortality_model.terms",
    "improvement.bootstrap": "projection.bootstrap",
    "improvement.factors": "projection.factors",
    "improvement.history": "projection.past_experience",
    "improvement.howard": "tables.howard_scale",
    "improvement.index": "projection.index_paths",
    "improvement.insured": "projection.insured.relation",
    "improvement.lee_carter": "projection.lee_carter_fit",
    "improvement.model": "projection.lee_carter_model",
    "improvement.scale": "projection.lee_carter_scale",
    "improvement.selection": "projection.insured.selection",
    "improvement.sexes": "projection.each_sex",
    "improvement.smoker_scale": "projection.insured.smoker_scale",
    "improvement.smokers": "projection.insured.smokers",
    "improvement.surface": "projection.pspline_forecast",
    "numerics.life_table": "basis.values",
    "numerics.surface": "numerics.rate_surface",
    "projection.fixed_scales": "tables.fixed_scales",
    "report.backtest": "report.validation.backtest",
    "report.endings": "report.schemes.endings",
    "report.evidence": "report.tables.evidence",
    "report.fans": "report.projection.fans",
    "report.graduation": "report.schemes.graduation",
    "report.groups": "report.schemes.groups",
    "report.populations": "report.tables.populations",
    "report.projection": "report.projection.overview",
    "report.projection_ex_post": "report.projection.ex_post",
    "report.projection_insured": "report.projection.insured",
    "report.projection_model": "report.projection.model",
    "report.projection_scale": "report.projection.scale",
    "report.projection_tables": "report.projection.projected_table",
    "report.quality": "report.validation.quality",
    "report.sampling": "report.validation.sampling",
    "report.table": "report.tables.final",
    "report.validation": "report.validation.scenarios",
    "settings.backtest": "settings.validation.backtest",
    "settings.cohorts": "settings.tables.cohorts",
    "settings.ending": "settings.schemes.ending",
    "settings.ex_post": "settings.projection.ex_post",
    "settings.exposure": "settings.tables.exposure",
    "settings.extensions": "settings.schemes.extensions",
    "settings.fitting": "settings.schemes.fitting",
    "settings.graduation": "settings.tables.graduation",
    "settings.history": "settings.projection.sources",
    "settings.insured": "settings.projection.insured",
    "settings.lee_carter": "settings.projection.lee_carter",
    "settings.population": "settings.tables.population",
    "settings.presets": "settings.schemes.presets",
    "settings.projected_table": "settings.projection.projected_table",
    "settings.projection": "settings.projection.entry",
    "settings.quality": "settings.validation.quality",
    "settings.scenarios": "settings.validation.scenarios",
    "settings.scheme": "settings.schemes.scheme",
    "settings.simulation": "settings.tables.simulation",
    "settings.table": "settings.tables.final",
    "simulation.history": "simulation.lee_carter_population",
    "tables.comparison": "schemes.comparison",
    "tables.endings": "schemes.endings",
    "tables.export": "exporting.export",
    "tables.extensions": "schemes.extensions",
    "tables.graduation_export": "schemes.graduation_export",
    "tables.join": "schemes.join",
    "tables.law_extensions": "schemes.law_extensions",
    "tables.liability": "schemes.liability",
    "tables.projected": "projection.projected_table",
    "tables.projection_exports": "projection.exports",
    "tables.recipe": "tables.howard_table",
    "tables.scheme_export": "schemes.comparison_export",
    "tables.text": "exporting.csv_rows",
    "tables.workbook": "exporting.workbook",
    "tables.xtbml": "exporting.xtbml",
    "validation.backtest": "backtesting.backtest",
    "validation.batches": "simulation.batches",
    "validation.checks": "quality.checks",
    "validation.closed_cohorts": "quality.closed_cohorts",
    "validation.distortions": "quality.distortions",
    "validation.ex_post": "projection.ex_post",
    "validation.intervals": "validation.sampling_intervals",
    "validation.method_tables": "backtesting.method_tables",
    "validation.quality": "quality.verdict",
    "validation.sampling": "validation.sampled_tables",
    "validation.scores": "projection.forecast_scores",
    "validation.variants": "backtesting.compared_methods",
}
# Packages that hold nothing but old paths.
_EMPTIED = ("improvement",)


class OldPaths:
    """A finder and loader for `sys.meta_path`."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        package, _, old = name.partition(".")
        if package != "oldest" or not (old in MOVED or old in _EMPTIED):
            return None
        return ModuleSpec(name, self, is_package=old in _EMPTIED)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        if module.__name__.removeprefix("oldest.") in MOVED:
            sys.modules[module.__name__] = _successor(module.__name__)


def forwarding(package: str) -> Callable[[str], Any]:
    """The `__getattr__` of a package that took an old module's path, and so is found before `OldPaths` is asked."""

    def lookup(name: str) -> Any:
        if name == "__all__":
            return [each for each in vars(_successor(package)) if not each.startswith("_")]
        if name.startswith("__") or not hasattr(module := _successor(package), name):
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(module, name)

    return lookup


def _successor(old: str) -> ModuleType:
    return import_module(f"oldest.{MOVED[old.removeprefix('oldest.')]}")
