"""The variances of the model's terms, and the search for years whose shock is no usual one."""

from collections.abc import Callable

import numpy as np

from oldest.mortality_model.terms import SHOCK
from oldest.numerics.arrays import Flags, Floats, Ints

CALM = 0.02

_LARGE_SHOCK = 25.0  # variance of a pandemic's shock, against a usual one's
_SHOCK_Z = 3.5
_MOST_SHOCKS = 4
_FAR_SHORT = 5.0  # usual shocks
_PANDEMIC, _PLAIN_EXCESS = 60.0, 2.0  # added variance, and least size, in those of a usual shock

# From the variances, the weights and R such that R'R is their covariance.
Solver = Callable[[Floats], tuple[Floats, Floats]]


def variances(large_shocks: Flags, *, calm: bool = False, cohort: float = 1.0) -> Floats:
    """For each group of the prior's patterns, against a nation's.

    A calm population has next to no shocks or turns of trend, and its improvement need not fade with age.
    """
    steady, rough = (1.0, CALM) if calm else (1e-6, 1.0)
    return np.concatenate([[1.0, steady, rough, cohort], np.where(large_shocks, _LARGE_SHOCK, rough)])


def steady_variances(large_shocks: Flags) -> Floats:
    """Of a population that has a nation's shocks, but whose improvement keeps a steady pace at every age."""
    return np.concatenate([[1.0, 1.0, CALM, CALM], variances(large_shocks)[SHOCK:]])


def with_large_shocks(
    solve: Solver, group: Ints, named: Flags, sizes: Callable[[Flags], Floats] = variances, longest: int = 2
) -> Flags:
    """Add each run of up to `longest` years whose shock is too large to be a usual one, the most extreme first."""
    shocks, years = named.copy(), len(named)
    main = np.array([np.argmax(group == SHOCK + year) for year in range(years)])
    # Two bad years running pass for a trend when each is tested alone.
    runs = np.vstack([sum(np.eye(years - more, years, k) for k in range(more + 1)) for more in range(longest)])
    for _ in range(_MOST_SHOCKS):
        weights, root = solve(sizes(shocks))
        unknown = ((root[:, main] @ runs.T) ** 2).sum(axis=0)
        z = np.abs(runs @ weights[main]) / np.sqrt(np.maximum(runs.sum(axis=1) - unknown, 1e-9))
        z[runs @ shocks > 0] = 0
        if z.max() < _SHOCK_Z:
            break
        shocks |= runs[z.argmax()] > 0
    return shocks


def likeliest_run(weights: Floats, root: Floats, year: Ints, open_years: Flags, longest: int = 3) -> Ints:
    """The same search for a surface of many ages, where a pandemic may strike the young hardest: one run, or none.

    `weights` are those of the shocks' patterns, and `year` gives each one's. A year's first pattern raises all rates.
    A run is judged on all its patterns together, by how much likelier the deaths are if those are large. Each of its
    years must be bad, or the years before a pandemic could pass for good ones. A year alone may be short: the last, or
    one that is far too short to be mild.
    """
    best, most = np.arange(0), _SHOCK_Z**2 / 2
    for run in (
        np.arange(first, first + 1 + more) for more in range(longest) for first in range(len(open_years) - more)
    ):
        own = np.flatnonzero(np.isin(year, run))
        swollen = np.eye(len(own)) + _PANDEMIC * (np.eye(len(own)) - root[:, own].T @ root[:, own])
        large = _PANDEMIC * np.linalg.solve(swollen, weights[own])
        excess = large[np.unique(year[own], return_index=True)[1]]
        gain = (weights[own] @ large - np.linalg.slogdet(swollen)[1]) / 2
        plain = (np.abs(excess) if run[0] == len(open_years) - 1 else excess) > _PLAIN_EXCESS
        plain |= (len(run) == 1) & (excess < -_FAR_SHORT)
        if gain > most and plain.all() and open_years[run].all():
            best, most = run, gain
    return best
