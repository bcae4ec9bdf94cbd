"""Defaults from the data for what Howard chose by eye: where to extend from, and past improvement."""

import numpy as np
import xarray as xr

from oldest.numerics.arrays import Floats
from oldest.settings.base import FIRST_AGE, LAST_AGE, LAST_GRADUATED_AGE
from oldest.settings.tables.final import FutureImprovement, PastImprovement

TABLE_AGES = np.arange(FIRST_AGE, LAST_AGE + 1)
BASES = "observed, doubted, corrected, partly modelled, modelled, extended or closed"
PANDEMIC_YEAR = 2020  # from this year, a model table reports how much of an excess lasts

_EXTEND_FROM = range(100, 106)
_ZERO_AT = range(105, 111)
_FEWEST_DEATHS = 200  # a raw rate's standard deviation is then about 0.02, one year's step
_LEAST_RISE = 0.015
_MOST_MODELLED = 0.25
TRACE_MODELLED = 0.02  # deaths of unknown age make up a smaller share than this


def choose_extend_from(rates: xr.Dataset) -> tuple[int, str]:
    """The highest age from 100 to 105 up to which one sex's graduated rates can be believed, and why no higher."""
    q, deaths, modelled = (rates[name].to_numpy() for name in ("q", "deaths", "modelled"))
    for age in _EXTEND_FROM[1:]:
        at = age - FIRST_AGE
        if modelled[at] > _MOST_MODELLED:
            return age - 1, f"{modelled[at]:.0%} of the deaths at {age} were spread from a group of ages"
        if deaths[at] < _FEWEST_DEATHS:
            return age - 1, f"age {age} has {deaths[at]:,.0f} deaths, fewer than {_FEWEST_DEATHS}"
        if q[at] - q[at - 1] < _LEAST_RISE:
            return age - 1, f"the graduated rate rises by only {q[at] - q[at - 1]:.4f} at {age}, under {_LEAST_RISE}"
    return _EXTEND_FROM[-1], f"the data are sound to {_EXTEND_FROM[-1]}, the highest age that Howard allows"


def choose_past_improvement(by_age: Floats) -> tuple[PastImprovement, str]:
    """The straight line nearest to the estimated scale `by_age`, from its rate at 95; none if mortality has risen."""
    rate = float(by_age[0])
    if rate <= 0:
        return PastImprovement(rate=0), f"the estimate at 95 is {rate:.2%} a year, and deterioration is not allowed"
    estimate = np.maximum(by_age[: LAST_GRADUATED_AGE - FIRST_AGE + 1], 0)
    lines = [PastImprovement(rate=min(rate, 0.05), zero_at=age) for age in _ZERO_AT]
    best = min(lines, key=lambda line: float(((past_scale(line)[: len(estimate)] - estimate) ** 2).sum()))
    return best, "the mean estimated rate at 95, on the line that fits the older ages best"


def basis_of(modelled: Floats) -> list[str]:
    """Label what each age's rate rests on, from the share of modelled deaths at each age that has enough deaths."""
    carried = np.select([modelled > 0.5, modelled > TRACE_MODELLED], ["modelled", "partly modelled"], "observed")
    return [*carried.tolist(), *["extended"] * (len(TABLE_AGES) - len(modelled) - 1), "closed"]


def past_scale(past: PastImprovement) -> Floats:
    return np.asarray(np.interp(TABLE_AGES, [FIRST_AGE, past.zero_at], [past.rate, 0]))


def future_scale(future: FutureImprovement) -> Floats:
    quadratic = np.polyfit([0, 5, 15], [future.at_95, future.at_100, 0], 2)
    return np.where(TABLE_AGES < 110, np.maximum(np.polyval(quadratic, TABLE_AGES - FIRST_AGE), 0), 0.0)
