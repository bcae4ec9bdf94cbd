"""Central exposure from official counts. At the oldest ages, where counts are unreliable, the model gives the lives."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from oldest.datasets import attributes, source_of, spans, variable, warnings_of
from oldest.deaths.cohorts import assemble_cohorts
from oldest.deaths.death_curve import LOWER, UPPER
from oldest.errors import OldestError
from oldest.experience.periods import period_dataset
from oldest.exposure.age_period_cohort import DRAWS
from oldest.exposure.central import years_lived
from oldest.exposure.infer import FEWEST_DEATHS, infer_exposure
from oldest.exposure.model_deaths import from_store
from oldest.exposure.rebuild import rebuild_exposure
from oldest.mortality_model import paths
from oldest.notices import note
from oldest.numerics.arrays import Floats, ratio
from oldest.numerics.seeds import generator
from oldest.settings.base import FIRST_AGE, FIRST_COUNTED_AGE
from oldest.settings.tables.exposure import FEWEST_MODEL_YEARS, MODEL_METHOD
from oldest.tables.younger_ages import DEATHS_CARRY_FROM

_COMPARED = range(FIRST_AGE, FIRST_AGE + 10)  # ages at which a given fit must have these deaths
_COMPONENTS = 20  # components of the survivors' error; the others are single cohorts' noise, which is smoothed away


def exposure_from_counts(
    triangles: xr.Dataset, official: xr.Dataset, inferred: xr.Dataset | None, settings: Mapping[str, Any]
) -> xr.Dataset:
    """`deaths`, `exposure` and any `exposure_error`, for triangles whose years are all whole.

    The exposure is NaN where neither the counts nor the model give the lives. `inferred` is the model's exposure. If it
    is not given and there are enough deaths, it is made here with those `settings`.
    """
    triangles, official = _of_both(triangles, official, inferred)
    years, ages = triangles["year"].to_numpy(), triangles["age"].to_numpy()
    deaths = triangles["deaths"].transpose("sex", "year", "age", "triangle").to_numpy()
    counts = official.reindex(sex=triangles["sex"], year=np.append(years, years[-1] + 1), age=ages)
    counts = counts.transpose("sex", "year", "age", ...)
    exposure = _years_lived(counts["population"].to_numpy(), deaths)
    if "mid_year" in counts:
        middle = counts["mid_year"].to_numpy()[:, :-1]
        exposure = np.where(np.isnan(middle), exposure, middle)
    coords = {"sex": triangles["sex"].to_numpy(), "year": years, "age": ages}
    if inferred is None and _can_be_modelled(triangles):
        cohorts = assemble_cohorts(triangles, (int(years[0]), int(years[-1])))
        inferred = infer_exposure(
            cohorts, MODEL_METHOD, official=official, draws=False, **{**settings, "use_official": True}
        )
    if inferred is None:
        text = (
            f"The official counts give the exposure at all ages. The model would give it from age {FIRST_COUNTED_AGE}, "
            f"where counts are least reliable. But the model needs {FEWEST_MODEL_YEARS} years of deaths, and either "
            f"{FEWEST_DEATHS} deaths of each sex at {FIRST_AGE}+ or a parent population to borrow from."
        )
        attrs = attributes(triangles.attrs, official.attrs, warnings=[note("counts_at_all_ages", text)])
        return period_dataset(deaths.sum(axis=-1), exposure, coords, attrs)

    modelled, errors = _by_the_model(triangles, deaths, inferred)
    taken = ~np.isnan(modelled) & ((ages >= FIRST_COUNTED_AGE) | (np.isnan(exposure) & (ages >= DEATHS_CARRY_FROM)))
    attrs = attributes(inferred.attrs, official.attrs)
    both = period_dataset(deaths.sum(axis=-1), np.where(taken, modelled, exposure), coords, attrs)
    errors = np.moveaxis(np.where(taken, ratio(errors, modelled, 0.0), 0), 0, -1)
    meaning = "independent standard errors in the log of the exposure"
    return both.assign(exposure_error=variable("sex year age component", errors, meaning))


def _of_both(triangles: xr.Dataset, official: xr.Dataset, inferred: xr.Dataset | None) -> tuple[xr.Dataset, xr.Dataset]:
    """The deaths and the counts for the sexes that both have.

    A warning about one year's counts is extended to the year before, since that year ends with those counts.
    """
    warnings = [each.about({*each.years, *(year - 1 for year in each.years)}) for each in warnings_of(official)]
    sexes = np.intersect1d(triangles["sex"], official["sex"])
    if len(lacking := np.setdiff1d(triangles["sex"], sexes)):
        if inferred is not None or not len(sexes):
            remedy = "Give both sexes' counts, or keep the other sex's deaths with `sex`."
            raise OldestError(f"has no {lacking[0]} counts", where=source_of(official), remedy=remedy)
        warnings.append(
            note("cells_left_out", f"{source_of(official)} has no {lacking[0]} counts, so that sex is left out.")
        )
    attrs = attributes(official.attrs | {"warnings": "[]"}, warnings=warnings)
    return triangles.sel(sex=sexes), official.assign_attrs(attrs)


def _can_be_modelled(triangles: xr.Dataset) -> bool:
    """Whether the model has enough deaths.

    The first and last years are not counted, since the cohorts get only part of their deaths.
    """
    old = triangles["deaths"].sel(age=slice(FIRST_AGE, None)).isel(year=slice(1, -1))
    return triangles.sizes["year"] >= FEWEST_MODEL_YEARS and bool((old.sum(old.dims[1:]) >= FEWEST_DEATHS).all())


def _years_lived(lives: Floats, deaths: Floats) -> Floats:
    """The years lived in each calendar year, from the lives on each 1 January."""
    lived = years_lived(lives[..., :-1, :], lives[..., 1:, :], deaths[..., LOWER], deaths[..., UPPER])
    return np.asarray(np.maximum(lived, 0))


def _by_the_model(triangles: xr.Dataset, deaths: Floats, inferred: xr.Dataset) -> tuple[Floats, Floats]:
    """The exposure from each cohort's later deaths and survivors, and its errors by independent standard component."""
    data, ages = from_store(inferred).as_recorded(), triangles["age"].to_numpy()
    in_cohorts = deaths[..., UPPER] + np.insert(deaths[..., 1:, LOWER], len(ages) - 1, 0, axis=-1)
    last = in_cohorts[:, -1, np.isin(ages, _COMPARED)], data.deaths[:, -1, np.isin(data.ages, _COMPARED)]
    if data.years[-1] != triangles["year"][-1] or last[0].shape != last[1].shape or not np.allclose(*last):
        cause = f"was not inferred from the deaths of {source_of(triangles)} in {spans(triangles['year'])}"
        raise OldestError(cause, where="inferred", remedy="Give both the same deaths, sexes and last year.")
    fit, random = data.stored_fit(), generator(0, "survivors")
    best = paths.survivors(fit)
    drawn = data.survivor_draws(fit, paths.draw_errors(fit, 0, DRAWS, random), random)
    sds = np.sqrt(best + 1)
    _, sizes, shapes = np.linalg.svd(((drawn - best) / sds).reshape(DRAWS, -1), full_matrices=False)
    errors = (sizes[:_COMPONENTS, None] * shapes[:_COMPONENTS]).reshape(-1, *best.shape) * sds / np.sqrt(DRAWS)

    def exposure(alive: Floats) -> Floats:
        """The exposure if `alive` outlive the last year. They are by age on its first day."""
        placed = np.zeros((*alive.shape[:-1], len(ages)))
        placed[..., np.isin(ages, data.ages[:-1])] = alive
        placed[..., ages < data.ages[0]] = np.nan
        opening = rebuild_exposure(np.broadcast_to(in_cohorts, (*placed.shape[:-1], *deaths.shape[1:3])), placed)
        closing = np.insert(placed[..., :-1], 0, np.nan, axis=-1)
        return _years_lived(np.concatenate([opening, closing[..., None, :]], axis=-2), deaths)

    central = np.where(ages > data.ages[0], exposure(best), np.nan)
    return central, exposure(best + errors) - central
