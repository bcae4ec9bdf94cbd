"""The terms of a population within a parent. Its log hazard is the part inherited from the parent, plus these.

A smooth ratio by age replaces the free age curve. The population's permanent changes over time have the same prior as a
nation's, and are correlated with its parent's. At a correlation of 1 it moves with the parent, and at 0 independently.
Its deaths determine both the ratio's variance and that correlation. So a small population stays near its parent, and a
large one can depart from it.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from oldest.mortality_model.constants import FADES_FROM, SIZED_AT, Constants, Ratio
from oldest.mortality_model.terms import LARGE, PASSING, Grid, Term, held_ages, in_sexes, smooth_shapes, terms

BY_AGE, OWN_MOVES = "ratio_by_age", "own_moves"  # variance multipliers; the second is 1 - correlation squared


def is_lasting_move(name: str, term: Term) -> bool:
    return term.clock != "none" and name not in PASSING


@lru_cache(maxsize=4)
def ratio_terms(grid: Grid, constants: Constants, ratio: Ratio, horizon: int = 0) -> dict[str, Term]:
    """The terms of the ratio. They have the same names and span as `terms`, so the two fits share their unknowns."""
    own = dict(terms(grid, constants, horizon))
    for name, term in own.items():
        if is_lasting_move(name, term):
            own[name] = replace(term, sizes=(*term.sizes, OWN_MOVES))
        elif term.clock != "none" and name not in LARGE:
            own[name] = replace(term, shapes=ratio.passing * term.shapes)
    held = held_ages(grid.ages[:, None])
    fading = ratio.fading * np.exp(-ratio.fade * (np.maximum(held, FADES_FROM) - SIZED_AT))
    shapes = np.hstack([np.full_like(held, ratio.level), fading, ratio.shape * smooth_shapes(held, ratio.span)])
    partly = np.array([[1, -ratio.own], [1, ratio.own]])
    own["age_curve"] = replace(own["age_curve"], shapes=in_sexes(grid, (partly, shapes)), sizes=(BY_AGE,))
    return own
