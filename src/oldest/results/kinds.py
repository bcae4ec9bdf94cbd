"""Each kind of result: how it is known, its main variable, its headline figures and its figures."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from oldest.basis.fitted_paths import best_log_factors
from oldest.basis.life_table import life_table
from oldest.basis.stored_scales import scale_of
from oldest.datasets import attributes
from oldest.errors import OldestError
from oldest.exporting.estimates import as_frame
from oldest.graduation.stored_rows import records
from oldest.living.figures import living_estimates
from oldest.projection.factors import factor_quantiles
from oldest.projection.forecast_scores import score_rows
from oldest.report.projection.cohort_model import improvement_by_year_figure, passing_shocks_figure
from oldest.report.projection.ex_post import ex_post_figure
from oldest.report.projection.insured import pace_figure
from oldest.report.projection.model import parameters_figure
from oldest.report.projection.projected_table import projected_figure
from oldest.report.projection.scale import rates_forecast_figure
from oldest.report.projection.summary import TERM, factor_figure
from oldest.report.schemes.records import records_figure
from oldest.report.schemes.standard import actual_to_expected_figure
from oldest.report.tables import ages, evidence, final, model
from oldest.report.tables.living import living_figure
from oldest.report.tables.observed import expectations_figure
from oldest.report.validation.backtest import method_ranking, table_rows
from oldest.report.validation.quality import finding_rows, shocks_figure
from oldest.results import figures, summaries
from oldest.results.curves import ByAge, crude_rates, last_year, summed, two_years
from oldest.tables.headline import table_estimates

Result: TypeAlias = xr.Dataset | xr.DataArray | pd.DataFrame


@dataclass(frozen=True)
class Kind:
    name: str
    marks: str  # the variables, columns or dimensions by which it is known. The first is its main variable
    summary: Callable[[Any], pd.DataFrame] | None = None
    figures: Mapping[str, Callable[[Any], Figure]] = field(default_factory=dict)  # the first is the default
    # For a result that is summarised and drawn as another kind, such as a forecast as its scale.
    shown_as: Callable[[Any], Result] | None = None


def _by_age(name: str, marks: str, curves: ByAge) -> Kind:
    return Kind(name, marks, curves.summary, {curves.name: curves.figure})


def _table(table: xr.Dataset) -> pd.DataFrame:
    return as_frame(table_estimates(table))


def _living(living: xr.Dataset) -> pd.DataFrame:
    return as_frame(living_estimates(living))


def _life_tables(observed: xr.Dataset) -> xr.Dataset:
    years = observed["year"].to_numpy()
    return life_table(observed, year=years if years.ndim else int(years), both_sexes=observed.sizes["sex"] > 1)


def _scale(forecast: xr.Dataset) -> xr.Dataset:
    scale = scale_of(forecast).stored.sel(sex=forecast["sex"].to_numpy())
    horizon = int(forecast["year"].max()) - scale.attrs["base_year"]
    return scale.assign_attrs(attributes(scale.attrs, settings={"horizon": horizon}))


def _factors_of_paths(scale: xr.Dataset) -> xr.Dataset:
    """For a scale that has no formula."""
    parts = [scale.sel(sex=sex) for sex in scale["sex"].to_numpy()]
    best = [np.exp(best_log_factors(one, TERM)[TERM]) for one in parts]
    low, high = np.stack([factor_quantiles(one, TERM, [0.05, 0.95])[:, TERM] for one in parts], axis=1)
    factors = {"factor_on_m": best, "factor_on_m_low": low, "factor_on_m_high": high}
    coords = {dim: scale[dim].to_numpy() for dim in ("sex", "age")}
    return xr.Dataset({name: (tuple(coords), each) for name, each in factors.items()}, coords)


def _spread_of_bx(draws: xr.Dataset) -> xr.Dataset:
    ends = {"bx": 0.5, "bx_low": 0.05, "bx_high": 0.95}
    return xr.Dataset({name: draws["bx"].quantile(at, "draw").drop_vars("quantile") for name, at in ends.items()})


def _rows(name: str) -> Callable[[xr.Dataset], pd.DataFrame]:
    def rows(stored: xr.Dataset) -> pd.DataFrame:
        found = records(stored, name)
        found.attrs = stored.attrs
        return found

    return rows


_Q = ByAge("q", "q", two_years, is_rate=True)
_CRUDE = ByAge("m", "Crude central rate", crude_rates, is_rate=True)
_E = ByAge("e", "Expectation of life")
_ANNUITY = ByAge("annuity", "Annuity")
_DEATHS = ByAge("deaths", "Deaths", partial(last_year, name="deaths"))
_EXPOSURE = ByAge("exposure", "Exposure", partial(last_year, name="exposure"))
_POPULATION = ByAge("population", "Population", partial(last_year, name="population"))
_E65 = ByAge("life_expectancy", "e65 for those now", lambda result: result.rename(age_now="age"))
_PAST_SCALE = ByAge("improvement", "Improvement", lambda scale: scale.isel(year=[0, -1]))
_EXPERIENCE = {"deaths": "deaths", "central_exposure": "exposure"}
_OF_A_TABLE = {"table": final.table_figure, "raw_rates": final.raw_rates_figure}
_OF_THE_MODEL = _OF_A_TABLE | {"levels": model.levels_figure, "forecast": model.forecast_figure}
_OF_OUR_SCALE = {"factor": factor_figure, "improvement": improvement_by_year_figure}

# A result is of the first kind whose marks it has.
KINDS = (
    Kind("a corrected table", "q q_recorded forecast", _table, _OF_THE_MODEL | {"corrected": ages.corrected_figure}),
    Kind("a model table", "q forecast raw", _table, _OF_THE_MODEL),
    Kind("a table by Howard's recipe", "q extend_from", _table, _OF_A_TABLE),
    Kind("sampling intervals", "q q_sd annuity", _table, {"q": _Q.figure}),
    Kind("the methods' tables", "q exposure_method", table_rows, {"methods": figures.methods}),
    Kind(
        "graduated rates",
        "q surface",
        _Q.summary,
        {"rates": evidence.graduated_figure, "surface": evidence.surface_figure},
    ),
    Kind(
        "Howard's improvement scale",
        "improvement band_q",
        _PAST_SCALE.summary,
        {"improvement": evidence.improvement_figure, "bands": evidence.bands_figure},
    ),
    Kind("inferred exposure", "exposure survivors", summaries.survivors, {"lexis": evidence.lexis_figure}),
    Kind("checks of quality", "finding_text jump", finding_rows, {"shocks": shocks_figure}),
    Kind("a back-test", "error ranked", method_ranking, {"errors": figures.backtest}),
    Kind("the living", "population at_or_above last_deaths", _living, {"living": living_figure}),
    Kind("life tables by year", "q e l year", summaries.life_table, {"e": expectations_figure}),
    Kind("a life table", "q e l", summaries.life_table, {"q": _Q.figure, "e": _E.figure}),
    Kind("a forecast", "m m_draws", shown_as=_scale),
    Kind("a scale for a class of smoker", "adjustment h2", shown_as=_factors_of_paths),
    Kind("an insured scale", "h2 base", summaries.factors, {"factor": factor_figure, "pace": pace_figure}),
    Kind("our scale", "log_factor base", summaries.factors, _OF_OUR_SCALE | {"rates": rates_forecast_figure}),
    Kind("Lee-Carter's scale", "w v", summaries.factors, {"factor": factor_figure, "rates": rates_forecast_figure}),
    Kind("a P-spline forecast", "log_m past_improvement", shown_as=_factors_of_paths),
    Kind("a Lee-Carter fit", "ax bx kt", summaries.lee_carter, {"parameters": parameters_figure}),
    Kind("our fitted model", "smooth set_aside", summaries.totals, {"shocks": passing_shocks_figure}),
    Kind("a bootstrap", "bx failed", shown_as=_spread_of_bx),
    Kind("an ex-post test", "error lives", score_rows, {"ex_post": ex_post_figure}),
    Kind(
        "a projected table",
        "q static_annuity",
        summaries.projected_annuities,
        {"projection": projected_figure},
    ),
    Kind(
        "a scheme's valuation",
        "q ending cash_flow",
        summaries.scheme,
        {"cash_flows": figures.cash_flows, "endings": figures.endings},
    ),
    Kind("a scheme's tables", "q ending", summaries.scheme, {"endings": figures.endings}),
    Kind("a valuation", "cash_flow liability", summaries.liability, {"cash_flows": figures.cash_flows}),
    Kind("longevity risk", "change standard_shock", summaries.risk, {"risk": figures.risk}),
    Kind("a bridge", "bridge_change", summaries.bridge, {"bridge": figures.bridge}),
    Kind(
        "a graduation",
        "q candidate_q",
        summaries.graduation,
        {"graduation": figures.graduation, "models": figures.models},
    ),
    Kind("a fitted law or smoother", "q residual status", summaries.fit_statistics, {"graduation": figures.one_fit}),
    Kind("a ranking of fits", "aic aic_rank", summaries.fit_statistics),
    Kind("actual over expected", "ratio split", summaries.ratios, {"actual_to_expected": actual_to_expected_figure}),
    Kind("the check of high ages", "ratio ages", summaries.ratios, {"high_ages": figures.high_ages}),
    Kind("stored actual over expected", "ratios_ratio", shown_as=_rows("ratios")),
    Kind("the stored check of high ages", "bands_ratio", shown_as=_rows("bands")),
    Kind("checks of member records", "years_deaths births", _rows("years"), {"records": records_figure}),
    _by_age("annuity factors", "factor sex age", ByAge("factor", "Factor")),
    _by_age("expectations of life at 65", "life_expectancy age_now", _E65),
    Kind("a valued table", "annuity q sex", summaries.values, {"annuity": _ANNUITY.figure, "q": _Q.figure}),
    Kind("observed rates", "q smoothed_from", shown_as=_life_tables),
    _by_age("a table or a basis", "q sex age", _Q),
    _by_age("a scale by year", "improvement year", _PAST_SCALE),
    _by_age("a scale", "improvement age", ByAge("improvement", "Improvement")),
    _by_age("a scale's factors", "factor_on_m", ByAge("factor_on_m", f"{TERM}-year factor on m")),
    _by_age("Lee-Carter's bx", "bx age", ByAge("bx", "bx")),
    Kind("experience", "deaths central_exposure", shown_as=partial(summed, names=_EXPERIENCE)),
    Kind("a list of pensions", "pension age", shown_as=partial(summed, names={"pension": "pensions"})),
    Kind("pensions by age", "pensions age", summaries.totals, {"pensions": ByAge("pensions", "Pensions").figure}),
    Kind("deaths and exposure", "deaths exposure age", summaries.totals, {"m": _CRUDE.figure}),
    Kind("deaths", "deaths sex age", summaries.totals, {"deaths": _DEATHS.figure}),
    Kind("exposures", "exposure age", summaries.totals, {"exposure": _EXPOSURE.figure}),
    _by_age("official counts", "population age", _POPULATION),
)


def kind_of(result: xr.Dataset | pd.DataFrame) -> Kind | None:
    own = result if isinstance(result, pd.DataFrame) else (*result.data_vars, *result.dims)
    has = {*own, *({"last_deaths"} & set(result.attrs))}
    return next((kind for kind in KINDS if has >= set(kind.marks.split())), None)


def checked(result: Any) -> xr.Dataset | pd.DataFrame:
    if isinstance(result, xr.DataArray):
        return result.to_dataset(name=result.name or "value")
    if not isinstance(result, xr.Dataset | pd.DataFrame):
        remedy = "Give a dataset or a data frame that `oldest` returned. `open_result` opens a NetCDF file."
        raise OldestError(f"is a {type(result).__name__}, and not a result", where="result", remedy=remedy)
    return result


@contextmanager
def as_shown(result: Any) -> Iterator[tuple[Kind, Any]]:
    """The kind and the data that a summary or a figure is made from."""
    shown = checked(result)
    if isinstance(shown, xr.Dataset) and "sex" in shown.coords and "sex" not in shown.dims:
        shown = shown.expand_dims("sex")
    if (kind := kind_of(shown)) is None:
        remedy = "Give the whole result, before any variables are picked from it. `to_frame` gives any rows."
        raise OldestError("is not of a kind that has a summary or a figure", where="result", remedy=remedy)
    if kind.shown_as:
        with as_shown(kind.shown_as(shown)) as other:
            yield other
        return
    try:
        yield kind, shown
    except (KeyError, IndexError) as error:
        cause = f"looks like {kind.name}, but lacks a part that is needed ({error})"
        raise OldestError(cause, where="result", remedy="Give the whole result, before it is cut.") from error
