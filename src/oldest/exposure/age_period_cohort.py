"""Our own method: the survivors under which the rates of all ages, years and both sexes move most plausibly.

Survivors fix exposure, and so every rate. Too many in a cohort bend its rates down ever more steeply towards the last
year, which real mortality does not do. The survivors' covariance includes the trends that the data cannot rule out.
"""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from oldest.datasets import interval, spans, variable
from oldest.exposure import survivor_ratio
from oldest.exposure.calendar import Calendar
from oldest.exposure.mixed_model import MixedModel, Pilot, Solution
from oldest.exposure.model_deaths import Stored, completed, deaths_to_model, to_store
from oldest.exposure.rebuild import Inference
from oldest.mortality_model.shocks import CALM, with_large_shocks
from oldest.mortality_model.shocks import variances as variances
from oldest.mortality_model.terms import FORESIGHT, Constants
from oldest.notices import note
from oldest.numerics.arrays import Flags, Floats
from oldest.numerics.seeds import generator
from oldest.settings.tables.exposure import ExposureSettings, RatioSettings

YOUNGEST, YEARS = 70, 34
DRAWS = 400

# Fewer years cannot show their own steady improvement, so the usual one is expected.
_LONG_RUN, _SHORT_RUN = 21, Constants(improvement=FORESIGHT.improvement)


@dataclass(frozen=True)
class Fit:
    model: MixedModel
    solution: Solution
    shocks: Flags  # the years treated as large shocks


def infer(cohorts: xr.Dataset, settings: ExposureSettings, official: xr.Dataset | None = None) -> Inference:
    calendar, warnings = deaths_to_model(cohorts.isel(year=slice(-YEARS, None)), YOUNGEST)
    calendar, registered, on_last_year = completed(calendar, settings.last_year_complete)
    warnings += on_last_year
    named = np.isin(calendar.years, settings.shock_years)
    named[-1] |= registered < 1 or settings.last_year_complete is False
    constants = _SHORT_RUN if len(calendar.years) < _LONG_RUN else Constants()
    fit = fit_survivors(calendar, named, constants, find=settings.find_shocks)
    draws = calendar.survivors(_draw_alive(fit))
    shocks = np.isin(cohorts["year"].to_numpy() + 1, calendar.years[fit.shocks])
    details = {
        "survivor_draws": variable("draw sex age", draws, "equally likely survivors, with model error"),
        **interval("survivors", "sex age", draws, "survivors"),
        **interval("total", "sex", draws.sum(axis=-1), "total survivors"),
        "shock_next_year": variable("year", shocks, "whether the next calendar year was treated as a large shock"),
        **to_store(Stored(calendar, fit.solution.alive, fit.shocks, registered)),
    }
    if outside := set(settings.shock_years) - set(calendar.years):
        warnings.append(
            note(
                "setting_without_effect",
                f"`shock_years` {spans(list(outside))} are outside the years modelled, {spans(calendar.years)}.",
            )
        )
    return Inference(calendar.survivors(fit.solution.alive), details, warnings)


def fit_survivors(calendar: Calendar, named_shocks: Flags, constants: Constants, *, find: bool = True) -> Fit:
    # A short run of years cannot fill the usual five cohorts of five years.
    few = min(len(calendar.years) // 3, RatioSettings().years)
    alive = np.array(
        [survivor_ratio.alive_at_end(deaths, 1.0, RatioSettings(years=few, cohorts=few)) for deaths in calendar.deaths]
    )
    # The first pilot rests on survivor ratios, the second on this method's own answer.
    alive = MixedModel(Pilot(calendar, alive), constants).solve(variances(named_shocks)).alive
    model = MixedModel(Pilot(calendar, alive), constants)
    shocks = with_large_shocks(model.weigh, model.group, named_shocks) if find else named_shocks
    choices = [variances(shocks), variances(shocks, calm=True), variances(shocks, calm=True, cohort=CALM)]
    likeliest = max(choices, key=lambda choice: model.solve(choice, steps=1).evidence)
    return Fit(model, model.solve(likeliest), shocks)


def _draw_alive(fit: Fit) -> Floats:
    """(draw, sex, age), in mirrored pairs. The cohorts too small to solve for vary as Poisson counts."""
    random, alive, solved_for = generator(0, "survivors"), fit.solution.alive, fit.model.pilot.solved_for
    root = fit.solution.root_covariance[:, : fit.model.free]
    noise = random.standard_normal((DRAWS // 2, fit.model.free)) @ np.linalg.cholesky(root.T @ root).T
    draws = random.gamma(alive, size=(DRAWS, *alive.shape))
    draws[:, solved_for] = alive[solved_for] * np.exp(np.vstack([noise, -noise]))
    return draws
