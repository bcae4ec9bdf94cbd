"""The variances of the model's terms, and the search for years whose shock is no usual one."""

from collections.abc import Callable

import numpy as np

from oldest.mortality_model.terms import SHOCK
from oldest.numerics.arrays import Flags, Floats, Ints

CALM = 0.02

_LARGE_SHOCK = 25.0  # variance of a pandemic's shock, against a usual one's
_SHOCK_Z = 3.5
_MOST_SHOCKS = 4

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


def with_unusual_runs(solve: Solver, group: Ints, named: Flags, longest: int = 3) -> Flags:
    """The same for a surface of many ages, where a pandemic may strike the young hardest.

    A run is judged on all its years' patterns together: by how much likelier the deaths are if those are large.
    """
    shocks, main = named.copy(), np.array([np.argmax(group == SHOCK + year) for year in range(len(named))])
    runs = [np.arange(first, first + 1 + more) for more in range(longest) for first in range(len(named) - more)]
    for _ in range(_MOST_SHOCKS):
        weights, root = solve(variances(shocks))
        gains = np.zeros(len(runs))
        for place, run in enumerate(runs):
            # A mere tilt by age, with no more or fewer deaths in all, is left to the trend.
            if not shocks[run].any() and abs(weights[main[run]].sum()) > 1.5 * np.sqrt(len(run)):
                own = np.isin(group, SHOCK + run)
                known = np.eye(own.sum()) - root[:, own].T @ root[:, own]
                swollen = np.eye(own.sum()) + (_LARGE_SHOCK - 1) * known
                fit = (_LARGE_SHOCK - 1) * weights[own] @ np.linalg.solve(swollen, weights[own])
                gains[place] = (fit - np.linalg.slogdet(swollen)[1]) / 2
        if gains.max() < _SHOCK_Z**2 / 2:
            break
        shocks[runs[gains.argmax()]] = True
    return shocks
