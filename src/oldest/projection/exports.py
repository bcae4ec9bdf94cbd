"""Writing fitted scales and projected tables for other programs."""

from pathlib import Path

import numpy as np
import xarray as xr

from oldest.basis.fitted_paths import best_log_factors
from oldest.basis.model_paths import by_calendar_year
from oldest.datasets import settings_of, variable
from oldest.exporting.csv_rows import write_rows
from oldest.exporting.export import export_scale, export_table
from oldest.files import PathLike
from oldest.numerics.hazard import q_from_hazard
from oldest.projection.each_sex import each_sex
from oldest.projection.factors import (
    bounds,
    factor_quantiles,
    improvement_factor,
    rate_quantiles,
    with_limits,
)
from oldest.settings.scales import SCALE_TITLES

_PARAMETERS = ("base", "w", "v", "z", "u1", "u2", "trend_change", "h2", "h2_se", "stray")
_VALUES = ("static_life_expectancy", "cohort_life_expectancy", "static_annuity", "cohort_annuity")


def export_fitted_scale(scale: xr.Dataset, path: PathLike, title: str) -> None:
    """Write the scale to `path` as .csv, .xlsx and .xml.

    Every scale but the P-splines' also gets the files _parameters.csv and _factors.csv.
    """
    stem, settings = Path(path).with_suffix(""), settings_of(scale)
    yearly = each_sex(scale, _by_year).assign_attrs(scale.attrs)
    export_scale(yearly, stem, f"{title}, {SCALE_TITLES[scale.attrs['scale']]} from {scale.attrs['base_year']}")
    if "w" in scale or "z" in scale or by_calendar_year(scale):
        simulated = bool(scale.attrs["simulated"])
        long_term = [name for name in scale.data_vars if str(name).startswith("long_term_")]
        parameters = scale[[*(name for name in _PARAMETERS if name in scale), *long_term]].rename(base="m")
        rows = parameters.to_dataframe(["sex", "age"]).reset_index().assign(base_year=scale.attrs["base_year"])
        write_rows(rows, f"{stem}_parameters.csv", simulated=simulated)
        factors = improvement_factor(scale, np.arange(1, settings["horizon"] + 1), sorted({0.5, *settings["margins"]}))
        wide = factors.transpose("sex", "age", "term", "confidence").to_series().unstack("confidence")
        wide.columns = ["best_estimate" if level == 0.5 else f"confidence_{level:g}" for level in wide]
        write_rows(wide.reset_index(), f"{stem}_factors.csv", simulated=simulated)


def export_projected_table(table: xr.Dataset, path: PathLike, title: str) -> None:
    """Write the rates to `path` as .csv, .xlsx and .xml, and the expectations of life and annuities as .values.csv."""
    stem = Path(path).with_suffix("")
    table = with_limits(table)
    export_table(table, stem, f"{title}, projected by {SCALE_TITLES.get(table.attrs['scale'], 'a given scale')}")
    names = [name + end for name in _VALUES for end in ("", "_lower", "_upper") if name + end in table]
    rows = table[names].to_dataframe(["sex", "age"]).reset_index()
    interest = table.attrs["interest" if "interest" in table.attrs else "discounted_at"]
    rows = rows.assign(valuation_year=table.attrs["valuation_year"], interest=interest, scale=table.attrs["scale"])
    write_rows(rows, f"{stem}.values.csv", simulated=bool(table.attrs["simulated"]))


def _by_year(scale: xr.Dataset) -> xr.Dataset:
    """The scale by year, as improvement in q.

    Other programs apply a scale to q, which at these ages falls a good deal more slowly than m.
    """
    settings = settings_of(scale)
    horizon, probabilities = settings["horizon"], bounds(settings["interval"])
    factor = np.exp(best_log_factors(scale, horizon))
    q = q_from_hazard(scale["base"].to_numpy() * factor)
    lower, upper = factor_quantiles(scale, horizon, probabilities)[:, 1:]
    dims, rates = "year age", {}
    if "base_paths" in scale:
        rates["m"] = variable(dims, scale["base"].to_numpy() * factor[1:], "central rate m, best estimate")
        limits = rate_quantiles(scale, horizon, probabilities)
        for end, share, values in zip(("lower", "upper"), probabilities, limits, strict=True):
            rates[f"m_{end}"] = variable(
                dims, values, f"m, with the error in its base: {share:.2%} of paths are below it"
            )
    return xr.Dataset(
        {
            "improvement": variable(
                dims, 1 - q[1:] / q[:-1], "improvement in q from the year before, on the base rates"
            ),
            "factor": variable(dims, factor[1:], "m over m in the base year, best estimate"),
            "factor_lower": variable(dims, lower, f"factor on m: {probabilities[0]:.2%} of paths are below it"),
            "factor_upper": variable(dims, upper, f"factor on m: {probabilities[1]:.2%} of paths are below it"),
            **rates,
        },
        coords={"year": scale.attrs["base_year"] + np.arange(1, horizon + 1), "age": scale["age"].to_numpy()},
    )
