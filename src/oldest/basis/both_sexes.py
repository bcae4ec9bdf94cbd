"""Both sexes together, as HMD makes them: the two rates, weighted by each sex's share of the lives."""

import numpy as np

from oldest.basis.rates import Basis
from oldest.errors import OldestError
from oldest.numerics.arrays import Floats, Ints

TOTAL = "total"


def shares(basis: Basis, years: Ints) -> Floats:
    """Each sex's share of the lives, by (sex, age from the basis's first), with each age in its own year.

    After the observed years, each cohort's two sexes survive at the basis's rates. The first age keeps its last shares.
    """
    if not basis.observation or len(basis.sexes) < 2:
        cause = "needs the numbers of each sex, which only observed rates of both sexes have"
        raise OldestError(cause, where="both_sexes", remedy="Make the basis with `observed_rates`.")
    known, by_year = basis.observation.years, list(basis.observation.cells["share"].transpose("year", ...).to_numpy())
    for q in basis.over(np.arange(known[-1], max(years.max(), known[-1]) + 1))[:, :-1].swapaxes(0, 1):
        lives = np.concatenate([by_year[-1][:, :1], (by_year[-1] * (1 - q))[:, :-1]], axis=1)
        by_year.append(lives / lives.sum(axis=0))
    return np.asarray(np.array(by_year)[np.maximum(years - known[0], 0), :, np.arange(len(years))].T)


def with_total(m: Floats, lived: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """m(..., sex, age) and a(..., sex, age), each with the total after the two sexes."""
    deaths = weights * m
    total = deaths.sum(axis=-2, keepdims=True)
    by_deaths = np.where(total > 0, deaths / np.where(total > 0, total, 1), weights)
    lived = np.broadcast_to(lived, m.shape)
    return np.concatenate([m, total], -2), np.concatenate([lived, (by_deaths * lived).sum(-2, keepdims=True)], -2)
