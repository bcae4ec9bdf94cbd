"""The laws of mortality: each one's formula, and where to start looking for its parameters.

As in Ramonat and Kaufhold, a formula gives the central rate at the tabulated age. It must take complex parameters,
through which its derivatives are found.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from numpy.polynomial.chebyshev import chebval

from oldest.numerics.arrays import Floats

# Each of these parameters is the log of a term, so the term vanishes as the parameter tends to minus infinity.
VANISHING = {"epsilon": "Makeham's constant", "rho": "Beard's term"}


@dataclass(frozen=True)
class Law:
    parameters: tuple[str, ...]
    rate: Callable[[Any, Floats], Any]  # of the parameters (one row each) and ages
    starts: Callable[[float, float, Floats], list[list[float]]]  # of a Gompertz line's alpha and beta, and the ages
    integrated: bool = False  # the formula is for the whole year's hazard, not the force at its middle


def law_named(name: str) -> Law:
    """`name` is as `settings.fitting.model_name` leaves it."""
    if name.startswith("gm_"):
        return _gompertz_makeham(int(name[3]), int(name[5]))
    return _LAWS[name]


def _richards(*extra: str, logistic: bool) -> Law:
    """Makeham-Beard, and its special cases with no epsilon, no rho or no denominator."""

    def rate(values: Any, age: Floats) -> Any:
        named = dict(zip(extra, values[2:], strict=True))
        rising = np.exp(values[0] + values[1] * age)
        top = rising + np.exp(named["epsilon"]) if "epsilon" in named else rising
        return top / (1 + rising * np.exp(named.get("rho", 0.0))) if logistic else top

    def starts(alpha: float, beta: float, ages: Floats) -> list[list[float]]:
        lowest, highest = alpha + beta * ages.min(), alpha + beta * ages.max()
        trials = {"epsilon": (lowest - 3, lowest - 0.3), "rho": (-highest - 3, -highest - 0.5)}
        return [[alpha, beta, *rest] for rest in product(*(trials[name] for name in extra))]

    return Law(("alpha", "beta", *extra), rate, starts)


def _gompertz_makeham(r: int, s: int) -> Law:
    def rate(values: Any, age: Floats) -> Any:
        t = (age - 70) / 50
        rising = np.exp(chebval(t, values[r:], tensor=False))
        return rising + chebval(t, values[:r], tensor=False) if r else rising

    def starts(alpha: float, beta: float, ages: Floats) -> list[list[float]]:
        line = [alpha + 70 * beta, 50 * beta, *[0.0] * (s - 2)]
        lowest = float(np.exp(alpha + beta * ages).min())
        return [[share * lowest, *[0.0] * (r - 1), *line] for share in (0.0, 1.0, -0.7)] if r else [line]

    return Law((*(f"a{i}" for i in range(r)), *(f"b{j}" for j in range(s))), rate, starts)


def _log_age(age: Floats) -> Floats:
    return np.log(np.maximum(age, 0.25))  # keeps age 0 finite


def _weibull_starts(alpha: float, beta: float, ages: Floats) -> list[list[float]]:
    middle = ages.mean()
    return [[alpha + beta * middle * (1 - np.log(middle)), beta * middle]]


_LAWS = {
    "gompertz": _richards(logistic=False),
    "makeham": _richards("epsilon", logistic=False),
    "perks": _richards(logistic=True),
    "beard": _richards("rho", logistic=True),
    "makeham_perks": _richards("epsilon", logistic=True),
    "makeham_beard": _richards("epsilon", "rho", logistic=True),
    "weibull": Law(("alpha", "beta"), lambda p, age: np.exp(p[0] + p[1] * _log_age(age)), _weibull_starts),
    "quadratic": Law(
        ("alpha", "beta", "gamma"),
        lambda p, age: np.exp(p[0] + p[1] * age + p[2] * age**2),
        lambda alpha, beta, _: [[alpha, beta, 0.0]],
    ),
    # q / (1 - q) = exp(alpha + beta x)
    "heligman_pollard": Law(
        ("alpha", "beta"),
        lambda p, age: np.log(1 + np.exp(p[0] + p[1] * age)),
        lambda alpha, beta, _: [[alpha, beta]],
        integrated=True,
    ),
}
