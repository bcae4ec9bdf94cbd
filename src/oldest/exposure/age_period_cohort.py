"""Our own method: the survivors under which the rates of all ages, years and both sexes move most plausibly.

Survivors fix exposure, and so every rate. Too many in a cohort bend its rates down ever more steeply towards the last
year, which real mortality does not do. The survivors' covariance includes the trends that the data cannot rule out.
"""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from oldest.datasets import interval, spans, variable
from oldest.exposure import survivor_ratio
from oldest.exposure.calendar import Calendar, by_calendar_year
from oldest.exposure.mixed_model import MixedModel, Pilot, Solution
from oldest.exposure.mortality_prior import SHOCK, Constants
from oldest.exposure.rebuild import Inference
from oldest.notices import note
from oldest.numerics.arrays import Flags, Floats
from oldest.numerics.seeds import generator
from oldest.settings.tables.exposure import ExposureSettings, RatioSettings

YOUNGEST, YEARS = 70, 34
DRAWS = 400

_CALM = 0.02
_LARGE_SHOCK = 25.0  # variance of a pandemic's shock, against a usual one's
_SHOCK_Z = 3.5
_MOST_SHOCKS = 4


@dataclass(frozen=True)
class Fit:
    model: MixedModel
    solution: Solution
    shocks: Flags  # the years treated as large shocks


def infer(cohorts: xr.Dataset, settings: ExposureSettings, official: xr.Dataset | None = None) -> Inference:
    calendar = by_calendar_year(cohorts.isel(year=slice(-YEARS, None)), YOUNGEST)
    fit = fit_survivors(calendar, np.isin(calendar.years, settings.shock_years), Constants())
    draws = calendar.survivors(_draw_alive(fit))
    shocks = np.isin(cohorts["year"].to_numpy() + 1, calendar.years[fit.shocks])
    details = {
        "survivor_draws": variable("draw sex age", draws, "equally likely survivors, with model error"),
        **interval("survivors", "sex age", draws, "survivors"),
        **interval("total", "sex", draws.sum(axis=-1), "total survivors"),
        "shock_next_year": variable("year", shocks, "whether the next calendar year was treated as a large shock"),
    }
    warnings = []
    if outside := set(settings.shock_years) - set(calendar.years):
        warnings.append(
            note(
                "setting_without_effect",
                f"`shock_years` {spans(list(outside))} are outside the years modelled, {spans(calendar.years)}.",
            )
        )
    return Inference(calendar.survivors(fit.solution.alive), details, warnings)


def fit_survivors(calendar: Calendar, named_shocks: Flags, constants: Constants) -> Fit:
    alive = np.array([survivor_ratio.alive_at_end(deaths, 1.0, RatioSettings()) for deaths in calendar.deaths])
    # The first pilot rests on survivor ratios, the second on this method's own answer.
    alive = MixedModel(Pilot(calendar, alive), constants).solve(variances(named_shocks)).alive
    model = MixedModel(Pilot(calendar, alive), constants)
    shocks = _with_large_shocks(model, named_shocks)
    choices = [variances(shocks), variances(shocks, calm=True), variances(shocks, calm=True, cohort=_CALM)]
    likeliest = max(choices, key=lambda choice: model.solve(choice, steps=1).evidence)
    return Fit(model, model.solve(likeliest), shocks)


def variances(large_shocks: Flags, *, calm: bool = False, cohort: float = 1.0) -> Floats:
    """For each group of the prior's patterns, against a nation's.

    A calm population has next to no shocks or turns of trend, and its improvement need not fade with age.
    """
    steady, rough = (1.0, _CALM) if calm else (1e-6, 1.0)
    return np.concatenate([[1.0, steady, rough, cohort], np.where(large_shocks, _LARGE_SHOCK, rough)])


def _with_large_shocks(model: MixedModel, named: Flags) -> Flags:
    """Add each year, or pair of years, whose shock is too large to be a usual one, the most extreme first."""
    shocks, years = named.copy(), len(named)
    main = np.array([np.argmax(model.group == SHOCK + year) for year in range(years)])
    # Two bad years running pass for a trend when each is tested alone.
    runs = np.vstack([np.eye(years), np.eye(years - 1, years) + np.eye(years - 1, years, 1)])
    for _ in range(_MOST_SHOCKS):
        solution = model.solve(variances(shocks), steps=1)
        unknown = ((solution.root_covariance[:, model.free + main] @ runs.T) ** 2).sum(axis=0)
        z = np.abs(runs @ solution.weights[main]) / np.sqrt(np.maximum(runs.sum(axis=1) - unknown, 1e-9))
        z[runs @ shocks > 0] = 0
        if z.max() < _SHOCK_Z:
            break
        shocks |= runs[z.argmax()] > 0
    return shocks


def _draw_alive(fit: Fit) -> Floats:
    """(draw, sex, age), in mirrored pairs. The cohorts too small to solve for vary as Poisson counts."""
    random, alive, solved_for = generator(0, "survivors"), fit.solution.alive, fit.model.pilot.solved_for
    root = fit.solution.root_covariance[:, : fit.model.free]
    noise = random.standard_normal((DRAWS // 2, fit.model.free)) @ np.linalg.cholesky(root.T @ root).T
    draws = random.gamma(alive, size=(DRAWS, *alive.shape))
    draws[:, solved_for] = alive[solved_for] * np.exp(np.vstack([noise, -noise]))
    return draws
