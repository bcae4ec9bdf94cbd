"""The model for decades ahead and for all ages: the table's terms, and those that tell only over such a range.

log m = age curve + steady improvement + trend + cohort effect + year shock
        + common trend + brief trend + lasting shock + sex gap + men's cohort effect
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from oldest.mortality_model.courses import constant, returning, smooth_in_age, straight, wandering
from oldest.mortality_model.terms import (
    COHORT,
    FIXED,
    LEVEL_BELOW,
    TREND,
    Constants,
    Grid,
    Term,
    named_terms,
    typical_curve,
)
from oldest.numerics.arrays import Floats
from oldest.settings.base import SEXES


@dataclass(frozen=True)
class LongRange(Constants):
    """Those that foretold twenty years of seven countries' deaths best (bench/forecast_constants.py)."""

    shock: float = 0.0161
    trend: float = 0.00115
    cohort: float = 0.00099
    persistence: float = 0.901
    span: float = 11.3
    own: float = 0.35
    cohort_fade: float = 0.0289
    steady: float = 0.377  # size of the steady improvement's departure from the expected, against the table's
    common: float = 0.00782  # sd at 75 of the yearly improvement that all ages and both sexes share
    common_fade: float = 0.026  # its relative fall for each year of age
    lasting: float = 0.00732  # sd of the part of a year's shock that stays
    men: float = 0.00466  # as `cohort`, for men alone: most of it is smoking
    gap: float = 0.0486  # sd of the swing in ln(male m / female m), to age 70
    gap_years: float = 23.8  # years over which that swing turns


# The mean of seven countries in 1970-1994, rounded: before any year that a forecast is scored on.
_IMPROVEMENT = (75, 105), (0.015, 0)
_GAP = (65, 105), (0.6, 0.1)

# Round figures, not fitted.
_OLD = (70, 105), (1, 0.2)  # ages, and the size at them of whatever sets the sexes apart
_YOUNG = (35, LEVEL_BELOW), (1, 0)  # the same, of what is peculiar to the young
_YOUNG_RATE, _YOUNG_TREND, _YOUNG_SPAN = 0.0004, 0.008, 10.0
_USUAL_GAP, _GAP_WIGGLE, _GAP_WIGGLE_SPAN = 0.3, 0.02, 5.0
_ODD_AGE, _INFANCY = 0.003, ((0, 1, 2), (3, 0.7, 0))
_LASTING_OWN = 0.002
_BRIEF_SIZE, _BRIEF_PERSISTENCE = 1.5, 0.6  # the size is against the trend's

# The terms whose size a population's own deaths can show: the least share of its usual variance that each may have, and
# as how many weights the usual size counts. The trend keeps its size: swollen to fit the past, it runs on too far.
ADAPTING = {
    **dict.fromkeys(("age_curve", "usual_gap", "odd_age", "lasting", "lasting_own", "young_trend"), (1.0, 4)),
    "odd_cohort": (0.1, 4),
    "shock": (0.25, 4),
    "shock_apart": (0.25, 4),
    "brief_trend": (1.0, 12),
}
SHOCKS = ("shock", "shock_apart")
# A pace that never changed would pass for the sum of these, and would then be expected to die away as they do.
STEADY_PACE, SWINGS = "steady_at_all_ages", ("trend", "common", "cohort", "men", "gap")


def long_range_terms(
    grid: Grid, sexes: Sequence[str], constants: LongRange, *, steady: bool = False
) -> dict[str, Term]:
    """A sex that is alone has the terms that it would have beside the other. `steady` adds a free pace at each age."""
    named = named_terms(replace(grid, sexes=2), constants)
    if not steady:
        del named[STEADY_PACE]
    ages, years = grid.ages, (grid.years, grid.horizon)
    both, each, apart, men = np.ones((2, 1)), np.eye(2), np.array([[-0.5], [0.5]]), np.array([[0.0], [1.0]])
    level, old, young = np.ones((len(ages), 1)), np.interp(ages, *_OLD)[:, None], np.interp(ages, *_YOUNG)[:, None]
    gap = old * smooth_in_age(ages, constants.span)
    common = constants.common * np.exp(-constants.common_fade * (np.maximum(ages, LEVEL_BELOW)[:, None] - 75))
    fixed, turning, walk = constant(*years), named["trend"].course, wandering(*years, 0.0)
    cohort = named["cohort"]
    named |= {
        "age_curve": replace(named["age_curve"], by_sex=both),
        "usual_gap": Term(
            FIXED, apart, fixed, np.hstack([_USUAL_GAP * gap, _GAP_WIGGLE * smooth_in_age(ages, _GAP_WIGGLE_SPAN)])
        ),
        "odd_age": Term(FIXED, both, fixed, np.diag(_ODD_AGE + np.interp(ages, *_INFANCY))),
        "steady": replace(named["steady"], by_age=constants.steady * named["steady"].by_age),
        "common": Term(TREND, both, turning, common),
        "brief_trend": replace(
            named["trend"], course=wandering(*years, _BRIEF_PERSISTENCE), by_age=_BRIEF_SIZE * named["trend"].by_age
        ),
        "lasting": Term(TREND, both, walk, constants.lasting * level),
        "lasting_own": Term(TREND, apart, walk, _LASTING_OWN * level),
        "gap": Term(TREND, apart, returning(*years, constants.gap_years), constants.gap * gap, thinned=True),
        "men": Term(COHORT, men, cohort.course, constants.men / constants.cohort * cohort.by_age, by_cohort=True),
    }
    if young.any():
        named["young_curve"] = Term(FIXED, each, fixed, young * smooth_in_age(ages, _YOUNG_SPAN / 2))
        shapes = _YOUNG_TREND * young * smooth_in_age(ages, _YOUNG_SPAN)
        named["young_trend"] = Term(TREND, named["trend"].by_sex, turning, shapes, thinned=True)
    rows = [SEXES.index(sex) for sex in sexes]
    return {name: replace(term, by_sex=term.by_sex[rows]) for name, term in named.items()}


def expected_log_rates(grid: Grid, sexes: Sequence[str]) -> Floats:
    """Before any deaths are seen, by (sex, year, age). Every term has a mean of nil about it."""
    curve = np.logaddexp(np.log(_YOUNG_RATE), typical_curve(grid.ages.astype(int)))
    side = np.array([SEXES.index(sex) - 0.5 for sex in sexes])[:, None, None]
    improvement = straight(grid.years, grid.horizon).seen * np.interp(grid.ages, *_IMPROVEMENT)
    return np.asarray(curve + side * np.interp(grid.ages, *_GAP) - improvement)
