"""A fitted model carried into the future: its best estimate, and equally likely paths."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from oldest.mortality_model.terms import SHOCK, Constants, Grid, Patterns, expected_improvement, patterns_on
from oldest.numerics.arrays import Floats


@dataclass(frozen=True)
class Paths:
    """The terms' sum by (..., sex, year, age), with the year shocks apart from the rest."""

    underlying: Floats
    shocks: Floats


def best_estimate(grid: Grid, constants: Constants, from_age: int, weights: Floats) -> Paths:
    paths = _summed(_patterns(grid, constants, from_age, False), weights)
    return Paths(paths.underlying + expected_improvement(grid, constants)[:, grid.ages >= from_age], paths.shocks)


def draw_errors(
    grid: Grid, constants: Constants, from_age: int, root: Floats, draws: int, random: np.random.Generator
) -> Paths:
    """Errors of the best estimate: those of the weights, whose covariance is R'R, and what the future adds."""
    seen, unseen = (_patterns(grid, constants, from_age, each) for each in (False, True))
    known = _summed(seen, mirrored(random, draws, len(root)) @ root)
    added = _summed(unseen, mirrored(random, draws, len(unseen.group)))
    return Paths(known.underlying + added.underlying, known.shocks + added.shocks)


def mirrored(random: np.random.Generator, draws: int, *shape: int) -> Floats:
    """Standard normal draws in opposite pairs, so that they are centred exactly."""
    half = random.standard_normal((draws // 2, *shape))
    return np.concatenate([half, -half])


@lru_cache(maxsize=2)
def _patterns(grid: Grid, constants: Constants, from_age: int, unseen: bool) -> Patterns:
    return patterns_on(grid, constants, from_age, unseen=unseen)


def _summed(patterns: Patterns, weights: Floats) -> Paths:
    shock = patterns.group >= SHOCK
    return Paths(*(np.tensordot(weights[..., part], patterns.values[..., part], (-1, -1)) for part in (~shock, shock)))
