"""Each year's actual level beside the model's underlying one, and how much of an excess is taken to last."""

import numpy as np

from oldest.datasets import Variable, spans, variable
from oldest.exposure.mixed_model import OLDEST
from oldest.exposure.rebuild import rebuild_exposure
from oldest.notices import Notice, note
from oldest.numerics.arrays import Floats, ratio
from oldest.numerics.life_table import q_from_hazard
from oldest.settings.base import FIRST_AGE
from oldest.tables.judgments import PANDEMIC_YEAR
from oldest.tables.model_rates import ModelRates

_FEWEST_YEARS_BEFORE = 5
_WORTH_A_NOTE = 0.02


def yearly_levels(rates: ModelRates) -> tuple[dict[str, Variable], list[Notice]]:
    """A level is the chance of dying in a calendar year at 95-106, for one mix of ages in all years."""
    stored, calendar = rates.stored, rates.stored.calendar
    years, old = calendar.years, (calendar.ages >= FIRST_AGE) & (calendar.ages <= OLDEST)
    lives = rebuild_exposure(calendar.deaths, rates.alive)[..., old]
    mix = lives.sum(axis=1, keepdims=True) / lives.sum(axis=(1, 2), keepdims=True)

    def chance(log_hazard: Floats) -> Floats:
        return q_from_hazard(np.exp(log_hazard[:, : len(years), -old.sum() :]))

    q = chance(rates.by_calendar_year.underlying)
    underlying = (mix * q).sum(axis=-1)
    actual = underlying * ratio(calendar.deaths[..., old].sum(axis=-1), (lives * q).sum(axis=-1))
    actual[:, -1] *= stored.registered
    dims = "sex model_year"
    levels = {
        "model_year": variable("model_year", years, "calendar year modelled"),
        "actual_level": variable(dims, actual, "chance of dying in the year at 95-106, age-standardised, as recorded"),
        "underlying_level": variable(dims, underlying, "the same, without passing shocks"),
        "large_shock": variable("model_year", rates.shocks, "whether the year was treated as a large shock"),
    }
    since = years >= PANDEMIC_YEAR
    if not since.any() or (~since).sum() < _FEWEST_YEARS_BEFORE:
        return levels, []
    baseline = (mix * chance(rates.underlying_if(rates.shocks | since))).sum(axis=-1)
    excess, lasting = np.nanmean((actual / baseline)[:, since], axis=1) - 1, (underlying / baseline)[:, -1] - 1
    levels |= {
        "baseline_level": variable(dims, baseline, f"the underlying level, if all excess from {PANDEMIC_YEAR} passes"),
        "excess": variable("sex", excess, f"mean excess of the actual level over that, from {PANDEMIC_YEAR}"),
        "lasting_excess": variable("sex", lasting, "excess of the underlying level over that, in the last year"),
    }
    if max(abs(excess.mean()), abs(lasting.mean())) < _WORTH_A_NOTE:
        return levels, []
    text = (
        f"In {spans(years[since])} mortality at {FIRST_AGE}+ was {excess.mean():+.1%} from its earlier trend, and the "
        f"table takes {lasting.mean():+.1%} as lasting. `shock_years: {years[since].tolist()}` takes it all as "
        "passing; `find_shocks: false` treats those years as any others."
    )
    return levels, [note("lasting_excess", text)]
