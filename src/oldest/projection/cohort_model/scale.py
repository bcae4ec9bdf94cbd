"""Our scale: improvement by sex, age and calendar year, with equally likely paths about it."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy.linalg import toeplitz

from oldest.basis.model_paths import held_back
from oldest.datasets import Variable, attributes, variable
from oldest.mortality_model.constants import Constants
from oldest.mortality_model.curve import typical_curve
from oldest.mortality_model.fit import Fit
from oldest.mortality_model.paths import draw_errors, underlying
from oldest.mortality_model.terms import Clock
from oldest.numerics.arrays import Floats
from oldest.numerics.seeds import generator
from oldest.projection.cohort_model.fit import fit_history
from oldest.projection.cohort_model.long_term import agreement, converged
from oldest.projection.cohort_model.one_year import revision_variables
from oldest.projection.cohort_model.population import follow_table, table_to_follow
from oldest.settings.base import LAST_AGE
from oldest.settings.projection.age_period_cohort import OURS, CohortModelSettings
from oldest.settings.projection.lee_carter import MOST_PATHS, OutlierSettings, Shock
from oldest.settings.scales import PATH_YEARS

_GRADED_FROM = 90  # data that stop earlier give no scale for the oldest ages
_BEYOND_THE_DATA = 0.015  # sd of ln m for each year of age past the last fitted: a round figure
_LEAST_MARGIN = 1e-4


@dataclass(frozen=True)
class Shaped:
    """Log rates as `paths @ shapes`."""

    paths: Floats  # (sex, path, time, shape)
    shapes: Floats  # (shape, age)


@dataclass(frozen=True)
class Errors:
    """Time runs from the last year of data; for cohorts, from the oldest of that year."""

    base: Floats  # (sex, path, age), in that year
    period: Shaped
    cohort: Shaped
    shock: Shaped


def forecast_scale(
    history: xr.Dataset,
    constants: Constants | None = None,
    table: xr.Dataset | None = None,
    fitted: xr.Dataset | None = None,
    **settings: object,
) -> tuple[xr.Dataset, xr.Dataset]:
    """The model and the scale, from a history with every year and age. Keywords: `CohortModelSettings`.

    `table` is that of the population whose exposure the history holds. The scale follows a model table's forecast.
    `fitted` is as for `fit_history`.
    """
    chosen = CohortModelSettings.checked(settings)
    fit, model = fit_history(history, chosen, constants, table, fitted)
    sexes, ages, last = model["sex"].to_numpy().tolist(), model["age"].to_numpy(), model.sizes["year"] - 1
    paths = min(chosen.draws, MOST_PATHS)
    errors = _errors(fit, paths, generator(chosen.seed, "forecast"))
    log_m = underlying(fit, PATH_YEARS)
    if (followed := table_to_follow(history, table)[0]) is not None:
        follow_table(log_m, model, followed)
    ahead = log_m[:, last:]
    ahead += _with_events(errors, chosen.outliers, generator(chosen.seed, "events"))[:, None]
    floor = _keep_apart(ahead, sexes)

    def scale() -> xr.Dataset:
        gap = ahead[sexes.index("male")] - ahead[sexes.index("female")] if len(sexes) == 2 else np.ones(ahead.shape[1:])
        return _dataset(fit, model, log_m, errors, np.maximum(gap - floor, _LEAST_MARGIN))

    result = scale()
    if chosen.long_term_rate is not None:
        shown, warnings = agreement(result, chosen)
        ahead[...] = converged(ahead, ages, chosen)
        result = scale().assign(shown)
        result.attrs |= attributes(model.attrs, warnings=warnings)
    result = result.assign(revision_variables(fit, model, chosen) | _events(chosen.outliers))
    return model, _graded(result) if _GRADED_FROM <= ages[-1] < LAST_AGE else result


def _errors(fit: Fit, count: int, random: np.random.Generator) -> Errors:
    """Draw the paths' errors, without the anomalies of single cohorts.

    Those come mostly from faults in the exposure, and would leave streaks in any projected table.
    """
    drawn, last = draw_errors(fit, PATH_YEARS, count, random), fit.grid.years - 1

    def shaped(clock: Clock, *names: str) -> Shaped:
        weights, basis = sum(drawn.weights[name, clock][:, last:] for name in names), fit.layout.basis[clock]
        by_sex = np.reshape(weights, (count, -1, len(fit.grid.sexes), basis.shape[1]))
        return Shaped(np.ascontiguousarray(by_sex.transpose(2, 0, 1, 3)), basis.T)

    period, shock = shaped("year", "underlying"), shaped("year", "shock", "large_shock")
    period.paths[...] -= period.paths[:, :, :1].copy()
    shock.paths[:, :, 0] = 0
    base = drawn.cells("underlying", years=slice(last, last + 1))[:, :, 0].swapaxes(0, 1)
    return Errors(base, period, shaped("cohort", "underlying"), shock)


def _keep_apart(ahead: Floats, sexes: list[str]) -> Floats:
    """Keep the gap between the sexes above a floor, and return the floor. It is zero where men's rates start higher."""
    if len(sexes) < 2:
        return np.zeros(ahead.shape[-1])
    female, male = (ahead[sexes.index(sex)] for sex in ("female", "male"))
    gap = male - female
    margin = np.maximum(np.abs(gap[0]), _LEAST_MARGIN) * (1 - 1e-6)  # so rounding cannot close the gap
    undone = held_back(gap[0] - gap, margin)
    male += undone / 2
    female -= undone / 2
    return np.asarray(gap[0] - margin)


def _effect(shock: Shock, decay: float) -> Floats:
    """A shock's effect on ln m, in the year of the shock and in each later year."""
    left = {"additive": 0.0, "temporary_change": decay, "level_shift": 1.0}[shock.kind]
    return np.asarray(np.log1p(shock.rise) * left ** np.arange(PATH_YEARS))


def _events(settings: OutlierSettings) -> dict[str, Variable]:
    """The study's own shocks, as the one-year view needs them."""
    effects = [_effect(shock, settings.decay) for shock in settings.shocks]
    if not effects:
        return {}
    return {
        "event_effect": variable("event since_event", effects, "rise in ln m in each year from a shock that was set"),
        "event_chance": variable(
            "event", [1 / shock.once_in for shock in settings.shocks], "the shock's yearly probability"
        ),
    }


def _with_events(errors: Errors, settings: OutlierSettings, random: np.random.Generator) -> Floats:
    """Add the study's own shocks to the paths.

    Returns the mean effect of the permanent ones by term, which belongs in the trend.
    """
    lasting = np.zeros(PATH_YEARS + 1)
    for shock in settings.shocks:
        effect = np.triu(toeplitz(_effect(shock, settings.decay)))
        lasts = effect[0, -1] == effect[0, 0]
        happens = random.random((errors.base.shape[1], PATH_YEARS)) < 1 / shock.once_in
        mean = effect.sum(axis=0) / shock.once_in * lasts
        part = errors.period if lasts else errors.shock
        part.paths[:, :, 1:] += (happens @ effect - mean)[..., None] * part.shapes.sum(axis=1)
        lasting[1:] += mean
    return lasting


def _dataset(fit: Fit, model: xr.Dataset, log_m: Floats, errors: Errors, margin: Floats) -> xr.Dataset:
    ages, first, last = model["age"].to_numpy(), model.attrs["first_year"], model.attrs["base_year"]
    base = log_m[:, last - first]
    overdispersion = np.sqrt(
        fit.overdispersion**2 + fit.sizes["odd_cohort"] * fit.terms["odd_cohort"].shapes[0, :, 0] ** 2
    )
    variables = {
        "base": variable("sex age", np.exp(base), "underlying central rate m in the base year"),
        "last_deaths": variable("sex age", model["deaths"].isel(year=-1).to_numpy(), "deaths in the base year"),
        "log_factor": variable("sex year age", log_m - base[:, None], "ln of m over the base year's, best estimate"),
        "base_paths": variable("sex path age", errors.base.astype("f4"), "each path's error in ln of the base rate"),
        "stray": variable("age", overdispersion, "standard deviation of one cell's ln m about the smooth surface"),
        "room": variable("step age", margin.astype("f4"), "how far ln(male m / female m) may fall in a path"),
        "share": variable("age", np.ones(len(ages), "f4"), "share of the improvement at `fitted_age`"),
        "fitted_age": variable("age", ages, "the age whose improvement is taken: the same, or the last fitted"),
    }
    for name, time in (("period", "step"), ("cohort", "cohort"), ("shock", "step")):
        part = getattr(errors, name)
        variables |= {
            f"{name}_paths": variable(
                f"drawn_sex path {time} {name}_shape", part.paths, f"each path's weights on the {name} shapes"
            ),
            f"{name}_shapes": variable(f"{name}_shape age", part.shapes.astype("f4"), f"{name} shapes in ln m"),
        }
    coords = {
        "sex": model["sex"].to_numpy(),
        "drawn_sex": model["sex"].to_numpy(),
        "age": ages,
        "year": np.arange(first, last + PATH_YEARS + 1),
        "step": np.arange(PATH_YEARS + 1),
        "cohort": np.arange(last - ages[-1], last + PATH_YEARS - ages[0] + 1),
    }
    own = {"scale": OURS, "base_year": last, "last_year": last, "draws": errors.base.shape[1]}
    return xr.Dataset(variables, coords, attributes(model.attrs) | own)


def _graded(scale: xr.Dataset) -> xr.Dataset:
    """Extend the scale to the last age, as for a projected table.

    Improvement tapers to zero, and the rates follow Kannisto's law.
    """
    ages, last = np.arange(int(scale["age"][0]), LAST_AGE + 1), int(scale["age"][-1])
    fitted = np.minimum(ages, last)
    whole = scale.sel(age=fitted).assign_coords(age=ages)
    share = np.interp(ages, [last, LAST_AGE], [1, 0])
    by = {"share": share.astype("f4"), "log_factor": share, "base": np.exp(typical_curve(ages) - typical_curve(fitted))}
    by |= dict.fromkeys(("revision", "next_shock"), by["share"])
    whole["stray"] = whole["stray"].copy(data=np.hypot(whole["stray"], _BEYOND_THE_DATA * (ages - fitted)))
    return whole.assign({name: whole[name].copy(data=whole[name].to_numpy() * each) for name, each in by.items()})
