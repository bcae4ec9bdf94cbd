"""Mortality tables for ages 95 and over, built from death records alone."""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from oldest.errors import OldestError as OldestError
from oldest.moved import OldPaths
from oldest.version import __version__ as __version__

if TYPE_CHECKING:
    from oldest.backtesting.backtest import backtest as backtest
    from oldest.basis.life_table import life_table as life_table
    from oldest.datasets import open_result as open_result
    from oldest.datasets import save_result as save_result
    from oldest.datasets import warnings_of as warnings_of
    from oldest.deaths.cohorts import assemble_cohorts as assemble_cohorts
    from oldest.deaths.official import read_population as read_population
    from oldest.deaths.read import read_deaths as read_deaths
    from oldest.experience.grouped import read_experience as read_experience
    from oldest.experience.insured import read_insured as read_insured
    from oldest.experience.pensioners import read_pensioners as read_pensioners
    from oldest.experience.periods import read_exposures as read_exposures
    from oldest.experience.periods import read_period_experience as read_period_experience
    from oldest.experience.periods import read_period_pair as read_period_pair
    from oldest.exporting.export import export_factors as export_factors
    from oldest.exporting.export import export_scale as export_scale
    from oldest.exporting.export import export_table as export_table
    from oldest.exporting.life_tables import export_life_table as export_life_table
    from oldest.exporting.living import export_living as export_living
    from oldest.exposure.infer import EXPOSURE_METHODS as EXPOSURE_METHODS
    from oldest.exposure.infer import infer_exposure as infer_exposure
    from oldest.graduation.cells import tabulate_experience as tabulate_experience
    from oldest.graduation.formula import fit_law as fit_law
    from oldest.graduation.ranking import rank_fits as rank_fits
    from oldest.graduation.rates import graduate_rates as graduate_rates
    from oldest.graduation.scheme import graduate_experience as graduate_experience
    from oldest.graduation.smoothers import fit_smoother as fit_smoother
    from oldest.living.count import count_living as count_living
    from oldest.numerics.pspline import pspline as pspline
    from oldest.numerics.pspline import whittaker_poisson as whittaker_poisson
    from oldest.numerics.whittaker import whittaker as whittaker
    from oldest.observed.rates import observed_rates as observed_rates
    from oldest.projection.bootstrap import bootstrap_projection as bootstrap_projection
    from oldest.projection.cohort_model.rates import forecast_rates as forecast_rates
    from oldest.projection.factors import improvement_factor as improvement_factor
    from oldest.projection.insured.relation import relate_insured as relate_insured
    from oldest.projection.insured.smoker_scale import scale_for_group as scale_for_group
    from oldest.projection.lee_carter_fit import fit_lee_carter as fit_lee_carter
    from oldest.projection.lee_carter_model import fit_projection as fit_projection
    from oldest.projection.lee_carter_scale import estimate_scale as estimate_scale
    from oldest.projection.projected_table import project_table as project_table
    from oldest.quality.verdict import check_quality as check_quality
    from oldest.schemes.actual_to_expected import actual_to_expected as actual_to_expected
    from oldest.schemes.disclosures import life_expectancy_at_65 as life_expectancy_at_65
    from oldest.schemes.endings import end_table as end_table
    from oldest.schemes.factors import annuity_factors as annuity_factors
    from oldest.schemes.high_ages import check_high_ages as check_high_ages
    from oldest.schemes.pensions import value_pensions as value_pensions
    from oldest.schemes.risk import longevity_risk as longevity_risk
    from oldest.simulation.lee_carter_population import simulate_history as simulate_history
    from oldest.simulation.members import simulate_members as simulate_members
    from oldest.simulation.portfolio import simulate_portfolio as simulate_portfolio
    from oldest.tables.final import build_table as build_table
    from oldest.tables.howard_scale import estimate_improvement as estimate_improvement
    from oldest.tables.sources import read_rates as read_rates
    from oldest.tables.sources import read_scale as read_scale
    from oldest.tables.standard import read_standard as read_standard
    from oldest.tables.values import make_basis as make_basis
    from oldest.tables.values import value_table as value_table

# Loaded on first use, so that `import oldest` costs no xarray or scipy.
_MODULES = {
    "EXPOSURE_METHODS": "exposure.infer",
    "actual_to_expected": "schemes.actual_to_expected",
    "annuity_factors": "schemes.factors",
    "assemble_cohorts": "deaths.cohorts",
    "backtest": "backtesting.backtest",
    "bootstrap_projection": "projection.bootstrap",
    "build_table": "tables.final",
    "check_high_ages": "schemes.high_ages",
    "check_quality": "quality.verdict",
    "count_living": "living.count",
    "end_table": "schemes.endings",
    "estimate_improvement": "tables.howard_scale",
    "estimate_scale": "projection.lee_carter_scale",
    "export_factors": "exporting.export",
    "export_life_table": "exporting.life_tables",
    "export_living": "exporting.living",
    "export_scale": "exporting.export",
    "export_table": "exporting.export",
    "fit_law": "graduation.formula",
    "fit_lee_carter": "projection.lee_carter_fit",
    "fit_projection": "projection.lee_carter_model",
    "fit_smoother": "graduation.smoothers",
    "forecast_rates": "projection.cohort_model.rates",
    "graduate_experience": "graduation.scheme",
    "graduate_rates": "graduation.rates",
    "improvement_factor": "projection.factors",
    "infer_exposure": "exposure.infer",
    "life_expectancy_at_65": "schemes.disclosures",
    "life_table": "basis.life_table",
    "longevity_risk": "schemes.risk",
    "make_basis": "tables.values",
    "observed_rates": "observed.rates",
    "open_result": "datasets",
    "project_table": "projection.projected_table",
    "pspline": "numerics.pspline",
    "rank_fits": "graduation.ranking",
    "read_deaths": "deaths.read",
    "read_experience": "experience.grouped",
    "read_exposures": "experience.periods",
    "read_insured": "experience.insured",
    "read_pensioners": "experience.pensioners",
    "read_period_experience": "experience.periods",
    "read_period_pair": "experience.periods",
    "read_population": "deaths.official",
    "read_rates": "tables.sources",
    "read_scale": "tables.sources",
    "read_standard": "tables.standard",
    "relate_insured": "projection.insured.relation",
    "save_result": "datasets",
    "scale_for_group": "projection.insured.smoker_scale",
    "simulate_history": "simulation.lee_carter_population",
    "simulate_members": "simulation.members",
    "simulate_portfolio": "simulation.portfolio",
    "tabulate_experience": "graduation.cells",
    "value_pensions": "schemes.pensions",
    "value_table": "tables.values",
    "warnings_of": "datasets",
    "whittaker": "numerics.whittaker",
    "whittaker_poisson": "numerics.pspline",
}

sys.meta_path.append(OldPaths())


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'oldest' has no attribute {name!r}")
    return getattr(import_module(f"oldest.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return sorted([*_MODULES, "OldestError", "__version__"])
