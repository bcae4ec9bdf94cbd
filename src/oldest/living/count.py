"""The living by sex, year and age, from any exposure."""

import numpy as np
import xarray as xr

from oldest.datasets import Variable, attributes, coordinates, interval_about, source_of, variable
from oldest.errors import OldestError
from oldest.exposure.rebuild import rebuild_exposure
from oldest.living.prospects import Prospects, by_howards_table, by_the_model
from oldest.notices import note
from oldest.numerics.arrays import Floats
from oldest.numerics.seeds import generator
from oldest.settings.base import FIRST_COUNTED_AGE, LAST_AGE
from oldest.settings.tables.living import LivingSettings

_DIMS = "sex year age"
_TREND_YEARS = 10
_DAYS = {"start_of_year": "1 January", "mid_year": "1 July"}


def count_living(exposure: xr.Dataset, horizon: int = 0, *, at: str = "start_of_year") -> xr.Dataset:
    """Count the very old from their deaths, and forecast their number.

    An exposure by `"age_period_cohort"` gives ages from 90, with 90% intervals. Any other gives ages from 95, with
    none.

    Parameters
    ----------
    exposure : xarray.Dataset
        From `infer_exposure`.
    horizon : int, default 0
        The years to forecast, up to 20, beyond the 1 January after the last deaths.
    at : {"start_of_year", "mid_year"}, default "start_of_year"
        Whether to count on 1 January or on 1 July.

    Returns
    -------
    xarray.Dataset
        `population` and `at_or_above` by sex, year and age last birthday. `total_population` and `total_at_or_above`
        are for both sexes together.

    Examples
    --------
    >>> cohorts = oldest.assemble_cohorts(oldest.read_deaths("example:deaths"), years=(1990, 2019))
    >>> exposure = oldest.infer_exposure(cohorts, "age_period_cohort")
    >>> living = oldest.count_living(exposure, horizon=5)
    >>> round(float(living["total_at_or_above"].sel(year=2020, age=100)), -1)
    1770.0
    """
    chosen = LivingSettings.checked({"horizon": horizon, "at": at})
    mid_year = chosen.at == "mid_year"
    steps, random = chosen.horizon + mid_year, generator(0, "living")
    try:
        prospects = by_the_model(exposure, random) if "model_deaths" in exposure else by_howards_table(exposure, steps)
    except OldestError as error:
        raise OldestError(error.cause, where=error.where or source_of(exposure), remedy=error.remedy) from None
    ages = np.arange(max(prospects.youngest, FIRST_COUNTED_AGE), LAST_AGE + 1)
    past = rebuild_exposure(
        np.broadcast_to(prospects.deaths, (len(prospects.alive), *prospects.deaths.shape[-3:])), prospects.alive
    )
    lives = np.concatenate([past[..., -len(ages) :], _ahead(prospects, past, steps, random)[..., -len(ages) :]], axis=2)
    if mid_year:
        lives = (lives[:, :, :-1] + lives[:, :, 1:]) / 2
    last = int(exposure["year"][-1]) + 1
    years, day = last + 1 + chosen.horizon - np.arange(lives.shape[2])[::-1], _DAYS[chosen.at]

    totals = np.cumsum(lives[..., ::-1], axis=-1)[..., ::-1]
    variables = {"forecast": variable("year", years + mid_year > last + 1, "whether the day is after the deaths end")}
    for name, each, which in (("population", lives, "last birthday"), ("at_or_above", totals, "or more")):
        variables |= _with_interval(name, _DIMS, each, f"lives of this age {which} on {day}")
        if exposure.sizes["sex"] > 1:  # summed draw by draw, since the sexes' errors are correlated
            meaning = f"lives of both sexes, of this age {which} on {day}"
            variables |= _with_interval(f"total_{name}", "year age", each.sum(axis=1), meaning)
    warnings = []
    if (unseen := last + 1 + ages[0] - prospects.youngest - mid_year) <= years[-1]:
        text = (
            f"From {unseen}, the living at {ages[0]}+ include cohorts that were too young to be inferred: those under "
            f"{prospects.youngest} at the start of {last}. Their sizes follow the trend of the cohorts before them."
        )
        warnings.append(note("cohorts_not_seen", text))
    attrs = attributes(exposure.attrs, settings={"living": chosen.plain()}, warnings=warnings)
    attrs |= {"method": exposure.attrs["method"], "last_deaths": last, "counted_on": day}
    living = xr.Dataset(variables, coords=coordinates(exposure["sex"].to_numpy(), years, ages), attrs=attrs)
    return living.assign({name: each for name, each in exposure.items() if str(name).startswith("count_")})


def _ahead(prospects: Prospects, past: Floats, steps: int, random: np.random.Generator) -> Floats:
    """The projected lives by (draw, sex, year, age), from the 1 January after the last deaths.

    The first draw is the best estimate.
    """
    entering = _entering(past[..., 0], steps + 1, random.spawn(1)[0])
    years, left = [], prospects.alive
    for step in range(steps + 1):
        years.append(np.concatenate([entering[..., step, None], left[..., :-1]], axis=-1))
        if step < steps:
            surviving = prospects.surviving[:, :, step]
            left = years[-1] * surviving
            whole = (years[-1][1:] + random.random(left[1:].shape)).astype(int)
            left[1:] = random.binomial(whole, surviving[1:])
    return np.stack(years, axis=2)


def _entering(youngest: Floats, years: int, random: np.random.Generator) -> Floats:
    """Project the sizes of cohorts that are too young to have deaths in the data, as a random walk with drift."""
    changes = np.diff(np.log(youngest[0, :, -_TREND_YEARS - 1 :] + 1), axis=-1)
    luck = np.moveaxis(random.standard_normal((years + 1, *youngest.shape[:2])), 0, -1)
    luck = (luck[..., 1:] + luck[..., :1] / np.sqrt(changes.shape[-1])) * changes.std(axis=-1, ddof=1, keepdims=True)
    luck[0] = 0
    return np.asarray(youngest[..., -1:] * np.exp(np.cumsum(changes.mean(axis=-1, keepdims=True) + luck, axis=-1)))


def _with_interval(name: str, dims: str, lives: Floats, meaning: str) -> dict[str, Variable]:
    found = {name: variable(dims, lives[0], meaning)}
    return found | (interval_about(name, dims, lives[1:], lives[0], meaning) if len(lives) > 1 else {})
