"""The terms of a population that is modelled within a parent: its log hazard is the parent's, plus these.

They are a nation's own terms made smaller, with a smooth ratio by age in place of the free age curve. The population's
deaths then size them, so that few deaths leave it near its parent, and many let it go its own way.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from oldest.mortality_model.constants import SIZED_AT, Constants, Ratio
from oldest.mortality_model.terms import LARGE, Grid, Term, held_ages, in_sexes, smooth_shapes, terms

RATIO_SIZES = ("ratio_by_age", "ratio_over_time")


@lru_cache(maxsize=4)
def ratio_terms(grid: Grid, constants: Constants, ratio: Ratio, horizon: int = 0) -> dict[str, Term]:
    """Each has the name and the span of shapes that it has in `terms`, so that the two fits share their unknowns."""
    by_age, over_time = RATIO_SIZES
    own = dict(terms(grid, constants, horizon))
    for name, term in own.items():
        if term.clock != "none" and name not in LARGE:
            # A size of the passing terms already follows the population's own deaths.
            sizes = term.sizes if name in ("shock", "odd_cohort") else (*term.sizes, over_time)
            own[name] = replace(term, shapes=ratio.share * term.shapes, sizes=sizes)
    held = held_ages(grid.ages[:, None])
    fading = np.exp(-ratio.fade * (np.maximum(held, ratio.fades_from) - SIZED_AT))
    shapes = np.hstack(
        [np.full_like(held, ratio.level), ratio.fading * fading, ratio.shape * smooth_shapes(held, ratio.span)]
    )
    partly = np.array([[1, -ratio.own], [1, ratio.own]])
    own["age_curve"] = replace(own["age_curve"], shapes=in_sexes(grid, (partly, shapes)), sizes=(by_age,))
    return own
