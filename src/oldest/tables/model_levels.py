"""Each year's actual level beside the model's underlying one, and how much of an excess is taken to last."""

import numpy as np

from oldest.basis.values import annuity_immediate, cohort_annuity_immediate
from oldest.datasets import Variable, spans, variable
from oldest.notices import Notice, note
from oldest.numerics.arrays import Floats, ratio
from oldest.numerics.hazard import q_from_hazard
from oldest.settings.base import FIRST_AGE
from oldest.settings.tables.final import TableSettings
from oldest.tables.judgments import PANDEMIC_YEAR
from oldest.tables.model_rates import FEWEST_YEARS_BEFORE, ModelRates

_OLDEST_IN_A_LEVEL = 106
_WORTH_A_NOTE = 0.02
_HALF_LIVES = {"none": 0.0, "fitted": None, "all": np.inf}  # the half-life for each share of the excess that lasts


def yearly_levels(rates: ModelRates, at: int, settings: TableSettings) -> tuple[dict[str, Variable], list[Notice]]:
    """Each year's levels. A level is the chance of dying in a calendar year at 95-106, standardised for age.

    `at` is the index of the table's year.
    """
    years, deaths, ages = rates.data.years, rates.fit.evidence.deaths, rates.data.ages[:-1]
    old = (ages >= FIRST_AGE) & (ages <= _OLDEST_IN_A_LEVEL)
    lives = rates.fit.lives()[..., old]
    mix = lives.sum(axis=1, keepdims=True) / lives.sum(axis=(1, 2), keepdims=True)

    def chance(log_hazard: Floats) -> Floats:
        return q_from_hazard(np.exp(log_hazard[:, : len(years), old]))

    q = chance(rates.level)
    underlying = (mix * q).sum(axis=-1)
    actual = underlying * ratio(deaths[..., old].sum(axis=-1), (lives * q).sum(axis=-1))
    dims, shock_chance, half_life = "sex model_year", rates.fit.any_shock_chance(), settings.excess_half_life
    levels = {
        "model_year": variable("model_year", years, "calendar year modelled"),
        "actual_level": variable(dims, actual, "chance of dying in the year at 95-106, age-standardised, as recorded"),
        "underlying_level": variable(dims, underlying, "that age-standardised chance, without temporary shocks"),
        "large_shock": variable("model_year", shock_chance > 0.5, "whether the year probably had a large shock"),
        "shock_chance": variable("model_year", shock_chance, "chance that the year had a large shock"),
        "fitted": variable(f"{dims} age", rates.q[:, : len(years)], "underlying q for the birthday in this year"),
    }
    if not rates.has_excess:
        needed = f"{PANDEMIC_YEAR - FEWEST_YEARS_BEFORE - 1}-{PANDEMIC_YEAR}"
        text = f"`excess_half_life` changes nothing: it needs complete deaths that cover at least {needed}."
        return levels, [] if half_life is None else [note("setting_without_effect", text)]
    baseline = (mix * chance(rates.baseline)).sum(axis=-1)
    excess = np.nanmean((actual / baseline)[:, rates.since], axis=1) - 1
    lasting = (underlying / baseline)[:, -1] - 1
    onwards = np.array([rates.q_if(each)[:, at:] for each in _HALF_LIVES.values()])
    dims_if, given = "lasting sex age", f"if that much of the excess from {PANDEMIC_YEAR} lasts"
    levels |= {
        "baseline_level": variable(dims, baseline, f"underlying level, if no excess from {PANDEMIC_YEAR} lasts"),
        "excess": variable("sex", excess, f"mean excess of the actual level over the baseline, from {PANDEMIC_YEAR}"),
        "last_excess": variable(
            "sex", (actual / baseline)[:, rates.whole] - 1, "excess over the baseline in the last complete year"
        ),
        "lasting_excess": variable("sex", lasting, "excess of the last underlying level over the baseline"),
        "lasting": variable("lasting", list(_HALF_LIVES), "how much of the last year's excess lasts"),
        "q_if": variable(dims_if, onwards[:, :, 0], f"the table's q, {given}"),
        "annuity_if": variable(dims_if, annuity_immediate(onwards[:, :, 0], settings.interest), f"annuity, {given}"),
        "cohort_annuity_if": variable(
            dims_if, cohort_annuity_immediate(onwards, settings.interest), f"annuity with improvement, {given}"
        ),
    }
    if half_life is not None or max(abs(excess.mean()), abs(lasting.mean())) < _WORTH_A_NOTE:
        return levels, []
    text = (
        f"In {spans(years[rates.since])} mortality at {FIRST_AGE}+ was {excess.mean():+.1%} from its earlier trend, "
        f"and the table takes {lasting.mean():+.1%} as lasting. To choose how fast the excess fades, set "
        "`excess_half_life`."
    )
    return levels, [note("lasting_excess", text)]
