"""Graduation by reference to a standard table: a percentage of its force of mortality, level or fading to 100%."""

import json
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from oldest.datasets import spans
from oldest.graduation.fitted import AGE_OFFSETS, Rates, checked_cells, fitted
from oldest.graduation.formula import design_of, estimated, with_estimates
from oldest.graduation.laws import Law
from oldest.graduation.likelihood import FAILED
from oldest.graduation.standard_rates import credibility, deaths_needed, expectations, hazard_grid, standard_hazard
from oldest.numerics.arrays import Floats
from oldest.settings.schemes.fitting import FitSettings, SchemeGraduation


def standard_by_cell(
    rows: pd.DataFrame, cells: xr.Dataset, standard: xr.Dataset, chosen: SchemeGraduation, year: int | None
) -> xr.Dataset:
    """For each of `cells`: the standard's `m` over its years of exposure, its `hazard` in `year`, and `credibility`.

    `unit` is the amount in which a group's deaths by amounts have the variance of a Poisson count.
    """
    dims, offset = [str(dim) for dim in cells["deaths"].dims], AGE_OFFSETS[chosen.age_basis]
    own = expectations(rows, standard_hazard(rows, standard, offset), chosen.weighting)
    own["exposed"] = rows["central_exposure" + "_amounts" * (chosen.weighting == "amounts")]
    sums = xr.Dataset.from_dataframe(own.groupby([rows[dim] for dim in dims]).sum()).reindex_like(cells).fillna(0.0)
    if "year" in standard.dims:
        standard = standard.sel(year=year or int(standard["year"][0]), method="nearest", drop=True)
    hazard, m = (hazard_grid(standard, each).reindex_like(cells) for each in (0.0, offset))
    totals = sums.sum("age")
    believed = totals["deaths"].copy(data=credibility(totals["deaths"], deaths_needed(totals, chosen.credibility)))
    m = (sums["expected"] / sums["exposed"].where(sums["expected"] > 0)).fillna(m)
    unit = (totals["variance"] / totals["expected"].where(totals["expected"] > 0)).fillna(1.0)
    return xr.broadcast(xr.Dataset({"m": m, "hazard": hazard, "credibility": believed, "unit": unit}))[0].transpose(
        *dims
    )


def fit_percentage(
    experience: xr.Dataset, standard: xr.Dataset, model: str, fade_ages: tuple[int, int], **settings: object
) -> xr.Dataset:
    """As `fit_law`, with m = exp(alpha w) times the standard's. w is 1, or falls evenly to 0 over `fade_ages`.

    A credible model then gives each group the weight Z for that percentage, and 1 - Z for the standard itself. By
    amounts, the level is fitted to the amounts themselves, so that it is their actual over expected.
    """
    chosen, cells = FitSettings.checked(settings), checked_cells(experience)
    shape, used = cells["deaths"].shape, cells["exposure"].to_numpy().ravel() > 0
    m, hazard, believed = (standard[name].to_numpy().ravel() for name in ("m", "hazard", "credibility"))

    def weight(age: Floats) -> Floats:
        return np.asarray(np.interp(age, fade_ages, [1, 0]) if "fading" in model else np.ones_like(age))

    law = Law(("alpha",), lambda values, age: np.exp(values[0] * weight(age)), lambda *_: [[0.0]])
    design, labels = design_of(cells, law, chosen, used)
    if (lacking := used & np.isnan(m)).any():
        reason = f"the standard has no rates at ages {spans(design.ages[lacking])}; leave them out with `ages`"
        nothing = np.full(shape, np.nan)
        return fitted(cells, model, chosen, Rates(nothing, nothing, nothing), len(labels), status=FAILED, reason=reason)
    counted, by_amounts = cells, "death_amounts" in experience
    if by_amounts:
        amounts = {"deaths": experience["death_amounts"], "exposure": experience["exposure_amounts"]}
        counted = cells.assign({name: each / standard["unit"] for name, each in amounts.items()}).transpose(
            *cells["deaths"].dims
        )
    found, count = estimated(design, counted, chosen, base=np.where(used, m, 0.0))
    exact = replace(design, ages=design.ages - AGE_OFFSETS[chosen.age_basis])
    own = believed if model.startswith("credible") else 1.0
    times_m, times_hazard = (own * each.rate(found.coefficients) + 1 - own for each in (design, exact))
    error = np.sqrt(((design.columns @ found.covariance) * design.columns).sum(axis=1))
    rates = Rates(*(each.reshape(shape) for each in (m * times_m, hazard * times_hazard, error * weight(exact.ages))))
    about: dict[str, Any] = {"size": found.deaths.size, "status": found.status, "reason": found.reason}
    fit = fitted(cells, model, chosen, rates, count, errors_scaled=by_amounts, **about)
    scale = 1.0 if by_amounts else float(fit["scale"])  # the unit has allowed for the spread already
    levels = np.exp(design.columns @ found.coefficients)
    described = _levels(cells, levels, error * scale**0.5, believed)
    return with_estimates(fit, found, labels, errors_scaled=by_amounts).assign_attrs(percentages=json.dumps(described))


def _levels(cells: xr.Dataset, level: Floats, error: Floats, believed: Floats) -> list[dict[str, Any]]:
    """Each group's percentage before any fading, and its credibility, as rows for the table of parameters."""
    exposed, rows = cells["exposure"].sum("age"), list[dict[str, Any]]()
    for place, group in enumerate(np.ndindex(exposed.shape)):
        if exposed[group] > 0:
            at = place * cells.sizes["age"]
            names = [f"{dim} = {exposed[group][dim].item()}" for dim in exposed.dims if exposed.sizes[dim] > 1]
            of, percent, z = f": {', '.join(names)}" * bool(names), 100 * level[at], believed[at]
            rows += [
                {"parameter": f"percentage{of}", "estimate": percent, "standard_error": percent * error[at]},
                {"parameter": f"credibility{of}", "estimate": z},
                {"parameter": f"credible percentage{of}", "estimate": z * percent + 100 * (1 - z)},
            ]
    return rows
