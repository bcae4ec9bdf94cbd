"""The terms of a population within a parent. Its log hazard is what it takes from the parent's, plus these.

A smooth ratio by age stands in place of the free age curve. Its lasting moves over time are a nation's, and have some
correlation with its parent's: at 1 it moves as the parent does, and at 0 as if it were alone. Its deaths weigh both the
ratio's size and that correlation, so that few deaths leave it near its parent, and many let it go its own way.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from oldest.mortality_model.constants import FADES_FROM, SIZED_AT, Constants, Ratio
from oldest.mortality_model.terms import LARGE, PASSING, Grid, Term, held_ages, in_sexes, smooth_shapes, terms

BY_AGE, OWN_MOVES = "ratio_by_age", "own_moves"  # sizes. The second is 1 less the square of the correlation


def is_lasting_move(name: str, term: Term) -> bool:
    return term.clock != "none" and name not in PASSING


@lru_cache(maxsize=4)
def ratio_terms(grid: Grid, constants: Constants, ratio: Ratio, horizon: int = 0) -> dict[str, Term]:
    """Each has the name and the span of shapes that it has in `terms`, so that the two fits share their unknowns."""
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
