"""Our own method: the survivors under which the rates of all ages, years and both sexes move most plausibly.

Survivors fix exposure, and so every rate. Too many in a cohort bend its rates down ever more steeply towards the last
year, which real mortality does not do. The survivors' covariance includes the trends that the data cannot rule out.
"""

import numpy as np
import xarray as xr

from oldest.datasets import interval, spans, variable
from oldest.exposure.model_deaths import ModelDeaths, deaths_to_model, short_last_year, to_store
from oldest.exposure.rebuild import Inference
from oldest.mortality_model.constants import YEARS as YEARS
from oldest.mortality_model.constants import YOUNGEST as YOUNGEST
from oldest.mortality_model.paths import draw_survivors, survivors
from oldest.notices import note, serious
from oldest.numerics.seeds import generator
from oldest.settings.tables.exposure import ExposureSettings

DRAWS = 400

_UNSETTLED = 0.01  # in the log hazard, over the last year's deaths


def infer(cohorts: xr.Dataset, settings: ExposureSettings, official: xr.Dataset | None = None) -> Inference:
    calendar, warnings = deaths_to_model(cohorts)
    registered, on_last_year = short_last_year(calendar, settings)
    warnings += on_last_year
    fit = ModelDeaths.of(calendar, cohorts, settings, registered).fit()
    drawn = draw_survivors(fit, DRAWS, generator(0, "survivors"))
    # Nobody outlives the last age.
    alive, drawn = (np.concatenate([each, 0 * each[..., :1]], axis=-1) for each in (survivors(fit), drawn))
    draws = calendar.survivors(drawn)
    shocks = np.isin(cohorts["year"].to_numpy() + 1, calendar.years[fit.shock_chance > 0.5])
    details = {
        "survivor_draws": variable("draw sex age", draws, "equally likely survivors, with model error"),
        **interval("survivors", "sex age", draws, "survivors"),
        **interval("total", "sex", draws.sum(axis=-1), "total survivors"),
        "shock_next_year": variable("year", shocks, "whether the next calendar year probably had a large shock"),
        **to_store(calendar, alive, fit.shock_chance, registered),
    }
    if outside := set(settings.shock_years) - set(calendar.years):
        text = f"`shock_years` {spans(list(outside))} are outside the years modelled, {spans(calendar.years)}."
        warnings.append(note("setting_without_effect", text))
    if (moved := np.average(np.abs(fit.last_move[:, -1]), weights=fit.evidence.deaths[:, -1] + 1e-9)) > _UNSETTLED:
        text = (
            f"The model's fit had not settled: its last pass moved the rates of {calendar.years[-1]} by {moved:.1%}. "
            "The deaths follow no smooth surface. Check them, or leave out the odd years with `years`."
        )
        warnings.append(serious("unsound_fit", text))
    return Inference(calendar.survivors(alive), details, warnings)
