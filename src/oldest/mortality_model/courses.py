"""Patterns along one axis: columns which, given independent standard normal weights, have a stated covariance."""

from dataclasses import dataclass

import numpy as np

from oldest.numerics.arrays import Floats

NEGLIGIBLE = 1e-5


@dataclass(frozen=True)
class Course:
    """Patterns over the years (or cohorts) of the data and then of the future, as (time, pattern)."""

    seen: Floats  # those that the data can weigh; in the future each goes on as it is expected to
    unseen: Floats  # what the future adds: nil in the years of the data


def constant(past: int, future: int) -> Course:
    return Course(np.ones((past + future, 1)), np.zeros((past + future, 0)))


def straight(past: int, future: int) -> Course:
    return Course((np.arange(past + future) - (past - 1) / 2)[:, None], np.zeros((past + future, 0)))


def passing(past: int, future: int) -> Course:
    """Each year stands alone."""
    each = np.eye(past + future)
    return Course(each[:, :past], each[:, past:])


def wandering(past: int, future: int, persistence: float) -> Course:
    """A level whose yearly change is a first-order autoregression: a damped trend, about its mean in the data."""
    steps = np.arange(past + future)
    running_sum = np.tril(np.ones((len(steps), len(steps))))
    running_sum -= running_sum[:past].mean(axis=0)
    return _split(running_sum @ persistence ** np.abs(steps[:, None] - steps) @ running_sum.T, past)


def returning(past: int, future: int, years: float) -> Course:
    """A smooth swing of unit variance that comes back to nil, over a few times `years` (Matern's 3/2)."""
    steps = np.arange(past + future)
    apart = np.abs(steps[:, None] - steps) / years
    return _split((1 + apart) * np.exp(-apart), past)


def _split(covariance: Floats, past: int) -> Course:
    seen = leading(covariance[:past, :past], NEGLIGIBLE)
    if len(covariance) == past:
        return Course(seen, np.zeros((past, 0)))
    carried = covariance[past:, :past] @ seen / (seen**2).sum(axis=0)
    unseen = leading(covariance[past:, past:] - carried @ carried.T, NEGLIGIBLE)
    return Course(np.vstack([seen, carried]), np.pad(unseen, ((past, 0), (0, 0))))


def smooth_in_age(ages: Floats, span: float) -> Floats:
    """Of unit variance, and alike over `span` years of age."""
    return leading(np.exp(-0.5 * ((ages[:, None] - ages) / span) ** 2), 1e-4)


def leading(covariance: Floats, smallest: float) -> Floats:
    """Columns whose outer products sum to the covariance, largest first, without those too small to matter."""
    sizes, shapes = np.linalg.eigh(covariance)
    kept = np.flatnonzero(sizes > smallest * sizes[-1])[::-1]
    return np.asarray(shapes[:, kept] * np.sqrt(sizes[kept]))
