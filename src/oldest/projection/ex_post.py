"""The ex-post test: forecast from an earlier year, and score each scale against what happened."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from oldest.datasets import attributes, source_of, spans, warnings_of
from oldest.errors import OldestError
from oldest.experience.insured import ULTIMATE
from oldest.notices import note
from oldest.numerics.arrays import ratio
from oldest.numerics.counts import draw_deaths
from oldest.numerics.life_table import hazard_from_q, q_from_hazard
from oldest.numerics.seeds import generator
from oldest.projection.bootstrap import bootstrap_projection
from oldest.projection.each_sex import each_sex
from oldest.projection.factors import best_log_factors, bounds, path_log_factors
from oldest.projection.fixed_scales import fixed_factors
from oldest.projection.forecast_scores import score_forecasts
from oldest.projection.insured.relation import relate_insured
from oldest.projection.lee_carter_fit import usable_cells
from oldest.projection.lee_carter_model import fit_projection, without_pandemic
from oldest.projection.lee_carter_scale import estimate_scale
from oldest.projection.pspline_forecast import forecast_surface
from oldest.settings.projection.ex_post import ExPostStudy
from oldest.settings.projection.lee_carter import (
    PATH_YEARS,
    DrawSettings,
    ModelSettings,
    ScaleSettings,
    SurfaceSettings,
)
from oldest.settings.projection.projected_table import FIXED_SCALES


def score_ex_post(
    history: xr.Dataset, fit_to: int, insured: xr.Dataset | None = None, **settings: object
) -> xr.Dataset:
    """Forecasts made from the years to `fit_to`, and their scores by `lives`, `scale` and sex.

    Every scale starts from the same base rates, so only improvement is compared. Neither the `pandemic` nor a closed
    age is scored. Keywords are those of `ExPostStudy`.
    """
    chosen = ExPostStudy.checked({"fit_to": fit_to, **settings})
    kept = without_pandemic(history, chosen.pandemic)
    if not history["year"][0] < fit_to or not kept["deaths"].sel(year=slice(fit_to + 1, None)).sum():
        raise OldestError(
            f"has the years {spans(history['year'])}, which leave none to fit or none to score, cut at {fit_to}",
            where=source_of(history),
            remedy="Change `ex_post`. Pandemic years are not scored.",
        )
    earlier = history.sel(year=slice(fit_to))
    unseen = {"pandemic": None} if chosen.pandemic and chosen.pandemic[0] > fit_to else {}
    try:
        model = fit_projection(earlier, **chosen.plain(ModelSettings) | unseen)
        draws = bootstrap_projection(model, chosen.draws, **chosen.plain(DrawSettings))
        scales = {"lee_carter": estimate_scale(model, draws, **chosen.plain(ScaleSettings))}
    except OldestError as error:
        raise OldestError(
            f"cut at {fit_to} for `ex_post`, {error.cause}", where=error.where, remedy=error.remedy
        ) from None
    if chosen.p_spline:
        scales["p_spline"] = forecast_surface(earlier, **chosen.plain(SurfaceSettings))
    real = kept.isel(age=kept["basis"].to_numpy() != "closed") if "basis" in kept else kept
    parts = {"population": _score(real[["deaths", "exposure"]], scales, model["dispersion"], chosen)}

    inherited = set(warnings_of(history))
    warnings = [
        note(each.kind, f"In the ex-post fit to {fit_to}: {each}")
        for each in warnings_of(scales["lee_carter"])
        if each not in inherited
    ]
    if "basis" in history and (history["basis"] == "inferred").any():
        warnings.append(
            note(
                "hindsight",
                f"The ex-post test uses exposure inferred from deaths after {fit_to}, which was not known then.",
            )
        )
    if insured is not None:
        try:
            own = relate_insured(insured.sel(year=slice(fit_to)), model, scales["lee_carter"], chosen.insured_ages)
            later = without_pandemic(insured.sel(duration=ULTIMATE, drop=True).sum("smoker"), chosen.pandemic)
            rivals = {"insured": own, "lee_carter": scales["lee_carter"]}
            parts["insured"] = _score(later, rivals, xr.zeros_like(own["u1"]), chosen)
        except OldestError as error:
            warnings.append(
                note(
                    "test_not_run",
                    f"The insured lives have no ex-post test: cut at {fit_to}, their experience {error.cause}.",
                )
            )
    result = xr.concat(list(parts.values()), "lives", data_vars="all", join="outer").assign_coords(lives=list(parts))
    parents = [each.attrs for each in (history, insured) if each is not None]
    result.attrs = attributes(*parents, settings=chosen.plain(), warnings=warnings)
    return result.assign_attrs(fit_to=fit_to, interval=chosen.interval)


def _score(
    actual: xr.Dataset, scales: Mapping[str, xr.Dataset], dispersion: xr.DataArray, chosen: ExPostStudy
) -> xr.Dataset:
    """The first of `scales` gives the base rates and their year."""
    first = next(iter(scales.values()))
    base_year, ages = first.attrs["base_year"], np.intersect1d(actual["age"], first["age"])
    years = np.arange(base_year + 1, min(int(actual["year"][-1]), base_year + PATH_YEARS) + 1)
    later = actual.sel(age=ages).reindex(year=years).transpose("sex", "year", "age")
    if not (later["deaths"].sel(year=slice(chosen.fit_to + 1, None)).sum(["year", "age"]) > 0).all():
        raise OldestError("has no later deaths to score", where=source_of(actual))

    def one_sex(one: xr.Dataset) -> xr.Dataset:
        cells: dict[str, Any] = {"sex": one["sex"].item(), "age": ages}
        deaths, exposure = usable_cells(one["deaths"].to_numpy(), one["exposure"].to_numpy())
        base, terms = first["base"].sel(cells).to_numpy(), years - base_year
        rates = {"none": np.broadcast_to(base, deaths.shape)}
        for fixed in FIXED_SCALES:
            rates[fixed] = hazard_from_q(
                q_from_hazard(base) * fixed_factors(fixed, cells["sex"], ages, terms, base_year)
            )
        limits = {name: np.full((2, *deaths.shape), np.nan) for name in rates}
        for name, scale in scales.items():
            rates[name] = base * np.exp(best_log_factors(scale.sel(cells), len(years))[1:])
            paths = base * np.exp(np.minimum(path_log_factors(scale.sel(cells), len(years))[:, 1:], 50))
            # What is scored is a crude rate, so its interval takes in the chance in that year's deaths too.
            random = generator(chosen.seed, f"ex post {name} {cells['sex']}")
            drawn = draw_deaths(exposure * np.minimum(paths, 100), dispersion.sel(cells).to_numpy(), random)
            limits[name] = ratio(np.quantile(drawn, bounds(chosen.interval), axis=0), exposure)
        return score_forecasts(deaths, exposure, rates, limits).assign_coords(year=years, age=ages)

    return each_sex(later, one_sex)
