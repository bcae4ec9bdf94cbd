"""Test whether counts fit the deaths better on another date. A file that gives only years may mean any day."""

from dataclasses import replace

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from oldest.mortality_model.count_errors import Counts
from oldest.mortality_model.terms import Grid
from oldest.numerics.arrays import Floats

SHIFTS = (-1.0, -0.5, 0.5, 1.0)  # in years


def other_days(
    counts: Counts, grid: Grid, lives: Floats, scale: Floats, covariance: Floats
) -> dict[float, tuple[float, float]]:
    """For each shift of all the dates: the weighted squared misfit relative to no shift, and its log odds.

    `covariance` is that of the ordinary misfits, as shares of `scale`. Their overall size is estimated, so the evidence
    comes from the pattern of large and small cohorts and of hard and mild years. No estimate uses the result.
    """
    last = grid.first_year + grid.years
    inner = (counts.date >= grid.first_year + 1) & (counts.date <= last - 1) & (counts.youngest > grid.first_age)
    if not inner.any():
        return {}
    factor, counts = cho_factor(covariance[np.ix_(inner, inner)]), counts.where(inner)

    def squares(shift: float) -> float:
        shown = replace(counts, date=counts.date + shift).summing(grid) @ lives.ravel()
        misfit = (counts.lives - shown) / scale[inner]
        return float(misfit @ cho_solve(factor, misfit)) + 1

    shares = {shift: squares(shift) / squares(0) for shift in SHIFTS}
    return {shift: (share, -len(counts.lives) / 2 * float(np.log(share))) for shift, share in shares.items()}
