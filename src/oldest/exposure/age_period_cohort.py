"""Our own method: the survivors under which the rates of all ages, years and both sexes move most plausibly.

The survivors determine the exposure, and so every rate. Too many survivors in a cohort make its rates fall ever more
steeply towards the last year, which real mortality does not do. The survivors' covariance allows for the trends that
the data cannot rule out.
"""

from functools import partial

import numpy as np
import xarray as xr

from oldest.datasets import Variable, interval, spans, variable
from oldest.errors import OldestError
from oldest.exposure.calendar import Calendar
from oldest.exposure.count_verdict import on_the_counts
from oldest.exposure.model_counts import counts_to_model, counts_to_store
from oldest.exposure.model_deaths import ModelDeaths, deaths_to_model, short_last_year, to_store, younger_to_store
from oldest.exposure.parent import parent_to_store
from oldest.exposure.rebuild import Inference, closed
from oldest.mortality_model.constants import YEARS as YEARS
from oldest.mortality_model.constants import YOUNGEST as YOUNGEST
from oldest.mortality_model.fit import Fit
from oldest.mortality_model.paths import draw_errors, survivors
from oldest.notices import Notice, note, serious
from oldest.numerics.seeds import generator
from oldest.settings.base import YOUNGEST_TABLE_AGE
from oldest.settings.tables.exposure import ExposureSettings

DRAWS = 400

_UNSETTLED = 0.01  # the largest mean change in the last year's log hazard that counts as converged


def infer(cohorts: xr.Dataset, settings: ExposureSettings, official: xr.Dataset | None = None) -> Inference:
    calendar, warnings = deaths_to_model(cohorts)
    registered, on_last_year = short_last_year(calendar, settings)
    warnings += on_last_year
    sexes, counts = tuple(cohorts["sex"].to_numpy().tolist()), None
    if settings.use_official:
        if official is None:
            raise OldestError("`use_official` needs official counts", remedy="Name a population file in `official`.")
        counts = counts_to_model(official, sexes, calendar.years, YOUNGEST_TABLE_AGE - 1)
    data = ModelDeaths.of(calendar, cohorts, settings, registered, counts)
    fit = data.fit()
    alive = closed(survivors(fit))
    shocks = np.isin(cohorts["year"].to_numpy() + 1, calendar.years[fit.any_shock_chance() > 0.5])
    details = {
        "shock_next_year": variable("year", shocks, "whether the next calendar year probably had a large shock"),
        **to_store(calendar, alive, fit, registered),
        **parent_to_store(cohorts, fit),
    }
    if official is not None and counts is not None:
        trust, on_counts = on_the_counts(fit, official)
        warnings += on_counts
        if trust:
            details |= trust | counts_to_store(counts, sexes) | younger_to_store(cohorts, calendar)
    if outside := set(settings.shock_years) - set(calendar.years):
        text = f"`shock_years` {spans(list(outside))} are outside the years modelled, {spans(calendar.years)}."
        warnings.append(note("setting_without_effect", text))
    intervals = partial(_intervals, data, fit, calendar)
    return Inference(calendar.survivors(alive), details, warnings + unsettled(fit), intervals)


def _intervals(data: ModelDeaths, fit: Fit, calendar: Calendar) -> dict[str, Variable]:
    random = generator(0, "survivors")
    draws = calendar.survivors(closed(data.survivor_draws(fit, draw_errors(fit, 0, DRAWS, random), random)))
    return {
        "survivor_draws": variable("draw sex age", draws, "equally likely survivors, with model error"),
        **interval("survivors", "sex age", draws, "survivors"),
        **interval("total", "sex", draws.sum(axis=-1), "total survivors"),
    }


def unsettled(fit: Fit) -> list[Notice]:
    if (moved := np.average(np.abs(fit.last_move[:, -1]), weights=fit.evidence.deaths[:, -1] + 1e-9)) <= _UNSETTLED:
        return []
    text = (
        f"The model's fit had not settled: its last pass moved the rates of {fit.grid.calendar[-1]} by {moved:.1%}. "
        f"No smooth surface of mortality fits the deaths{' and the counts' * bool(fit.counted)}. Check them, or use "
        "`years` to leave out the unusual years."
    )
    return [serious("unsound_fit", text)]
