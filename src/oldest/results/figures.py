"""The report's figures, each from a result alone."""

import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from oldest.datasets import settings_of, source_of
from oldest.errors import OldestError
from oldest.graduation.stored_rows import records
from oldest.report.schemes.bridge import waterfall_figure
from oldest.report.schemes.cash_flows import cash_flow_figure
from oldest.report.schemes.endings import endings_figure
from oldest.report.schemes.graduation import graduation_figure, models_figure
from oldest.report.schemes.groups import first_lives, lives_of
from oldest.report.schemes.risk import risk_figure
from oldest.report.schemes.standard import high_ages_figure
from oldest.report.validation.backtest import errors_figure, methods_figure
from oldest.schemes.valuation_rows import cash_flow_rows


def cash_flows(values: xr.Dataset) -> Figure:
    return cash_flow_figure(cash_flow_rows(values))


def risk(result: xr.Dataset) -> Figure:
    level = float(result["level"].max())
    changes = result["change"].where(result["measured"]).sel(level=level).transpose("source", "view").to_series()
    return risk_figure(changes, level, float(result["standard_shock"]))


def endings(comparison: xr.Dataset) -> Figure:
    return endings_figure(first_lives(lives_of(comparison, "from_age")), comparison.attrs["base"])


def graduation(result: xr.Dataset) -> Figure:
    return graduation_figure(first_lives(lives_of(result, "last_age")))


def models(result: xr.Dataset) -> Figure:
    return models_figure(first_lives(lives_of(result, "last_age")))


def one_fit(fit: xr.Dataset) -> Figure:
    """Of `fit_law` or `fit_smoother`: as a graduation's, for each group."""
    if fit["q"].isnull().all():
        raise OldestError(f"has no rates to draw, since {fit['reason'].item()}", where=fit["model"].item())
    fit = fit.assign(graduation=fit["model"])
    fit = fit.isel(year=-1) if "year" in fit["q"].dims else fit
    if not (dims := [dim for dim in fit["q"].dims if dim != "age"]):
        return graduation_figure({"All lives": fit})
    stacked = fit.stack(lives=dims)
    groups = {", ".join(map(str, labels)): stacked.sel(lives=labels) for labels in stacked.indexes["lives"]}
    return graduation_figure(first_lives(groups))


def bridge(result: xr.Dataset) -> Figure:
    return waterfall_figure({"From the old liability to the new": records(result, "bridge")})


def high_ages(bands: pd.DataFrame) -> Figure:
    return high_ages_figure(bands, settings_of(bands)["lightest"])


def methods(tables: xr.Dataset) -> Figure:
    return methods_figure(tables, tables["exposure_method"][0].item())


def backtest(scores: xr.Dataset) -> Figure:
    if not scores.sizes["cut"]:
        raise OldestError("has too few years for a back-test, so there is nothing to draw", where=source_of(scores))
    return errors_figure(scores["error"].sel(score="total"))
