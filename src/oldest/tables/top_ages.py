"""The model table's curve by age: the deaths as far as they carry, leaning on Howard's steps beyond."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from oldest.numerics.arrays import Floats, ratio
from oldest.numerics.life_table import hazard_from_q, q_from_hazard
from oldest.settings.base import FIRST_AGE, LAST_AGE

AGES = np.arange(FIRST_AGE, LAST_AGE)  # q is 1 at the last age

# Round figures.
_HALF_TRUST = 300  # recorded deaths at an age for the model's own step to count as much as Howard's
_HANDOVER = (101, 106)  # ages over which the model's own steps give way in any case
_LEVEL_SD = 0.005
_STEP_SD = (95, 100, 105), (0.002, 0.008, 0.018)  # ages, and the sd at them of a step's error in log hazard
_STEP_PERSISTENCE, _OWN = 0.8, 0.5
_ROUGH_SD, _SPREAD_ROUGH_SD = 0.01, 0.02  # of one age about the smooth curve, and more if its deaths were spread
_SPREAD_SD = 0.005, 0.01  # of the log hazard of deaths spread from a group: its level at 100, and its slope
_HALF_LIFE = 7  # years after which deaths count half: the records, and the curve, change
_LEAST_STEP, _HIGHEST_Q = 0.002, 0.95


@dataclass(frozen=True)
class Cells:
    """By (sex, year of birthday, age)."""

    deaths: Floats
    lives: Floats
    modelled: Floats  # deaths whose age is modelled


@dataclass(frozen=True)
class Correction:
    """To log hazard, by (sex, age)."""

    mean: Floats
    root: Floats  # (pattern, sex, age): its error is these with standard normal weights


def leaning(log_hazard: Floats, cells: Cells, step: float) -> Floats:
    """The curve (..., sex, age) rebuilt from 95, each step in q nearer Howard's the fewer its deaths."""
    recorded = np.maximum(cells.deaths - cells.modelled, 0).sum(axis=1)[:, 1:]
    trust = recorded / (recorded + _HALF_TRUST) * np.interp(AGES[1:], _HANDOVER, (1, 0))
    q = q_from_hazard(np.exp(log_hazard))
    q[..., 1:] = trust * np.diff(q) + (1 - trust) * step
    return np.log(hazard_from_q(np.clip(np.cumsum(q, axis=-1), 1e-3, _HIGHEST_Q)))


def correction(log_hazard: Floats, cells: Cells) -> Correction:
    """The smooth change to `log_hazard(sex, year, age)` that the deaths ask for, by binomial likelihood.

    Every cell counts, however thin. Deaths spread from a group may share an error of their own.
    """
    sexes, years, ages = log_hazard.shape
    curve = np.kron(np.linalg.cholesky(np.ones((sexes, sexes)) + _OWN**2 * np.eye(sexes)), _curve_patterns())
    spread = block_diag(*[np.column_stack([np.ones(ages), AGES - 100]) * _SPREAD_SD] * sexes)
    # An empty cell inside an open group is no more recorded than its neighbours.
    share = np.maximum.accumulate(ratio(cells.modelled, cells.deaths, 0.0), axis=-1)[..., None]
    curve, spread = (np.repeat(each.reshape(sexes, 1, ages, -1), years, axis=1) for each in (curve, spread))
    design = np.concatenate([curve, share * spread], axis=-1).reshape(log_hazard.size, -1)
    recent = 0.5 ** (np.arange(years)[::-1, None] / _HALF_LIFE)
    deaths, lives = ((each * recent).ravel() for each in (cells.deaths, cells.lives))
    weights = np.zeros(design.shape[1])
    for _ in range(30):
        hazard = np.exp(np.minimum(log_hazard.ravel() + design @ weights, 1.5))
        q = q_from_hazard(hazard)
        precision = (design.T * (lives * hazard**2 * (1 - q) / q)) @ design + np.eye(len(weights))
        change = np.linalg.solve(precision, design.T @ ((deaths - lives * q) * hazard / q) - weights)
        weights += change
        if np.abs(change).max() < 1e-6:
            break
    own = curve.shape[-1]
    root = np.linalg.cholesky(np.linalg.inv(precision)[:own, :own])
    grouped = np.average(share[..., 0], axis=1, weights=recent[:, 0])
    rough = np.eye(ages)[:, None] * np.hypot(_ROUGH_SD, _SPREAD_ROUGH_SD * grouped)
    return Correction(curve[:, 0] @ weights[:own], np.concatenate([np.moveaxis(curve[:, 0] @ root, -1, 0), rough]))


def rising_rates(log_hazard: Floats) -> Floats:
    """q at 95-115, rising with age and closed."""
    least = _LEAST_STEP * np.arange(len(AGES))
    q = np.maximum.accumulate(np.minimum(q_from_hazard(np.exp(log_hazard)), _HIGHEST_Q) - least, axis=-1) + least
    return np.concatenate([q, np.ones_like(q[..., :1])], axis=-1)


def _curve_patterns() -> Floats:
    """(age, pattern): a level, and the running sum of errors in the steps that persist from age to age."""
    places = np.arange(len(AGES) - 1)
    steps = np.linalg.cholesky(_STEP_PERSISTENCE ** np.abs(places[:, None] - places))
    steps *= np.interp(AGES[1:], *_STEP_SD)[:, None]
    return np.column_stack([np.full(len(AGES), _LEVEL_SD), np.pad(np.cumsum(steps, axis=0), ((1, 0), (0, 0)))])
