"""The ex-post test: forecast from earlier years, and score each scale against what happened."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from oldest.basis.fitted_paths import best_log_factors
from oldest.basis.model_paths import from_year
from oldest.datasets import attributes, source_of, spans, warnings_of
from oldest.errors import OldestError
from oldest.experience.insured import ULTIMATE
from oldest.notices import Notice, note
from oldest.numerics.arrays import ratio
from oldest.numerics.hazard import hazard_from_q, q_from_hazard
from oldest.numerics.seeds import generator
from oldest.projection.bootstrap import bootstrap_projection
from oldest.projection.cells import usable_cells, without_pandemic
from oldest.projection.cohort_model.scale import forecast_scale
from oldest.projection.each_sex import each_sex
from oldest.projection.factors import bounds, path_rates
from oldest.projection.forecast_scores import over_cuts, score_forecasts
from oldest.projection.insured.mix import at_one_mix
from oldest.projection.insured.relation import relate_insured
from oldest.projection.lee_carter_model import fit_projection
from oldest.projection.lee_carter_scale import estimate_scale
from oldest.projection.pspline_forecast import forecast_surface
from oldest.settings.projection.age_period_cohort import OURS, OutlookSettings
from oldest.settings.projection.ex_post import ExPostStudy
from oldest.settings.projection.lee_carter import (
    PATH_YEARS,
    DrawSettings,
    ModelSettings,
    ScaleSettings,
    SurfaceSettings,
)
from oldest.settings.scales import FIXED_SCALES, SCALE_TITLES
from oldest.tables.fixed_scales import fixed_factors

_CUTS_APART = 5


def score_ex_post(
    history: xr.Dataset, fit_to: int, insured: xr.Dataset | None = None, **settings: object
) -> xr.Dataset:
    """Forecasts made from the years to `fit_to`, and scores by `lives`, `scale` and sex over that and any later cuts.

    Each model starts from its own base rates, and every other scale from those of the study's `model`. Neither the
    `pandemic` nor a closed age is scored. Keywords are those of `ExPostStudy`.
    """
    chosen = ExPostStudy.checked({"fit_to": fit_to, **settings})
    kept = without_pandemic(history, chosen.pandemic)
    scored = kept["year"].to_numpy()[(kept["deaths"].sum("age") > 0).all("sex")]
    later = chosen.later_cuts
    if later is None:
        every = range(fit_to + _CUTS_APART, int(history["year"][-1]), _CUTS_APART)
        later = [cut for cut in every if chosen.model == OURS and (scored > cut).sum() >= _CUTS_APART]
    for cut in (cuts := [fit_to, *later]):
        if not history["year"][0] < cut or not (scored > cut).any():
            raise OldestError(
                f"has the years {spans(history['year'])}, so a cut at {cut} leaves none to fit or none to score",
                where=source_of(history),
                remedy="Change `ex_post`. Pandemic years are not scored.",
            )
    warnings: list[Notice] = []
    result = over_cuts({cut: _at_cut(history, cut, insured, chosen, warnings) for cut in cuts})
    if "basis" in history and (history["basis"] == "inferred").any():
        text = f"The ex-post test uses exposure inferred from deaths after {fit_to}, which was not known then."
        warnings.append(note("hindsight", text))
    parents = [each.attrs for each in (history, insured) if each is not None]
    result.attrs = attributes(*parents, settings=chosen.plain(), warnings=warnings)
    return result.assign_attrs(fit_to=fit_to, interval=chosen.interval)


def _at_cut(
    history: xr.Dataset, cut: int, insured: xr.Dataset | None, chosen: ExPostStudy, warnings: list[Notice]
) -> xr.Dataset:
    earlier = history.sel(year=slice(cut))
    try:
        model, scale = _projected(chosen.model, earlier, chosen)
    except OldestError as error:
        raise OldestError(
            f"cut at {cut} for `ex_post`, {error.cause}", where=error.where, remedy=error.remedy
        ) from None
    known = set(warnings_of(history))
    warnings += [
        note(each.kind, f"In the ex-post fit to {cut}: {each}")
        for each in warnings_of(scale)
        if each not in known and each.kind != "no_trend_change"
    ]
    scales = {str(chosen.model): scale}
    for rival in ("lee_carter" if chosen.model == OURS else OURS, *["p_spline"] * chosen.p_spline):
        try:
            if rival == "p_spline":
                surface = forecast_surface(earlier, **chosen.plain(SurfaceSettings))
                scales[rival] = _on_base_of(scale.sel(age=surface["age"]), surface)
            else:
                scales[rival] = _projected(rival, earlier, chosen)[1]
        except OldestError as error:
            text = f"The ex-post test at {cut} leaves out {SCALE_TITLES[rival]}. Its error was: {error.cause}."
            warnings.append(note("test_not_run", text))
    kept = without_pandemic(history, chosen.pandemic)
    real = kept.isel(age=kept["basis"].to_numpy() != "closed") if "basis" in kept else kept
    parts = {"population": _score(real[["deaths", "exposure"]], scales, cut, chosen)}
    if insured is not None:
        try:
            own = relate_insured(insured.sel(year=slice(cut)), model, scale, chosen.insured_ages)
            steady = at_one_mix(insured, own.attrs["base_year"]).sel(duration=ULTIMATE, drop=True)
            later = without_pandemic(steady.sum("smoker"), chosen.pandemic)
            national = _on_base_of(own, scale.sel(sex=own["sex"], age=own["age"]))
            parts["insured"] = _score(later, {"insured": own, chosen.model: national}, cut, chosen)
        except OldestError as error:
            text = f"The insured lives have no ex-post test: cut at {cut}, their experience {error.cause}."
            warnings.append(note("test_not_run", text))
    return xr.concat(list(parts.values()), "lives", data_vars="all", join="outer").assign_coords(lives=list(parts))


def _projected(name: str, earlier: xr.Dataset, chosen: ExPostStudy) -> tuple[xr.Dataset, xr.Dataset]:
    """The model and its scale, as the study would have made them then."""
    unseen = {"pandemic": None} if chosen.pandemic and chosen.pandemic[0] > earlier["year"][-1] else {}
    if name == OURS:
        shared = {key: chosen.plain()[key] for key in ("pandemic", "seed", "draws", "interval")}
        events = {"outliers": chosen.outliers.model_dump(include={"shocks", "decay"})}
        return forecast_scale(earlier, None, None, None, **chosen.plain(OutlookSettings) | shared | events | unseen)
    model = fit_projection(earlier, **chosen.plain(ModelSettings) | unseen)
    draws = bootstrap_projection(model, chosen.draws, **chosen.plain(DrawSettings))
    return model, estimate_scale(model, draws, **chosen.plain(ScaleSettings))


def _on_base_of(first: xr.Dataset, scale: xr.Dataset) -> xr.Dataset:
    year = first.attrs["base_year"]
    return from_year(scale, year).assign(base=first["base"]).assign_attrs(base_year=year)


def _score(actual: xr.Dataset, scales: Mapping[str, xr.Dataset], cut: int, chosen: ExPostStudy) -> xr.Dataset:
    """The first of `scales` gives the base rates, and their year, for the published scales and for no improvement."""
    first = next(iter(scales.values()))
    base_year, ages = first.attrs["base_year"], np.intersect1d(actual["age"], first["age"])
    last = min(int(actual["year"][-1]), *(scale.attrs["base_year"] + PATH_YEARS for scale in scales.values()))
    years = np.arange(cut + 1, last + 1)
    later = actual.sel(age=ages).reindex(year=years).transpose("sex", "year", "age")
    if not (later["deaths"].sum(["year", "age"]) > 0).all():
        raise OldestError("has no later deaths to score", where=source_of(actual))

    def one_sex(one: xr.Dataset) -> xr.Dataset:
        cells: dict[str, Any] = {"sex": one["sex"].item(), "age": ages}
        deaths, exposure = usable_cells(one["deaths"].to_numpy(), one["exposure"].to_numpy())
        base = first["base"].sel(cells).to_numpy()
        rates = {"none": np.broadcast_to(base, deaths.shape)}
        for fixed in FIXED_SCALES:
            factors = fixed_factors(fixed, cells["sex"], ages, years - base_year, base_year)
            rates[fixed] = hazard_from_q(q_from_hazard(base) * factors)
        limits = {name: np.full((2, *deaths.shape), np.nan) for name in rates}
        for name, scale in scales.items():
            own, terms = scale.sel(cells), last - scale.attrs["base_year"]
            rates[name] = own["base"].to_numpy() * np.exp(best_log_factors(own, terms)[-len(years) :])
            # The exported paths are scored. Only Poisson variation is added, since the outcome is a crude rate.
            random = generator(chosen.seed, f"ex post {name} {cells['sex']}")
            drawn = random.poisson(exposure * np.minimum(path_rates(own, terms)[:, -len(years) :], 100))
            limits[name] = ratio(np.quantile(drawn, bounds(chosen.interval), axis=0), exposure)
        scores = score_forecasts(deaths, exposure, rates, limits, ages, chosen.interval)
        return scores.assign_coords(year=years, age=ages)

    return each_sex(later, one_sex)
